//! The steps from a status key to a statement in the file, and back.

use super::field::Field;
use super::state::{AskForNote, Message, Mode, State, Step};
use super::style::status_words;
use crate::app::triage::{Decision, ItemId, JUSTIFICATIONS, default_action};
use crate::error::Result;
use crate::format::openvex::authors_words;
use crate::model::Status;
use crate::parse::text::count;

impl State<'_, '_> {
    pub fn start_decision(&mut self, status: Status, ask: AskForNote) {
        let targets = self.targets();
        if targets.is_empty() {
            return;
        }
        if let Some(error) = targets
            .iter()
            .find_map(|&id| self.item(id).products.clone().err())
        {
            self.message = Some(error.into());
            return;
        }

        if status == Status::NotAffected {
            self.mode = Mode::Justify { row: 0, ask };
        } else {
            self.finish_decision(self.decision(status), ask);
        }
    }

    pub fn choose_justification(&mut self, row: usize, ask: AskForNote) {
        let decision = Decision {
            justification: JUSTIFICATIONS.get(row).copied(),
            ..self.decision(Status::NotAffected)
        };

        match decision.justification {
            Some(_) => self.finish_decision(decision, ask),
            None => self.finish_decision(decision, AskForNote::Yes),
        }
    }

    fn decision(&self, status: Status) -> Decision {
        Decision {
            status,
            justification: None,
            note: None,
            review_by: self.review_by,
        }
    }

    fn finish_decision(&mut self, decision: Decision, ask: AskForNote) {
        if ask == AskForNote::Yes {
            let suggestion = match self.targets()[..] {
                [id] if decision.status == Status::Affected => {
                    default_action(&self.item(id).finding)
                }
                _ => String::new(),
            };
            self.mode = Mode::Note(decision, Field::new(&suggestion));
        } else if let Err(error) = self.decide(&decision) {
            self.message = Some(error.into());
        }
    }

    /// Opens the note of the user's decision on the current item.
    pub fn edit_note(&mut self) {
        let claim = self.current().and_then(|id| self.session.own_claim(id));
        let Some(claim) = claim.filter(|_| self.marked.is_empty()) else {
            let text = "e edits the note of one decision; N, A, F and I decide with a note";
            self.message = Some(Message::Problem(text.to_owned()));
            return;
        };

        let text = claim.action.as_ref().or(claim.impact.as_ref());
        let note = text.and_then(|text| authors_words(text));
        let decision = Decision {
            status: claim.status,
            justification: claim.justification,
            note: None,
            review_by: self.review_by.or(claim.review_by),
        };
        self.mode = Mode::Note(decision, Field::new(&note.unwrap_or_default()));
    }

    /// Writes the decision for each target, and goes on to the next finding.
    pub fn decide(&mut self, decision: &Decision) -> Result<()> {
        let targets = self.targets();
        let mut changes = Vec::new();
        for &id in &targets {
            changes.extend(self.session.change(id, decision)?);
        }

        let subject = self.name_all(&targets);
        let status = status_words(decision.status);
        self.message = Some(Message::Done(format!(
            "Saved already: {subject}, {status}."
        )));

        if !changes.is_empty() {
            let draft = self.session.write(&changes)?;
            self.message = Some(match draft.warning() {
                Some(warning) => Message::Problem(format!("Saved, but {warning}.")),
                None => Message::Done(format!("Saved: {subject}, {status}. u undoes that.")),
            });

            let items = changes.iter().filter_map(|change| change.item).collect();
            self.history.push(Step { draft, items });
            self.dossiers.clear();
        }

        self.marked.clear();
        self.go_on_from(&targets);
        Ok(())
    }

    /// Moves to the next untriaged finding or, if there is none, to the next row.
    fn go_on_from(&mut self, decided: &[ItemId]) {
        if self.current().is_some_and(|id| decided.contains(&id)) {
            let next = self.next_untriaged();
            self.move_to(next.unwrap_or(self.cursor + 1));
        }
    }

    pub fn go_to_untriaged(&mut self) {
        match self.next_untriaged() {
            Some(row) => self.move_to(row),
            None => self.message = Some(Message::Done("None of these is untriaged.".to_owned())),
        }
    }

    fn next_untriaged(&self) -> Option<usize> {
        let length = self.rows.len();
        let mut rows = (1..=length).map(|step| (self.cursor + step) % length);
        rows.find(|&row| self.item(self.rows[row]).finding.status == Status::Untriaged)
    }

    pub fn undo(&mut self) {
        let Some(step) = self.history.pop() else {
            self.message = Some(Message::Done("There is nothing to undo.".to_owned()));
            return;
        };

        if let Err(error) = self.session.undo(&step.draft) {
            self.message = Some(error.during("cannot undo").into());
            self.history.push(step);
            return;
        }

        let subject = self.name_all(&step.items);
        self.message = Some(Message::Done(format!("Undone: {subject}.")));
        self.dossiers.clear();
        if let Some(row) = self
            .rows
            .iter()
            .position(|id| step.items.first() == Some(id))
        {
            self.move_to(row);
        }
    }

    /// One item's id, or a count of several.
    pub fn name_all(&self, ids: &[ItemId]) -> String {
        match ids {
            [id] => self.item(*id).finding.id.clone(),
            _ => count(ids.len(), "finding"),
        }
    }
}
