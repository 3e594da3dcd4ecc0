//! Gives drafts their ids.

use std::collections::BTreeSet;

use jiff::Timestamp;

use crate::error::{Result, fail};
use crate::format::zoi::{AdvisoriesFile, Spec};
use crate::model::Severity;
use crate::parse::Integer;
use crate::parse::tree::{Node, Value};
use crate::zoi::Registry;

pub(super) fn year_of(time: Timestamp) -> u64 {
    jiff::tz::Offset::UTC
        .to_datetime(time)
        .year()
        .unsigned_abs()
        .into()
}

/// Zoi's own default, for a registry that names none.
pub(super) fn prefix_of(registry: &Registry) -> Result<&str> {
    let prefix = registry.repo.advisory_prefix.as_deref().unwrap_or("ZSA");
    super::init::check_prefix(prefix).map(|()| prefix)
}

/// The end of `PREFIX-2026-0042` or `PREFIX-2026-D0042`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Serial {
    pub year: u64,
    pub number: u64,
    has_letter: bool,
}

impl Serial {
    pub fn of(id: &str, prefix: &str) -> Option<Self> {
        let (year, last) = id
            .to_ascii_uppercase()
            .strip_prefix(&prefix.to_ascii_uppercase())?
            .strip_prefix('-')?
            .split_once('-')
            .map(|(year, last)| (year.parse().ok(), last.to_owned()))?;
        let digits = last.strip_prefix(['A', 'B', 'C', 'D']).unwrap_or(&last);
        Some(Self {
            year: year?,
            number: digits.parse().ok()?,
            has_letter: digits.len() < last.len(),
        })
    }
}

/// One counter for each year, which never goes back.
pub(super) struct Counter<'a> {
    prefix: &'a str,
    taken: BTreeSet<(u64, u64)>,
    /// What `advisories.json` recorded.
    recorded: (u64, u64),
    with_letter: bool,
}

impl<'a> Counter<'a> {
    /// `known` is every id in use; those that `listed` remembers count too, even if their files are gone.
    pub fn new<'b>(
        prefix: &'a str,
        listed: &AdvisoriesFile,
        known: impl Iterator<Item = &'b str>,
        spec: Spec,
    ) -> Self {
        let serials: Vec<Serial> = known
            .filter_map(|id| Serial::of(id, prefix))
            .chain(
                listed
                    .advisories
                    .keys()
                    .filter_map(|id| Serial::of(id, prefix)),
            )
            .collect();
        let bare_numbers = listed
            .advisories
            .keys()
            .filter_map(|number| number.parse().ok())
            .map(|number| (listed.year.0, number));
        Self {
            prefix,
            taken: serials
                .iter()
                .map(|serial| (serial.year, serial.number))
                .chain(bare_numbers)
                .collect(),
            recorded: (listed.year.0, listed.last_id.0),
            with_letter: serials
                .iter()
                .max()
                .map_or(prefix == "ZSA" || spec == Spec::Two, |newest| {
                    newest.has_letter
                }),
        }
    }

    /// Takes the id that an interrupted run already wrote into a draft, if no one else has had it.
    pub fn resume(&mut self, id: &str) -> bool {
        Serial::of(id, self.prefix)
            .map(|serial| (serial.year, serial.number))
            .is_some_and(|serial| serial > self.recorded && self.taken.insert(serial))
    }

    fn last_in(&self, year: u64) -> u64 {
        self.taken
            .iter()
            .chain([&self.recorded])
            .filter(|(own, _)| *own == year)
            .map(|(_, number)| *number)
            .max()
            .unwrap_or(0)
    }

    pub fn next(&mut self, year: u64, severity: Severity) -> Result<String> {
        // An earlier year's count is no longer recorded, so a clock that is behind must not return to it.
        let year = year.max(self.recorded.0);
        let Some(number) = self.last_in(year).checked_add(1) else {
            fail!("the advisory counter is at its maximum")
        };
        self.taken.insert((year, number));
        let letter = match severity {
            _ if !self.with_letter => "",
            Severity::Critical => "D",
            Severity::High => "C",
            Severity::Medium => "B",
            Severity::Low | Severity::Unknown => "A",
        };
        Ok(format!("{}-{year}-{letter}{number:04}", self.prefix))
    }

    /// The year and last number to record. The year moves on only with an id, so New Year makes no index stale.
    pub fn state(&self, this_year: u64) -> (Integer, Integer) {
        let used = self
            .taken
            .iter()
            .map(|(year, _)| *year)
            .filter(|year| *year <= this_year);
        let year = used
            .chain([self.recorded.0])
            .max()
            .filter(|year| *year > 0)
            .unwrap_or(this_year);
        (Integer(year), Integer(self.last_in(year)))
    }
}

/// Sets `id` in a YAML document and changes nothing else.
pub(super) fn with_id(text: &str, id: &str) -> Result<String> {
    let root = Node::from_yaml(text)?;
    let Some((first_key, _)) = root.entries().first() else {
        fail!("an advisory must be a mapping")
    };
    let newline = if text.contains("\r\n") { "\r\n" } else { "\n" };
    let (span, replacement) = match root
        .entries()
        .iter()
        .find(|(key, _)| key.as_str() == Some("id"))
    {
        Some((key, value)) if matches!(value.value, Value::Null) && value.span.is_empty() => {
            let colon = text[key.span.end..]
                .find(':')
                .map_or(key.span.end, |at| key.span.end + at + 1);
            (colon..colon, format!(" {id}"))
        }
        Some((_, value)) => {
            let old = &text[value.span.clone()];
            let quote = old.chars().next().filter(|c| matches!(c, '"' | '\''));
            let end = quote
                .and_then(|quote| old[1..].find(quote))
                .map_or(old.trim_end().len(), |closing| closing + 2);
            let quote = quote.map(String::from).unwrap_or_default();
            (
                value.span.start..value.span.start + end,
                format!("{quote}{id}{quote}"),
            )
        }
        None => {
            let before = &text[..first_key.span.start];
            let indent = &before[before.rfind('\n').map_or(0, |at| at + 1)..];
            let is_flow = text[root.span.start..].starts_with('{');
            (
                before.len()..before.len(),
                if is_flow {
                    format!("\"id\": \"{id}\", ")
                } else {
                    format!("id: {id}{newline}{indent}")
                },
            )
        }
    };
    let edited = format!("{}{replacement}{}", &text[..span.start], &text[span.end..]);
    match Node::from_yaml(&edited).is_ok_and(|root| root.text_of("id") == Some(id)) {
        true => Ok(edited),
        false => fail!(
            "its `id` cannot be set without changing its layout; write it as a plain `id:` line"
        ),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_id_changes() {
        for (before, after) in [
            (
                "# é\nid: X-TEMP # why\na: 1\n",
                "# é\nid: X-1 # why\na: 1\n",
            ),
            (
                "a: 1\r\nid: 'X-TEMP'  # why\r\n",
                "a: 1\r\nid: 'X-1'  # why\r\n",
            ),
            ("id:\na: 1\n", "id: X-1\na: 1\n"),
            (
                "---\n# c\na: |\n  id: no\n",
                "---\n# c\nid: X-1\na: |\n  id: no\n",
            ),
            ("{a: 1}", "{\"id\": \"X-1\", a: 1}"),
        ] {
            assert_eq!(with_id(before, "X-1").unwrap(), after);
        }
    }
}
