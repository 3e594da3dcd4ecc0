//! The table's first lines: how much is open, and which packages to upgrade first and why.

use unicode_width::UnicodeWidthStr;

use crate::model::report::Report;
use crate::parse::text::count;
use crate::render::findings::is_open_vulnerability;
use crate::render::package_group::PackageGroup;
use crate::render::terminal::{
    BAD, BOLD, DIM, GOOD, GUTTER, PLAIN, Page, padded, severity_style, truncate,
};
use crate::render::view::{Outcome, View};
use crate::render::{upgrade_list, wording};

/// With its heading and its last line, the list then ends on the report's tenth line.
const MAX_UPGRADES: usize = 6;

const NAME_HEADING: &str = "Upgrade first";

pub(super) fn write(page: &mut Page, view: &View) {
    let Some(headline) = view.headline() else {
        return;
    };
    write_with_outcome(page, view, &headline);

    // With only one package, its own heading follows at once and says the same.
    let upgrades = upgrade_list::of(view.report);
    let has_one_package = upgrades.len() == 1 && is_the_only_package(view.report);
    if !upgrades.is_empty() && !has_one_package {
        write_upgrades(page, &upgrades);
    }
}

/// Writes text after the word that says how the audit came out.
pub(super) fn write_with_outcome(page: &mut Page, view: &View, text: &str) {
    let outcome = view.outcome();
    let style = match outcome {
        Outcome::Pass => GOOD.bold(),
        Outcome::Fail | Outcome::Incomplete => BAD,
    };
    page.wrapped((style, &format!("{outcome}  ")), BOLD, text);
}

fn is_the_only_package(report: &Report) -> bool {
    let open = report.findings().filter(|it| is_open_vulnerability(it));
    PackageGroup::all_of(open).len() == 1
}

fn write_upgrades(page: &mut Page, upgrades: &[PackageGroup]) {
    let (first, rest) = upgrades.split_at(upgrades.len().min(MAX_UPGRADES));

    let longest_name = first
        .iter()
        .map(|group| upgrade_list::name(group, first).width())
        .max();
    let longest_target = first
        .iter()
        .map(|group| upgrade_list::target(group).width())
        .max();
    let name_width = (longest_name.unwrap_or(0) + GUTTER)
        .min(page.width() / 2)
        .max(NAME_HEADING.len());
    let target_width = longest_target.unwrap_or(0).min(page.width() / 3);

    page.gap();
    page.line(&[
        (BOLD, &padded(NAME_HEADING, name_width + GUTTER)),
        (BOLD, &padded("to", target_width + GUTTER)),
        (BOLD, "because of"),
    ]);

    let room = page
        .width()
        .saturating_sub(name_width + target_width + 2 * GUTTER);
    for group in first {
        let worst = group.worst();
        let style = match worst.exploited {
            Some(_) => BAD,
            None => severity_style(worst.severity),
        };
        let name = format!(
            "  {}",
            keep_end(&upgrade_list::name(group, first), name_width - GUTTER)
        );
        let mut reasons = upgrade_list::reasons(group);
        reasons.extend(wording::via(group.open()));

        page.line(&[
            (PLAIN, &column(&name, name_width)),
            (GOOD, &column(upgrade_list::target(group), target_width)),
            (style, &join_what_fits(&reasons, room)),
        ]);
    }

    if !rest.is_empty() {
        let more = count(rest.len(), "more package");
        page.line(&[(DIM, &format!("  and {more}, below"))]);
    }
}

/// Cuts a name at its start. Long names differ at their end, as `jackson-databind` does.
fn keep_end(name: &str, width: usize) -> String {
    let excess = name.chars().count().saturating_sub(width);
    if excess == 0 {
        return name.to_owned();
    }
    format!("…{}", name.chars().skip(excess + 1).collect::<String>())
}

fn column(text: &str, width: usize) -> String {
    padded(&truncate(text, width), width + GUTTER)
}

/// Joins the first reason and as many of the next as fit whole.
fn join_what_fits(reasons: &[String], room: usize) -> String {
    let mut text = String::new();
    for reason in reasons {
        if text.is_empty() {
            text += reason;
        } else if text.width() + ", ".len() + reason.width() <= room {
            text += &format!(", {reason}");
        } else {
            break;
        }
    }
    text
}
