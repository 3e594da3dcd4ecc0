//! The report for people: worst first, by package, in 80 columns.

use std::collections::BTreeMap;

use super::terminal::{
    BAD, BOLD, CAUTION, DIM, GOOD, PLAIN, Page, WIDTH, of_severity, of_status, padded,
};
use super::{View, grouped, is_open_vulnerability, severity_counts};
use crate::engine::{Finding, FindingKind, InputReport, StatementReport};
use crate::model::{Scheme, Severity, Status};
use crate::parse::text::count;

/// How many names a list shows before it says "and N more".
const FEW: usize = 5;

pub(super) fn render(view: &View) -> String {
    let mut page = Page::default();
    for input in &view.report.inputs {
        page.gap();
        page.heading(
            &input.path,
            (
                DIM,
                &format!("{}, {}", input.format, count(input.components, "component")),
            ),
        );
        let notices = input
            .findings
            .iter()
            .filter(|finding| !finding.status.is_cleared() && finding.kind == FindingKind::Notice);
        for package in grouped(
            input.findings.iter().filter(is_open_vulnerability),
            |finding| finding.purl.as_str(),
        ) {
            page.gap();
            page.heading(&name(package[0]), (GOOD, &advice(&package)));
            rows(&mut page, &package);
        }
        list_notices(&mut page, &notices.collect::<Vec<_>>());
        list_cleared(&mut page, input, view.show_cleared);
        list_unchecked(&mut page, input);
    }
    page.gap();
    let described = view.report.sources.iter().map(|source| {
        let marks = [
            source.verified.then_some("verified"),
            source.stale.then_some("stale"),
        ];
        let is_own = source.name == crate::engine::OWN_SOURCE;
        let marks = if marks == [None, None] && !is_own {
            "unverified".to_owned()
        } else {
            marks.into_iter().flatten().collect::<Vec<_>>().join(", ")
        };
        if is_own {
            source.location.clone()
        } else {
            format!("{} ({marks})", source.name)
        }
    });
    if !view.report.sources.is_empty() {
        page.wrapped(
            (DIM, "Sources: "),
            DIM,
            &described.collect::<Vec<_>>().join(", "),
        );
    }
    let outcome = view.outcome();
    let summary = Some(view.summary(true))
        .filter(|long| long.len() + outcome.len() + 2 <= WIDTH)
        .unwrap_or_else(|| view.summary(false));
    page.line(&[
        (if outcome == "PASS" { GOOD.bold() } else { BAD }, outcome),
        (BOLD, &format!("  {summary}")),
    ]);
    page.finish()
}

fn name(finding: &Finding) -> String {
    format!("{} {}", finding.purl.label(), finding.version)
}

/// The lowest upgrade that is at or past the nearest fix of each finding.
fn advice(package: &[&Finding]) -> String {
    let scheme = Scheme::of(package[0].purl.package_type());
    let nearest = package
        .iter()
        .filter_map(|finding| finding.fixed_in.first());
    let fixable = nearest.clone().count();
    let Some(floor) = nearest.max_by_key(|version| scheme.parse(version)) else {
        return "no fix yet".to_owned();
    };
    // Where a flaw was fixed on several branches, passing one branch's fix is not enough on a later branch.
    let branch = |version: &str| {
        version
            .trim_start_matches('v')
            .split('.')
            .take(2)
            .collect::<Vec<_>>()
            .join(".")
    };
    let on_branch = package
        .iter()
        .flat_map(|finding| &finding.fixed_in)
        .filter(|version| branch(version) == branch(floor));
    let target = on_branch
        .max_by_key(|version| scheme.parse(version))
        .unwrap_or(floor);
    if fixable == package.len() {
        format!("upgrade to {target}")
    } else {
        format!("{target} fixes {fixable} of {}", package.len())
    }
}

fn rows(page: &mut Page, findings: &[&Finding]) {
    let id_width = findings
        .iter()
        .map(|finding| finding.id.len())
        .max()
        .unwrap_or(0)
        .min(26);
    let fix = |finding: &Finding| {
        finding
            .fixed_in
            .first()
            .map_or("no fix".to_owned(), |version| {
                super::terminal::fit(version, 12)
            })
    };
    let shows_fix = findings
        .iter()
        .any(|finding| fix(finding) != fix(findings[0]));
    let fix_width = findings
        .iter()
        .map(|finding| fix(finding).chars().count() + 2)
        .max()
        .filter(|_| shows_fix)
        .unwrap_or(0);
    // The same package in two places has the same rows twice.
    for same in
        findings.chunk_by(|left, right| (&left.id, left.status) == (&right.id, right.status))
    {
        let finding = same[0];
        let marks = format!(
            "{}{}",
            if finding.in_baseline { "(known) " } else { "" },
            if same.len() > 1 {
                format!("({}×) ", same.len())
            } else {
                String::new()
            }
        );
        page.line(&[
            (
                of_severity(finding.severity),
                &format!("  {:<10}", finding.severity),
            ),
            (PLAIN, &padded(&format!("{}  ", finding.id), id_width + 2)),
            (
                GOOD,
                &if shows_fix {
                    padded(&fix(finding), fix_width)
                } else {
                    String::new()
                },
            ),
            (DIM, &marks),
            (PLAIN, &finding.summary),
        ]);
        let ignored = finding
            .statements
            .iter()
            .find_map(|statement| Some((statement, statement.ignored.as_ref()?)));
        match (finding.decisive(), ignored) {
            (Some(statement), _) if finding.status != Status::Untriaged => note(
                page,
                statement,
                &format!(
                    "says {}{}",
                    statement.speaker(),
                    statement
                        .action
                        .as_ref()
                        .map(|action| format!(": {action}"))
                        .unwrap_or_default()
                ),
            ),
            (_, Some((statement, why))) => note(
                page,
                statement,
                &format!("says {}, but {why}", statement.speaker()),
            ),
            _ => {}
        }
    }
}

fn note(page: &mut Page, statement: &StatementReport, text: &str) {
    page.wrapped(
        (
            of_status(statement.status),
            &format!("{:12}{}, ", "", statement.status),
        ),
        DIM,
        &super::terminal::fit(text, 200),
    );
}

fn list_notices(page: &mut Page, notices: &[&Finding]) {
    if !notices.is_empty() {
        page.gap();
        page.line(&[(BOLD, "Notices")]);
    }
    for notice in notices {
        page.line(&[
            (PLAIN, &format!("  {}  ", notice.id)),
            (BOLD, &name(notice)),
            (DIM, &format!("  {}", notice.summary)),
        ]);
    }
}

fn first_few(names: &[String]) -> String {
    match names.len().checked_sub(FEW) {
        Some(more @ 2..) => format!("{}, and {more} more", names[..FEW].join(", ")),
        _ => names.join(", "),
    }
}

fn list_cleared(page: &mut Page, input: &InputReport, in_full: bool) {
    let speaker = |finding: &Finding| {
        let mut all: Vec<String> = finding
            .statements
            .iter()
            .filter(|statement| statement.decisive)
            .map(StatementReport::speaker)
            .collect();
        all.dedup();
        all.join(" and ")
    };
    for cleared in grouped(
        input
            .findings
            .iter()
            .filter(|finding| finding.status.is_cleared()),
        speaker,
    ) {
        page.gap();
        let is_rated = cleared
            .iter()
            .any(|finding| finding.severity != Severity::Unknown);
        let amount = if is_rated {
            severity_counts(cleared.iter().copied())
        } else {
            count(cleared.len(), "finding")
        };
        page.wrapped(
            (GOOD.bold(), "Cleared by "),
            BOLD,
            &format!("{}: {amount}", speaker(cleared[0])),
        );
        let packages = grouped(cleared.iter().copied(), |finding| finding.purl.as_str());
        if !in_full {
            let names: Vec<String> = packages
                .iter()
                .map(|package| format!("{} ({})", package[0].purl.label(), package.len()))
                .collect();
            page.wrapped(
                (PLAIN, "  "),
                DIM,
                &format!("in {}; --show-cleared lists them", first_few(&names)),
            );
            continue;
        }
        for package in packages {
            page.wrapped((PLAIN, "  "), PLAIN, &name(package[0]));
            for finding in package {
                let reason = finding.decisive().and_then(|statement| {
                    statement
                        .justification
                        .map(|reason| reason.to_string())
                        .or(statement.impact.clone())
                });
                let reason = reason
                    .filter(|_| finding.status == Status::NotAffected)
                    .unwrap_or_else(|| finding.status.to_string());
                page.line(&[
                    (
                        of_severity(finding.severity),
                        &format!("    {:<10}", finding.severity),
                    ),
                    (PLAIN, &format!("{}  ", finding.id)),
                    (GOOD, &reason),
                ]);
            }
        }
    }
}

fn list_unchecked(page: &mut Page, input: &InputReport) {
    const MOST_REASONS: usize = 12;
    let mut by_reason: BTreeMap<&str, Vec<String>> = BTreeMap::new();
    input.unchecked.iter().for_each(|unchecked| {
        by_reason
            .entry(&unchecked.message)
            .or_default()
            .push(unchecked.component.clone())
    });
    if !by_reason.is_empty() {
        page.gap();
        page.line(&[(
            CAUTION.bold(),
            &format!(
                "Unchecked, so not known to be safe: {}",
                input.unchecked.len()
            ),
        )]);
    }
    for (reason, names) in by_reason.iter().take(MOST_REASONS) {
        page.wrapped((PLAIN, "  "), PLAIN, reason);
        page.wrapped((PLAIN, "    "), DIM, &first_few(names));
    }
    if by_reason.len() > MOST_REASONS {
        page.line(&[(DIM, "  --format json lists them all")]);
    }
}
