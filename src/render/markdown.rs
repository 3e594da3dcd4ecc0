//! The audit report in GitHub's Markdown, for a comment on a pull request.
//!
//! Open findings are a table in plain view. What is cleared, unchecked or warned of is folded away.

use super::view::View;
use crate::model::report::{Finding, FindingKind, InputReport, SourceReport, Unchecked, Warning};
use crate::parse::text::{count, escape_controls};

/// The columns that the tables of open and of cleared findings both start with.
const FINDING_COLUMNS: [&str; 4] = ["Severity", "Vulnerability", "Package", "Version"];

pub(super) fn render(view: &View) -> String {
    let report = view.report;
    let mut out = format!("## Vexary: {}\n\n", view.outcome());
    out += &format!("{}\n\n", view.summary());

    for input in &report.inputs {
        if !input.findings.is_empty() || !input.unchecked.is_empty() {
            out += &input_section(input, view);
        }
    }

    if !report.warnings.is_empty() {
        let title = count(report.warnings.len(), "warning");
        out += &details(Fold::Closed, &title, &warnings_table(&report.warnings));
    }
    out + &sources_line(&report.sources)
}

fn input_section(input: &InputReport, view: &View) -> String {
    let (cleared, open): (Vec<&Finding>, Vec<&Finding>) = input
        .findings
        .iter()
        .partition(|finding| finding.status.is_cleared());

    let mut out = format!("### {}\n\n", escape(&input.path));
    if !open.is_empty() {
        out += &open_table(&open);
    }

    if !cleared.is_empty() {
        let fold = if view.show_cleared {
            Fold::Open
        } else {
            Fold::Closed
        };
        let title = format!("{} cleared", cleared.len());
        out += &details(fold, &title, &cleared_table(&cleared));
    }

    if !input.unchecked.is_empty() {
        let title = format!("{} unchecked", input.unchecked.len());
        out += &details(Fold::Closed, &title, &unchecked_table(&input.unchecked));
    }
    out
}

fn open_table(findings: &[&Finding]) -> String {
    let mut table =
        Table::new(&[&FINDING_COLUMNS[..], &["Fixed in", "Status", "Summary"]].concat());

    for finding in findings {
        let fix = finding.fixed_in.first().cloned().unwrap_or_default();
        let mut status = finding.status.as_str().replace('_', " ");
        if finding.in_baseline {
            status += " (known)";
        }

        let mut cells = finding_cells(finding);
        cells.extend([fix, status, finding.summary.clone()]);
        table.add_row(&cells);
    }
    table.finish()
}

fn cleared_table(findings: &[&Finding]) -> String {
    let mut table = Table::new(&[&FINDING_COLUMNS[..], &["Cleared by", "Reason"]].concat());

    for finding in findings {
        let mut cells = finding_cells(finding);
        if let Some(statement) = finding.decisive() {
            cells.extend([statement.speaker(), statement.reason()]);
        }
        table.add_row(&cells);
    }
    table.finish()
}

/// The cells under [`FINDING_COLUMNS`].
fn finding_cells(finding: &Finding) -> Vec<String> {
    let severity = match finding.kind {
        FindingKind::Notice => "notice",
        FindingKind::Vulnerability => finding.severity.as_str(),
    };
    vec![
        severity.to_owned(),
        finding.id.clone(),
        finding.purl.label(),
        finding.version.clone(),
    ]
}

fn unchecked_table(components: &[Unchecked]) -> String {
    let mut table = Table::new(&["Component", "Why"]);
    for unchecked in components {
        table.add_row(&[&unchecked.component, &unchecked.message]);
    }
    table.finish()
}

fn warnings_table(warnings: &[Warning]) -> String {
    let mut table = Table::new(&["Code", "Warning"]);
    for warning in warnings {
        table.add_row(&[warning.code.as_str(), &warning.message]);
    }
    table.finish()
}

fn sources_line(sources: &[SourceReport]) -> String {
    if sources.is_empty() {
        return "Sources: none\n".to_owned();
    }
    let described: Vec<String> = sources.iter().map(describe_source).collect();
    format!("Sources: {}\n", described.join(", "))
}

fn describe_source(source: &SourceReport) -> String {
    let name = escape(&source.name);
    if let Some(signer) = &source.signed_by {
        format!("{name} (verified, signed by {})", escape(signer))
    } else if source.verified {
        format!("{name} (verified)")
    } else {
        format!("{name} (unverified)")
    }
}

/// A table whose cells are escaped as they go in.
struct Table(String);

impl Table {
    fn new(columns: &[&str]) -> Self {
        let mut table = Self(String::new());
        table.add_row(columns);
        table.add_row(&vec!["---"; columns.len()]);
        table
    }

    fn add_row(&mut self, cells: &[impl AsRef<str>]) {
        let cells: Vec<String> = cells.iter().map(|cell| escape(cell.as_ref())).collect();
        self.0 += &format!("| {} |\n", cells.join(" | "));
    }

    fn finish(self) -> String {
        self.0 + "\n"
    }
}

/// How a `<details>` block is first shown.
enum Fold {
    Open,
    Closed,
}

fn details(fold: Fold, title: &str, body: &str) -> String {
    let tag = match fold {
        Fold::Open => "<details open>",
        Fold::Closed => "<details>",
    };
    format!("{tag}\n<summary>{title}</summary>\n\n{body}</details>\n\n")
}

/// Escapes whatever could start markup, a link or a mention, or end a table's cell.
fn escape(text: &str) -> String {
    let mut out = String::new();
    for c in escape_controls(text).chars() {
        match c {
            '<' => out += "&lt;",
            '>' => out += "&gt;",
            '&' => out += "&amp;",
            '\\' | '`' | '*' | '_' | '[' | ']' | '|' | '~' | '#' | '!' | '$' => {
                out.push('\\');
                out.push(c);
            }
            _ => out.push(c),
        }
    }

    // GitHub links bare addresses and mentions. A word joiner breaks them and cannot be seen.
    out.replace("://", ":&#8288;//")
        .replace("www.", "www&#8288;.")
        .replace('@', "@&#8288;")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_is_escaped() {
        assert_eq!(escape("<b> & [a|b]"), r"&lt;b&gt; &amp; \[a\|b\]");
    }

    #[test]
    fn addresses_and_mentions_do_not_become_links() {
        assert_eq!(
            escape("https://www.example.com @team"),
            "https:&#8288;//www&#8288;.example.com @&#8288;team"
        );
    }
}
