//! What every ignore list is read into.

use jiff::civil::Date;

use crate::error::{Position, Result, error};
use crate::model::{Justification, Purl, Status, id};

#[derive(Debug, Default)]
pub(crate) struct IgnoreList {
    pub entries: Vec<Entry>,
    pub skipped: Vec<Skipped>,
}

/// One vulnerability that a scanner was told to ignore.
#[derive(Debug, Default)]
pub(crate) struct Entry {
    pub line: usize,
    pub id: String,
    /// The packages that it is ignored in. With none, it is ignored in all.
    pub packages: Vec<Purl>,
    pub reason: Option<String>,
    pub expires: Option<Date>,
    pub status: Option<Status>,
    pub justification: Option<Justification>,
    /// The fields that narrow it in a way that no statement can, such as `paths`.
    pub conditions: Vec<String>,
}

/// A rule that names no vulnerability, and so gives no statement.
#[derive(Debug)]
pub(crate) struct Skipped {
    pub line: usize,
    pub why: String,
}

impl IgnoreList {
    pub(super) fn skip(&mut self, line: usize, why: impl Into<String>) {
        let why = why.into();
        self.skipped.push(Skipped { line, why });
    }
}

impl Entry {
    pub(super) fn new(line: usize, id: &str) -> Result<Self> {
        let id = id::tidy(id);
        if id.is_empty() || id.contains(char::is_whitespace) {
            return Err(error!("`{id}` is not a vulnerability's id").at(Position::line(line)));
        }

        Ok(Self {
            line,
            id,
            ..Self::default()
        })
    }

    /// Takes the text of a field for reasons. One that starts as `not_affected:
    /// component_not_present` gives the status and justification too.
    pub(super) fn set_reason(&mut self, text: &str) {
        let mut reason = text.trim();

        let (status, rest) = split_word(reason);
        let (justification, rest) = split_word(rest);
        if status == Status::NotAffected.as_str()
            && let Ok(justification) = Justification::from_word(justification)
        {
            self.status = Some(Status::NotAffected);
            self.justification = Some(justification);
            reason = rest;
        }

        if !reason.is_empty() {
            self.reason = Some(reason.to_owned());
        }
    }

    /// Takes a date, alone or at the start of a time.
    pub(super) fn set_expiry(&mut self, text: &str) -> Result<()> {
        let text = text.trim();
        let day = text.split(['T', 't', ' ']).next().unwrap_or_default();

        let Ok(date) = day.parse::<Date>() else {
            let error = error!("`{text}` is not a date").hint("write it as 2027-03-31");
            return Err(error.at(Position::line(self.line)));
        };
        // Go programs write the year 1 for a time that is not set.
        self.expires = (date.year() > 1).then_some(date);
        Ok(())
    }
}

/// The first word, and what follows it and its punctuation.
fn split_word(text: &str) -> (&str, &str) {
    const SEPARATORS: [char; 7] = [' ', '\n', ':', ',', ';', '.', '-'];

    let (word, rest) = text.split_once(SEPARATORS).unwrap_or((text, ""));
    (word, rest.trim_start_matches(SEPARATORS))
}
