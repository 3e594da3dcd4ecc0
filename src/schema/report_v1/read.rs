//! Reads a JSON report back, for `--baseline` and `vexary diff`.
//!
//! Only what names a finding and its status must be there, and unknown fields are passed over,
//! since the report may come from an earlier or a later release.

use std::sync::Arc;

use jiff::Timestamp;
use jiff::civil::Date;
use serde::Deserialize;

use super::VERSION;
use crate::error::{Result, fail};
use crate::model::diff::Snapshot;
use crate::model::report::{self as model, Feeds, FindingKind, Omitted, Route};
use crate::model::{Justification, Purl, Severity, Status, exploitation};
use crate::parse::json::{self, Json};
use crate::parse::{Integer, List, text};

/// Whether a document has the keys of a report, whatever its version.
pub(crate) fn is_report(bytes: &[u8]) -> bool {
    let has_keys = text::parse_with(bytes, |text| {
        let json = Json::new(text)?;
        Ok(json.has("schema_version") && json.has("inputs"))
    });
    has_keys.unwrap_or(false)
}

pub(crate) fn snapshot(bytes: &[u8]) -> Result<Snapshot> {
    let report: Report = json::read(bytes)?;
    let Integer(version) = report.schema_version;
    if version != VERSION {
        fail!("report format {version} is newer than this Vexary reads");
    }

    let mut snapshot = Snapshot::new(Feeds {
        has_kev: report.has_kev,
        has_epss: report.has_epss,
    });
    let codes = report
        .warnings
        .iter()
        .flat_map(|warning| model::WarningCode::from_word(&warning.code));
    snapshot.unread_files = codes
        .filter(|&code| model::Warning::new(code, "").hides_packages())
        .count();

    for input in report.inputs {
        for finding in input.findings.0 {
            snapshot.add_finding(&input.path, finding.into());
        }
        for unchecked in input.unchecked.iter() {
            snapshot.unchecked.add(&unchecked.component);
        }
    }
    Ok(snapshot)
}

#[derive(Deserialize)]
struct Report {
    schema_version: Integer,
    inputs: Vec<Input>,
    #[serde(default)]
    has_kev: bool,
    #[serde(default)]
    has_epss: bool,
    #[serde(default)]
    warnings: List<Warning>,
}

#[derive(Deserialize)]
struct Warning {
    /// A later release may have codes that this one does not know.
    code: String,
}

#[derive(Deserialize)]
struct Input {
    #[serde(default)]
    path: String,
    findings: List<Finding>,
    #[serde(default)]
    unchecked: List<Unchecked>,
}

#[derive(Deserialize)]
struct Unchecked {
    component: String,
}

#[derive(Deserialize)]
struct Finding {
    id: String,
    purl: Purl,
    status: Status,
    #[serde(default)]
    aliases: Vec<String>,
    #[serde(default, rename = "ref")]
    reference: String,
    kind: Option<FindingKind>,
    severity: Option<Severity>,
    cvss_score: Option<f64>,
    #[serde(default)]
    summary: String,
    #[serde(default)]
    fixed_in: Vec<String>,
    #[serde(default)]
    advisory_sources: Vec<String>,
    #[serde(default)]
    statements: Vec<Statement>,
    exploited: Option<Exploited>,
    exploited_cve: Option<String>,
    epss: Option<Epss>,
    severity_source: Option<String>,
    source_package: Option<String>,
    #[serde(default)]
    via: Vec<Purl>,
    #[serde(default)]
    dev: bool,
    omitted: Option<Omitted>,
}

impl From<Finding> for model::Finding {
    fn from(read: Finding) -> Self {
        let route = Route {
            via: read.via,
            ..Route::default()
        };

        Self {
            aliases: read.aliases,
            reference: read.reference,
            kind: read.kind.unwrap_or(FindingKind::Vulnerability),
            severity: read.severity.unwrap_or(Severity::Unknown),
            cvss_score: read.cvss_score,
            summary: read.summary,
            fixed_in: read.fixed_in,
            advisory_sources: read.advisory_sources,
            status: read.status,
            statements: read.statements.into_iter().map(Into::into).collect(),
            exploited: read.exploited.map(Into::into),
            exploited_cve: read.exploited_cve,
            epss: read.epss.map(Into::into),
            severity_source: read.severity_source,
            source_package: read.source_package,
            route: Arc::new(route),
            is_dev: read.dev,
            omitted: read.omitted,
            ..Self::bare(read.id, read.purl)
        }
    }
}

#[derive(Deserialize)]
struct Exploited {
    since: Date,
    #[serde(default)]
    ransomware: bool,
    #[serde(default)]
    source: String,
}

impl From<Exploited> for exploitation::Exploited {
    fn from(read: Exploited) -> Self {
        Self {
            since: read.since,
            ransomware: read.ransomware,
            source: read.source,
        }
    }
}

#[derive(Deserialize)]
struct Epss {
    score: f64,
    percentile: f64,
    date: Option<Date>,
}

impl From<Epss> for exploitation::Epss {
    fn from(read: Epss) -> Self {
        Self {
            score: read.score,
            percentile: read.percentile,
            date: read.date,
        }
    }
}

#[derive(Deserialize)]
struct Statement {
    source: String,
    origin: Option<String>,
    document: String,
    author: Option<String>,
    product: String,
    status: Status,
    justification: Option<Justification>,
    impact: Option<String>,
    action: Option<String>,
    timestamp: Option<Timestamp>,
    decisive: bool,
    ignored: Option<String>,
}

impl From<Statement> for model::StatementReport {
    fn from(read: Statement) -> Self {
        Self {
            source: read.source,
            origin: read.origin,
            document: read.document,
            author: read.author,
            product: read.product,
            status: read.status,
            justification: read.justification,
            impact: read.impact,
            action: read.action,
            timestamp: read.timestamp,
            selector: None,
            review_by: None,
            decisive: read.decisive,
            release: None,
            ignored: read.ignored,
        }
    }
}
