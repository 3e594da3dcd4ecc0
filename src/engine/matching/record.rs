//! What is kept of an advisory once it has matched a component.

use super::package::AffectedRanges;
use crate::engine::context::SourceId;
use crate::model::PlaceInReport;
use crate::model::{Advisory, Component, ReportedFinding, Severity, VersionSet};

#[derive(Debug, Clone)]
pub(in crate::engine) struct Record {
    pub id: String,
    pub aliases: Vec<String>,
    pub cves: Vec<String>,
    /// The CVEs that an erratum lists only under `related`. They rank the finding and never name it.
    pub related_cves: Vec<String>,
    pub summary: String,
    pub severity: Severity,
    pub cvss_score: Option<f64>,
    pub is_notice: bool,
    /// `None` for a finding that came with the input.
    pub source: Option<SourceId>,
    /// The version that was compared. For an OS package it may be that of its source package.
    pub version: String,
    /// All the versions of the package that the advisory affects.
    pub ranges: Vec<VersionSet>,
    pub fixed_in: Vec<String>,
    /// Where a scanner's report lists it.
    pub place: Option<PlaceInReport>,
}

impl Record {
    pub(super) fn new(advisory: &Advisory, version: &str) -> Self {
        Self {
            id: advisory.id.clone(),
            aliases: advisory.aliases.clone(),
            cves: advisory.cves().into_iter().map(str::to_owned).collect(),
            related_cves: Vec::new(),
            summary: advisory.summary.clone(),
            severity: advisory.severity,
            cvss_score: advisory.cvss.as_ref().map(|cvss| cvss.score),
            is_notice: false,
            source: None,
            version: version.to_owned(),
            ranges: Vec::new(),
            fixed_in: Vec::new(),
            place: None,
        }
    }

    /// An advisory of one of the sources.
    pub(super) fn matched(advisory: &Advisory, source: SourceId, ranges: &AffectedRanges) -> Self {
        let severities = ranges
            .matching
            .iter()
            .filter_map(|affected| affected.severity);
        let fixes = ranges.all.iter().flat_map(|affected| &affected.fixed_in);

        Self {
            source: Some(source),
            severity: severities.max().unwrap_or(advisory.severity),
            is_notice: ranges.matching.iter().all(|affected| affected.notice),
            ranges: ranges
                .all
                .iter()
                .map(|affected| affected.versions.clone())
                .collect(),
            fixed_in: fixes.cloned().collect(),
            ..Self::new(advisory, ranges.version)
        }
    }

    /// A finding that came with the input.
    pub(super) fn reported(finding: &ReportedFinding, component: &Component) -> Self {
        Self {
            fixed_in: finding.fixed_in.clone(),
            is_notice: finding.notice,
            place: Some(finding.place),
            ..Self::new(
                &finding.advisory,
                &component.full_version().unwrap_or_default(),
            )
        }
    }

    pub(super) fn ids(&self) -> impl Iterator<Item = &String> {
        std::iter::once(&self.id).chain(&self.aliases)
    }
}
