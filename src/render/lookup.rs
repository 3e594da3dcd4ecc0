//! `vexary search` and `vexary show`, for people at a terminal.

use super::terminal::{BAD, BOLD, DIM, GOOD, PLAIN, Page, severity_style, status_style};
use super::wording;
use crate::engine::priority::KnownVulnerability;
use crate::model::query::{
    AdvisoryInfo, AffectedInfo, PackageInfo, SearchHit, Sourced, StatementInfo, VulnerabilityInfo,
    ZoiInfo,
};
use crate::parse::text::count;

const MAX_STATEMENTS: usize = 15;
/// A search hit with a longer id has no room on its line for anything else.
const MAX_ID_LENGTH: usize = 60;

/// Lists the first `limit` hits, one to a line.
pub(crate) fn search(hits: &[SearchHit], limit: usize) -> String {
    let mut page = Page::default();
    for hit in hits.iter().take(limit) {
        write_hit(&mut page, hit);
    }

    if hits.len() > limit {
        let more = hits.len() - limit;
        let note = format!("… and {more} more; raise --limit to see them");
        page.line(&[(DIM, &note)]);
    }
    page.finish()
}

fn write_hit(page: &mut Page, hit: &SearchHit) {
    let kind = hit.severity.map_or("package", |severity| severity.as_str());

    // An id or purl is there to be copied, so it is never cut.
    if hit.id.len() > MAX_ID_LENGTH {
        page.verbatim(&format!("{kind:<9}{}", hit.id));
        return;
    }

    let style = hit.severity.map_or(DIM, severity_style);
    page.line(&[
        (style, &format!("{kind:<9}")),
        (BOLD, &hit.id),
        (DIM, &format!("  {}  ", hit.source)),
        (PLAIN, &hit.summary),
    ]);
}

/// Shows what KEV and EPSS say of a vulnerability, then its records.
pub(crate) fn known_vulnerability(known: &KnownVulnerability) -> String {
    let id = &known.info.id;
    let mut page = Page::default();

    if let Some(entry) = &known.exploited {
        page.indented(0, BAD, &format!("{id} is {}", wording::kev_entry(entry)));
    }
    if let Some(epss) = &known.epss {
        page.indented(0, PLAIN, &format!("EPSS: {}", wording::likelihood(epss)));
    }

    write_records(&mut page, &known.info);
    page.finish()
}

/// Shows each advisory on a vulnerability in full, then the statements on it.
pub(crate) fn vulnerability(info: &VulnerabilityInfo) -> String {
    let mut page = Page::default();
    write_records(&mut page, info);
    page.finish()
}

fn write_records(page: &mut Page, info: &VulnerabilityInfo) {
    for Sourced { source, item } in &info.advisories {
        write_advisory_heading(page, item);
        write_advisory_fields(page, source, item);
        write_paragraphs(page, &item.details);
    }

    write_statements(page, &info.statements);
}

fn write_advisory_heading(page: &mut Page, advisory: &AdvisoryInfo) {
    let mut title = advisory.id.clone();
    if advisory.withdrawn {
        title += " (withdrawn)";
    }

    let severity = advisory.severity;
    page.gap();
    page.heading(&title, (severity_style(severity), severity.as_str()));
    page.indented(0, PLAIN, &advisory.summary);
}

fn write_advisory_fields(page: &mut Page, source: &str, advisory: &AdvisoryInfo) {
    page.gap();
    write_field(page, "source", source);
    write_field(page, "aliases", &advisory.aliases.join(", "));
    write_field(page, "CVSS", advisory.cvss.as_deref().unwrap_or_default());

    for affected in &advisory.affected {
        write_field(page, "affects", &describe_affected(affected));
        write_field(page, "fixed in", &affected.fixed_in.join(", "));
    }
    for url in &advisory.references {
        write_link(page, "see", url);
    }
}

fn describe_affected(affected: &AffectedInfo) -> String {
    let AffectedInfo { purl, range, .. } = affected;
    match &affected.release {
        Some(distro_release) => format!("{purl} (release {distro_release}) {range}"),
        None => format!("{purl} {range}"),
    }
}

fn write_paragraphs(page: &mut Page, text: &str) {
    for paragraph in text.split("\n\n").map(str::trim) {
        if !paragraph.is_empty() {
            page.gap();
            page.indented(2, PLAIN, paragraph);
        }
    }
}

/// Shows what registries say of a package, then its advisories in brief, then its statements.
pub(crate) fn package(info: &PackageInfo) -> String {
    let mut page = Page::default();
    page.heading(&info.purl, (PLAIN, ""));
    for Sourced { source, item } in &info.registries {
        write_registry_entry(&mut page, source, item);
    }

    let advisories = &info.advisories;
    let style = if advisories.is_empty() { GOOD } else { BOLD };
    page.gap();
    page.line(&[(style, &count(advisories.len(), "advisory"))]);
    for Sourced { source, item } in advisories {
        write_advisory_in_brief(&mut page, source, item);
    }

    write_statements(&mut page, &info.statements);
    page.finish()
}

fn write_registry_entry(page: &mut Page, source: &str, entry: &ZoiInfo) {
    let version = entry.version.as_deref().unwrap_or_default();
    write_field(page, "source", source);
    write_field(page, "description", &entry.description);
    write_field(page, "version", version);
    write_field(page, "sub-packages", &entry.sub_packages.join(", "));
    write_field(page, "dependencies", &entry.dependencies.join(", "));

    for url in &entry.pkg {
        write_link(page, "pkg", url);
    }
    if let Some(url) = &entry.db {
        write_link(page, "db", url);
    }
}

fn write_advisory_in_brief(page: &mut Page, source: &str, advisory: &AdvisoryInfo) {
    let severity = format!("  {:<10}", advisory.severity);
    page.line(&[
        (severity_style(advisory.severity), &severity),
        (BOLD, &advisory.id),
        (PLAIN, &format!("  {}", advisory.summary)),
    ]);

    let ranges: Vec<&str> = advisory
        .affected
        .iter()
        .map(|affected| affected.range.as_str())
        .collect();
    let mut details = format!("{}; {source}", ranges.join(" || "));
    for alias in &advisory.aliases {
        details += &format!(", {alias}");
    }
    page.indented(12, DIM, &details);
}

fn write_statements(page: &mut Page, statements: &[Sourced<StatementInfo>]) {
    if statements.is_empty() {
        return;
    }

    page.section(&count(statements.len(), "VEX statement"));
    for Sourced { source, item } in statements.iter().take(MAX_STATEMENTS) {
        write_statement(page, source, item);
    }

    if statements.len() > MAX_STATEMENTS {
        let more = statements.len() - MAX_STATEMENTS;
        let note = format!("  … and {more} more; --format json lists them all");
        page.line(&[(DIM, &note)]);
    }
}

fn write_statement(page: &mut Page, source: &str, statement: &StatementInfo) {
    let mut details = format!("  {source}");
    if let Some(justification) = statement.justification {
        details += &format!("  {justification}");
    }
    page.line(&[
        (PLAIN, &format!("  {}  ", statement.vulnerability)),
        (status_style(statement.status), statement.status.as_str()),
        (DIM, &details),
    ]);

    let mut product = statement.product.clone();
    if let Some(subcomponent) = &statement.subcomponent {
        product += &format!(" > {subcomponent}");
    }
    page.indented(4, DIM, &product);
}

/// Writes a labelled value, or nothing if the value is empty.
fn write_field(page: &mut Page, label: &str, value: &str) {
    if !value.is_empty() {
        page.wrapped((DIM, &format!("  {label:<14}")), PLAIN, value);
    }
}

/// Writes a labelled URL on one line, however long, so that it can be followed.
fn write_link(page: &mut Page, label: &str, url: &str) {
    page.verbatim(&format!("  {label:<14}{url}"));
}
