//! Advisories and coverage as version 1 of the store and of the shards holds them.
//!
//! The store's encoding has no field names, so the order of the fields is part of the format.

use std::collections::BTreeSet;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::words_v1::{Scheme, Severity};
use crate::ecosystem::EVERY_SERVICE_PACK;
use crate::model::{self, PackageKey, Purl};

/// Converts each item of a list.
pub(crate) fn convert_all<A, B: From<A>>(items: Vec<A>) -> Vec<B> {
    items.into_iter().map(B::from).collect()
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Advisory {
    id: String,
    aliases: Vec<String>,
    upstream: Vec<String>,
    summary: String,
    details: String,
    severity: Severity,
    cvss: Option<Cvss>,
    references: Vec<String>,
    published: Option<Timestamp>,
    modified: Option<Timestamp>,
    withdrawn: bool,
    affected: Vec<Affected>,
    origin: Option<String>,
}

impl From<model::Advisory> for Advisory {
    fn from(advisory: model::Advisory) -> Self {
        Self {
            id: advisory.id,
            aliases: advisory.aliases,
            upstream: advisory.upstream,
            summary: advisory.summary,
            details: advisory.details,
            severity: advisory.severity.into(),
            cvss: advisory.cvss.map(Into::into),
            references: advisory.references,
            published: advisory.published,
            modified: advisory.modified,
            withdrawn: advisory.withdrawn,
            affected: convert_all(advisory.affected),
            origin: advisory.origin,
        }
    }
}

impl From<Advisory> for model::Advisory {
    fn from(advisory: Advisory) -> Self {
        Self {
            related_cves: Vec::new(),
            id: advisory.id,
            aliases: advisory.aliases,
            upstream: advisory.upstream,
            summary: advisory.summary,
            details: advisory.details,
            severity: advisory.severity.into(),
            cvss: advisory.cvss.map(Into::into),
            references: advisory.references,
            published: advisory.published,
            modified: advisory.modified,
            withdrawn: advisory.withdrawn,
            affected: convert_all(advisory.affected),
            origin: advisory.origin,
        }
    }
}

#[derive(Serialize, Deserialize)]
struct Affected {
    package: Purl,
    release: Option<String>,
    versions: VersionSet,
    commits_only: bool,
    fixed_in: Vec<String>,
    severity: Option<Severity>,
    notice: bool,
}

impl From<model::Affected> for Affected {
    fn from(affected: model::Affected) -> Self {
        Self {
            package: affected.package,
            release: affected.release.map(without_wildcard),
            versions: affected.versions.into(),
            commits_only: affected.commits_only,
            fixed_in: affected.fixed_in,
            severity: affected.severity.map(Into::into),
            notice: affected.notice,
        }
    }
}

impl From<Affected> for model::Affected {
    fn from(affected: Affected) -> Self {
        let mut versions = model::VersionSet::from(affected.versions);
        if let scheme @ (model::Scheme::Cran | model::Scheme::Bitnami) = affected.package.scheme() {
            for interval in &mut versions.intervals {
                interval.scheme = scheme;
            }
        }

        Self {
            distro: model::DistroDetails::default(),
            package: affected.package,
            release: affected.release,
            versions,
            commits_only: affected.commits_only,
            fixed_in: affected.fixed_in,
            severity: affected.severity.map(Into::into),
            notice: affected.notice,
        }
    }
}

/// Version 1 knows SLE 12's modules only as the release `12`.
fn without_wildcard(mut release: String) -> String {
    release.truncate(release.trim_end_matches(EVERY_SERVICE_PACK).len());
    release
}

#[derive(Serialize, Deserialize)]
struct VersionSet {
    intervals: Vec<Interval>,
    listed: Vec<String>,
}

impl From<model::VersionSet> for VersionSet {
    fn from(version_set: model::VersionSet) -> Self {
        Self {
            intervals: convert_all(version_set.intervals),
            listed: version_set.listed,
        }
    }
}

impl From<VersionSet> for model::VersionSet {
    fn from(version_set: VersionSet) -> Self {
        Self {
            intervals: convert_all(version_set.intervals),
            listed: version_set.listed,
        }
    }
}

#[derive(Serialize, Deserialize)]
struct Interval {
    scheme: Scheme,
    from: Option<Bound>,
    to: Option<Bound>,
}

impl From<model::Interval> for Interval {
    fn from(interval: model::Interval) -> Self {
        Self {
            scheme: interval.scheme.into(),
            from: interval.from.map(Into::into),
            to: interval.to.map(Into::into),
        }
    }
}

impl From<Interval> for model::Interval {
    fn from(interval: Interval) -> Self {
        Self {
            scheme: interval.scheme.into(),
            from: interval.from.map(Into::into),
            to: interval.to.map(Into::into),
        }
    }
}

#[derive(Serialize, Deserialize)]
struct Bound {
    version: String,
    inclusive: bool,
}

impl From<model::Bound> for Bound {
    fn from(bound: model::Bound) -> Self {
        Self {
            version: bound.version,
            inclusive: bound.inclusive,
        }
    }
}

impl From<Bound> for model::Bound {
    fn from(bound: Bound) -> Self {
        Self {
            version: bound.version,
            inclusive: bound.inclusive,
        }
    }
}

#[derive(Serialize, Deserialize)]
struct Cvss {
    vector: String,
    major_version: u8,
    score: f64,
}

impl From<model::Cvss> for Cvss {
    fn from(cvss: model::Cvss) -> Self {
        Self {
            vector: cvss.vector,
            major_version: cvss.major_version,
            score: cvss.score,
        }
    }
}

impl From<Cvss> for model::Cvss {
    fn from(cvss: Cvss) -> Self {
        Self {
            vector: cvss.vector,
            major_version: cvss.major_version,
            score: cvss.score,
        }
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Coverage {
    ecosystems: BTreeSet<String>,
    sub_repos: BTreeSet<String>,
    inactive_sub_repos: BTreeSet<String>,
    packages: BTreeSet<PackageKey>,
}

impl From<model::Coverage> for Coverage {
    fn from(coverage: model::Coverage) -> Self {
        Self {
            ecosystems: coverage.ecosystems,
            sub_repos: coverage.sub_repos,
            inactive_sub_repos: coverage.inactive_sub_repos,
            packages: coverage.packages,
        }
    }
}

impl From<Coverage> for model::Coverage {
    fn from(coverage: Coverage) -> Self {
        Self {
            ecosystems: coverage.ecosystems,
            sub_repos: coverage.sub_repos,
            inactive_sub_repos: coverage.inactive_sub_repos,
            packages: coverage.packages,
        }
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Skipped {
    message: String,
    package: Option<PackageKey>,
}

impl From<model::Skipped> for Skipped {
    fn from(skipped: model::Skipped) -> Self {
        Self {
            message: skipped.message,
            package: skipped.package,
        }
    }
}

impl From<Skipped> for model::Skipped {
    fn from(skipped: Skipped) -> Self {
        Self {
            message: skipped.message,
            package: skipped.package,
        }
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct ZoiPackage {
    purl: Purl,
    version: Option<String>,
    description: String,
    sub_packages: Vec<String>,
    dependencies: Vec<String>,
    links: RegistryLinks,
}

impl From<model::ZoiPackage> for ZoiPackage {
    fn from(zoi_package: model::ZoiPackage) -> Self {
        Self {
            purl: zoi_package.purl,
            version: zoi_package.version,
            description: zoi_package.description,
            sub_packages: zoi_package.sub_packages,
            dependencies: zoi_package.dependencies,
            links: zoi_package.links.into(),
        }
    }
}

impl From<ZoiPackage> for model::ZoiPackage {
    fn from(zoi_package: ZoiPackage) -> Self {
        Self {
            purl: zoi_package.purl,
            version: zoi_package.version,
            description: zoi_package.description,
            sub_packages: zoi_package.sub_packages,
            dependencies: zoi_package.dependencies,
            links: zoi_package.links.into(),
        }
    }
}

#[derive(Serialize, Deserialize)]
struct RegistryLinks {
    pkg: Vec<String>,
    db: Option<String>,
}

impl From<model::RegistryLinks> for RegistryLinks {
    fn from(registry_links: model::RegistryLinks) -> Self {
        Self {
            pkg: registry_links.pkg,
            db: registry_links.db,
        }
    }
}

impl From<RegistryLinks> for model::RegistryLinks {
    fn from(registry_links: RegistryLinks) -> Self {
        Self {
            pkg: registry_links.pkg,
            db: registry_links.db,
        }
    }
}
