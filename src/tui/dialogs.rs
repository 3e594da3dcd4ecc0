//! What is drawn over the panes: the menu of justifications, the fields to type in, and the guide.

use ratatui::Frame;
use ratatui::layout::{Constraint, Margin, Position, Rect};
use ratatui::text::Line;
use ratatui::widgets::{Block, BorderType, Clear, Padding, Paragraph};
use unicode_width::UnicodeWidthStr;

use super::field::Field;
use super::state::{Mode, State};
use super::style::{ACCENT, DIM, PLAIN, SELECTED, span, status_words, tail};
use crate::app::triage::{Decision, JUSTIFICATIONS, in_plain_words};
use crate::model::Status;
use crate::render::terminal::padded;

const WIDTH: u16 = 80;
const KEY_WIDTH: usize = 14;

/// Each key, with what it does.
const GUIDE: [[&str; 2]; 17] = [
    ["n", "✓ not affected; a menu asks why"],
    ["a", "! affected"],
    ["f", "+ fixed: the product has a patch"],
    ["i", "? under investigation"],
    ["N A F I", "the same, with a note"],
    ["e", "edit the note of a decision"],
    ["r", "set a review date for the next decisions"],
    ["u", "undo; each decision is saved at once"],
    [
        "space  p  *",
        "mark a finding, its package's, or all that are listed",
    ],
    ["/", "search ids, packages, summaries and statuses"],
    ["esc", "drop the marks, then the search"],
    ["c", "list the cleared findings too"],
    ["↑ ↓  k j", "move; also page up and down, g and G"],
    ["tab", "go to the next · untriaged finding"],
    ["← →  K J", "scroll the details"],
    ["?", "show this guide"],
    ["q", "quit"],
];

pub(super) fn draw(frame: &mut Frame, area: Rect, state: &State) {
    let subject = || state.name_all(&state.targets());

    match &state.mode {
        Mode::Guide => draw_box(frame, area, "Keys", guide()),
        Mode::Justify { row, .. } => {
            let title = format!("{}: why is the product not affected?", subject());
            draw_box(frame, area, &title, menu(*row));
        }
        Mode::Note(decision, field) => {
            let title = format!("{}: {}", subject(), status_words(decision.status));
            draw_question(frame, area, &title, note_question(decision), field);
        }
        Mode::ReviewDate(field) => {
            let question = "The last day they count, as 2027-03-31 or 90d. Empty for none.";
            draw_question(frame, area, "Review the next decisions by", question, field);
        }
        Mode::Browse | Mode::Search(_) | Mode::Quit => {}
    }
}

fn guide() -> Vec<Line<'static>> {
    let mut lines = Vec::new();
    for [keys, meaning] in GUIDE {
        let keys = span(&padded(keys, KEY_WIDTH), ACCENT);
        lines.push(Line::from(vec![keys, span(meaning, PLAIN)]));
    }
    lines
}

fn menu(highlighted: usize) -> Vec<Line<'static>> {
    let reasons = JUSTIFICATIONS.map(in_plain_words).into_iter();

    let mut lines = Vec::new();
    for (row, reason) in reasons.chain(["In my own words…"]).enumerate() {
        let number = format!("{}", row + 1);
        lines.push(if row == highlighted {
            Line::from(span(
                &padded(&format!("> {number}  {reason}"), WIDTH.into()),
                SELECTED,
            ))
        } else {
            Line::from(vec![
                span(&format!("  {number}  "), ACCENT),
                span(reason, PLAIN),
            ])
        });
    }

    let word = JUSTIFICATIONS.get(highlighted);
    let written_as = word.map_or("an impact statement", |word| word.as_str());
    lines.push(Line::default());
    lines.push(Line::styled(format!("Written as {written_as}"), DIM));
    lines
}

fn note_question(decision: &Decision) -> &'static str {
    match decision.status {
        Status::Affected => "What should the product's users do?",
        Status::NotAffected => "Why can it not be exploited? Those who read the VEX will see this.",
        _ => "What should those who read the VEX know?",
    }
}

fn draw_question(frame: &mut Frame, area: Rect, title: &str, question: &str, field: &Field) {
    let lines = vec![Line::from(span(question, DIM)), Line::default()];
    let inner = box_area(area, lines.len()).inner(Margin::new(2, 1));
    draw_box(frame, area, title, lines);

    if let Some(last_row) = inner.rows().next_back() {
        draw_field(frame, last_row, "> ", field);
    }
}

/// Draws a field on one row, scrolled so that its cursor is in sight.
pub(super) fn draw_field(frame: &mut Frame, row: Rect, prompt: &str, field: &Field) {
    let room = usize::from(row.width).saturating_sub(prompt.width() + 1);
    let mut line = Line::from(vec![
        span(prompt, ACCENT),
        span(tail(&field.before, room), PLAIN),
    ]);

    let column = u16::try_from(line.width()).unwrap_or(row.width);
    frame.set_cursor_position(Position::new(row.x.saturating_add(column), row.y));

    line.push_span(span(&field.after, PLAIN));
    frame.render_widget(line, row);
}

/// A dialog stands at the foot of the panes, so that the top of the details can still be read.
fn box_area(area: Rect, lines: usize) -> Rect {
    let height = u16::try_from(lines + 2)
        .unwrap_or(u16::MAX)
        .min(area.height);
    let at_foot = Rect {
        y: area.bottom().saturating_sub(height),
        height,
        ..area
    };
    at_foot.centered_horizontally(Constraint::Length(WIDTH))
}

fn draw_box(frame: &mut Frame, area: Rect, title: &str, lines: Vec<Line>) {
    let area = box_area(area, lines.len());
    let block = Block::bordered()
        .border_type(BorderType::Rounded)
        .border_style(ACCENT)
        .padding(Padding::horizontal(1))
        .title(span(&format!(" {title} "), ACCENT));

    frame.render_widget(Clear, area);
    frame.render_widget(Paragraph::new(lines).block(block), area);
}
