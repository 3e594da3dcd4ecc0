//! What a look-up finds in the sources, as plain data. `app` fills these in, and `render` and the
//! server write them out.
//!
//! They serialise as `show --format json` and the API answer. A doc comment on one that derives
//! `JsonSchema` becomes a description in the OpenAPI document, so other remarks are plain comments.

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::Serialize;

use super::{Advisory, Affected, Justification, Severity, Statement, Status, ZoiPackage};

// What the sources have on one vulnerability.
#[derive(Debug, Serialize, JsonSchema)]
pub(crate) struct VulnerabilityInfo {
    // The id or alias that was asked for.
    pub id: String,
    pub advisories: Vec<Sourced<AdvisoryInfo>>,
    pub statements: Vec<Sourced<StatementInfo>>,
}

// What the sources have on one package.
#[derive(Debug, Serialize, JsonSchema)]
pub(crate) struct PackageInfo {
    pub purl: String,
    pub registries: Vec<Sourced<ZoiInfo>>,
    /// With a version in the purl, only those that affect it.
    pub advisories: Vec<Sourced<AdvisoryInfo>>,
    pub statements: Vec<Sourced<StatementInfo>>,
}

/// An advisory, a package or a vulnerability with statements, that a search found.
#[derive(Debug, Serialize)]
pub(crate) struct SearchHit {
    pub source: String,
    /// An id or a purl, as `show` takes it.
    pub id: String,
    /// `None` for a package.
    pub severity: Option<Severity>,
    pub summary: String,
}

/// Something, and the source that has it.
#[derive(Debug, Serialize, JsonSchema)]
#[schemars(rename = "Sourced{T}")]
pub(crate) struct Sourced<T> {
    pub source: String,
    #[serde(flatten)]
    pub item: T,
}

impl<T> Sourced<T> {
    pub fn new(source: &str, item: impl Into<T>) -> Self {
        Self {
            source: source.to_owned(),
            item: item.into(),
        }
    }
}

#[derive(Debug, Serialize, JsonSchema)]
pub(crate) struct AdvisoryInfo {
    pub id: String,
    // OSV's `aliases`, then its `upstream`.
    pub aliases: Vec<String>,
    pub summary: String,
    pub details: String,
    pub severity: Severity,
    // The CVSS vector.
    pub cvss: Option<String>,
    pub withdrawn: bool,
    pub references: Vec<String>,
    pub affected: Vec<AffectedInfo>,
}

impl From<&Advisory> for AdvisoryInfo {
    fn from(advisory: &Advisory) -> Self {
        let aliases = advisory.aliases.iter().chain(&advisory.upstream);
        Self {
            id: advisory.id.clone(),
            aliases: aliases.cloned().collect(),
            summary: advisory.summary.clone(),
            details: advisory.details.clone(),
            severity: advisory.severity,
            cvss: advisory.cvss.as_ref().map(|cvss| cvss.vector.clone()),
            withdrawn: advisory.withdrawn,
            references: advisory.references.clone(),
            affected: advisory.affected.iter().map(AffectedInfo::from).collect(),
        }
    }
}

#[derive(Debug, Serialize, JsonSchema)]
pub(crate) struct AffectedInfo {
    pub purl: String,
    // A distribution's release, such as `12` for Debian.
    pub release: Option<String>,
    pub range: String,
    pub fixed_in: Vec<String>,
}

impl From<&Affected> for AffectedInfo {
    fn from(affected: &Affected) -> Self {
        Self {
            purl: affected.package.to_string(),
            release: affected.release.clone(),
            range: affected.versions.to_string(),
            fixed_in: affected.fixed_in.clone(),
        }
    }
}

#[derive(Debug, Serialize, JsonSchema)]
pub(crate) struct StatementInfo {
    pub vulnerability: String,
    pub product: String,
    pub subcomponent: Option<String>,
    pub status: Status,
    pub justification: Option<Justification>,
    pub impact: Option<String>,
    pub author: Option<String>,
    #[schemars(with = "Option<String>")]
    pub timestamp: Option<Timestamp>,
}

impl From<&Statement> for StatementInfo {
    fn from(statement: &Statement) -> Self {
        Self {
            vulnerability: statement.name().to_owned(),
            product: statement.product.to_string(),
            subcomponent: statement.subcomponent.as_ref().map(ToString::to_string),
            status: statement.status(),
            justification: statement.claim.justification,
            impact: statement.claim.impact.clone(),
            author: statement.document.author.clone(),
            timestamp: statement.timestamp,
        }
    }
}

// A package's entry in a Zoi registry.
#[derive(Debug, Serialize, JsonSchema)]
pub(crate) struct ZoiInfo {
    pub purl: String,
    pub version: Option<String>,
    pub description: String,
    pub sub_packages: Vec<String>,
    pub dependencies: Vec<String>,
    // The registry's links, under the names that Zoi gives them.
    pub pkg: Vec<String>,
    pub db: Option<String>,
}

impl From<ZoiPackage> for ZoiInfo {
    fn from(package: ZoiPackage) -> Self {
        Self {
            purl: package.purl.to_string(),
            version: package.version,
            description: package.description,
            sub_packages: package.sub_packages,
            dependencies: package.dependencies,
            pkg: package.links.pkg,
            db: package.links.db,
        }
    }
}
