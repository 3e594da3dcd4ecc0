//! The audit report in SARIF 2.1.0, as GitHub code scanning takes it.
//!
//! Each vulnerability is a rule and each finding a result. A cleared or omitted finding is a
//! suppressed result.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

use super::findings::{group_by, group_copies, worth_keeping};
use super::terminal::truncate;
use super::view::View;
use super::wording;
use crate::collections::Map;
use crate::model::Severity;
use crate::model::report::{Finding, FindingKind, InputReport, Report};
use crate::parse::text::escape_controls;

const MAX_DESCRIPTION_LENGTH: usize = 1000;
/// GitHub rejects a run with more results, or with more rules.
const MAX_RESULTS: usize = 25_000;

const ESCAPED_IN_URI: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'/')
    .remove(b'.')
    .remove(b'-')
    .remove(b'_');

pub(super) fn render(view: &View) -> Value {
    let kept = occurrences_to_keep(view);
    let rules = Rules::of(&kept);
    let results: Vec<Value> = kept.iter().map(|it| result(it, &rules)).collect();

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
                "executionSuccessful": !view.is_incomplete,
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
    fn of(kept: &[Occurrence<'a>]) -> Self {
        let findings = kept.iter().map(|occurrence| occurrence.finding);

        let mut rules = Self::default();
        for findings in group_by(findings, |finding| &finding.id) {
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

    let mut tags = vec!["security", finding.kind.as_str()];
    if finding.exploited.is_some() {
        tags.push("known-exploited");
    }

    json!({
        "id": escape_controls(id),
        "shortDescription": message(&description),
        "fullDescription": message(&description),
        "help": message(&help),
        "defaultConfiguration": { "level": level(finding) },
        "properties": {
            "tags": tags,
            "precision": "very-high",
            "security-severity": security_severity(finding.severity, finding.cvss_score),
        },
    })
}

fn level(finding: &Finding) -> &'static str {
    if finding.kind == FindingKind::Notice {
        return "note";
    }
    if finding.exploited.is_some() {
        return "error";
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

/// A finding, in its place among the results.
struct Occurrence<'a> {
    input: &'a InputReport,
    finding: &'a Finding,
    /// Counts, from 1, the copies of one package that have this vulnerability.
    number: usize,
}

/// Every finding or, if GitHub would reject so many, those that matter most.
fn occurrences_to_keep<'a>(view: &View<'a>) -> Vec<Occurrence<'a>> {
    let mut occurrences = Vec::new();
    for input in &view.report.inputs {
        for copies in group_copies(input) {
            for (number, finding) in (1..).zip(copies) {
                occurrences.push(Occurrence {
                    input,
                    finding,
                    number,
                });
            }
        }
    }

    if occurrences.len() > MAX_RESULTS {
        occurrences.sort_by_cached_key(|it| worth_keeping(it.finding, view.gate));
        occurrences.truncate(MAX_RESULTS);
    }
    occurrences
}

/// Says how many findings there is no room for, if any.
pub(crate) fn cut_notice(report: &Report) -> Option<String> {
    let total = report.findings().count();
    (total > MAX_RESULTS).then(|| {
        format!(
            "GitHub takes at most {MAX_RESULTS} results, so the SARIF leaves out the {} least \
             urgent of {total} findings; --format json lists them all",
            total - MAX_RESULTS
        )
    })
}

/// An input's path with forward slashes and no leading `./`.
fn portable_path(input: &InputReport) -> String {
    let path = input.path.replace('\\', "/");
    path.trim_start_matches("./").to_owned()
}

fn result(occurrence: &Occurrence, rules: &Rules) -> Value {
    let finding = occurrence.finding;
    let path = &portable_path(occurrence.input);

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
            "primaryLocationLineHash": fingerprint(path, finding, occurrence.number),
        },
        "properties": properties(finding),
    });

    if let Some(justification) = why_suppressed(finding) {
        result["suppressions"] = json!([{
            "kind": "external",
            "status": "accepted",
            "justification": escape_controls(&justification),
        }]);
    }
    result
}

/// As in the JSON report, a field is there only where it applies.
fn properties(finding: &Finding) -> Value {
    let via = &finding.route.via;
    let mut properties = json!({
        "purl": finding.purl,
        "status": finding.status,
        "exploited": finding.exploited,
        "epss": finding.epss,
        "severity_source": finding.severity_source,
        "via": (!via.is_empty()).then_some(via),
        "dev": finding.is_dev.then_some(true),
        "omitted": finding.omitted,
    });

    if let Some(fields) = properties.as_object_mut() {
        fields.retain(|_, value| !value.is_null());
    }
    properties
}

fn describe(finding: &Finding) -> String {
    let package = format!("{} {}", finding.purl.label(), finding.version);
    let summary = finding.summary.trim_end_matches('.');
    let advice = match finding.fixed_in.first() {
        Some(version) => format!("It is fixed in {version}."),
        None => "No fix is known.".to_owned(),
    };

    let Finding { id, severity, .. } = finding;
    let mut text = format!("{package} has {id} ({severity}): {summary}. {advice}");
    if let Some(exploitation) = wording::exploitation(finding) {
        text += &format!(" Urgent: {exploitation}.");
    }
    if let Some(via) = wording::via([finding]) {
        text += &format!(" Dependency: {via}.");
    }
    text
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

fn why_suppressed(finding: &Finding) -> Option<String> {
    if let Some(reason) = finding.omitted {
        return Some(format!("left out by {}", reason.flag()));
    }

    let statement = finding.decisive().filter(|_| finding.status.is_cleared())?;
    Some(format!("{}: {}", statement.speaker(), statement.reason()))
}

/// What was left out, the warnings, then the unchecked components.
fn notifications(report: &Report) -> Vec<Value> {
    let mut notifications = Vec::from_iter(cut_notice(report).as_deref().map(notification));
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
