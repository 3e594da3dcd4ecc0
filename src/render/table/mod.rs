//! The audit report for people at a terminal.
//!
//! It leads with what to upgrade first. Then each input gets its open findings by package, its
//! notices, what was cleared and what could not be checked. The sources and the outcome come last,
//! where the end of a long report is still on screen.

mod lead;
mod open;

use std::collections::BTreeMap;

use super::findings::{decisive_statements, group_by, is_open, severity_counts};
use super::terminal::{BOLD, CAUTION, DIM, GOOD, GUTTER, PLAIN, Page, Screen, severity_style};
use super::view::View;
use super::wording::{describe_source, package_name, short_list};
use crate::model::Status;
use crate::model::report::{
    Finding, FindingKind, InputReport, Omitted, SourceReport, StatementReport,
};
use crate::parse::text::count;

/// How many different reasons for unchecked components are shown.
const MAX_REASONS: usize = 12;

/// The text has colour codes in it, which the caller keeps or strips.
pub(crate) fn render(view: &View, screen: Screen) -> String {
    let inputs = &view.report.inputs;
    let mut page = Page::new(screen);
    lead::write(&mut page, view);

    let mut clean = Vec::new();
    for input in inputs {
        if input.is_clean() && inputs.len() > 1 {
            clean.push(input);
            continue;
        }

        write_input_heading(&mut page, input);
        open::write(&mut page, input);
        write_notices(&mut page, input);
        write_omitted(&mut page, input);
        write_cleared_findings(&mut page, input, view);
        write_unchecked(&mut page, input);
    }
    write_clean_inputs(&mut page, &clean);

    page.gap();
    write_sources(&mut page, &view.report.sources);
    write_outcome(&mut page, view);
    page.finish()
}

fn write_clean_inputs(page: &mut Page, inputs: &[&InputReport]) {
    if inputs.is_empty() {
        return;
    }

    let title = format!("No findings in {}: ", count(inputs.len(), "input"));
    let paths: Vec<String> = inputs.iter().map(|input| input.path.clone()).collect();
    page.gap();
    page.line(&[(GOOD, &title), (DIM, &short_list(&paths))]);
}

fn write_input_heading(page: &mut Page, input: &InputReport) {
    let contents = format!("{}, {}", input.format, count(input.components, "component"));
    page.gap();
    page.heading(&input.path, (DIM, &contents));
}

fn write_notices(page: &mut Page, input: &InputReport) {
    let notices: Vec<&Finding> = input
        .findings
        .iter()
        .filter(|finding| is_open(finding) && finding.kind == FindingKind::Notice)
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

/// Says what each flag has kept from the gate, and in which packages.
fn write_omitted(page: &mut Page, input: &InputReport) {
    for reason in [Omitted::Dev, Omitted::NoFix] {
        let findings = input.findings.iter();
        let findings: Vec<&Finding> = findings.filter(|it| it.omitted == Some(reason)).collect();
        if findings.is_empty() {
            continue;
        }

        let title = format!("Left out by {}: {}", reason.flag(), amount(&findings));
        let packages = package_counts(&group_by_package(findings));
        page.gap();
        page.indented(0, BOLD, &title);
        page.indented(2, DIM, &format!("in {packages}; --format json lists them"));
    }
}

fn amount(findings: &[&Finding]) -> String {
    severity_counts(findings).unwrap_or_else(|| count(findings.len(), "finding"))
}

/// Groups cleared findings by who cleared them, so that the reader sees on whose word they rest.
fn write_cleared_findings(page: &mut Page, input: &InputReport, view: &View) {
    let findings = input.findings.iter();
    let cleared = findings.filter(|finding| finding.status.is_cleared());

    for findings in group_by(cleared, cleared_by) {
        let title = format!("{}: {}", cleared_by(findings[0]), amount(&findings));
        page.gap();
        page.wrapped((GOOD.bold(), "Cleared by "), BOLD, &title);

        let packages = group_by_package(findings);
        if view.show_cleared {
            write_cleared_in_full(page, &packages);
        } else {
            let text = format!(
                "in {}; --show-cleared lists them",
                package_counts(&packages)
            );
            page.indented(2, DIM, &text);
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

/// As in `lodash (3), qs (1)`.
fn package_counts(packages: &[Vec<&Finding>]) -> String {
    let names: Vec<String> = packages
        .iter()
        .map(|findings| format!("{} ({})", findings[0].purl.label(), findings.len()))
        .collect();
    short_list(&names)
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

/// Writes the last line. The severities are left out if they would not fit on it.
fn write_outcome(page: &mut Page, view: &View) {
    let mut summary = view.summary();
    if view.outcome().as_str().len() + GUTTER + summary.len() > page.width() {
        summary = view.short_summary();
    }
    lead::write_with_outcome(page, view, &summary);
}

fn group_by_package<'a>(findings: impl IntoIterator<Item = &'a Finding>) -> Vec<Vec<&'a Finding>> {
    group_by(findings, |finding| finding.purl.as_str())
}
