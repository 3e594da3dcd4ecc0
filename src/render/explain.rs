//! `vexary explain`, for people at a terminal.
//!
//! Each finding gets the advisories that matched, its dependency paths, the statements that decided
//! it, those that nearly did, and a command to triage it with.

use anstyle::Style;

use super::findings::decisive_statements;
use super::terminal::{
    BAD, BOLD, CAUTION, DIM, GOOD, PLAIN, Page, WIDTH, severity_style, status_style, truncate,
};
use super::wording;
use crate::engine::{Explanation, NearMiss, PathNode};
use crate::model::report::{Finding, OWN_SOURCE, StatementReport};
use crate::model::{Purl, Status};
use crate::parse::text::{count, escape_controls};

/// How many near misses are shown for each reason, unless all are asked for.
const MAX_NEAR_MISSES: usize = 3;
/// The tree of paths is indented no deeper than this, so that names keep their room.
const MAX_TREE_LEVELS: usize = 12;

/// Which of the statements that came close are shown.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum NearMisses {
    Closest,
    All,
}

pub(crate) fn render(explanations: &[Explanation], shown: NearMisses) -> String {
    let mut page = Page::default();

    for (index, explanation) in explanations.iter().enumerate() {
        if index > 0 {
            page.gap();
            page.line(&[(DIM, &"─".repeat(WIDTH))]);
        }

        write_heading(&mut page, explanation);
        write_priority(&mut page, &explanation.finding);
        write_advisories(&mut page, explanation);
        write_paths(&mut page, explanation);
        write_decisive_statements(&mut page, &explanation.finding);
        write_near_misses(&mut page, explanation, shown);
        write_triage_command(&mut page, explanation);
    }
    page.finish()
}

fn write_heading(page: &mut Page, explanation: &Explanation) {
    let finding = &explanation.finding;

    let package = finding.purl.label();
    let title = format!("{} in {package} {}", finding.id, finding.version);
    let verdict = if finding.status.is_cleared() {
        format!("cleared: {}", finding.status)
    } else {
        format!("open: {}", finding.status)
    };
    page.heading(&title, (status_style(finding.status), &verdict));

    let severity = format!("{}  ", finding.severity);
    let label = (severity_style(finding.severity), severity.as_str());
    page.wrapped(label, PLAIN, &finding.summary);

    let mut origin = format!("found in {}", explanation.input);
    if !finding.aliases.is_empty() {
        origin += &format!("; also known as {}", finding.aliases.join(", "));
    }
    page.indented(0, DIM, &origin);
}

/// What ranks the finding, as far as anything is known.
fn write_priority(page: &mut Page, finding: &Finding) {
    if let Some(exploitation) = wording::exploitation(finding) {
        page.indented(0, BAD, &exploitation);
    }
    if let Some(epss) = &finding.epss {
        page.indented(0, PLAIN, &format!("EPSS: {}", wording::likelihood(epss)));
    }
    if let Some(record) = &finding.severity_source {
        page.indented(0, DIM, &format!("rated by {record}"));
    }
    if finding.is_dev {
        page.indented(0, DIM, "only development needs it");
    }
}

fn write_advisories(page: &mut Page, explanation: &Explanation) {
    page.section("Advisory");

    for matched in &explanation.matches {
        let how = match &matched.range {
            Some(range) => format!("{} is in the range {range}", matched.version),
            None => "reported by the scanner".to_owned(),
        };
        let text = format!("{} ({}): {how}", matched.advisory, matched.source);
        page.indented(2, PLAIN, &text);
    }

    let fixed_in = &explanation.finding.fixed_in;
    if fixed_in.is_empty() {
        page.indented(2, GOOD, "no fix is known");
    } else {
        page.indented(2, GOOD, &format!("fixed in {}", fixed_in.join(", ")));
    }
}

fn write_paths(page: &mut Page, explanation: &Explanation) {
    page.section("Paths");

    let depths: Vec<usize> = explanation.paths.iter().map(|node| node.depth).collect();
    for (node, branches) in explanation.paths.iter().zip(tree_branches(&depths)) {
        write_path_node(page, node, &branches);
    }

    if explanation.paths_truncated {
        page.line(&[(DIM, "  … the rest of the tree is left out")]);
    }
}

/// Draws the lines to the left of each node of a tree, given the nodes' depths in pre-order.
fn tree_branches(depths: &[usize]) -> Vec<String> {
    let mut drawn = Vec::with_capacity(depths.len());
    // For each ancestor of the current node, from the root down: whether it has a later sibling.
    let mut ancestors: Vec<bool> = Vec::new();

    for (index, &depth) in depths.iter().enumerate() {
        ancestors.truncate(depth);
        let next_outside = depths[index + 1..].iter().find(|&&later| later <= depth);
        let has_sibling = next_outside == Some(&depth);

        // The root has no branch, so nothing is drawn for it.
        let first_drawn = depth.saturating_sub(MAX_TREE_LEVELS).max(1);
        let mut branches = String::from("  ");
        for &continues in ancestors.iter().skip(first_drawn) {
            branches += if continues { "│  " } else { "   " };
        }
        if depth > 0 {
            branches += if has_sibling { "├─ " } else { "└─ " };
        }

        drawn.push(branches);
        ancestors.push(has_sibling);
    }
    drawn
}

fn write_path_node(page: &mut Page, node: &PathNode, branches: &str) {
    let remark = path_remark(node);
    let remark_style = node.verdict.or(node.says).map_or(DIM, status_style);

    let room = WIDTH.saturating_sub(branches.chars().count() + remark.chars().count());
    let name = truncate(node.component.trim_start_matches("pkg:"), room);
    let name_style = if node.verdict.is_some() { BOLD } else { PLAIN };

    page.line(&[
        (DIM, branches),
        (name_style, &name),
        (remark_style, &remark),
    ]);
}

/// The verdict of a path at its end, or what a product along it says.
fn path_remark(node: &PathNode) -> String {
    match (node.verdict, node.says) {
        (Some(Status::Untriaged), _) => "  ← not covered".to_owned(),
        (Some(status), _) => format!("  ← {status}"),
        (None, Some(status)) if node.repeated => format!("  says {status} (*)"),
        (None, Some(status)) => format!("  says {status}"),
        (None, None) if node.repeated => "  (as above)".to_owned(),
        (None, None) => String::new(),
    }
}

fn write_decisive_statements(page: &mut Page, finding: &Finding) {
    page.section("Decided by");

    for statement in decisive_statements(finding) {
        page.indented(2, PLAIN, &attribution(statement));
        write_detail(page, "for", PLAIN, &statement.product);
        write_detail(page, "why", PLAIN, &statement.reason());
        write_detail(page, "in", PLAIN, &statement.document);
    }

    if finding.status == Status::Untriaged {
        let why = if finding.statements.is_empty() {
            "  No statement applies."
        } else {
            "  No statement that counts covers every path."
        };
        page.line(&[(PLAIN, why)]);
    }
}

fn write_near_misses(page: &mut Page, explanation: &Explanation, shown: NearMisses) {
    let all = explanation.near_misses.iter();
    if shown == NearMisses::All {
        list_near_misses(page, &all.collect::<Vec<_>>(), None);
        return;
    }

    let (related, unrelated): (Vec<_>, Vec<_>) =
        all.partition(|miss| concerns_the_input(miss, &explanation.finding));
    list_near_misses(page, &related, Some(MAX_NEAR_MISSES));

    if !unrelated.is_empty() {
        let statements = count(unrelated.len(), "statement");
        page.gap();
        page.indented(
            0,
            DIM,
            &format!("--all lists {statements} on products that are not in this input."),
        );
    }
}

/// A hub says much of the same package in other people's products. But the user's own statement on
/// this very package was most likely meant to apply, and has its product misspelled.
fn concerns_the_input(miss: &NearMiss, finding: &Finding) -> bool {
    if !miss.is_product_absent {
        return true;
    }

    let subcomponent = miss
        .subcomponent
        .as_ref()
        .and_then(|it| it.parse::<Purl>().ok());
    miss.statement.source == OWN_SOURCE
        && subcomponent.is_some_and(|purl| purl.key() == finding.purl.key())
}

/// Lists the statements that did not decide, up to `limit` for each kind of reason.
fn list_near_misses(page: &mut Page, near_misses: &[&NearMiss], limit: Option<usize>) {
    if near_misses.is_empty() {
        return;
    }
    page.section("Came close, but did not decide");

    for alike in near_misses.chunk_by(|a, b| a.kind == b.kind) {
        let shown = limit.unwrap_or(alike.len());
        for near_miss in alike.iter().take(shown) {
            write_near_miss(page, near_miss);
        }

        if alike.len() > shown {
            let more = count(alike.len() - shown, "more statement");
            let kind = alike[0].kind.as_str().replace('-', " ");
            page.line(&[(DIM, &format!("  … and {more} ({kind}); --all lists them"))]);
        }
    }
}

fn write_near_miss(page: &mut Page, near_miss: &NearMiss) {
    let statement = &near_miss.statement;
    let mut product = statement.product.clone();
    if let Some(subcomponent) = &near_miss.subcomponent {
        product += &format!(" > {subcomponent}");
    }

    page.wrapped((CAUTION, "  ✗ "), CAUTION, &near_miss.reason);
    page.indented(4, DIM, &attribution(statement));
    write_detail(page, "for", DIM, &product);
}

/// What was said, by whom and when, as in `fixed, says vendor, 2026-01-31`.
fn attribution(statement: &StatementReport) -> String {
    let day = match statement.timestamp {
        Some(time) => time.strftime("%F").to_string(),
        None => "undated".to_owned(),
    };

    if let (Some(vendor), Some(release)) = (&statement.author, &statement.release) {
        let status = statement.status.as_str().replace('_', " ");
        return format!(
            "{vendor}: {status} on {release} ({}, {day})",
            statement.source
        );
    }
    format!("{}, says {}, {day}", statement.status, statement.speaker())
}

fn write_detail(page: &mut Page, label: &str, style: Style, text: &str) {
    page.wrapped((DIM, &format!("    {label:<4}")), style, text);
}

fn write_triage_command(page: &mut Page, explanation: &Explanation) {
    if explanation.finding.status.is_cleared() {
        return;
    }

    let advice = match explanation.product.as_ref().map(Purl::version) {
        Some(Some(_)) => "`vexary triage` takes you through all open findings.",
        Some(None) => {
            "The command below speaks for every version of the product. \
             `vexary triage --product PURL@VERSION` speaks for one."
        }
        None => {
            "The command below speaks for every product that has this package. \
             `vexary triage --product PURL@VERSION` speaks for yours alone."
        }
    };
    page.gap();
    page.indented(0, DIM, advice);

    page.section(
        "To triage it, choose the justification that is true, and pass the file to --vex:",
    );
    page.verbatim(&format!("  {}", triage_command(explanation)));
}

/// The `vexary vex add` command that would clear the finding.
fn triage_command(explanation: &Explanation) -> String {
    let own_document = explanation.own_document.as_deref();
    let file = shell_quoted(own_document.unwrap_or("vex.openvex.json"));
    let vulnerability = shell_quoted(&explanation.finding.id);

    let component = shell_quoted(explanation.finding.versioned_purl().as_str());
    let target = match &explanation.product {
        Some(product) => {
            let product = shell_quoted(product.as_str());
            format!("--product {product} --subcomponent {component}")
        }
        None => format!("--product {component}"),
    };

    format!(
        "vexary vex add {file} {target} --vulnerability {vulnerability} --status not_affected \
         --justification vulnerable_code_not_in_execute_path"
    )
}

/// Quotes text for a POSIX shell, unless it is plainly safe without.
fn shell_quoted(text: &str) -> String {
    if text.chars().all(is_safe_in_shell) && !text.starts_with('-') {
        return text.to_owned();
    }
    format!("'{}'", escape_controls(text).replace('\'', r"'\''"))
}

fn is_safe_in_shell(c: char) -> bool {
    c.is_ascii_alphanumeric() || "@%+=:,./_-".contains(c)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_branch_continues_down_to_its_next_sibling() {
        assert_eq!(
            tree_branches(&[0, 1, 2, 2, 1, 2]),
            ["  ", "  ├─ ", "  │  ├─ ", "  │  └─ ", "  └─ ", "     └─ "]
        );
    }

    #[test]
    fn a_deep_tree_stops_indenting() {
        let chain: Vec<usize> = (0..100).collect();
        let branches = tree_branches(&chain);
        assert_eq!(branches[99], branches[MAX_TREE_LEVELS + 1]);
    }

    #[test]
    fn what_a_shell_would_act_on_is_quoted() {
        assert_eq!(shell_quoted("pkg:npm/lib@1.0.0"), "pkg:npm/lib@1.0.0");
        assert_eq!(shell_quoted("pkg:deb/a?b=1&c=2"), "'pkg:deb/a?b=1&c=2'");
        assert_eq!(shell_quoted("it's"), r"'it'\''s'");
    }
}
