//! A line of text that is being typed, with the keys of a shell.

use ratatui::crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use crate::parse::text::escape_controls;

/// The text on both sides of the cursor.
#[derive(Default)]
pub(super) struct Field {
    pub before: String,
    pub after: String,
}

impl Field {
    pub fn new(text: &str) -> Self {
        let mut field = Self::default();
        field.insert(text);
        field
    }

    pub fn text(&self) -> String {
        format!("{}{}", self.before, self.after)
    }

    pub fn insert(&mut self, text: &str) {
        self.before.push_str(&escape_controls(text));
    }

    pub fn press(&mut self, key: KeyEvent) {
        // Windows reports a character that is typed with AltGr as one with Ctrl and Alt.
        let is_control = key.modifiers == KeyModifiers::CONTROL;

        match key.code {
            KeyCode::Char('a') if is_control => self.move_to_start(),
            KeyCode::Char('e') if is_control => self.move_to_end(),
            KeyCode::Char('k') if is_control => self.after.clear(),
            KeyCode::Char('u') if is_control => self.before.clear(),
            KeyCode::Char('w') if is_control => self.delete_word(),
            KeyCode::Char('h') if is_control => drop(self.before.pop()),
            KeyCode::Char(c) if !is_control => self.insert(&c.to_string()),
            KeyCode::Backspace => drop(self.before.pop()),
            KeyCode::Delete => drop(self.take_next()),
            KeyCode::Home => self.move_to_start(),
            KeyCode::End => self.move_to_end(),
            KeyCode::Left => {
                if let Some(c) = self.before.pop() {
                    self.after.insert(0, c);
                }
            }
            KeyCode::Right => {
                let next = self.take_next();
                self.before.extend(next);
            }
            _ => {}
        }
    }

    fn take_next(&mut self) -> Option<char> {
        (!self.after.is_empty()).then(|| self.after.remove(0))
    }

    fn move_to_start(&mut self) {
        self.after = self.text();
        self.before.clear();
    }

    fn move_to_end(&mut self) {
        self.before = self.text();
        self.after.clear();
    }

    fn delete_word(&mut self) {
        let space = self.before.trim_end().rfind(' ');
        self.before.truncate(space.map_or(0, |space| space + 1));
    }
}
