//! The audit report in SARIF 2.1.0, as GitHub code scanning takes it.
//!
//! Each vulnerability is a rule and each finding a result. A cleared finding is a suppressed
//! result.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

use super::findings::{group_by, group_copies};
use super::terminal::truncate;
use super::view::View;
use crate::collections::Map;
use crate::model::Severity;
use crate::model::report::{Finding, FindingKind, InputReport, Report, StatementReport};
use crate::parse::text::escape_controls;

const MAX_DESCRIPTION_LENGTH: usize = 1000;

const ESCAPED_IN_URI: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'/')
    .remove(b'.')
    .remove(b'-')
    .remove(b'_');

pub(super) fn render(view: &View) -> Value {
    let rules = Rules::of(view.report);
    let results = results(view.report, &rules);

    json!({
        "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
        "version": "2.1.0",
        "runs": [{
            "tool": {
                "driver": {
                    "name": "Vexary",
                    "semanticVersion": env!("CARGO_PKG_VERSION"),
                    "rules": rules.list,
                },
            },
            "invocations": [{
                "executionSuccessful": !view.nothing_checked,
                "toolExecutionNotifications": notifications(view.report),
            }],
            "results": results,
        }],
    })
}

/// One rule for each vulnerability, described by its worst finding.
#[derive(Default)]
struct Rules<'a> {
    list: Vec<Value>,
    index_of_id: Map<&'a str, usize>,
}

impl<'a> Rules<'a> {
    fn of(report: &'a Report) -> Self {
        let mut rules = Self::default();
        for findings in group_by(report.findings(), |finding| &finding.id) {
            if let Some(worst) = findings.into_iter().max_by_key(|finding| finding.severity) {
                rules.index_of_id.insert(&worst.id, rules.list.len());
                rules.list.push(rule(worst));
            }
        }
        rules
    }
}

fn rule(finding: &Finding) -> Value {
    let Finding { id, summary, .. } = finding;
    let description = if summary.is_empty() { id } else { summary };
    let description = truncate(description, MAX_DESCRIPTION_LENGTH);
    let help = format!(
        "{description}. Run `vexary explain {id}` to see why it applies and how to triage it."
    );

    json!({
        "id": escape_controls(id),
        "shortDescription": message(&description),
        "fullDescription": message(&description),
        "help": message(&help),
        "defaultConfiguration": { "level": level(finding) },
        "properties": {
            "tags": ["security", finding.kind],
            "precision": "very-high",
            "security-severity": security_severity(finding.severity, finding.cvss_score),
        },
    })
}

fn level(finding: &Finding) -> &'static str {
    if finding.kind == FindingKind::Notice {
        return "note";
    }
    match finding.severity {
        Severity::Critical | Severity::High => "error",
        Severity::Medium | Severity::Unknown => "warning",
        Severity::Low => "note",
    }
}

/// GitHub turns this score back into a severity, so it must lie in the band of the finding's own.
fn security_severity(severity: Severity, cvss_score: Option<f64>) -> String {
    let score = match severity {
        Severity::Critical => cvss_score.unwrap_or(9.5).clamp(9.0, 10.0),
        Severity::High => cvss_score.unwrap_or(8.0).clamp(7.0, 8.9),
        Severity::Medium | Severity::Unknown => cvss_score.unwrap_or(5.5).clamp(4.0, 6.9),
        Severity::Low => cvss_score.unwrap_or(2.0).clamp(0.1, 3.9),
    };
    format!("{score:.1}")
}

fn results(report: &Report, rules: &Rules) -> Vec<Value> {
    let mut results = Vec::new();
    for input in &report.inputs {
        let path = portable_path(input);
        for copies in group_copies(input) {
            for (occurrence, finding) in (1..).zip(copies) {
                results.push(result(&path, finding, occurrence, rules));
            }
        }
    }
    results
}

/// An input's path with forward slashes and no leading `./`.
fn portable_path(input: &InputReport) -> String {
    let path = input.path.replace('\\', "/");
    path.trim_start_matches("./").to_owned()
}

/// `occurrence` counts, from 1, the copies of one package that have this vulnerability.
fn result(path: &str, finding: &Finding, occurrence: usize, rules: &Rules) -> Value {
    let mut result = json!({
        "ruleId": escape_controls(&finding.id),
        "ruleIndex": rules.index_of_id[finding.id.as_str()],
        "level": level(finding),
        "message": message(&describe(finding)),
        "locations": [{
            "physicalLocation": {
                "artifactLocation": { "uri": uri(path) },
                "region": { "startLine": finding.line.unwrap_or(1) },
            },
        }],
        "partialFingerprints": {
            "primaryLocationLineHash": fingerprint(path, finding, occurrence),
        },
        "properties": { "purl": finding.purl, "status": finding.status },
    });

    if finding.status.is_cleared()
        && let Some(statement) = finding.decisive()
    {
        result["suppressions"] = json!([suppression(statement)]);
    }
    result
}

fn describe(finding: &Finding) -> String {
    let package = format!("{} {}", finding.purl.label(), finding.version);
    let summary = finding.summary.trim_end_matches('.');
    let advice = match finding.fixed_in.first() {
        Some(version) => format!("It is fixed in {version}."),
        None => "No fix is known.".to_owned(),
    };

    let Finding { id, severity, .. } = finding;
    format!("{package} has {id} ({severity}): {summary}. {advice}")
}

fn uri(path: &str) -> String {
    let scheme = if path.starts_with('/') { "file://" } else { "" };
    format!("{scheme}{}", utf8_percent_encode(path, ESCAPED_IN_URI))
}

/// What GitHub knows an alert by from one run to the next. It leaves out the line and the input's
/// own id for the component, since both change when a file is generated anew.
fn fingerprint(path: &str, finding: &Finding, occurrence: usize) -> String {
    let package = finding.purl.key().as_str();
    let identity = [path, package, &finding.version, &finding.id].join("\n");
    let hash = blake3::hash(identity.as_bytes()).to_hex();
    format!("{}:{occurrence}", &hash[..32])
}

fn suppression(statement: &StatementReport) -> Value {
    let justification = format!("{}: {}", statement.speaker(), statement.reason());
    json!({
        "kind": "external",
        "status": "accepted",
        "justification": escape_controls(&justification),
    })
}

/// The warnings, then the unchecked components.
fn notifications(report: &Report) -> Vec<Value> {
    let mut notifications = Vec::new();
    for warning in &report.warnings {
        notifications.push(notification(&warning.message));
    }

    for input in &report.inputs {
        for unchecked in &input.unchecked {
            notifications.push(notification(&format!(
                "{}: {} is unchecked: {}",
                input.path, unchecked.component, unchecked.message
            )));
        }
    }
    notifications
}

fn notification(text: &str) -> Value {
    json!({ "level": "warning", "message": message(text) })
}

/// In a SARIF message, brackets make a link and braces a placeholder, so both are escaped.
fn message(text: &str) -> Value {
    let text = escape_controls(text)
        .replace('\\', r"\\")
        .replace('[', r"\[")
        .replace(']', r"\]")
        .replace('{', "{{")
        .replace('}', "}}");
    json!({ "text": text })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_score_is_kept_within_the_band_of_its_severity() {
        assert_eq!(security_severity(Severity::High, Some(7.5)), "7.5");
        assert_eq!(security_severity(Severity::High, Some(10.0)), "8.9");
        assert_eq!(security_severity(Severity::Low, Some(0.0)), "0.1");
        assert_eq!(security_severity(Severity::Unknown, None), "5.5");
    }

    #[test]
    fn a_message_has_no_links_or_placeholders() {
        assert_eq!(message(r"\[a](b) {0}")["text"], r"\\\[a\](b) {{0}}");
    }

    #[test]
    fn only_an_absolute_path_becomes_a_file_url() {
        assert_eq!(uri("my app/go.mod"), "my%20app/go.mod");
        assert_eq!(uri("/src/go.mod"), "file:///src/go.mod");
    }
}
