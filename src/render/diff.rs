//! `vexary diff`: as a table, as JSON, and as Markdown for a pull request.

use serde::Serialize;
use serde_json::{Map, json};
use unicode_width::UnicodeWidthStr;

use super::markdown::{self, Table};
use super::package_group::{merge_binaries, other_binaries};
use super::terminal::{
    BAD, BOLD, CAUTION, DIM, GOOD, GUTTER, PLAIN, Page, Screen, padded, severity_style,
};
use super::wording;
use crate::error::Result;
use crate::model::diff::{Change, ChangeKind, Diff, Located};
use crate::model::report::Finding;
use crate::parse::text::count;

const MAX_ID_WIDTH: usize = 26;

fn title(kind: ChangeKind) -> &'static str {
    match kind {
        ChangeKind::NewlyExploited => "Newly exploited",
        ChangeKind::New => "New",
        ChangeKind::Reopened => "Reopened",
        ChangeKind::Unchecked => "No longer checked",
        ChangeKind::NewlyCleared => "Newly cleared",
        ChangeKind::Fixed => "Fixed",
    }
}

/// As in `2 new, 1 fixed; 14 still open`.
fn summary(diff: &Diff) -> String {
    let mut counts = Vec::new();
    for changes in by_kind(&diff.changes) {
        let kind = title(changes[0].kind).to_lowercase();
        counts.push(format!("{} {kind}", changes.len()));
    }

    if counts.is_empty() {
        counts.push("No changes".to_owned());
    }
    format!("{}; {} still open", counts.join(", "), diff.still_open)
}

fn by_kind<'c, 'a>(changes: &'c [Change<'a>]) -> impl Iterator<Item = &'c [Change<'a>]> {
    changes.chunk_by(|left, right| left.kind == right.kind)
}

fn rows<'a>(changes: &[Change<'a>]) -> Vec<Vec<&'a Finding>> {
    merge_binaries(changes.iter().map(|change| &change.subject.finding))
}

/// What a reader needs to act on a change, or to trust it.
fn remarks(kind: ChangeKind, row: &[&Finding]) -> Vec<String> {
    let finding = row[0];
    let mut remarks = Vec::from_iter(other_binaries(row));

    match kind {
        ChangeKind::Fixed => {}
        ChangeKind::NewlyCleared => {
            let cleared_by = finding.decisive();
            remarks.extend(cleared_by.map(|it| format!("{}: {}", it.speaker(), it.reason())));
        }
        _ => {
            remarks.extend(wording::exploitation(finding));
            remarks.push(match finding.fixed_in.first() {
                Some(version) => format!("fixed in {version}"),
                None => wording::nearest_fix(finding).to_owned(),
            });
            remarks.extend(wording::via([finding]));
            remarks.extend(
                finding
                    .omitted
                    .map(|why| format!("left out by {}", why.flag())),
            );
        }
    }
    remarks
}

pub(crate) fn table(diff: &Diff, screen: Screen) -> String {
    let mut page = Page::new(screen);
    page.indented(0, BOLD, &summary(diff));

    for changes in by_kind(&diff.changes) {
        let kind = changes[0].kind;
        let style = match kind {
            ChangeKind::NewlyCleared | ChangeKind::Fixed => GOOD.bold(),
            ChangeKind::Unchecked => CAUTION.bold(),
            _ => BAD,
        };
        page.gap();
        page.line(&[(style, title(kind))]);

        let longest_id = changes.iter().map(|it| it.subject.finding.id.width()).max();
        for row in rows(changes) {
            write_row(
                &mut page,
                kind,
                &row,
                longest_id.unwrap_or(0).min(MAX_ID_WIDTH),
            );
        }
    }
    page.finish()
}

fn write_row(page: &mut Page, kind: ChangeKind, row: &[&Finding], id_width: usize) {
    let finding = row[0];
    let severity = format!("  {:<10}", finding.severity);
    let id = padded(&format!("{}  ", finding.id), id_width + GUTTER);

    let spans = [
        (severity_style(finding.severity), severity.as_str()),
        (PLAIN, &id),
        (BOLD, &wording::package_name(finding)),
        (PLAIN, &format!("  {}", finding.summary)),
    ];
    page.line_with_id(&spans, &finding.id);

    let remarks = remarks(kind, row);
    if !remarks.is_empty() {
        page.indented(severity.len(), DIM, &remarks.join("; "));
    }
}

/// A finding as the JSON report has it, and the input that it is in.
#[derive(Serialize)]
struct Entry<'a> {
    input: &'a str,
    #[serde(flatten)]
    finding: &'a Finding,
}

pub(crate) fn json(diff: &Diff) -> Result<String> {
    let mut document = Map::new();
    document.insert("schema_version".to_owned(), json!(1));

    for kind in ChangeKind::ALL {
        let entries: Vec<Entry> = diff
            .of_kind(kind)
            .map(|Located { input, finding }| Entry { input, finding })
            .collect();
        document.insert(kind.to_string(), json!(entries));
    }

    document.insert("still_open".to_owned(), json!(diff.still_open));
    super::json::json(&document)
}

pub(crate) fn markdown(diff: &Diff) -> String {
    let heading = format!("## Vexary: {}\n\n", summary(diff));

    markdown::most_that_fits(diff.changes.len(), |kept| {
        let mut out = heading.clone();
        for changes in by_kind(&diff.changes[..kept]) {
            out += &format!(
                "### {}\n\n{}",
                title(changes[0].kind),
                markdown_table(changes)
            );
        }

        let left_out = diff.changes.len() - kept;
        if left_out > 0 {
            out += &markdown::cut_notice(&count(left_out, "change"));
        }
        out
    })
}

fn markdown_table(changes: &[Change]) -> String {
    let mut table = Table::new(&[&markdown::FINDING_COLUMNS[..], &["Summary", "Notes"]].concat());

    for row in rows(changes) {
        let finding = row[0];
        let mut cells = markdown::finding_cells(finding);
        cells.extend([
            finding.summary.clone(),
            remarks(changes[0].kind, &row).join("; "),
        ]);
        table.add_row(&cells);
    }
    table.finish()
}
