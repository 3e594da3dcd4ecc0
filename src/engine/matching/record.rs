//! What is kept of an advisory once it has matched a component.

use super::package::AffectedRanges;
use crate::engine::context::SourceId;
use crate::model::PlaceInReport;
use crate::model::{
    Advisory, Bound, Component, Interval, ReportedFinding, Scheme, Severity, Statement, VersionSet,
};

#[derive(Debug, Clone)]
pub(in crate::engine) struct Record {
    pub id: String,
    pub aliases: Vec<String>,
    pub cves: Vec<String>,
    /// The CVEs that an erratum lists only under `related`. They rank the finding and never name it.
    pub related_cves: Vec<String>,
    pub summary: String,
    pub severity: Severity,
    /// The severity is the distribution's own rating of its package.
    pub is_own_rating: bool,
    /// It was made from a statement in a distribution's CSAF.
    pub is_from_csaf: bool,
    /// It is for a stream of extended support, and not for the main line.
    pub is_of_stream: bool,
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
            related_cves: advisory.related_cves.clone(),
            summary: advisory.summary.clone(),
            severity: advisory.severity,
            cvss_score: advisory.cvss.as_ref().map(|cvss| cvss.score),
            is_notice: false,
            is_own_rating: false,
            is_from_csaf: false,
            is_of_stream: false,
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
            is_own_rating: ranges
                .matching
                .iter()
                .any(|affected| affected.distro.is_own_rating),
            is_notice: ranges.matching.iter().all(|affected| affected.notice),
            ranges: ranges
                .all
                .iter()
                .map(|affected| affected.versions.clone())
                .collect(),
            fixed_in: fixes.cloned().collect(),
            ..Self::new(advisory, &ranges.version)
        }
    }

    /// A status in a distribution's CSAF, whose impact statement is the vendor's rating.
    pub(super) fn stated(
        statement: &Statement,
        title: &str,
        source: SourceId,
        version: &str,
    ) -> Self {
        let advisory = Advisory {
            aliases: statement.vulnerability[1..].to_vec(),
            summary: title.to_owned(),
            severity: Severity::from_label(statement.claim.impact.as_deref().unwrap_or_default()),
            ..Advisory::new(statement.name().to_owned())
        };

        Self {
            source: Some(source),
            is_own_rating: advisory.severity != Severity::Unknown,
            is_from_csaf: true,
            ranges: vec![VersionSet {
                intervals: vec![Interval::all(Scheme::Rpm)],
                listed: Vec::new(),
            }],
            ..Self::new(&advisory, version)
        }
    }

    /// Narrows a record from CSAF to the builds below a fix.
    pub(super) fn set_fix(&mut self, installed: &str, fix: &str) {
        let below_fix = Interval::all(Scheme::Rpm).ending_at(Bound::exclusive(fix));

        self.version = installed.to_owned();
        self.ranges = vec![VersionSet {
            intervals: vec![below_fix],
            listed: Vec::new(),
        }];
        self.fixed_in = vec![fix.to_owned()];
    }

    /// What it is about, for weighing it against other records: its CVEs, or else those that it lists
    /// as related, or else itself.
    pub(super) fn vulnerabilities(&self) -> &[String] {
        let candidates = [
            &self.cves[..],
            &self.related_cves,
            std::slice::from_ref(&self.id),
        ];
        candidates
            .into_iter()
            .find(|ids| !ids.is_empty())
            .unwrap_or_default()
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
