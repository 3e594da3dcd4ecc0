//! SARIF 2.1.0, as GitHub code scanning takes it.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

use super::{View, grouped};
use crate::collections::Map;
use crate::engine::{Finding, FindingKind, InputReport};
use crate::model::Severity;
use crate::parse::text::escape_controls;

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'/')
    .remove(b'.')
    .remove(b'-')
    .remove(b'_');

/// In a SARIF message, brackets make a link and braces a placeholder.
fn message(text: &str) -> Value {
    json!({ "text": escape_controls(text).replace('\\', "\\\\").replace('[', "\\[").replace(']', "\\]").replace('{', "{{").replace('}', "}}") })
}

fn level(finding: &Finding) -> &'static str {
    match finding.severity {
        _ if finding.kind == FindingKind::Notice => "note",
        Severity::Critical | Severity::High => "error",
        Severity::Medium | Severity::Unknown => "warning",
        Severity::Low => "note",
    }
}

/// GitHub turns this number back into a severity, so it must lie in the band of ours.
fn security_severity(finding: &Finding) -> String {
    let (lowest, usual, highest) = match finding.severity {
        Severity::Critical => (9.0, 9.5, 10.0),
        Severity::High => (7.0, 8.0, 8.9),
        Severity::Medium | Severity::Unknown => (4.0, 5.5, 6.9),
        Severity::Low => (0.1, 2.0, 3.9),
    };
    format!(
        "{:.1}",
        finding
            .cvss_score
            .map_or(usual, |score| score.clamp(lowest, highest))
    )
}

fn rule(finding: &Finding) -> Value {
    let summary = super::terminal::fit(
        if finding.summary.is_empty() {
            &finding.id
        } else {
            &finding.summary
        },
        1000,
    );
    json!({
        "id": escape_controls(&finding.id),
        "shortDescription": message(&summary),
        "fullDescription": message(&summary),
        "help": message(&format!("{summary}. Run `vexary explain {}` to see why it applies and how to triage it.", finding.id)),
        "defaultConfiguration": { "level": level(finding) },
        "properties": { "tags": ["security", finding.kind], "precision": "very-high", "security-severity": security_severity(finding) },
    })
}

fn result(input: &InputReport, finding: &Finding, rule_index: usize, occurrence: usize) -> Value {
    let path = input.path.replace('\\', "/");
    let path = path.trim_start_matches("./");
    let uri = format!(
        "{}{}",
        if path.starts_with('/') { "file://" } else { "" },
        utf8_percent_encode(path, ESCAPED)
    );
    let advice = finding
        .fixed_in
        .first()
        .map_or("No fix is known.".to_owned(), |version| {
            format!("It is fixed in {version}.")
        });
    // Neither the line nor the input's own id for the component is in it: both change when a file is generated anew.
    let identity = [
        path,
        finding.purl.key().as_str(),
        &finding.version,
        &finding.id,
    ]
    .join("\n");
    let fingerprint = format!(
        "{}:{occurrence}",
        &blake3::hash(identity.as_bytes()).to_hex()[..32]
    );
    let mut result = json!({
        "ruleId": escape_controls(&finding.id),
        "ruleIndex": rule_index,
        "level": level(finding),
        "message": message(&format!("{} {} has {} ({}): {}. {advice}", finding.purl.label(), finding.version, finding.id, finding.severity, finding.summary.trim_end_matches('.'))),
        "locations": [{ "physicalLocation": { "artifactLocation": { "uri": uri }, "region": { "startLine": finding.line.unwrap_or(1) } } }],
        "partialFingerprints": { "primaryLocationLineHash": fingerprint },
        "properties": { "purl": finding.purl, "status": finding.status },
    });
    if let Some(statement) = finding.decisive().filter(|_| finding.status.is_cleared()) {
        result["suppressions"] = json!([{ "kind": "external", "status": "accepted", "justification": escape_controls(&format!("{}: {}", statement.speaker(), statement.reason())) }]);
    }
    result
}

pub(super) fn render(view: &View) -> Value {
    let by_rule = grouped(view.report.findings(), |finding| &finding.id);
    let rule_index: Map<&String, usize> = by_rule
        .iter()
        .enumerate()
        .map(|(index, findings)| (&findings[0].id, index))
        .collect();
    let mut results = Vec::new();
    for input in &view.report.inputs {
        for same in grouped(input.findings.iter(), |finding| {
            (&finding.id, finding.purl.key(), &finding.version)
        }) {
            results.extend((1..).zip(same).map(|(occurrence, finding)| {
                result(input, finding, rule_index[&finding.id], occurrence)
            }));
        }
    }
    let unchecked = view.report.inputs.iter().flat_map(|input| {
        input.unchecked.iter().map(|one| {
            format!(
                "{}: {} is unchecked: {}",
                input.path, one.component, one.message
            )
        })
    });
    let notes = view
        .report
        .warnings
        .iter()
        .map(|warning| warning.message.clone())
        .chain(unchecked);
    let rules = by_rule
        .iter()
        .filter_map(|findings| findings.iter().max_by_key(|finding| finding.severity))
        .map(|worst| rule(worst));
    json!({
        "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
        "version": "2.1.0",
        "runs": [{
            "tool": { "driver": { "name": "Vexary", "semanticVersion": env!("CARGO_PKG_VERSION"), "rules": rules.collect::<Vec<_>>() } },
            "invocations": [{
                "executionSuccessful": !view.nothing_checked,
                "toolExecutionNotifications": notes.map(|note| json!({ "level": "warning", "message": message(&note) })).collect::<Vec<_>>(),
            }],
            "results": results,
        }],
    })
}
