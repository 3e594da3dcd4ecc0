//! The left pane: one row for each finding.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::text::Line;
use ratatui::widgets::{Block, BorderType, Paragraph};
use unicode_width::UnicodeWidthStr;

use super::state::State;
use super::style::{
    ACCENT, BOLD, DIM, PLAIN, SELECTED, severity_style, shortened, span, status_sign, status_style,
};
use crate::app::triage::ItemId;
use crate::model::Severity;
use crate::model::report::{Finding, FindingKind};
use crate::render::terminal::padded;

/// As long as a GHSA id. A longer one takes room from its own row alone.
const MAX_ID_WIDTH: usize = 19;
const RATING_WIDTH: usize = 5;
/// How many rows stay in sight beyond the cursor.
const MARGIN: usize = 2;

/// The widths that all rows share.
struct Columns {
    total: usize,
    /// Nothing, where no source rates any of the findings.
    rating: usize,
    id: usize,
}

pub(super) fn draw(frame: &mut Frame, area: Rect, state: &mut State) {
    let block = Block::bordered()
        .border_type(BorderType::Rounded)
        .border_style(DIM)
        .title(span(&title(state), BOLD.not_dim()))
        .title_bottom(position(state).right_aligned());
    let inner = block.inner(area);

    state.page = usize::from(inner.height).max(1);
    scroll_to_cursor(state);

    let columns = columns(state, inner.width.into());
    let visible = state.rows.iter().skip(state.list_offset).take(state.page);
    let mut lines: Vec<Line> = visible.map(|&id| row(state, id, &columns)).collect();
    if lines.is_empty() {
        lines.push(Line::styled(" No finding matches.", DIM));
    }
    frame.render_widget(Paragraph::new(lines).block(block), area);
}

fn title(state: &State) -> String {
    let findings = if state.shows_cleared {
        "All findings"
    } else {
        "Open findings"
    };

    match state.query.as_str() {
        "" => format!(" {findings} "),
        query => format!(" {findings} /{query} "),
    }
}

fn position(state: &State) -> Line<'static> {
    let mut spans = Vec::new();
    if !state.marked.is_empty() {
        let marked = format!(" {} marked ", state.marked.len());
        spans.push(span(&marked, ACCENT.not_dim()));
    }

    let rows = state.rows.len();
    spans.push(span(
        &format!(" {}/{rows} ", rows.min(state.cursor + 1)),
        DIM,
    ));
    Line::from(spans)
}

fn scroll_to_cursor(state: &mut State) {
    let margin = MARGIN.min((state.page - 1) / 2);
    let lowest = (state.cursor + margin + 1).saturating_sub(state.page);
    let highest = state.cursor.saturating_sub(margin);
    let last_page = state.rows.len().saturating_sub(state.page);

    state.list_offset = state.list_offset.max(lowest).min(highest).min(last_page);
}

fn columns(state: &State, total: usize) -> Columns {
    let mut findings = state.rows.iter().map(|&id| &state.item(id).finding);
    let widest_id = findings.clone().map(|finding| finding.id.width()).max();
    let is_any_rated = findings.any(|finding| !rating(finding).is_empty());

    Columns {
        total,
        rating: if is_any_rated { RATING_WIDTH } else { 0 },
        id: widest_id.unwrap_or(0).min(MAX_ID_WIDTH),
    }
}

fn rating(finding: &Finding) -> &'static str {
    match finding.severity {
        _ if finding.kind == FindingKind::Notice => "info",
        Severity::Critical => "crit",
        Severity::High => "high",
        Severity::Medium => "med",
        Severity::Low => "low",
        Severity::Unknown => "",
    }
}

fn row(state: &State, id: ItemId, columns: &Columns) -> Line<'static> {
    let finding = &state.item(id).finding;
    let is_current = state.current() == Some(id);
    let text_style = if finding.status.is_cleared() {
        DIM
    } else {
        PLAIN
    };

    let mark = match (state.marked.contains(&id), is_current) {
        (true, _) => "*",
        (false, true) => ">",
        (false, false) => " ",
    };
    let sign = format!("{} ", status_sign(finding.status));
    let rating = padded(rating(finding), columns.rating);
    let mut line = Line::from(vec![
        span(mark, ACCENT),
        span(&sign, status_style(finding.status)),
        span(&rating, severity_style(finding.severity)),
        span(&format!("{} ", padded(&finding.id, columns.id)), text_style),
    ]);

    let room = columns.total.saturating_sub(line.width());
    let package = shortened(&finding.purl.label(), room);
    line.push_span(span(&padded(&package, room), text_style));

    if is_current {
        for span in &mut line.spans {
            span.style = SELECTED;
        }
    }
    line
}
