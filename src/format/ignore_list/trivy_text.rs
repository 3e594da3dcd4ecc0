//! Trivy's `.trivyignore`: an id on each line, which `exp:2027-03-31` may follow.
//!
//! The file has no field for a reason. People write it as a comment, after the id or above a run of
//! ids. The same file also silences Trivy's checks of configurations, secrets and licences.

use super::entry::{Entry, IgnoreList};
use super::lines::{is_comment, join_comments};
use crate::error::Result;
use crate::model::id;

/// The databases whose ids have no year in them.
const UNDATED_DATABASES: [&str; 11] = [
    "GHSA", "DLA", "DSA", "ELA", "USN", "TEMP", "NSWG", "CGA", "SNYK", "MINI", "ECHO",
];

pub(super) fn read(text: &str) -> Result<IgnoreList> {
    let mut list = IgnoreList::default();
    let mut comments = Vec::new();
    let mut heading = None;

    for (number, line) in (1..).zip(text.lines()) {
        if is_comment(line) {
            comments.push(line);
            continue;
        }
        if !comments.is_empty() {
            heading = join_comments(comments.drain(..));
        }

        let (fields, comment) = line.split_at(line.find('#').unwrap_or(line.len()));
        let mut fields = fields.split_whitespace();
        let Some(name) = fields.next() else {
            heading = None;
            continue;
        };
        if !is_vulnerability(name) {
            list.skip(number, format!("{name} is not a vulnerability's id"));
            continue;
        }

        let mut entry = Entry::new(number, name)?;
        entry.reason = join_comments([comment]).or_else(|| heading.clone());
        // Trivy looks for the date among all the words of the line, those of a comment too.
        let mut words = line.split_whitespace();
        if let Some(date) = words.find_map(|word| word.strip_prefix("exp:")) {
            entry.set_expiry(date)?;
        }
        list.entries.push(entry);
    }
    Ok(list)
}

/// Tells `CVE-2024-1234` and `RHSA-2024:1234` from `AVD-AWS-0086`, `generic-api-key` and `GPL-3.0`.
fn is_vulnerability(name: &str) -> bool {
    let database = id::database(name);
    if database == name || id::same(database, "AVD") {
        return false;
    }

    let mut parts = name.split(['-', ':']);
    parts.next_back();
    parts.any(is_year)
        || UNDATED_DATABASES
            .iter()
            .any(|known| id::same(known, database))
}

fn is_year(part: &str) -> bool {
    part.len() == 4 && matches!(part.parse::<u16>(), Ok(1990..=2199))
}
