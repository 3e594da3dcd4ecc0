//! The result of an audit, as plain data. `schema::report_v1` says how it is written as JSON.

use std::cmp::Reverse;

use jiff::Timestamp;

use super::{InputFormat, Justification, PlaceInReport, Purl, Severity, Status, UncheckedCode};
use crate::parse::keyword;

/// The name that `--vex` files go by as a source.
pub(crate) const OWN_SOURCE: &str = "--vex";

/// The result of an audit. It serialises as `vexary audit --format json` prints it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Report {
    /// The sources that were consulted, highest priority first.
    pub sources: Vec<SourceReport>,
    /// One for each input, in the order given.
    pub inputs: Vec<InputReport>,
    /// What may have made the result less complete.
    pub warnings: Vec<Warning>,
}

/// A source that was consulted.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct SourceReport {
    /// Its name, as findings and statements give it.
    pub name: String,
    /// Its path or URL.
    pub location: String,
    /// Whether its data was signed by a pinned key.
    pub verified: bool,
    pub(crate) updated_at: Option<Timestamp>,
    pub(crate) stale: bool,
    /// Who signed an attestation: a key's fingerprint, or a certificate's identity.
    pub(crate) signed_by: Option<String>,
}

/// What was found in one input.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct InputReport {
    /// The input's name.
    pub path: String,
    /// What it was read as.
    pub format: InputFormat,
    pub(crate) product: Option<String>,
    /// How many components it lists, apart from its root.
    pub components: usize,
    pub(crate) checked: usize,
    /// Open findings before cleared ones, then worst first.
    pub findings: Vec<Finding>,
    /// Components that could not be checked. They are not known to be safe.
    pub unchecked: Vec<Unchecked>,
}

keyword! {
    /// Whether a finding is a vulnerability or only information.
    #[non_exhaustive]
    pub enum FindingKind as "kind" {
        /// A vulnerability.
        Vulnerability = "vulnerability",
        /// The package is unmaintained or unsound.
        Notice = "notice",
    }
}

/// One vulnerability in one component.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Finding {
    /// The CVE where there is one.
    pub id: String,
    /// Its other ids.
    pub aliases: Vec<String>,
    /// The component, as the input spelled it.
    pub purl: Purl,
    /// The input's own id for the component.
    pub reference: String,
    /// A vulnerability or a notice.
    pub kind: FindingKind,
    /// The worst that its records give.
    pub severity: Severity,
    pub(crate) cvss_score: Option<f64>,
    /// One line.
    pub summary: String,
    /// Later versions that fix it, lowest first.
    pub fixed_in: Vec<String>,
    /// The sources whose records matched.
    pub advisory_sources: Vec<String>,
    /// The verdict.
    pub status: Status,
    /// The statements that apply, the decisive ones first.
    pub statements: Vec<StatementReport>,
    /// Whether the baseline had it open too.
    pub(crate) in_baseline: bool,
    pub(crate) version: String,
    pub(crate) line: Option<usize>,
    /// Where a scanner's report lists it.
    pub(crate) places: Vec<PlaceInReport>,
}

/// A VEX statement that applies to a finding.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct StatementReport {
    /// The source that it came from.
    pub source: String,
    pub(crate) origin: Option<String>,
    /// Its document's path within that source.
    pub document: String,
    /// Who wrote the document.
    pub author: Option<String>,
    /// The product that it speaks of.
    pub product: String,
    /// That product's release in its vendor's words, if a distribution's CSAF names one.
    pub(crate) release: Option<String>,
    /// What it says.
    pub status: Status,
    /// Why the product is not affected.
    pub justification: Option<Justification>,
    pub(crate) impact: Option<String>,
    pub(crate) action: Option<String>,
    pub(crate) timestamp: Option<Timestamp>,
    /// Whether the verdict rests on it.
    pub decisive: bool,
    /// Why policy did not let it clear the finding.
    pub(crate) ignored: Option<String>,
}

/// A component that could not be checked.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Unchecked {
    /// Its purl or name.
    pub component: String,
    pub(crate) code: UncheckedCode,
    /// Why not.
    pub message: String,
}

keyword! {
    pub(crate) enum WarningCode as "warning" {
        SkippedRecord = "skipped-record",
        UnmatchableProduct = "unmatchable-product",
        UnusedStatement = "unused-statement",
        UpdateFailed = "update-failed",
        StaleSource = "stale-source",
        UnverifiedEnvelope = "unverified-envelope",
        UnreadFile = "unread-file",
        NoSourcePackages = "no-source-packages",
        VendorFeedMissing = "vendor-feed-missing",
        RefusedAttestation = "refused-attestation",
        NothingAttached = "nothing-attached",
        ReviewDue = "review-due",
        PartialInput = "partial-input",
    }
}

/// Something that may have made the result less complete.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Warning {
    pub(crate) code: WarningCode,
    /// What happened.
    pub message: String,
}

impl Warning {
    pub(crate) fn new(code: WarningCode, message: impl Into<String>) -> Self {
        Self {
            code,
            message: message.into(),
        }
    }
}

impl Report {
    /// The findings of every input.
    pub fn findings(&self) -> impl Iterator<Item = &Finding> {
        self.inputs.iter().flat_map(|input| &input.findings)
    }
}

impl InputReport {
    /// It has third-party packages, and not one could be checked.
    pub(crate) fn nothing_checked(&self) -> bool {
        self.checked == 0 && !self.unchecked.is_empty() && self.findings.is_empty()
    }
}

impl Finding {
    /// Open before cleared, then worst first.
    pub(crate) fn sort(findings: &mut [Self]) {
        // With cached keys each large finding is moved once, which matters when there are many.
        findings.sort_by_cached_key(|one| {
            let names = [one.purl.as_str(), &one.id, &one.reference].join("\0");
            (
                one.status.is_cleared(),
                one.kind,
                Reverse(one.severity),
                names,
            )
        });
    }

    /// The purl to write into a statement. One with no version would speak for all of them.
    pub(crate) fn versioned_purl(&self) -> Purl {
        match self.purl.version() {
            None if !self.version.is_empty() => self.purl.with_version(Some(&self.version)),
            _ => self.purl.clone(),
        }
    }

    /// The statement that the verdict rests on.
    pub(crate) fn decisive(&self) -> Option<&StatementReport> {
        self.statements.iter().find(|statement| statement.decisive)
    }
}

impl StatementReport {
    /// Who said it: `vendor (Example Product Security)`.
    pub(crate) fn speaker(&self) -> String {
        let source = if self.source == OWN_SOURCE {
            &self.document
        } else {
            &self.source
        };

        let mut speaker = match &self.origin {
            Some(origin) => format!("{origin} via {source}"),
            None => source.clone(),
        };
        if let Some(author) = &self.author {
            speaker += &format!(" ({author})");
        }
        speaker
    }

    /// The justification and the author's own words or, with neither, the status.
    pub(crate) fn reason(&self) -> String {
        let parts = [
            self.justification.map(Justification::as_str),
            self.impact.as_deref(),
            self.action.as_deref(),
        ];
        let reason = parts.into_iter().flatten().collect::<Vec<_>>().join(": ");

        if reason.is_empty() {
            self.status.to_string()
        } else {
            reason
        }
    }
}
