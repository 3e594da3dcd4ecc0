//! Version 1 of the JSON report.
//!
//! A field is never renamed, retyped or removed. A new one is written only where it applies. The
//! doc comments below are the descriptions in the server's OpenAPI document.

pub(crate) mod read;

use std::borrow::Cow;

use jiff::Timestamp;
use jiff::civil::Date;
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::{Serialize, Serializer};

use crate::model::exploitation;
use crate::model::report::{self as model, FindingKind, Omitted, WarningCode};
use crate::model::{InputFormat, Justification, Purl, Severity, Status, UncheckedCode};

pub(crate) const VERSION: u64 = 1;

/// Makes each of the model's report types serialise as its namesake here.
macro_rules! serialise_as_version_1 {
    ($module:ident: $($name:ident),+) => {$(
        impl Serialize for $module::$name {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                $name::from(self).serialize(serializer)
            }
        }

        impl JsonSchema for $module::$name {
            fn schema_name() -> Cow<'static, str> {
                $name::schema_name()
            }

            fn json_schema(generator: &mut SchemaGenerator) -> Schema {
                $name::json_schema(generator)
            }
        }
    )+};
}

serialise_as_version_1!(exploitation: Exploited, Epss);
serialise_as_version_1!(
    model: Report,
    SourceReport,
    InputReport,
    Finding,
    StatementReport,
    Unchecked,
    Warning
);

/// The result of an audit. It serialises as `vexary audit --format json` prints it.
#[derive(Serialize, JsonSchema)]
struct Report<'a> {
    schema_version: u64,
    /// The sources that were consulted, highest priority first.
    sources: &'a [model::SourceReport],
    /// One for each input, in the order given.
    inputs: &'a [model::InputReport],
    /// What may have made the result less complete.
    warnings: &'a [model::Warning],
    /// A source had CISA's KEV catalogue, so a finding without `exploited` is not in it.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    #[schemars(default)]
    has_kev: bool,
    /// A source had EPSS scores.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    #[schemars(default)]
    has_epss: bool,
}

impl<'a> From<&'a model::Report> for Report<'a> {
    fn from(report: &'a model::Report) -> Self {
        Self {
            schema_version: VERSION,
            sources: &report.sources,
            inputs: &report.inputs,
            warnings: &report.warnings,
            has_kev: report.feeds.has_kev,
            has_epss: report.feeds.has_epss,
        }
    }
}

/// A source that was consulted.
#[derive(Serialize, JsonSchema)]
struct SourceReport<'a> {
    /// Its name, as findings and statements give it.
    name: &'a str,
    /// Its path or URL.
    location: &'a str,
    /// Whether its data was signed by a pinned key.
    verified: bool,
    #[schemars(with = "Option<String>")]
    updated_at: Option<Timestamp>,
    stale: bool,
    /// Who signed an attestation: a key's fingerprint, or a certificate's identity.
    #[serde(skip_serializing_if = "Option::is_none")]
    signed_by: Option<&'a str>,
}

impl<'a> From<&'a model::SourceReport> for SourceReport<'a> {
    fn from(source: &'a model::SourceReport) -> Self {
        Self {
            name: &source.name,
            location: &source.location,
            verified: source.verified,
            updated_at: source.updated_at,
            stale: source.stale,
            signed_by: source.signed_by.as_deref(),
        }
    }
}

/// What was found in one input.
#[derive(Serialize, JsonSchema)]
struct InputReport<'a> {
    /// The input's name.
    path: &'a str,
    /// What it was read as.
    format: InputFormat,
    product: Option<&'a str>,
    /// How many components it lists, apart from its root.
    components: usize,
    checked: usize,
    /// Open findings before cleared ones, then worst first.
    findings: &'a [model::Finding],
    /// Components that could not be checked. They are not known to be safe.
    unchecked: &'a [model::Unchecked],
}

impl<'a> From<&'a model::InputReport> for InputReport<'a> {
    fn from(input: &'a model::InputReport) -> Self {
        Self {
            path: &input.path,
            format: input.format,
            product: input.product.as_deref(),
            components: input.components,
            checked: input.checked,
            findings: &input.findings,
            unchecked: &input.unchecked,
        }
    }
}

/// One vulnerability in one component.
#[derive(Serialize, JsonSchema)]
struct Finding<'a> {
    /// The CVE where there is one.
    id: &'a str,
    /// Its other ids.
    aliases: &'a [String],
    /// The component, as the input spelled it.
    purl: &'a str,
    /// The input's own id for the component.
    #[serde(rename = "ref")]
    reference: &'a str,
    /// A vulnerability or a notice.
    kind: FindingKind,
    /// The worst that its records give or, if they give none, that of another record of it.
    severity: Severity,
    cvss_score: Option<f64>,
    /// One line.
    summary: &'a str,
    /// Later versions that fix it, lowest first.
    fixed_in: &'a [String],
    /// The sources whose records matched.
    advisory_sources: &'a [String],
    /// The verdict.
    status: Status,
    /// The statements that apply, the decisive ones first.
    statements: &'a [model::StatementReport],
    /// Whether the baseline had it open too.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    #[schemars(default)]
    in_baseline: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    exploited: Option<&'a exploitation::Exploited>,
    /// Which of an erratum's CVEs is the exploited one.
    #[serde(skip_serializing_if = "Option::is_none")]
    exploited_cve: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    epss: Option<&'a exploitation::Epss>,
    /// The record that the severity is borrowed from, and its source.
    #[serde(skip_serializing_if = "Option::is_none")]
    severity_source: Option<&'a str>,
    /// The name of the package that a distribution built the component from.
    #[serde(skip_serializing_if = "Option::is_none")]
    source_package: Option<&'a str>,
    /// The package URLs of the direct dependencies that bring the component in.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schemars(default)]
    via: Vec<&'a str>,
    /// Only development needs the component.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    #[schemars(default)]
    dev: bool,
    /// Why it does not reach the gate, although it is open.
    #[serde(skip_serializing_if = "Option::is_none")]
    omitted: Option<Omitted>,
}

impl<'a> From<&'a model::Finding> for Finding<'a> {
    fn from(finding: &'a model::Finding) -> Self {
        Self {
            id: &finding.id,
            aliases: &finding.aliases,
            purl: finding.purl.as_str(),
            reference: &finding.reference,
            kind: finding.kind,
            severity: finding.severity,
            cvss_score: finding.cvss_score,
            summary: &finding.summary,
            fixed_in: &finding.fixed_in,
            advisory_sources: &finding.advisory_sources,
            status: finding.status,
            statements: &finding.statements,
            in_baseline: finding.in_baseline,
            exploited: finding.exploited.as_ref(),
            exploited_cve: finding.exploited_cve.as_deref(),
            epss: finding.epss.as_ref(),
            severity_source: finding.severity_source.as_deref(),
            source_package: finding.source_package.as_deref(),
            via: finding.route.via.iter().map(Purl::as_str).collect(),
            dev: finding.is_dev,
            omitted: finding.omitted,
        }
    }
}

/// An entry of CISA's catalogue of Known Exploited Vulnerabilities.
#[derive(Serialize, JsonSchema)]
struct Exploited<'a> {
    /// The day that it was added to the catalogue.
    #[schemars(with = "String")]
    since: Date,
    /// It is known to be used in ransomware campaigns.
    ransomware: bool,
    /// The source that lists it.
    source: &'a str,
}

impl<'a> From<&'a exploitation::Exploited> for Exploited<'a> {
    fn from(exploited: &'a exploitation::Exploited) -> Self {
        Self {
            since: exploited.since,
            ransomware: exploited.ransomware,
            source: &exploited.source,
        }
    }
}

/// FIRST's estimate of how likely exploitation is in the next 30 days.
#[derive(Serialize, JsonSchema)]
struct Epss {
    /// From 0 to 1.
    score: f64,
    /// The share of all CVEs that score no higher, from 0 to 1.
    percentile: f64,
    /// The day of the score.
    #[schemars(with = "Option<String>")]
    date: Option<Date>,
}

impl From<&exploitation::Epss> for Epss {
    fn from(epss: &exploitation::Epss) -> Self {
        Self {
            score: epss.score,
            percentile: epss.percentile,
            date: epss.date,
        }
    }
}

/// A VEX statement that applies to a finding.
#[derive(Serialize, JsonSchema)]
struct StatementReport<'a> {
    /// The source that it came from.
    source: &'a str,
    origin: Option<&'a str>,
    /// Its document's path within that source.
    document: &'a str,
    /// Who wrote the document.
    author: Option<&'a str>,
    /// The product that it speaks of.
    product: &'a str,
    /// What it says.
    status: Status,
    /// Why the product is not affected.
    justification: Option<Justification>,
    impact: Option<&'a str>,
    action: Option<&'a str>,
    #[schemars(with = "Option<String>")]
    timestamp: Option<Timestamp>,
    /// Whether the verdict rests on it.
    decisive: bool,
    /// Why policy did not let it clear the finding.
    #[serde(skip_serializing_if = "Option::is_none")]
    ignored: Option<&'a str>,
}

impl<'a> From<&'a model::StatementReport> for StatementReport<'a> {
    fn from(statement: &'a model::StatementReport) -> Self {
        Self {
            source: &statement.source,
            origin: statement.origin.as_deref(),
            document: &statement.document,
            author: statement.author.as_deref(),
            product: &statement.product,
            status: statement.status,
            justification: statement.justification,
            impact: statement.impact.as_deref(),
            action: statement.action.as_deref(),
            timestamp: statement.timestamp,
            decisive: statement.decisive,
            ignored: statement.ignored.as_deref(),
        }
    }
}

/// A component that could not be checked.
#[derive(Serialize, JsonSchema)]
struct Unchecked<'a> {
    /// Its purl or name.
    component: &'a str,
    code: UncheckedCode,
    /// Why not.
    message: &'a str,
}

impl<'a> From<&'a model::Unchecked> for Unchecked<'a> {
    fn from(unchecked: &'a model::Unchecked) -> Self {
        Self {
            component: &unchecked.component,
            code: unchecked.code,
            message: &unchecked.message,
        }
    }
}

/// Something that may have made the result less complete.
#[derive(Serialize, JsonSchema)]
struct Warning<'a> {
    code: WarningCode,
    /// What happened.
    message: &'a str,
}

impl<'a> From<&'a model::Warning> for Warning<'a> {
    fn from(warning: &'a model::Warning) -> Self {
        Self {
            code: warning.code,
            message: &warning.message,
        }
    }
}
