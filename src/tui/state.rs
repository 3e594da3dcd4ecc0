//! What the user is looking at: which findings are listed, which are marked, and what is asked.

use std::collections::BTreeSet;

use jiff::civil::Date;

use super::field::Field;
use crate::app::triage::{Decision, Dossier, Draft, Item, ItemId, Session};
use crate::collections::Map;
use crate::error::Error;
use crate::model::Purl;

pub(super) enum Mode {
    Browse,
    Search(Field),
    /// The menu of justifications, with the row that is highlighted.
    Justify {
        row: usize,
        ask: AskForNote,
    },
    /// The decision lacks only its note.
    Note(Decision, Field),
    ReviewDate(Field),
    Guide,
    Quit,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum AskForNote {
    No,
    Yes,
}

/// What the last key did. It is shown until the next.
pub(super) enum Message {
    Done(String),
    Problem(String),
}

impl From<Error> for Message {
    fn from(error: Error) -> Self {
        Self::Problem(error.to_string())
    }
}

/// One write, which can be undone.
pub(super) struct Step {
    pub draft: Draft,
    pub items: Vec<ItemId>,
}

pub(super) struct State<'s, 'a> {
    pub session: &'s mut Session<'a>,
    pub products: Vec<Purl>,
    pub mode: Mode,
    pub message: Option<Message>,
    pub review_by: Option<Date>,
    pub history: Vec<Step>,

    /// The items that were open at the start. One that is cleared stays in its place in the list.
    pub to_do: BTreeSet<ItemId>,
    pub shows_cleared: bool,
    pub query: String,
    /// The items that are listed, in order.
    pub rows: Vec<ItemId>,
    /// An index into `rows`.
    pub cursor: usize,
    pub marked: BTreeSet<ItemId>,

    /// The first row of the list, and the first line of the details, that are on the screen.
    pub list_offset: usize,
    pub detail_offset: usize,
    /// How many rows the screen has room for.
    pub page: usize,
    pub dossiers: Map<ItemId, Dossier>,
}

impl<'s, 'a> State<'s, 'a> {
    pub fn new(session: &'s mut Session<'a>, review_by: Option<Date>) -> Self {
        let items = session.items();
        let to_do: BTreeSet<ItemId> = (0..items.len()).filter(|&id| items[id].is_open()).collect();

        let mut state = Self {
            products: session.products(),
            mode: Mode::Browse,
            message: None,
            review_by,
            history: Vec::new(),
            shows_cleared: to_do.is_empty(),
            to_do,
            query: String::new(),
            rows: Vec::new(),
            cursor: 0,
            marked: BTreeSet::new(),
            list_offset: 0,
            detail_offset: 0,
            page: 1,
            dossiers: Map::default(),
            session,
        };
        state.list_rows();

        // The user should hear of a missing `--product` before making up their mind on a finding.
        let mut items = state.session.items().iter();
        let problem = items.find_map(|item| item.products.clone().err());
        state.message = problem.map(Message::from);
        state
    }

    pub fn item(&self, id: ItemId) -> &Item {
        &self.session.items()[id]
    }

    pub fn current(&self) -> Option<ItemId> {
        self.rows.get(self.cursor).copied()
    }

    /// What a decision is for: the marked items, or else the one under the cursor.
    pub fn targets(&self) -> Vec<ItemId> {
        if self.marked.is_empty() {
            self.current().into_iter().collect()
        } else {
            self.marked.iter().copied().collect()
        }
    }

    pub fn decisions_written(&self) -> usize {
        self.history.iter().map(|step| step.items.len()).sum()
    }

    /// Lists the items that pass the search, and keeps the cursor on its item if that is one.
    pub fn list_rows(&mut self) {
        let current = self.current();
        let query = self.query.to_lowercase();

        let mut rows: Vec<ItemId> = (0..self.session.items().len()).collect();
        rows.retain(|id| self.shows_cleared || self.to_do.contains(id) || self.item(*id).is_open());
        rows.retain(|&id| is_found_by(self.item(id), &query));
        self.rows = rows;

        let place = self.rows.iter().position(|&id| Some(id) == current);
        self.move_to(place.unwrap_or(0));
    }

    pub fn move_to(&mut self, row: usize) {
        self.cursor = row.min(self.rows.len().saturating_sub(1));
        self.detail_offset = 0;
    }

    pub fn move_by(&mut self, rows: isize) {
        self.move_to(self.cursor.saturating_add_signed(rows));
    }

    /// Marks the items or, if all of them are marked, unmarks them.
    pub fn toggle_marks(&mut self, ids: Vec<ItemId>) {
        if ids.iter().all(|id| self.marked.contains(id)) {
            for id in &ids {
                self.marked.remove(id);
            }
        } else {
            self.marked.extend(ids);
        }
    }

    /// Looks up what is shown beside the current item, once.
    pub fn load_dossier(&mut self) {
        let Some(id) = self.current().filter(|id| !self.dossiers.contains_key(id)) else {
            return;
        };

        let dossier = self.session.dossier(id).unwrap_or_else(|error| {
            self.message = Some(error.into());
            Dossier::default()
        });
        self.dossiers.insert(id, dossier);
    }
}

/// Whether each word of a query in lower case is somewhere in the item.
fn is_found_by(item: &Item, query: &str) -> bool {
    if query.is_empty() {
        return true;
    }

    let finding = &item.finding;
    let parts = [
        &item.title(),
        &finding.aliases.join(" "),
        finding.exploited_cve.as_deref().unwrap_or_default(),
        finding.source_package.as_deref().unwrap_or_default(),
        finding.purl.as_str(),
        &finding.summary,
        finding.severity.as_str(),
        finding.status.as_str(),
    ];
    let text = parts.join(" ").to_lowercase();
    query.split_whitespace().all(|word| text.contains(word))
}
