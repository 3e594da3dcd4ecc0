//! Advisories: which versions of which packages have a vulnerability.

use std::collections::BTreeSet;

use jiff::Timestamp;

use super::{Cvss, PackageKey, Purl, Severity, VersionSet, id};

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Advisory {
    pub id: String,
    pub aliases: Vec<String>,
    pub upstream: Vec<String>,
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
}

impl Advisory {
    pub fn new(id: String) -> Self {
        Self {
            id,
            aliases: Vec::new(),
            upstream: Vec::new(),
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

    /// The CVEs among its ids, or failing those, the ones that it is downstream of.
    pub fn cves(&self) -> Vec<&str> {
        let own: Vec<&str> = self.ids().filter(|id| id::is_cve(id)).collect();
        if own.is_empty() {
            self.upstream
                .iter()
                .map(String::as_str)
                .filter(|id| id::is_cve(id))
                .collect()
        } else {
            own
        }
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
        key.rmatch_indices('/')
            .map(|(slash, _)| &key[..slash])
            .find_map(|repo| match self.sub_repos.contains(repo) {
                true => Some(true),
                false => self.inactive_sub_repos.contains(repo).then_some(false),
            })
    }
}

/// A record that could not be read. It is named in every report that it might have changed.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Skipped {
    pub message: String,
    /// The package that it was about, if that much is known.
    pub package: Option<PackageKey>,
}
