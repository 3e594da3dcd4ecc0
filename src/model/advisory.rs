//! Advisories: which versions of which packages have a vulnerability.

use std::collections::BTreeSet;

use jiff::Timestamp;

use super::{Containment, Cvss, PackageKey, Purl, Scheme, Severity, Version, VersionSet, id};

/// One record of a vulnerability database, in the terms of the OSV schema.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Advisory {
    pub id: String,
    pub aliases: Vec<String>,
    /// The ids of the upstream vulnerabilities that a distribution's record is about.
    pub upstream: Vec<String>,
    /// The CVEs that an erratum lists under `related`. They never name a finding.
    pub related_cves: Vec<String>,
    pub summary: String,
    pub details: String,
    pub severity: Severity,
    pub cvss: Option<Cvss>,
    pub references: Vec<String>,
    pub published: Option<Timestamp>,
    pub modified: Option<Timestamp>,
    pub withdrawn: bool,
    pub affected: Vec<Affected>,
    /// In a mirror, the source that it was taken from.
    pub origin: Option<String>,
}

/// The affected versions of one package.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Affected {
    /// With no version. A Zoi sub-package is its subpath.
    pub package: Purl,
    /// A distribution's release, such as `12` for Debian.
    pub release: Option<String>,
    pub versions: VersionSet,
    /// The record names only commits, so no version can be told to be safe.
    pub commits_only: bool,
    pub fixed_in: Vec<String>,
    /// This package's own severity, where it differs from the record's.
    pub severity: Option<Severity>,
    /// Informational: unmaintained or unsound.
    pub notice: bool,
    pub distro: DistroDetails,
}

/// What only a distribution's record says of a package.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct DistroDetails {
    /// The severity is the distribution's own rating, which outranks any CVSS vector.
    pub is_own_rating: bool,
    /// The module streams that the record is for, as `nodejs:20`, as far as it tells.
    pub modules: Vec<String>,
    /// The binary packages that are built from this source package.
    pub binaries: Vec<BinaryPackage>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct BinaryPackage {
    pub name: String,
    /// Its version in the fixed build, where that is not the source package's.
    pub own_fix: Option<String>,
}

impl Affected {
    /// Whether a version is among these. `parsed` is that version as `scheme` reads it.
    pub fn holds(&self, scheme: Scheme, version: &str, parsed: Option<&Version>) -> Containment {
        if self.commits_only {
            return Containment::Unknown;
        }
        self.versions.find(scheme, version, parsed).0
    }

    /// The version of a binary package in the fixed build, where that is not the source package's.
    pub fn fix_of_binary(&self, name: &str) -> Option<&str> {
        let binary = self
            .distro
            .binaries
            .iter()
            .find(|binary| binary.name == name)?;
        binary.own_fix.as_deref()
    }

    /// Whether the record lists the version in exactly this spelling.
    pub fn lists(&self, version: &str) -> bool {
        self.versions.listed.iter().any(|listed| listed == version)
    }
}

impl Advisory {
    pub fn new(id: String) -> Self {
        Self {
            id,
            aliases: Vec::new(),
            upstream: Vec::new(),
            related_cves: Vec::new(),
            summary: String::new(),
            details: String::new(),
            severity: Severity::Unknown,
            cvss: None,
            references: Vec::new(),
            published: None,
            modified: None,
            withdrawn: false,
            affected: Vec::new(),
            origin: None,
        }
    }

    /// The record's own id, then its aliases.
    pub fn ids(&self) -> impl Iterator<Item = &str> {
        std::iter::once(&self.id)
            .chain(&self.aliases)
            .map(String::as_str)
    }

    /// Its ids, and those of the records that it is downstream of.
    pub fn ids_with_upstream(&self) -> impl Iterator<Item = &str> {
        self.ids().chain(self.upstream.iter().map(String::as_str))
    }

    /// Those, and the CVEs that it lists as related, by which people look for an erratum.
    pub fn searchable_ids(&self) -> impl Iterator<Item = &str> {
        self.ids_with_upstream()
            .chain(self.related_cves.iter().map(String::as_str))
    }

    /// The CVEs among its ids or, failing those, the ones that it is downstream of.
    pub fn cves(&self) -> Vec<&str> {
        let own: Vec<&str> = self.ids().filter(|id| id::is_cve(id)).collect();
        if !own.is_empty() {
            return own;
        }

        let upstream = self.upstream.iter().map(String::as_str);
        upstream.filter(|id| id::is_cve(id)).collect()
    }
}

/// What a source has looked at, so that its silence means "nothing known".
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Coverage {
    /// As `Ecosystem::coverage_name` writes them.
    pub ecosystems: BTreeSet<String>,
    /// Zoi sub-repos, as `zoi/<handle>/<repo>`.
    pub sub_repos: BTreeSet<String>,
    pub inactive_sub_repos: BTreeSet<String>,
    /// Single packages that a registry names.
    pub packages: BTreeSet<PackageKey>,
}

impl Coverage {
    pub fn merge(&mut self, other: Self) {
        self.ecosystems.extend(other.ecosystems);
        self.sub_repos.extend(other.sub_repos);
        self.inactive_sub_repos.extend(other.inactive_sub_repos);
        self.packages.extend(other.packages);
    }

    /// Whether the innermost sub-repo that holds the package is active; `None` if none holds it.
    pub fn sub_repo_is_active(&self, package: &PackageKey) -> Option<bool> {
        let key = package.as_str();

        for (slash, _) in key.rmatch_indices('/') {
            let sub_repo = &key[..slash];
            if self.sub_repos.contains(sub_repo) {
                return Some(true);
            }
            if self.inactive_sub_repos.contains(sub_repo) {
                return Some(false);
            }
        }
        None
    }
}

/// A record that could not be read. It is named in every report that it might have changed.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Skipped {
    pub message: String,
    /// The package that it was about, if that much is known.
    pub package: Option<PackageKey>,
}
