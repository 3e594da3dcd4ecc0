//! The parts of an OSV record that Vexary reads, under the schema's names.

use serde::Deserialize;
use serde_json::Value;

use crate::model::Purl;
use crate::parse::{List, keyword};

#[derive(Deserialize)]
pub(crate) struct Record {
    pub(super) id: String,
    // Times are kept as text, since one that cannot be read is no reason to lose the record.
    pub(super) published: Option<String>,
    pub(super) modified: Option<String>,
    pub(super) withdrawn: Option<String>,
    pub(super) aliases: List<String>,
    pub(super) upstream: List<String>,
    pub(super) related: List<String>,
    pub(super) summary: Option<String>,
    pub(super) details: Option<String>,
    pub(super) severity: List<Score>,
    pub(super) affected: List<RawAffected>,
    pub(super) references: List<Reference>,
    pub(super) database_specific: Option<Box<Specific>>,
}

#[derive(Deserialize)]
pub(super) struct Score {
    /// A CVSS vector, or a label such as Ubuntu's `medium`.
    pub score: String,
}

#[derive(Deserialize)]
pub(super) struct Reference {
    pub url: Option<String>,
}

/// The few fields of `database_specific` and `ecosystem_specific` that Vexary uses. Their types
/// differ from one database to the next.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Specific {
    pub severity: Value,
    /// Debian's word for severity.
    pub urgency: Value,
    /// Ubuntu's, in its older records.
    pub ubuntu_priority: Value,
    /// The binary packages of a source package, as Ubuntu and SUSE list them.
    pub binaries: Value,
    /// RustSec's mark for a crate that is unmaintained or unsound.
    pub informational: Value,
    pub vexary: Option<VexaryExtension>,
}

/// What Vexary's own export cannot say in OSV's fields.
#[derive(Deserialize)]
pub(super) struct VexaryExtension {
    /// The advisory's id, without the `x_` that OSV may have required.
    pub id: Option<String>,
    /// A package that is in no ecosystem of OSV's.
    pub purl: Option<Purl>,
}

/// One item of a record's `affected`.
#[derive(Deserialize)]
pub(super) struct RawAffected {
    pub package: Option<Package>,
    pub severity: List<Score>,
    pub ranges: List<Range>,
    pub versions: List<String>,
    pub database_specific: Option<Box<Specific>>,
    pub ecosystem_specific: Option<Box<Specific>>,
}

impl RawAffected {
    pub fn specifics(&self) -> impl Iterator<Item = &Specific> {
        let both = [&self.database_specific, &self.ecosystem_specific];
        both.into_iter().filter_map(Option::as_deref)
    }

    /// The ranges of versions, without those of commits.
    pub fn version_ranges(&self) -> impl Iterator<Item = &Range> {
        self.ranges
            .iter()
            .filter(|range| range.kind != RangeType::Git)
    }
}

#[derive(Deserialize)]
pub(super) struct Package {
    #[serde(default)]
    pub ecosystem: String,
    #[serde(default)]
    pub name: String,
    pub purl: Option<String>,
}

#[derive(Deserialize)]
pub(super) struct Range {
    #[serde(rename = "type")]
    pub kind: RangeType,
    pub events: List<Event>,
}

keyword! {
    pub(super) enum RangeType as "range type" {
        Semver = "SEMVER",
        Ecosystem = "ECOSYSTEM",
        Git = "GIT",
    }
}

/// The schema allows one field in each event. If there are more, all of them count.
#[derive(Deserialize)]
pub(super) struct Event {
    pub introduced: Option<String>,
    pub fixed: Option<String>,
    pub last_affected: Option<String>,
    pub limit: Option<String>,
}
