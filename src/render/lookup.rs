//! `vexary search` and `vexary show`, for people.

use super::terminal::{BOLD, DIM, GOOD, PLAIN, Page, of_severity, of_status};
use crate::app::{AdvisoryInfo, PackageInfo, SearchHit, Sourced, StatementInfo, VulnerabilityInfo};
use crate::parse::text::count;

const MOST_STATEMENTS: usize = 15;

pub(crate) fn search(hits: &[SearchHit], limit: usize) -> String {
    let mut page = Page::default();
    for hit in hits.iter().take(limit) {
        let (style, kind) = hit.severity.map_or((DIM, "package"), |severity| {
            (of_severity(severity), severity.as_str())
        });
        // An id or purl is there to be copied, so it is never cut.
        if hit.id.len() > 60 {
            page.verbatim(&format!("{kind:<9}{}", hit.id));
        } else {
            page.line(&[
                (style, &format!("{kind:<9}")),
                (BOLD, &hit.id),
                (DIM, &format!("  {}  ", hit.source)),
                (PLAIN, &hit.summary),
            ]);
        }
    }
    if let Some(more @ 1..) = hits.len().checked_sub(limit) {
        page.line(&[(
            DIM,
            &format!("… and {more} more; raise --limit to see them"),
        )]);
    }
    page.finish()
}

fn field(page: &mut Page, label: &str, value: &str) {
    if !value.is_empty() {
        page.wrapped((DIM, &format!("  {label:<14}")), PLAIN, value);
    }
}

fn ranges(page: &mut Page, advisory: &AdvisoryInfo) {
    for affected in &advisory.affected {
        let release = affected
            .release
            .as_ref()
            .map(|release| format!(" (release {release})"))
            .unwrap_or_default();
        field(
            page,
            "affects",
            &format!("{}{release} {}", affected.purl, affected.range),
        );
        field(page, "fixed in", &affected.fixed_in.join(", "));
    }
}

fn statements(page: &mut Page, all: &[Sourced<StatementInfo>]) {
    if !all.is_empty() {
        page.gap();
        page.line(&[(BOLD, &count(all.len(), "VEX statement"))]);
    }
    for Sourced { source, item } in all.iter().take(MOST_STATEMENTS) {
        let reason = item
            .justification
            .map(|reason| format!("  {reason}"))
            .unwrap_or_default();
        page.line(&[
            (PLAIN, &format!("  {}  ", item.vulnerability)),
            (of_status(item.status), item.status.as_str()),
            (DIM, &format!("  {source}{reason}")),
        ]);
        page.wrapped(
            (PLAIN, "    "),
            DIM,
            &format!(
                "{}{}",
                item.product,
                item.subcomponent
                    .as_ref()
                    .map(|part| format!(" > {part}"))
                    .unwrap_or_default()
            ),
        );
    }
    if let Some(more @ 1..) = all.len().checked_sub(MOST_STATEMENTS) {
        page.line(&[(
            DIM,
            &format!("  … and {more} more; --format json lists them all"),
        )]);
    }
}

pub(crate) fn vulnerability(info: &VulnerabilityInfo) -> String {
    let mut page = Page::default();
    for Sourced { source, item } in &info.advisories {
        page.gap();
        page.heading(
            &format!(
                "{}{}",
                item.id,
                if item.withdrawn { " (withdrawn)" } else { "" }
            ),
            (of_severity(item.severity), item.severity.as_str()),
        );
        page.wrapped((PLAIN, ""), PLAIN, &item.summary);
        page.gap();
        field(&mut page, "source", source);
        field(&mut page, "aliases", &item.aliases.join(", "));
        field(&mut page, "CVSS", item.cvss.as_deref().unwrap_or_default());
        ranges(&mut page, item);
        item.references
            .iter()
            .for_each(|url| page.verbatim(&format!("  {:<14}{url}", "see")));
        for paragraph in item
            .details
            .split("\n\n")
            .filter(|paragraph| !paragraph.trim().is_empty())
        {
            page.gap();
            page.wrapped((PLAIN, "  "), PLAIN, paragraph.trim());
        }
    }
    statements(&mut page, &info.statements);
    page.finish()
}

pub(crate) fn package(info: &PackageInfo) -> String {
    let mut page = Page::default();
    page.heading(&info.purl, (PLAIN, ""));
    for Sourced { source, item } in &info.registries {
        field(&mut page, "source", source);
        field(&mut page, "description", &item.description);
        field(
            &mut page,
            "version",
            item.version.as_deref().unwrap_or_default(),
        );
        field(&mut page, "sub-packages", &item.sub_packages.join(", "));
        field(&mut page, "dependencies", &item.dependencies.join(", "));
        item.pkg
            .iter()
            .map(|url| ("pkg", url))
            .chain(item.db.iter().map(|url| ("db", url)))
            .for_each(|(label, url)| page.verbatim(&format!("  {label:<14}{url}")));
    }
    page.gap();
    page.line(&[(
        if info.advisories.is_empty() {
            GOOD
        } else {
            BOLD
        },
        &count(info.advisories.len(), "advisory"),
    )]);
    for Sourced { source, item } in &info.advisories {
        page.line(&[
            (
                of_severity(item.severity),
                &format!("  {:<10}", item.severity),
            ),
            (BOLD, &item.id),
            (PLAIN, &format!("  {}", item.summary)),
        ]);
        let ranges: Vec<&str> = item
            .affected
            .iter()
            .map(|affected| affected.range.as_str())
            .collect();
        page.wrapped(
            (PLAIN, &" ".repeat(12)),
            DIM,
            &format!(
                "{}; {}",
                ranges.join(" || "),
                [source]
                    .into_iter()
                    .chain(&item.aliases)
                    .cloned()
                    .collect::<Vec<_>>()
                    .join(", ")
            ),
        );
    }
    statements(&mut page, &info.statements);
    page.finish()
}
