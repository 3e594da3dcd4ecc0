//! The table's open findings: a heading for each package, and a row for each vulnerability.

use anstyle::Style;
use unicode_width::UnicodeWidthStr;

use crate::model::Status;
use crate::model::report::{Finding, InputReport};
use crate::render::findings::{is_open_vulnerability, triaged_by};
use crate::render::package_group::{PackageGroup, Row};
use crate::render::terminal::{
    BAD, CAUTION, DIM, GOOD, GUTTER, PLAIN, Page, padded, severity_style, status_style, truncate,
};
use crate::render::wording;

const MAX_ID_WIDTH: usize = 26;
const MAX_NOTE_WIDTH: usize = 200;
/// Notes line up with the ids.
const NOTE_INDENT: usize = 12;
/// As much as `EPSS <0.1%` takes.
const EPSS_WIDTH: usize = 10;

pub(super) fn write(page: &mut Page, input: &InputReport) {
    let open = input.findings.iter().filter(|it| is_open_vulnerability(it));

    for group in PackageGroup::all_of(open) {
        page.gap();
        page.heading(&group.title(), (advice_style(&group), &group.advice()));
        if let Some(whereabouts) = group.whereabouts() {
            page.indented(2, DIM, &whereabouts);
        }

        let columns = Columns::to_fit(&group, page.width());
        for row in &group.rows {
            write_row(page, row, &group, &columns);
            write_notes(page, row.finding);
        }
    }
}

/// The widths of the columns in one package's rows.
struct Columns {
    id: usize,
    /// `None` where no row has a score.
    epss: Option<usize>,
    /// `None` where all rows have the same fix, which the package's heading then gives.
    fix: Option<usize>,
}

impl Columns {
    fn to_fit(group: &PackageGroup, page_width: usize) -> Self {
        let longest_id = group.open().map(|finding| finding.id.len()).max();
        let has_epss = group.open().any(|finding| finding.epss.is_some());

        let fixes: Vec<&str> = group.open().map(wording::nearest_fix).collect();
        let fixes_differ = fixes.iter().any(|fix| *fix != fixes[0]);
        let longest_fix = fixes.iter().map(|fix| fix.width()).max();

        Self {
            id: longest_id.unwrap_or(0).min(MAX_ID_WIDTH) + GUTTER,
            epss: has_epss.then_some(EPSS_WIDTH + GUTTER),
            fix: fixes_differ.then_some(longest_fix.unwrap_or(0).min(page_width * 3 / 10) + GUTTER),
        }
    }
}

fn write_row(page: &mut Page, row: &Row, group: &PackageGroup, columns: &Columns) {
    let finding = row.finding;
    let severity = format!("  {:<10}", finding.severity);
    let id = padded(&format!("{}  ", finding.id), columns.id);

    let score = finding
        .epss
        .map(|epss| format!("EPSS {}", wording::percent(epss.score)));
    let epss = cell(&score.unwrap_or_default(), columns.epss);
    let fix = cell(wording::nearest_fix(finding), columns.fix);
    let fix_style = if finding.fixed_in.is_empty() {
        CAUTION
    } else {
        GOOD
    };

    let mut marks = String::new();
    if finding.in_baseline {
        marks += "(known) ";
    }
    if row.copies.len() > 1 && !group.is_os_package() {
        marks += &format!("({}×) ", row.copies.len());
    }

    let spans = [
        (severity_style(finding.severity), severity.as_str()),
        (PLAIN, &id),
        (DIM, &epss),
        (fix_style, &fix),
        (DIM, &marks),
        (PLAIN, &finding.summary),
    ];
    page.line_with_id(&spans, &finding.id);
}

/// Text in a column, or nothing if the column is left out.
fn cell(text: &str, width: Option<usize>) -> String {
    match width {
        Some(width) => padded(&truncate(text, width - GUTTER), width),
        None => String::new(),
    }
}

fn advice_style(group: &PackageGroup) -> Style {
    match group.target() {
        Some(_) => GOOD,
        None => CAUTION,
    }
}

fn write_notes(page: &mut Page, finding: &Finding) {
    if let Some(exploitation) = wording::exploitation(finding) {
        page.indented(NOTE_INDENT, BAD, &exploitation);
    }
    if let Some(record) = &finding.severity_source {
        page.indented(NOTE_INDENT, DIM, &format!("rated by {record}"));
    }
    write_statement_note(page, finding);
}

/// Says who triaged an open finding, or else whose statement the policy did not honour.
fn write_statement_note(page: &mut Page, finding: &Finding) {
    if let Some(statement) = triaged_by(finding) {
        let note = match &statement.action {
            Some(action) => format!("says {}: {action}", statement.speaker()),
            None => format!("says {}", statement.speaker()),
        };
        write_note(page, statement.status, &note);
        return;
    }

    for statement in &finding.statements {
        if let Some(why) = &statement.ignored {
            let note = format!("says {}, but {why}", statement.speaker());
            write_note(page, statement.status, &note);
            return;
        }
    }
}

/// Writes a note below a row, lined up with the row's id.
fn write_note(page: &mut Page, status: Status, note: &str) {
    let label = format!("{:NOTE_INDENT$}{status}, ", "");
    let note = truncate(note, MAX_NOTE_WIDTH);
    page.wrapped((status_style(status), &label), DIM, &note);
}
