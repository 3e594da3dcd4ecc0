//! The audit report for people at a terminal.
//!
//! Each input gets its open findings by package, worst first, then its notices, what was cleared
//! and what could not be checked. The sources and the outcome come last.

use std::collections::BTreeMap;

use super::findings::{
    decisive_statements, group_by, is_open_vulnerability, severity_counts, triaged_by,
};
use super::terminal::{
    BAD, BOLD, CAUTION, DIM, GOOD, PLAIN, Page, WIDTH, padded, severity_style, status_style,
    truncate,
};
use super::upgrade;
use super::view::{Outcome, View};
use crate::model::Status;
use crate::model::report::{
    Finding, FindingKind, InputReport, OWN_SOURCE, SourceReport, StatementReport,
};
use crate::parse::text::count;

/// How many names a list shows before it says "and N more".
const MAX_NAMES: usize = 5;
/// How many different reasons for unchecked components are shown.
const MAX_REASONS: usize = 12;

const MAX_ID_WIDTH: usize = 26;
const MAX_FIX_WIDTH: usize = 12;
const MAX_NOTE_WIDTH: usize = 200;
/// The space between two columns.
const GUTTER: usize = 2;

pub(super) fn render(view: &View) -> String {
    let mut page = Page::default();

    for input in &view.report.inputs {
        write_input_heading(&mut page, input);
        write_open_findings(&mut page, input);
        write_notices(&mut page, input);
        write_cleared_findings(&mut page, input, view);
        write_unchecked(&mut page, input);
    }

    page.gap();
    write_sources(&mut page, &view.report.sources);
    write_outcome(&mut page, view);
    page.finish()
}

fn write_input_heading(page: &mut Page, input: &InputReport) {
    let contents = format!("{}, {}", input.format, count(input.components, "component"));
    page.gap();
    page.heading(&input.path, (DIM, &contents));
}

fn write_open_findings(page: &mut Page, input: &InputReport) {
    let findings = input.findings.iter();
    let open = findings.filter(|finding| is_open_vulnerability(finding));

    for findings in group_by_package(open) {
        let advice = upgrade::advice(&findings);
        page.gap();
        page.heading(&package_name(findings[0]), (GOOD, &advice));

        // A package that is in the input twice has each finding twice. Those share a row.
        let columns = Columns::to_fit(&findings);
        for copies in findings.chunk_by(|a, b| a.id == b.id && a.status == b.status) {
            write_row(page, copies, &columns);
            write_statement_note(page, copies[0]);
        }
    }
}

/// The widths of the columns in one package's rows.
struct Columns {
    id: usize,
    /// `None` where all rows have the same fix, which the package's heading then gives.
    fix: Option<usize>,
}

impl Columns {
    fn to_fit(findings: &[&Finding]) -> Self {
        let longest_id = findings.iter().map(|finding| finding.id.len()).max();

        let fixes: Vec<String> = findings.iter().copied().map(nearest_fix).collect();
        let fixes_differ = fixes.iter().any(|fix| *fix != fixes[0]);
        let longest_fix = fixes.iter().map(|fix| fix.chars().count()).max();

        Self {
            id: longest_id.unwrap_or(0).min(MAX_ID_WIDTH) + GUTTER,
            fix: fixes_differ.then_some(longest_fix.unwrap_or(0) + GUTTER),
        }
    }
}

fn nearest_fix(finding: &Finding) -> String {
    match finding.fixed_in.first() {
        Some(version) => truncate(version, MAX_FIX_WIDTH),
        None => "no fix".to_owned(),
    }
}

fn write_row(page: &mut Page, copies: &[&Finding], columns: &Columns) {
    let finding = copies[0];
    let severity = format!("  {:<10}", finding.severity);
    let id = padded(&format!("{}  ", finding.id), columns.id);
    let fix = match columns.fix {
        Some(width) => padded(&nearest_fix(finding), width),
        None => String::new(),
    };

    let mut marks = String::new();
    if finding.in_baseline {
        marks += "(known) ";
    }
    if copies.len() > 1 {
        marks += &format!("({}×) ", copies.len());
    }

    page.line(&[
        (severity_style(finding.severity), &severity),
        (PLAIN, &id),
        (GOOD, &fix),
        (DIM, &marks),
        (PLAIN, &finding.summary),
    ]);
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
    let label = format!("{:12}{status}, ", "");
    let note = truncate(note, MAX_NOTE_WIDTH);
    page.wrapped((status_style(status), &label), DIM, &note);
}

fn write_notices(page: &mut Page, input: &InputReport) {
    let notices: Vec<&Finding> = input
        .findings
        .iter()
        .filter(|finding| !finding.status.is_cleared() && finding.kind == FindingKind::Notice)
        .collect();
    if notices.is_empty() {
        return;
    }

    page.section("Notices");
    for notice in notices {
        page.line(&[
            (PLAIN, &format!("  {}  ", notice.id)),
            (BOLD, &package_name(notice)),
            (DIM, &format!("  {}", notice.summary)),
        ]);
    }
}

/// Groups cleared findings by who cleared them, so that the reader sees on whose word they rest.
fn write_cleared_findings(page: &mut Page, input: &InputReport, view: &View) {
    let findings = input.findings.iter();
    let cleared = findings.filter(|finding| finding.status.is_cleared());

    for findings in group_by(cleared, cleared_by) {
        let amount = severity_counts(&findings).unwrap_or_else(|| count(findings.len(), "finding"));
        let title = format!("{}: {amount}", cleared_by(findings[0]));
        page.gap();
        page.wrapped((GOOD.bold(), "Cleared by "), BOLD, &title);

        let packages = group_by_package(findings);
        if view.show_cleared {
            write_cleared_in_full(page, &packages);
        } else {
            write_cleared_in_brief(page, &packages);
        }
    }
}

fn cleared_by(finding: &Finding) -> String {
    let mut names: Vec<String> = decisive_statements(finding)
        .map(StatementReport::speaker)
        .collect();
    names.dedup();
    names.join(" and ")
}

fn write_cleared_in_brief(page: &mut Page, packages: &[Vec<&Finding>]) {
    let names: Vec<String> = packages
        .iter()
        .map(|findings| format!("{} ({})", findings[0].purl.label(), findings.len()))
        .collect();

    let text = format!("in {}; --show-cleared lists them", short_list(&names));
    page.indented(2, DIM, &text);
}

fn write_cleared_in_full(page: &mut Page, packages: &[Vec<&Finding>]) {
    for findings in packages {
        page.indented(2, PLAIN, &package_name(findings[0]));

        for finding in findings {
            let severity = format!("    {:<10}", finding.severity);
            page.line(&[
                (severity_style(finding.severity), &severity),
                (PLAIN, &format!("{}  ", finding.id)),
                (GOOD, why_cleared(finding)),
            ]);
        }
    }
}

/// The justification or the impact statement of `not_affected`, or else the bare status.
fn why_cleared(finding: &Finding) -> &str {
    if finding.status == Status::NotAffected
        && let Some(statement) = finding.decisive()
    {
        if let Some(justification) = statement.justification {
            return justification.as_str();
        }
        if let Some(impact) = &statement.impact {
            return impact;
        }
    }
    finding.status.as_str()
}

fn write_unchecked(page: &mut Page, input: &InputReport) {
    if input.unchecked.is_empty() {
        return;
    }

    let total = input.unchecked.len();
    let title = format!("Unchecked, so not known to be safe: {total}");
    page.gap();
    page.line(&[(CAUTION.bold(), &title)]);

    let mut by_reason: BTreeMap<&str, Vec<String>> = BTreeMap::new();
    for unchecked in &input.unchecked {
        let components = by_reason.entry(&unchecked.message).or_default();
        components.push(unchecked.component.clone());
    }

    for (reason, components) in by_reason.iter().take(MAX_REASONS) {
        page.indented(2, PLAIN, reason);
        page.indented(4, DIM, &short_list(components));
    }
    if by_reason.len() > MAX_REASONS {
        page.line(&[(DIM, "  --format json lists them all")]);
    }
}

fn write_sources(page: &mut Page, sources: &[SourceReport]) {
    if sources.is_empty() {
        return;
    }
    let described: Vec<String> = sources.iter().map(describe_source).collect();
    page.wrapped((DIM, "Sources: "), DIM, &described.join(", "));
}

fn describe_source(source: &SourceReport) -> String {
    if source.name == OWN_SOURCE {
        return source.location.clone();
    }

    let state = match (source.verified, source.stale) {
        (true, true) => "verified, stale",
        (true, false) => "verified",
        (false, true) => "stale",
        (false, false) => "unverified",
    };
    match &source.signed_by {
        Some(signer) => format!("{} ({state}, signed by {signer})", source.name),
        None => format!("{} ({state})", source.name),
    }
}

/// Writes the last line. The severities are left out if they would not fit on it.
fn write_outcome(page: &mut Page, view: &View) {
    let outcome = view.outcome();
    let style = match outcome {
        Outcome::Pass => GOOD.bold(),
        Outcome::Fail | Outcome::Incomplete => BAD,
    };

    let mut summary = view.summary();
    if outcome.as_str().len() + GUTTER + summary.len() > WIDTH {
        summary = view.short_summary();
    }
    page.line(&[(style, outcome.as_str()), (BOLD, &format!("  {summary}"))]);
}

fn group_by_package<'a>(findings: impl IntoIterator<Item = &'a Finding>) -> Vec<Vec<&'a Finding>> {
    group_by(findings, |finding| finding.purl.as_str())
}

fn package_name(finding: &Finding) -> String {
    format!("{} {}", finding.purl.label(), finding.version)
}

/// Lists the first few names and counts the rest. A single further name is listed, not counted.
fn short_list(names: &[String]) -> String {
    let more = names.len().saturating_sub(MAX_NAMES);
    if more < 2 {
        return names.join(", ");
    }
    format!("{}, and {more} more", names[..MAX_NAMES].join(", "))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_list_counts_the_names_that_it_leaves_out() {
        let names = ["a", "b", "c", "d", "e", "f", "g"].map(str::to_owned);
        assert_eq!(short_list(&names[..6]), "a, b, c, d, e, f");
        assert_eq!(short_list(&names), "a, b, c, d, e, and 2 more");
    }
}
