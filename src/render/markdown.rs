//! The report as a pull request comment.

use super::View;
use crate::engine::{Finding, FindingKind};
use crate::parse::text::{count, escape_controls};

/// Escapes whatever could start markup, a link or a mention, or end a table's cell.
fn escaped(text: &str) -> String {
    let mut out = String::new();
    for c in escape_controls(text).chars() {
        match c {
            '<' => out += "&lt;",
            '>' => out += "&gt;",
            '&' => out += "&amp;",
            '\\' | '`' | '*' | '_' | '[' | ']' | '|' | '~' | '#' | '!' | '$' => {
                out.extend(['\\', c])
            }
            _ => out.push(c),
        }
    }
    // GitHub links bare addresses and mentions. A word joiner breaks them and cannot be seen.
    out.replace("://", ":&#8288;//")
        .replace("www.", "www&#8288;.")
        .replace('@', "@&#8288;")
}

fn table(header: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
    let line = |cells: Vec<String>| format!("| {} |\n", cells.join(" | "));
    let head = line(header.iter().map(|title| (*title).to_owned()).collect())
        + &line(header.iter().map(|_| "---".to_owned()).collect());
    rows.map(|cells| line(cells.iter().map(|cell| escaped(cell)).collect()))
        .fold(head, |all, row| all + &row)
        + "\n"
}

fn folded(title: &str, is_open: bool, body: &str) -> String {
    format!(
        "<details{}>\n<summary>{title}</summary>\n\n{body}</details>\n\n",
        if is_open { " open" } else { "" }
    )
}

pub(super) fn render(view: &View) -> String {
    let mut out = format!(
        "## Vexary: {}\n\n{}\n\n",
        view.outcome(),
        view.summary(true)
    );
    let lead = |finding: &Finding| {
        let severity = if finding.kind == FindingKind::Notice {
            "notice"
        } else {
            finding.severity.as_str()
        };
        vec![
            severity.to_owned(),
            finding.id.clone(),
            finding.purl.label(),
            finding.version.clone(),
        ]
    };
    for input in view
        .report
        .inputs
        .iter()
        .filter(|input| !input.findings.is_empty() || !input.unchecked.is_empty())
    {
        out += &format!("### {}\n\n", escaped(&input.path));
        let (cleared, open): (Vec<&Finding>, Vec<&Finding>) = input
            .findings
            .iter()
            .partition(|finding| finding.status.is_cleared());
        if !open.is_empty() {
            let status = |finding: &Finding| {
                format!(
                    "{}{}",
                    finding.status.as_str().replace('_', " "),
                    if finding.in_baseline { " (known)" } else { "" }
                )
            };
            let rows = open.iter().map(|finding| {
                [
                    lead(finding),
                    vec![
                        finding.fixed_in.first().cloned().unwrap_or_default(),
                        status(finding),
                        finding.summary.clone(),
                    ],
                ]
                .concat()
            });
            out += &table(
                &[
                    "Severity",
                    "Vulnerability",
                    "Package",
                    "Version",
                    "Fixed in",
                    "Status",
                    "Summary",
                ],
                rows,
            );
        }
        if !cleared.is_empty() {
            let why = |finding: &Finding| {
                finding
                    .decisive()
                    .map(|statement| vec![statement.speaker(), statement.reason()])
                    .unwrap_or_default()
            };
            let rows = cleared
                .iter()
                .map(|finding| [lead(finding), why(finding)].concat());
            out += &folded(
                &format!("{} cleared", cleared.len()),
                view.show_cleared,
                &table(
                    &[
                        "Severity",
                        "Vulnerability",
                        "Package",
                        "Version",
                        "Cleared by",
                        "Reason",
                    ],
                    rows,
                ),
            );
        }
        if !input.unchecked.is_empty() {
            let rows = input
                .unchecked
                .iter()
                .map(|unchecked| vec![unchecked.component.clone(), unchecked.message.clone()]);
            out += &folded(
                &format!("{} unchecked", input.unchecked.len()),
                false,
                &table(&["Component", "Why"], rows),
            );
        }
    }
    if !view.report.warnings.is_empty() {
        let rows = view
            .report
            .warnings
            .iter()
            .map(|warning| vec![warning.code.to_string(), warning.message.clone()]);
        out += &folded(
            &count(view.report.warnings.len(), "warning"),
            false,
            &table(&["Code", "Warning"], rows),
        );
    }
    let sources = view.report.sources.iter().map(|source| {
        format!(
            "{} ({})",
            escaped(&source.name),
            if source.verified {
                "verified"
            } else {
                "unverified"
            }
        )
    });
    out + &format!(
        "Sources: {}\n",
        Some(sources.collect::<Vec<_>>().join(", "))
            .filter(|all| !all.is_empty())
            .as_deref()
            .unwrap_or("none")
    )
}
