//! `vexary explain`, for people.

use super::terminal::{BOLD, CAUTION, DIM, GOOD, PLAIN, Page, WIDTH, fit, of_severity, of_status};
use crate::engine::{Explanation, NearMiss, PathNode, StatementReport};
use crate::model::Status;
use crate::parse::text::{count, escape_controls};

/// Near misses shown for each reason, unless all are asked for.
const FEW: usize = 3;

pub(crate) fn render(explanations: &[Explanation], show_all: bool) -> String {
    let mut page = Page::default();
    for (index, explanation) in explanations.iter().enumerate() {
        if index > 0 {
            page.gap();
            page.line(&[(DIM, &"─".repeat(WIDTH))]);
        }
        one(&mut page, explanation, show_all);
    }
    page.finish()
}

fn section(page: &mut Page, title: &str) {
    page.gap();
    page.line(&[(BOLD, title)]);
}

fn one(page: &mut Page, explanation: &Explanation, show_all: bool) {
    let finding = &explanation.finding;
    let verdict = format!(
        "{}: {}",
        if finding.status.is_cleared() {
            "cleared"
        } else {
            "open"
        },
        finding.status
    );
    page.heading(
        &format!(
            "{} in {} {}",
            finding.id,
            finding.purl.label(),
            finding.version
        ),
        (of_status(finding.status), &verdict),
    );
    page.wrapped(
        (
            of_severity(finding.severity),
            &format!("{}  ", finding.severity),
        ),
        PLAIN,
        &finding.summary,
    );
    let aliases = if finding.aliases.is_empty() {
        String::new()
    } else {
        format!("; also known as {}", finding.aliases.join(", "))
    };
    page.wrapped(
        (PLAIN, ""),
        DIM,
        &format!("found in {}{aliases}", explanation.input),
    );

    section(page, "Advisory");
    for matched in &explanation.matches {
        let how = matched
            .range
            .as_ref()
            .map_or("reported by the scanner".to_owned(), |range| {
                format!("{} is in the range {range}", matched.version)
            });
        page.wrapped(
            (PLAIN, "  "),
            PLAIN,
            &format!("{} ({}): {how}", matched.advisory, matched.source),
        );
    }
    page.wrapped(
        (PLAIN, "  "),
        GOOD,
        &if finding.fixed_in.is_empty() {
            "no fix is known".to_owned()
        } else {
            format!("fixed in {}", finding.fixed_in.join(", "))
        },
    );

    section(page, "Paths");
    tree(page, &explanation.paths);
    if explanation.paths_truncated {
        page.line(&[(DIM, "  … the rest of the tree is left out")]);
    }

    section(page, "Decided by");
    finding
        .statements
        .iter()
        .filter(|statement| statement.decisive)
        .for_each(|decisive| statement(page, decisive, None, true));
    if finding.status == Status::Untriaged {
        page.line(&[(
            PLAIN,
            if finding.statements.is_empty() {
                "  No statement applies."
            } else {
                "  No statement that counts covers every path."
            },
        )]);
    }

    if !explanation.near_misses.is_empty() {
        section(page, "Came close, but did not decide");
    }
    for alike in explanation
        .near_misses
        .chunk_by(|left, right| left.kind == right.kind)
    {
        let shown = if show_all { alike.len() } else { FEW };
        for NearMiss {
            reason,
            statement: missed,
            subcomponent,
            ..
        } in alike.iter().take(shown)
        {
            page.wrapped((CAUTION, "  ✗ "), CAUTION, reason);
            statement(page, missed, subcomponent.as_deref(), false);
        }
        if let Some(more @ 1..) = alike.len().checked_sub(shown) {
            page.line(&[(
                DIM,
                &format!(
                    "  … and {} ({}); --all lists them",
                    count(more, "more statement"),
                    alike[0].kind.as_str().replace('-', " ")
                ),
            )]);
        }
    }
    if !finding.status.is_cleared() {
        section(
            page,
            "To triage it, choose the justification that is true, and pass the file to --vex:",
        );
        page.verbatim(&format!("  {}", triage_command(explanation)));
    }
}

fn statement(
    page: &mut Page,
    statement: &StatementReport,
    subcomponent: Option<&str>,
    is_decisive: bool,
) {
    let day = statement
        .timestamp
        .map_or("undated".to_owned(), |time| time.strftime("%F").to_string());
    let (lead, style) = if is_decisive {
        ("  ", PLAIN)
    } else {
        ("    ", DIM)
    };
    page.wrapped(
        (PLAIN, lead),
        style,
        &format!("{}, says {}, {day}", statement.status, statement.speaker()),
    );
    page.wrapped(
        (DIM, "    for "),
        style,
        &format!(
            "{}{}",
            statement.product,
            subcomponent
                .map(|part| format!(" > {part}"))
                .unwrap_or_default()
        ),
    );
    if is_decisive {
        page.wrapped((DIM, "    why "), style, &statement.reason());
        page.wrapped((DIM, "    in  "), style, &statement.document);
    }
}

fn tree(page: &mut Page, nodes: &[PathNode]) {
    const DEEPEST: usize = 12;
    // For each level above a line, whether a later sibling is still to come there.
    let mut continues: Vec<bool> = Vec::new();
    for (index, node) in nodes.iter().enumerate() {
        continues.truncate(node.depth);
        continues.push(
            nodes[index + 1..]
                .iter()
                .take_while(|later| later.depth >= node.depth)
                .any(|later| later.depth == node.depth),
        );
        let rails: String = continues
            .iter()
            .take(node.depth)
            .skip(1.max(node.depth.saturating_sub(DEEPEST)))
            .map(|&goes_on| if goes_on { "│  " } else { "   " })
            .collect();
        let branch = match (node.depth, continues.last()) {
            (0, _) => "",
            (_, Some(true)) => "├─ ",
            _ => "└─ ",
        };
        let (style, remark) = match (node.verdict, node.says) {
            (Some(Status::Untriaged), _) => {
                (of_status(Status::Untriaged), "  ← not covered".to_owned())
            }
            (Some(status), _) => (of_status(status), format!("  ← {status}")),
            (None, Some(status)) => (
                of_status(status),
                format!("  says {status}{}", if node.repeated { " (*)" } else { "" }),
            ),
            (None, None) => (
                DIM,
                if node.repeated { "  (as above)" } else { "" }.to_owned(),
            ),
        };
        let lead = format!("  {rails}{branch}");
        let room = WIDTH.saturating_sub(lead.chars().count() + remark.chars().count());
        page.line(&[
            (DIM, &lead),
            (
                if node.verdict.is_some() { BOLD } else { PLAIN },
                &fit(node.component.trim_start_matches("pkg:"), room),
            ),
            (style, &remark),
        ]);
    }
}

fn shell_quoted(text: &str) -> String {
    match text
        .chars()
        .all(|c| c.is_ascii_alphanumeric() || "@%+=:,./_-".contains(c))
        && !text.starts_with('-')
    {
        true => text.to_owned(),
        false => format!("'{}'", escape_controls(text).replace('\'', "'\\''")),
    }
}

pub(crate) fn triage_command(explanation: &Explanation) -> String {
    let component = shell_quoted(explanation.finding.versioned_purl().as_str());
    let target = explanation
        .product
        .as_ref()
        .map_or(format!("--product {component}"), |product| {
            format!(
                "--product {} --subcomponent {component}",
                shell_quoted(product.as_str())
            )
        });
    let file = shell_quoted(
        explanation
            .own_document
            .as_deref()
            .unwrap_or("vex.openvex.json"),
    );
    format!(
        "vexary vex add {file} {target} --vulnerability {} --status not_affected --justification vulnerable_code_not_in_execute_path",
        shell_quoted(&explanation.finding.id)
    )
}
