//! What each key does, in each mode. `dialogs::GUIDE` tells the user the same.

use std::mem;

use ratatui::crossterm::event::{Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers};

use super::field::Field;
use super::state::{AskForNote, Message, Mode, State};
use crate::app::triage::{Decision, JUSTIFICATIONS};
use crate::authoring::vex::{check_not_past, parse_review_date};
use crate::model::Status;

/// How many lines the details scroll by.
const SCROLL: usize = 5;

impl State<'_, '_> {
    pub fn handle(&mut self, event: Event) {
        match event {
            Event::Key(key) if key.kind != KeyEventKind::Release => self.press(key),
            Event::Paste(text) => self.paste(&text),
            _ => {}
        }
    }

    fn paste(&mut self, text: &str) {
        match &mut self.mode {
            Mode::Note(_, field) | Mode::ReviewDate(field) => field.insert(text),
            Mode::Search(field) => {
                field.insert(text);
                self.query = field.text();
                self.list_rows();
            }
            _ => {}
        }
    }

    /// Each mode goes back to browsing, unless its handler sets another.
    fn press(&mut self, key: KeyEvent) {
        self.message = None;
        if key.code == KeyCode::Char('c') && key.modifiers == KeyModifiers::CONTROL {
            self.mode = Mode::Quit;
            return;
        }

        match mem::replace(&mut self.mode, Mode::Browse) {
            Mode::Browse => self.browse(key),
            Mode::Search(field) => self.search(key, field),
            Mode::Justify { row, ask } => self.justify(key, row, ask),
            Mode::Note(decision, field) => self.write_note(key, decision, field),
            Mode::ReviewDate(field) => self.enter_review_date(key, field),
            Mode::Guide => {}
            Mode::Quit => self.mode = Mode::Quit,
        }
    }

    fn browse(&mut self, key: KeyEvent) {
        // Ctrl-F and Ctrl-A are habits from pagers and shells, and must not decide anything.
        if key
            .modifiers
            .intersects(KeyModifiers::CONTROL | KeyModifiers::ALT)
        {
            return;
        }

        match key.code {
            KeyCode::Down | KeyCode::Char('j') => self.move_by(1),
            KeyCode::Up | KeyCode::Char('k') => self.move_by(-1),
            KeyCode::PageDown => self.move_by(self.page.cast_signed()),
            KeyCode::PageUp => self.move_by(-self.page.cast_signed()),
            KeyCode::Home | KeyCode::Char('g') => self.move_to(0),
            KeyCode::End | KeyCode::Char('G') => self.move_to(usize::MAX),
            KeyCode::Tab => self.go_to_untriaged(),
            KeyCode::Right | KeyCode::Char('J') => self.detail_offset += SCROLL,
            KeyCode::Left | KeyCode::Char('K') => {
                self.detail_offset = self.detail_offset.saturating_sub(SCROLL);
            }

            KeyCode::Char('n') => self.start_decision(Status::NotAffected, AskForNote::No),
            KeyCode::Char('a') => self.start_decision(Status::Affected, AskForNote::No),
            KeyCode::Char('f') => self.start_decision(Status::Fixed, AskForNote::No),
            KeyCode::Char('i') => self.start_decision(Status::UnderInvestigation, AskForNote::No),
            KeyCode::Char('N') => self.start_decision(Status::NotAffected, AskForNote::Yes),
            KeyCode::Char('A') => self.start_decision(Status::Affected, AskForNote::Yes),
            KeyCode::Char('F') => self.start_decision(Status::Fixed, AskForNote::Yes),
            KeyCode::Char('I') => self.start_decision(Status::UnderInvestigation, AskForNote::Yes),
            KeyCode::Char('e') => self.edit_note(),
            KeyCode::Char('u') => self.undo(),
            KeyCode::Char('r') => {
                let date = self.review_by.map(|date| date.to_string());
                self.mode = Mode::ReviewDate(Field::new(&date.unwrap_or_default()));
            }

            KeyCode::Char(' ') => {
                self.toggle_marks(self.current().into_iter().collect());
                self.move_by(1);
            }
            KeyCode::Char('p') => self.mark_package(),
            KeyCode::Char('*') => self.toggle_marks(self.rows.clone()),
            KeyCode::Char('/') => self.mode = Mode::Search(Field::new(&self.query)),
            KeyCode::Char('c') => {
                self.shows_cleared = !self.shows_cleared;
                self.list_rows();
            }
            KeyCode::Esc if self.marked.is_empty() => {
                self.query.clear();
                self.list_rows();
            }
            KeyCode::Esc => self.marked.clear(),

            KeyCode::Char('?') | KeyCode::F(1) => self.mode = Mode::Guide,
            KeyCode::Char('q') => self.mode = Mode::Quit,
            _ => {}
        }
    }

    fn mark_package(&mut self) {
        let Some(current) = self.current() else {
            return;
        };
        let package = self.item(current).finding.versioned_purl();

        let mut ids = self.rows.clone();
        ids.retain(|&id| self.item(id).finding.versioned_purl() == package);
        self.toggle_marks(ids);
    }

    fn search(&mut self, key: KeyEvent, mut field: Field) {
        match key.code {
            KeyCode::Enter => return,
            KeyCode::Esc => self.query.clear(),
            _ => {
                field.press(key);
                self.query = field.text();
                self.mode = Mode::Search(field);
            }
        }
        self.list_rows();
    }

    /// The menu's last row, after the justifications, is for a reason in the user's own words.
    fn justify(&mut self, key: KeyEvent, mut row: usize, ask: AskForNote) {
        let last_row = JUSTIFICATIONS.len();

        match key.code {
            KeyCode::Esc | KeyCode::Char('q') => return,
            KeyCode::Enter => return self.choose_justification(row, ask),
            KeyCode::Down | KeyCode::Char('j') => row = last_row.min(row + 1),
            KeyCode::Up | KeyCode::Char('k') => row = row.saturating_sub(1),
            KeyCode::Char(digit @ '1'..='6') => {
                return self.choose_justification(digit as usize - '1' as usize, ask);
            }
            _ => {}
        }
        self.mode = Mode::Justify { row, ask };
    }

    fn write_note(&mut self, key: KeyEvent, mut decision: Decision, mut field: Field) {
        match key.code {
            KeyCode::Esc => return,
            KeyCode::Enter => {
                decision.note = Some(field.text());
                match self.decide(&decision) {
                    Ok(()) => return,
                    // What was typed is kept, for another try.
                    Err(error) => self.message = Some(error.into()),
                }
            }
            _ => field.press(key),
        }
        self.mode = Mode::Note(decision, field);
    }

    fn enter_review_date(&mut self, key: KeyEvent, mut field: Field) {
        match key.code {
            KeyCode::Esc => return,
            KeyCode::Enter if field.text().trim().is_empty() => {
                self.review_by = None;
                return;
            }
            KeyCode::Enter => {
                let date = parse_review_date(&field.text());
                match date.and_then(|date| check_not_past(date).map(|()| date)) {
                    Ok(date) => {
                        let text = format!("The next decisions count until {date}.");
                        self.message = Some(Message::Done(text));
                        self.review_by = Some(date);
                        return;
                    }
                    Err(error) => self.message = Some(error.into()),
                }
            }
            _ => field.press(key),
        }
        self.mode = Mode::ReviewDate(field);
    }
}
