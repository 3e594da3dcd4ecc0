//! Advisory ids, and the counter that gives them out.
//!
//! The specification writes an id as `PREFIX-2026-0042`. Zoi puts a letter for the severity before
//! the number: `PREFIX-2026-D0042`. In both, the number starts again each year.

use std::collections::BTreeSet;

use jiff::Timestamp;
use jiff::tz::Offset;

use crate::error::{Result, error, fail};
use crate::format::zoi::{AdvisoriesFile, Spec};
use crate::model::Severity;
use crate::zoi::Registry;

/// The prefix that Zoi uses for a registry that names none.
const ZOI_PREFIX: &str = "ZSA";

pub(super) fn prefix_of(registry: &Registry) -> Result<&str> {
    let prefix = registry
        .repo
        .advisory_prefix
        .as_deref()
        .unwrap_or(ZOI_PREFIX);
    check_prefix(prefix)?;
    Ok(prefix)
}

/// A prefix becomes part of file names, so it may hold no slash or other odd character.
pub(super) fn check_prefix(prefix: &str) -> Result<()> {
    let starts_with_letter = prefix.starts_with(|c: char| c.is_ascii_alphabetic());
    let is_plain = prefix
        .chars()
        .all(|c| c.is_ascii_alphanumeric() || c == '-' || c == '_');

    if !starts_with_letter || !is_plain {
        return Err(error!("`{prefix}` cannot be an advisory prefix")
            .hint("use letters, digits and hyphens, such as ACME-SEC"));
    }
    Ok(())
}

pub(super) fn year_of(time: Timestamp) -> u64 {
    Offset::UTC.to_datetime(time).year().unsigned_abs().into()
}

/// An id's place in the registry's sequence.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Serial {
    pub year: u64,
    pub number: u64,
}

/// An id with the registry's prefix. Later ids are greater.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct ParsedId {
    serial: Serial,
    has_severity_letter: bool,
}

impl ParsedId {
    fn parse(id: &str, prefix: &str) -> Option<Self> {
        let id = id.to_ascii_uppercase();
        let rest = id.strip_prefix(&prefix.to_ascii_uppercase())?;
        let (year, last_part) = rest.strip_prefix('-')?.split_once('-')?;
        let after_letter = last_part.strip_prefix(['A', 'B', 'C', 'D']);

        Some(Self {
            serial: Serial {
                year: year.parse().ok()?,
                number: after_letter.unwrap_or(last_part).parse().ok()?,
            },
            has_severity_letter: after_letter.is_some(),
        })
    }
}

/// Gives out ids, and never one that the registry has had before.
pub(super) struct Counter<'a> {
    prefix: &'a str,
    taken: BTreeSet<Serial>,
    /// Where `advisories.json` says that the counter stood.
    recorded: Serial,
    uses_severity_letter: bool,
}

impl<'a> Counter<'a> {
    /// The ids that `index` lists count as taken beside `ids_in_use`, even if their files are gone.
    pub fn new(prefix: &'a str, index: &AdvisoriesFile, ids_in_use: &[&str], spec: Spec) -> Self {
        let listed = index.advisories.keys().map(String::as_str);
        let ids: Vec<ParsedId> = listed
            .chain(ids_in_use.iter().copied())
            .filter_map(|id| ParsedId::parse(id, prefix))
            .collect();
        let mut taken: BTreeSet<Serial> = ids.iter().map(|id| id.serial).collect();

        // Older Zoi listed bare numbers, which belong to the year of the file.
        let year = index.year.0;
        for number in index.advisories.keys().filter_map(|key| key.parse().ok()) {
            taken.insert(Serial { year, number });
        }

        // New ids follow the style of the newest one.
        let uses_severity_letter = match ids.iter().max() {
            Some(newest) => newest.has_severity_letter,
            None => prefix == ZOI_PREFIX || spec == Spec::Two,
        };

        let number = index.last_id.0;
        Self {
            prefix,
            taken,
            recorded: Serial { year, number },
            uses_severity_letter,
        }
    }

    /// Takes an id that an interrupted run wrote into a draft. Returns false if it may have been
    /// given to another advisory.
    pub fn reclaim(&mut self, id: &str) -> bool {
        let Some(ParsedId { serial, .. }) = ParsedId::parse(id, self.prefix) else {
            return false;
        };
        serial > self.recorded && self.taken.insert(serial)
    }

    pub fn next_id(&mut self, this_year: u64, severity: Severity) -> Result<String> {
        // Only the latest year's count is recorded, so a slow clock must not reopen an earlier one.
        let year = this_year.max(self.recorded.year);
        let Some(number) = self.last_number_in(year).checked_add(1) else {
            fail!("the advisory counter is at its maximum")
        };
        self.taken.insert(Serial { year, number });

        let letter = if self.uses_severity_letter {
            severity_letter(severity)
        } else {
            ""
        };
        Ok(format!("{}-{year}-{letter}{number:04}", self.prefix))
    }

    /// What `advisories.json` should record. Its year moves on only once an id of the new year
    /// exists, so that no index goes stale on New Year's Day.
    pub fn to_record(&self, this_year: u64) -> Serial {
        let years_in_use = self.taken.iter().map(|serial| serial.year);
        let latest = years_in_use
            .filter(|year| *year <= this_year)
            .fold(self.recorded.year, u64::max);

        // A file that has no `year` reads as year 0.
        let year = if latest == 0 { this_year } else { latest };
        Serial {
            year,
            number: self.last_number_in(year),
        }
    }

    fn last_number_in(&self, year: u64) -> u64 {
        self.taken
            .iter()
            .chain([&self.recorded])
            .filter(|serial| serial.year == year)
            .map(|serial| serial.number)
            .max()
            .unwrap_or(0)
    }
}

fn severity_letter(severity: Severity) -> &'static str {
    match severity {
        Severity::Low | Severity::Unknown => "A",
        Severity::Medium => "B",
        Severity::High => "C",
        Severity::Critical => "D",
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parse::Integer;

    /// A counter whose `advisories.json` stands at number 5 of 2026.
    fn counter(ids_in_use: &[&str]) -> Counter<'static> {
        let index = AdvisoriesFile {
            year: Integer(2026),
            last_id: Integer(5),
            ..AdvisoriesFile::default()
        };
        Counter::new("X", &index, ids_in_use, Spec::One)
    }

    #[test]
    fn the_next_id_follows_the_newest_in_number_and_style() {
        let mut counter = counter(&["X-2026-0002", "x-2026-a0007", "OTHER-2026-0099"]);
        assert_eq!(
            counter.next_id(2026, Severity::High).unwrap(),
            "X-2026-C0008"
        );
    }

    #[test]
    fn only_an_id_that_no_advisory_has_had_is_reclaimed() {
        let mut counter = counter(&["X-2026-0006"]);
        assert!(!counter.reclaim("X-2026-0005"));
        assert!(!counter.reclaim("X-2026-0006"));
        assert!(counter.reclaim("X-2026-0007"));
        assert!(!counter.reclaim("X-2026-0007"));
    }

    #[test]
    fn the_recorded_year_moves_on_only_with_an_id() {
        let mut counter = counter(&[]);
        assert_eq!(counter.to_record(2027).year, 2026);

        counter.next_id(2027, Severity::Low).unwrap();
        assert_eq!(
            counter.to_record(2027),
            Serial {
                year: 2027,
                number: 1
            }
        );
    }
}
