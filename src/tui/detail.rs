//! The right pane: all that is known of the current finding, with what matters most at the top.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::text::Line;
use ratatui::widgets::{Block, BorderType, Padding, Paragraph};

use super::state::State;
use super::style::{
    BOLD, CAUTION, DIM, GOOD, Lines, PLAIN, severity_style, span, status_sign, status_style,
    status_words,
};
use crate::app::triage::{Dossier, Precedent, in_plain_words, short_name};
use crate::model::report::{Finding, FindingKind, StatementReport};
use crate::model::{Purl, Severity};
use crate::render::wording;

/// How many entries of a list are shown. The rest are counted.
const MAX_ENTRIES: usize = 5;
/// A longer dependency path is shown by its two ends.
const MAX_STEPS: usize = 8;

pub(super) fn draw(frame: &mut Frame, area: Rect, state: &mut State) {
    let mut block = Block::bordered()
        .border_type(BorderType::Rounded)
        .border_style(DIM)
        .padding(Padding::horizontal(1));
    let inner = block.inner(area);

    let mut page = Lines::new(inner.width);
    if let Some(id) = state.current()
        && let Some(dossier) = state.dossiers.get(&id)
    {
        let item = state.item(id);
        block = block.title(span(&format!(" {} ", item.finding.id), BOLD.not_dim()));

        // The header names an only product.
        let products = match state.products.len() {
            1 => &[],
            _ => item.known_products(),
        };
        describe(&mut page, &item.finding, products, dossier);
    }

    let last_offset = page.lines.len().saturating_sub(inner.height.into());
    state.detail_offset = state.detail_offset.min(last_offset);
    if let Some(hint) = scroll_hint(state.detail_offset, last_offset) {
        block = block.title_bottom(Line::styled(hint, DIM).right_aligned());
    }

    let visible = page.lines.split_off(state.detail_offset);
    frame.render_widget(Paragraph::new(visible).block(block), area);
}

fn scroll_hint(offset: usize, last_offset: usize) -> Option<&'static str> {
    match (offset > 0, offset < last_offset) {
        (false, false) => None,
        (false, true) => Some(" → more "),
        (true, true) => Some(" ← back  → more "),
        (true, false) => Some(" ← back "),
    }
}

fn describe(page: &mut Lines, finding: &Finding, products: &[Purl], dossier: &Dossier) {
    if !finding.summary.is_empty() {
        page.text(&finding.summary, BOLD);
        page.gap();
    }

    facts(page, finding, products);
    dependency_paths(page, &dossier.paths);
    precedents(page, &dossier.precedents);
    advisory(page, finding, dossier);
}

fn facts(page: &mut Lines, finding: &Finding, products: &[Purl]) {
    page.labelled("Package  ", &short_name(&finding.versioned_purl()), PLAIN);
    match finding.fixed_in.join(", ").as_str() {
        "" => page.labelled("Fix      ", "none yet", CAUTION),
        versions => page.labelled("Fixed in ", versions, GOOD),
    }
    if let Some(severity) = severity(finding) {
        page.labelled("Severity ", &severity, severity_style(finding.severity));
    }
    for line in exploitation(finding) {
        page.labelled("Exploits ", &line, CAUTION);
    }
    for product in products {
        page.labelled("Product  ", &short_name(product), PLAIN);
    }

    let status = finding.status;
    let verdict = format!("{} {}", status_sign(status), status_words(status));
    page.labelled("Status   ", &verdict, status_style(status));
    for statement in finding.statements.iter().take(MAX_ENTRIES) {
        if statement.decisive || statement.ignored.is_some() {
            statement_on_finding(page, statement);
        }
    }
}

fn severity(finding: &Finding) -> Option<String> {
    let severity = finding.severity;

    match finding.cvss_score {
        _ if finding.kind == FindingKind::Notice => Some("a notice, not a vulnerability".into()),
        _ if severity == Severity::Unknown => None,
        Some(score) => Some(format!("{severity} (CVSS {score:.1})")),
        None => Some(severity.to_string()),
    }
}

/// What is known of the vulnerability's exploitation, one fact to a line.
fn exploitation(finding: &Finding) -> Vec<String> {
    let likelihood = finding.epss.as_ref().map(wording::likelihood);
    wording::exploitation(finding)
        .into_iter()
        .chain(likelihood)
        .collect()
}

fn statement_on_finding(page: &mut Lines, statement: &StatementReport) {
    const INDENT: &str = "         ";

    if let Some(reason) = &statement.ignored {
        let status = status_words(statement.status);
        page.labelled(INDENT, &format!("Not counted: {status}; {reason}"), CAUTION);
    }

    let justification = statement.justification.map(in_plain_words);
    let texts = [statement.action.as_deref(), statement.impact.as_deref()];
    for text in [justification].into_iter().chain(texts).flatten() {
        page.labelled(INDENT, text, PLAIN);
    }
    page.labelled(INDENT, &format!("by {}", statement.speaker()), DIM);
}

fn dependency_paths(page: &mut Lines, paths: &[Vec<String>]) {
    page.section("Dependency paths");
    if paths.is_empty() {
        page.labelled("• ", "none: it is in the product's own code", PLAIN);
    }

    for path in paths.iter().take(MAX_ENTRIES) {
        if path.len() == 1 {
            page.labelled("• ", "a direct dependency", PLAIN);
            continue;
        }

        let mut steps: Vec<&str> = path.iter().map(String::as_str).collect();
        if steps.len() > MAX_STEPS {
            steps.splice(MAX_STEPS / 2..steps.len() - MAX_STEPS / 2, ["…"]);
        }
        page.labelled("• ", steps[0], PLAIN);
        for step in &steps[1..] {
            page.labelled("  └ ", step, PLAIN);
        }
    }
    count_the_rest(page, paths.len());
}

fn precedents(page: &mut Lines, precedents: &[Precedent]) {
    if precedents.is_empty() {
        return;
    }

    page.section("Said of other versions and products");
    for precedent in precedents.iter().take(MAX_ENTRIES) {
        let status = precedent.status;
        let mut heading = format!("{}: {}", status_words(status), precedent.product);
        if precedent.other_products > 0 {
            heading += &format!(" and {} more", precedent.other_products);
        }

        page.labelled(
            &format!("{} ", status_sign(status)),
            &heading,
            status_style(status),
        );
        let justification = precedent.justification.map(in_plain_words);
        for text in [justification, precedent.note.as_deref()]
            .into_iter()
            .flatten()
        {
            page.labelled("  ", text, PLAIN);
        }
        page.labelled("  ", &format!("by {}", precedent.speaker), DIM);
    }
    count_the_rest(page, precedents.len());
}

fn count_the_rest(page: &mut Lines, total: usize) {
    if total > MAX_ENTRIES {
        page.text(&format!("and {} more", total - MAX_ENTRIES), DIM);
    }
}

fn advisory(page: &mut Lines, finding: &Finding, dossier: &Dossier) {
    page.section("Advisory");
    if !finding.aliases.is_empty() {
        page.labelled("Also ", &finding.aliases.join(", "), PLAIN);
    }
    page.labelled("From ", &finding.advisory_sources.join(", "), PLAIN);

    let details = dossier.details.trim();
    if !details.is_empty() && details != finding.summary {
        page.gap();
        for line in details.lines() {
            page.text(line, PLAIN);
        }
    }

    if !dossier.references.is_empty() {
        page.gap();
    }
    for reference in dossier.references.iter().take(MAX_ENTRIES) {
        page.text(reference, DIM);
    }
}
