//! The result of an audit, as plain data. `schema::report_v1` says how it is written as JSON.

use std::cmp::Reverse;
use std::sync::Arc;

use jiff::Timestamp;
use jiff::civil::Date;

use super::exploitation::{Epss, Exploited};
use super::{
    InputFormat, Justification, PlaceInReport, Purl, Selector, Severity, Status, UncheckedCode,
};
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
    pub(crate) feeds: Feeds,
}

/// Which data on exploitation the sources had. Without KEV, any finding may be exploited.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Feeds {
    pub has_kev: bool,
    pub has_epss: bool,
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
    /// The same, with the version put in if the input gives that beside the purl.
    pub(crate) versioned_product: Option<Purl>,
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
    /// The worst that its records give or, if they give none, that of another record of it.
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
    pub(crate) exploited: Option<Exploited>,
    /// Which of an erratum's CVEs is the exploited one.
    pub(crate) exploited_cve: Option<String>,
    pub(crate) epss: Option<Epss>,
    /// The record that the severity is borrowed from, and its source.
    pub(crate) severity_source: Option<String>,
    /// The name of the package that a distribution built the component from.
    pub(crate) source_package: Option<String>,
    pub(crate) route: Arc<Route>,
    /// Only development needs the component.
    pub(crate) is_dev: bool,
    pub(crate) omitted: Option<Omitted>,
    /// What the baseline knew of its exploitation.
    pub(crate) threat_in_baseline: Threat,
}

/// How a component comes into the product.
#[derive(Debug, Default)]
pub(crate) struct Route {
    /// The direct dependencies that bring it in, apart from itself.
    pub via: Vec<Purl>,
    pub is_direct: bool,
    /// The names along a shortest dependency path, from the root down to the component.
    pub path: Vec<String>,
}

impl Route {
    /// How many direct dependencies are listed at most. It keeps the work and the report linear.
    pub const MAX_VIA: usize = 50;
}

keyword! {
    /// Why an open finding does not reach the gate.
    pub(crate) enum Omitted as "reason" {
        Dev = "dev",
        NoFix = "no-fix",
    }
}

impl Omitted {
    /// The flag that leaves such findings out.
    pub fn flag(self) -> &'static str {
        match self {
            Self::Dev => "--omit dev",
            Self::NoFix => "--only-fixable",
        }
    }
}

/// What the gates on exploitation go by.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Threat {
    pub is_exploited: bool,
    pub epss_score: Option<f64>,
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
    /// The same product, to be named in a new statement. A report that was read back has none.
    pub(crate) selector: Option<Arc<Selector>>,
    /// That product's release in its vendor's words, if a distribution's CSAF names one.
    pub(crate) release: Option<String>,
    /// What it says.
    pub status: Status,
    /// Why the product is not affected.
    pub justification: Option<Justification>,
    pub(crate) impact: Option<String>,
    pub(crate) action: Option<String>,
    pub(crate) timestamp: Option<Timestamp>,
    pub(crate) review_by: Option<Date>,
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
    /// Whether it says that an input may have packages that were not read.
    pub(crate) fn hides_packages(&self) -> bool {
        matches!(
            self.code,
            WarningCode::UnreadFile | WarningCode::PartialInput
        )
    }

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
    /// It has no findings, and nothing that could not be checked.
    pub(crate) fn is_clean(&self) -> bool {
        self.findings.is_empty() && self.unchecked.is_empty()
    }

    /// It has third-party packages, and not one could be checked.
    pub(crate) fn nothing_checked(&self) -> bool {
        self.checked == 0 && !self.unchecked.is_empty() && self.findings.is_empty()
    }
}

impl Finding {
    /// Its other names. An alias from its own database is another record there, with a finding of
    /// its own.
    pub(crate) fn aliases_in_other_databases(&self) -> impl Iterator<Item = &String> {
        let aliases = self.aliases.iter();
        aliases.filter(|alias| !super::id::same_database(alias, &self.id))
    }

    /// The names that a statement on it gives.
    pub(crate) fn statement_names(&self) -> Arc<[String]> {
        let names = std::iter::once(&self.id).chain(self.aliases_in_other_databases());
        names.cloned().collect()
    }

    /// An untriaged vulnerability of which nothing more is known.
    pub(crate) fn bare(id: String, purl: Purl) -> Self {
        Self {
            id,
            aliases: Vec::new(),
            version: purl.version_with_epoch().unwrap_or_default().into_owned(),
            purl,
            reference: String::new(),
            kind: FindingKind::Vulnerability,
            severity: Severity::Unknown,
            cvss_score: None,
            summary: String::new(),
            fixed_in: Vec::new(),
            advisory_sources: Vec::new(),
            status: Status::Untriaged,
            statements: Vec::new(),
            in_baseline: false,
            line: None,
            places: Vec::new(),
            exploited: None,
            exploited_cve: None,
            epss: None,
            severity_source: None,
            source_package: None,
            route: Arc::default(),
            is_dev: false,
            omitted: None,
            threat_in_baseline: Threat::default(),
        }
    }

    pub(crate) fn threat(&self) -> Threat {
        Threat {
            is_exploited: self.exploited.is_some(),
            epss_score: self.epss.map(|epss| epss.score),
        }
    }

    /// The order of the JSON report: open before cleared, then worst first.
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

/// Made-up findings, for the tests of what ranks, gates and shows them.
#[cfg(test)]
impl Finding {
    pub(crate) fn example(id: &str, purl: &str, severity: Severity) -> Self {
        Self {
            severity,
            ..Self::bare(id.to_owned(), purl.parse().unwrap())
        }
    }

    pub(crate) fn now_exploited(mut self) -> Self {
        self.exploited = Some(Exploited {
            since: jiff::civil::date(2025, 8, 25),
            ransomware: true,
            source: "kev".to_owned(),
        });
        self
    }

    pub(crate) fn set_epss(&mut self, score: f64) {
        self.epss = Some(Epss {
            score,
            percentile: 0.99,
            date: Some(jiff::civil::date(2026, 12, 1)),
        });
    }
}
