//! Lays out the screen: a header, the two panes, the last message, and the keys that apply now.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::Color;
use ratatui::text::Line;
use ratatui::widgets::Paragraph;

use super::state::{Message, Mode, State};
use super::style::{ACCENT, BAD, BOLD, Colours, DIM, GOOD, Lines, PLAIN, shortened, span};
use super::{detail, dialogs, list};
use crate::app::triage::short_name;
use crate::model::Status;
use crate::parse::text::count;

/// The list takes this share of the width, in percent, up to a width that fits most names.
const LIST_SHARE: u16 = 45;
const MAX_LIST_WIDTH: u16 = 72;
const MAX_MESSAGE_LINES: usize = 4;
const BAR_WIDTH: usize = 10;

pub(super) fn draw(frame: &mut Frame, state: &mut State, colours: Colours) {
    state.load_dossier();

    let area = frame.area();
    let message = message(state, area.width);
    let [header, panes, status, footer] = area.layout(&Layout::vertical([
        Constraint::Length(1),
        Constraint::Fill(1),
        Constraint::Length(message.len() as u16),
        Constraint::Length(1),
    ]));
    let list_width = (area.width.saturating_mul(LIST_SHARE) / 100).min(MAX_LIST_WIDTH);
    let [left, right] = panes.layout(&Layout::horizontal([
        Constraint::Length(list_width),
        Constraint::Fill(1),
    ]));

    draw_header(frame, header, state);
    list::draw(frame, left, state);
    detail::draw(frame, right, state);
    dialogs::draw(frame, panes, state);
    match &state.mode {
        Mode::Search(field) => dialogs::draw_field(frame, status, " / ", field),
        _ => frame.render_widget(Paragraph::new(message), status),
    }
    frame.render_widget(key_hints(&state.mode, footer.width), footer);

    if colours == Colours::Off {
        for cell in &mut frame.buffer_mut().content {
            cell.set_fg(Color::Reset);
        }
    }
}

fn draw_header(frame: &mut Frame, area: Rect, state: &State) {
    let progress = progress(state);
    let products = match state.products.as_slice() {
        [] => "no product".to_owned(),
        [product] => short_name(product),
        several => count(several.len(), "product"),
    };

    let mut title = Line::from(span(" Triage ", ACCENT));
    let room = usize::from(area.width).saturating_sub(title.width() + progress.width() + 1);
    title.push_span(span(&shortened(&products, room), BOLD));

    frame.render_widget(title, area);
    frame.render_widget(progress.right_aligned(), area);
}

/// How many of the findings that were open at the start have a status now.
fn progress(state: &State) -> Line<'static> {
    let total = state.to_do.len();
    if total == 0 {
        return Line::from(span("nothing was open ", GOOD));
    }

    let statuses = state.to_do.iter().map(|&id| state.item(id).finding.status);
    let done = statuses
        .filter(|status| *status != Status::Untriaged)
        .count();
    let filled = done * BAR_WIDTH / total;

    Line::from(vec![
        span(&"━".repeat(filled), GOOD),
        span(&"─".repeat(BAR_WIDTH - filled), DIM),
        span(&format!(" {done} of {total} triaged "), PLAIN),
    ])
}

fn message(state: &State, width: u16) -> Vec<Line<'static>> {
    let mut page = Lines::new(width);

    match &state.message {
        Some(Message::Done(text)) => page.labelled(" ", text, GOOD),
        Some(Message::Problem(text)) => page.labelled(" ", text, BAD),
        None => {
            let file = state.session.path().display();
            let advice = match state.review_by {
                Some(date) => format!("They count until {date}."),
                None => "Space marks several, and / searches.".to_owned(),
            };
            let text = format!("Decisions are saved to {file}. {advice}");
            page.labelled(" ", &text, DIM);
        }
    }

    page.lines.truncate(MAX_MESSAGE_LINES);
    page.lines
}

/// As many of the mode's keys as fit, the most needed first.
fn key_hints(mode: &Mode, width: u16) -> Line<'static> {
    let hints: &[[&str; 2]] = match mode {
        Mode::Browse | Mode::Quit => &[
            ["n", "not affected"],
            ["a", "affected"],
            ["f", "fixed"],
            ["i", "investigate"],
            ["u", "undo"],
            ["?", "keys"],
            ["q", "quit"],
            ["space", "mark"],
            ["/", "search"],
        ],
        Mode::Search(_) => &[["enter", "keep this search"], ["esc", "drop it"]],
        Mode::Justify { .. } => &[
            ["1-6", "choose"],
            ["↑ ↓ enter", "the same"],
            ["esc", "cancel"],
        ],
        Mode::Note(..) | Mode::ReviewDate(_) => &[["enter", "save"], ["esc", "cancel"]],
        Mode::Guide => &[["any key", "closes the guide"]],
    };

    let mut line = Line::default();
    for [key, meaning] in hints {
        let key = span(&format!(" {key} "), ACCENT);
        let meaning = span(&format!("{meaning} "), PLAIN);
        if line.width() + key.width() + meaning.width() > width.into() {
            break;
        }
        line.extend([key, meaning]);
    }
    line
}
