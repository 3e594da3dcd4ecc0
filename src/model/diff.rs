//! How two audits differ, as plain data. `engine::priority` compares them.

use super::UncheckedPackages;
use super::report::{Feeds, Finding, Report};
use crate::parse::keyword;

/// What a comparison needs of one audit, be it fresh or read from a JSON report.
#[derive(Debug)]
pub(crate) struct Snapshot {
    pub findings: Vec<Located>,
    pub unchecked: UncheckedPackages,
    /// How many files were not read, or were read only in part.
    pub unread_files: usize,
    pub feeds: Feeds,
}

impl Snapshot {
    pub fn new(feeds: Feeds) -> Self {
        Self {
            findings: Vec::new(),
            unchecked: UncheckedPackages::default(),
            unread_files: 0,
            feeds,
        }
    }

    pub fn add_finding(&mut self, input: &str, finding: Finding) {
        self.feeds.has_kev |= finding.exploited.is_some();
        self.feeds.has_epss |= finding.epss.is_some();
        self.findings.push(Located {
            input: input.to_owned(),
            finding,
        });
    }
}

impl From<Report> for Snapshot {
    fn from(report: Report) -> Self {
        let mut snapshot = Self::new(report.feeds);
        for input in report.inputs {
            for finding in input.findings {
                snapshot.add_finding(&input.path, finding);
            }
            for unchecked in &input.unchecked {
                snapshot.unchecked.add(&unchecked.component);
            }
        }
        snapshot
    }
}

/// A finding, and the input that has it.
#[derive(Debug)]
pub(crate) struct Located {
    pub input: String,
    pub finding: Finding,
}

keyword! {
    /// What has become of a finding. Those that call for action come first.
    pub(crate) enum ChangeKind as "change" {
        /// It is new in KEV, or its EPSS score has reached `--fail-on-epss`.
        NewlyExploited = "newly_exploited",
        New = "new",
        Reopened = "reopened",
        /// It was open, and its package can no longer be checked.
        Unchecked = "unchecked",
        NewlyCleared = "newly_cleared",
        Fixed = "fixed",
    }
}

impl ChangeKind {
    pub const ALL: [Self; 6] = [
        Self::NewlyExploited,
        Self::New,
        Self::Reopened,
        Self::Unchecked,
        Self::NewlyCleared,
        Self::Fixed,
    ];

    /// Whether a change of this kind reaches the gate.
    pub fn is_for_the_worse(self) -> bool {
        self <= Self::Unchecked
    }
}

#[derive(Debug)]
pub(crate) struct Change<'a> {
    pub kind: ChangeKind,
    /// As the new audit has it or, if that lacks it, as the old one did.
    pub subject: &'a Located,
}

#[derive(Debug, Default)]
pub(crate) struct Diff<'a> {
    /// By kind, then the most urgent first.
    pub changes: Vec<Change<'a>>,
    /// How many findings are open in both audits, and have not changed.
    pub still_open: usize,
}

impl<'a> Diff<'a> {
    pub fn of_kind(&self, kind: ChangeKind) -> impl Iterator<Item = &'a Located> {
        let changes = self
            .changes
            .iter()
            .filter(move |change| change.kind == kind);
        changes.map(|change| change.subject)
    }
}
