//! The audit report in GitHub's Markdown, for a comment on a pull request or a step's summary.
//!
//! Open findings are a table in plain view. What is cleared, unchecked or warned of is folded away.

mod syntax;

use std::collections::BTreeMap;

pub(super) use syntax::{Table, cut_notice, most_that_fits};

use super::findings::{is_open, worth_keeping};
use super::package_group::{merge_binaries, other_binaries};
use super::view::View;
use super::{upgrade_list, wording};
use crate::engine::priority::most_urgent_first;
use crate::model::report::{Finding, FindingKind, SourceReport, Unchecked, Warning};
use crate::parse::text::count;
use syntax::{Fold, details, escape};

/// The columns that every table of findings starts with.
pub(super) const FINDING_COLUMNS: [&str; 4] = ["Severity", "Vulnerability", "Package", "Version"];

const MAX_UPGRADES: usize = 6;
const MAX_SOURCES: usize = 20;

/// One row of the report's tables. `input` is an index into the report's inputs.
enum Row<'a> {
    Open {
        input: usize,
        finding: &'a Finding,
    },
    Warning(&'a Warning),
    Unchecked {
        input: usize,
        component: &'a Unchecked,
    },
    Cleared {
        input: usize,
        finding: &'a Finding,
    },
}

/// The rows that are kept of one input.
#[derive(Default)]
struct Section<'a> {
    open: Vec<&'a Finding>,
    cleared: Vec<&'a Finding>,
    unchecked: Vec<&'a Unchecked>,
}

pub(super) fn render(view: &View) -> String {
    let mut heading = format!("## Vexary: {}\n\n{}\n\n", view.outcome(), view.summary());
    heading += &upgrades(view);
    let sources = sources_line(&view.report.sources);
    let rows = rows_by_importance(view);

    most_that_fits(rows.len(), |kept| {
        let (kept, left_out) = rows.split_at(kept);
        format!(
            "{heading}{}{}{sources}",
            describe_cut(left_out),
            tables(kept, view)
        )
    })
}

/// A list, for a report with more packages than can be taken in at a glance.
fn upgrades(view: &View) -> String {
    let groups = upgrade_list::of(view.report);
    if groups.len() <= MAX_UPGRADES {
        return String::new();
    }

    let first = &groups[..MAX_UPGRADES];
    let mut list = "Upgrade first:\n\n".to_owned();
    for group in first {
        list += &format!(
            "- **{}** ({}): {}\n",
            escape(&upgrade_list::name(group, first)),
            escape(upgrade_list::target(group)),
            escape(&upgrade_list::reasons(group).join(", "))
        );
    }
    list + "\n"
}

/// Open findings, then what may hide more of them, then cleared findings.
fn rows_by_importance<'a>(view: &View<'a>) -> Vec<Row<'a>> {
    let mut findings = Vec::new();
    let mut unchecked = Vec::new();
    for (input, report) in view.report.inputs.iter().enumerate() {
        findings.extend(report.findings.iter().map(|finding| (input, finding)));
        unchecked.extend(
            report
                .unchecked
                .iter()
                .map(|component| Row::Unchecked { input, component }),
        );
    }
    findings.sort_by_cached_key(|(_, finding)| worth_keeping(finding, view.gate));

    let mut rows = Vec::new();
    let mut cleared = Vec::new();
    for (input, finding) in findings {
        if is_open(finding) {
            rows.push(Row::Open { input, finding });
        } else if finding.status.is_cleared() {
            cleared.push(Row::Cleared { input, finding });
        }
    }

    rows.extend(view.report.warnings.iter().map(Row::Warning));
    rows.extend(unchecked);
    rows.extend(cleared);
    rows
}

fn describe_cut(left_out: &[Row]) -> String {
    if left_out.is_empty() {
        return String::new();
    }

    let kinds = left_out.chunk_by(|left, right| left.noun() == right.noun());
    let counts: Vec<String> = kinds
        .map(|rows| count(rows.len(), rows[0].noun()))
        .collect();
    cut_notice(&counts.join(", "))
}

impl Row<'_> {
    fn noun(&self) -> &'static str {
        match self {
            Self::Open { .. } => "open finding",
            Self::Warning(_) => "warning",
            Self::Unchecked { .. } => "unchecked component",
            Self::Cleared { .. } => "cleared finding",
        }
    }
}

fn tables(rows: &[Row], view: &View) -> String {
    let mut sections: BTreeMap<usize, Section> = BTreeMap::new();
    let mut warnings = Vec::new();
    for row in rows {
        match *row {
            Row::Open { input, finding } => sections.entry(input).or_default().open.push(finding),
            Row::Cleared { input, finding } => {
                sections.entry(input).or_default().cleared.push(finding)
            }
            Row::Unchecked { input, component } => {
                sections.entry(input).or_default().unchecked.push(component)
            }
            Row::Warning(warning) => warnings.push(warning),
        }
    }

    let mut out = String::new();
    for (input, section) in sections {
        out += &format!("### {}\n\n", escape(&view.report.inputs[input].path));
        out += &section_tables(section, view);
    }
    if !warnings.is_empty() {
        let title = count(warnings.len(), "warning");
        out += &details(Fold::Closed, &title, &warnings_table(&warnings));
    }
    out
}

fn section_tables(mut section: Section, view: &View) -> String {
    let mut out = String::new();
    if !section.open.is_empty() {
        section
            .open
            .sort_by(|left, right| most_urgent_first(left, right));
        out += &open_table(&section.open);
    }

    if !section.cleared.is_empty() {
        let fold = if view.show_cleared {
            Fold::Open
        } else {
            Fold::Closed
        };
        let title = format!("{} cleared", section.cleared.len());
        out += &details(fold, &title, &cleared_table(&section.cleared));
    }

    if !section.unchecked.is_empty() {
        let title = format!("{} unchecked", section.unchecked.len());
        out += &details(Fold::Closed, &title, &unchecked_table(&section.unchecked));
    }
    out
}

fn open_table(findings: &[&Finding]) -> String {
    let more_columns = ["Fixed in", "Status", "Summary", "Notes"];
    let mut table = Table::new(&[&FINDING_COLUMNS[..], &more_columns].concat());

    for merged in merge_binaries(findings.iter().copied()) {
        let finding = merged[0];
        let fix = wording::nearest_fix(finding).to_owned();
        let mut status = finding.status.as_str().replace('_', " ");
        if finding.in_baseline {
            status += " (known)";
        }

        let mut cells = finding_cells(finding);
        cells.extend([fix, status, finding.summary.clone(), notes(&merged)]);
        table.add_row(&cells);
    }
    table.finish()
}

fn notes(merged: &[&Finding]) -> String {
    let finding = merged[0];
    let notes = [
        other_binaries(merged),
        wording::exploitation(finding),
        finding
            .epss
            .map(|epss| format!("EPSS {}", wording::percent(epss.score))),
        wording::via([finding]),
        finding.is_dev.then(|| "dev only".to_owned()),
        finding
            .severity_source
            .as_ref()
            .map(|record| format!("rated by {record}")),
    ];
    notes.into_iter().flatten().collect::<Vec<_>>().join("; ")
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
pub(super) fn finding_cells(finding: &Finding) -> Vec<String> {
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

fn unchecked_table(components: &[&Unchecked]) -> String {
    let mut table = Table::new(&["Component", "Why"]);
    for unchecked in components {
        table.add_row(&[&unchecked.component, &unchecked.message]);
    }
    table.finish()
}

fn warnings_table(warnings: &[&Warning]) -> String {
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

    let mut described: Vec<String> = sources
        .iter()
        .take(MAX_SOURCES)
        .map(|source| escape(&wording::describe_source(source)))
        .collect();
    if sources.len() > MAX_SOURCES {
        described.push(format!("and {} more", sources.len() - MAX_SOURCES));
    }
    format!("Sources: {}\n", described.join(", "))
}
