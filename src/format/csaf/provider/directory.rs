//! The lists of a provider's directory: `index.txt` and `changes.csv` (requirements 12 and 13), and
//! the `deletions.csv` that Red Hat adds.

use std::collections::{BTreeMap, BTreeSet};

use csv::{ReaderBuilder, StringRecord, Trim};
use jiff::Timestamp;

use crate::error::{Error, Position, Result, fail};
use crate::parse::{text, time};

pub(crate) const INDEX: &str = "index.txt";
pub(crate) const CHANGES: &str = "changes.csv";
pub(crate) const DELETIONS: &str = "deletions.csv";
/// Red Hat's file with the name of an archive of the whole directory.
pub(crate) const LATEST_ARCHIVE: &str = "archive_latest.txt";

/// What the lists say together. Paths are relative to the directory.
#[derive(Default)]
pub(crate) struct Directory {
    /// When each document last changed. One that only `index.txt` lists has no time.
    pub documents: BTreeMap<String, Option<Timestamp>>,
    pub deleted: BTreeSet<String>,
}

impl Directory {
    pub fn add_index(&mut self, bytes: &[u8]) -> Result<()> {
        for line in text::decode(bytes)?.lines() {
            if let Some(path) = document_path(line.trim()) {
                self.documents.entry(path).or_default();
            }
        }
        Ok(())
    }

    /// The rows may be in any order: SUSE has had the oldest first.
    pub fn add_changes(&mut self, bytes: &[u8]) -> Result<()> {
        for Row { path, time } in read_rows(bytes)? {
            let changed = self.documents.entry(path).or_default();
            *changed = Some(time).max(*changed);
        }
        Ok(())
    }

    /// This comes after [`Self::add_changes`], since a deleted document may be published again.
    pub fn add_deletions(&mut self, bytes: &[u8]) -> Result<()> {
        for Row { path, time } in read_rows(bytes)? {
            let changed = self.documents.get(&path).copied().flatten();
            if changed.is_none_or(|changed| changed <= time) {
                self.documents.remove(&path);
                self.deleted.insert(path);
            }
        }
        Ok(())
    }
}

struct Row {
    path: String,
    time: Timestamp,
}

/// CSAF 2.0 quotes the fields, and 2.1 does not.
fn read_rows(bytes: &[u8]) -> Result<Vec<Row>> {
    let text = text::decode(bytes)?;
    let mut reader = ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .trim(Trim::All)
        .from_reader(text.as_bytes());

    let mut rows = Vec::new();
    for (index, record) in reader.records().enumerate() {
        let record = record.map_err(Error::new)?;
        let is_heading = index == 0 && record.len() > 1 && !record[0].contains(".json");
        if is_heading || record.iter().all(str::is_empty) {
            continue;
        }

        let line = record.position().map_or(0, csv::Position::line) as usize;
        rows.extend(read_row(&record).map_err(|error| error.at(Position::line(line)))?);
    }
    Ok(rows)
}

/// Gives `None` for a row on a file that is no document.
fn read_row(record: &StringRecord) -> Result<Option<Row>> {
    let (Some(path), Some(time)) = (record.get(0), record.get(1)) else {
        fail!("a row must have a path and a time");
    };

    // A space after the comma hides the quotes from the CSV reader.
    let time = time::parse(time.trim_matches('"'))?;
    Ok(document_path(path).map(|path| Row { path, time }))
}

fn document_path(written: &str) -> Option<String> {
    let path = written.trim_start_matches("./");
    path.ends_with(".json").then(|| path.to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_latest_row_on_a_document_counts() {
        let mut directory = Directory::default();
        let changes = "\"a.json\",\"2026-01-03T00:00:00Z\"\r\n\
                       ./a.json, \"2026-01-01T00:00:00Z\"\n\nb.json,2026-01-01T00:00:00+00:00";
        directory.add_changes(changes.as_bytes()).unwrap();
        directory
            .add_deletions(b"a.json,2026-01-02\nb.json,2026-01-02\n")
            .unwrap();

        assert_eq!(Vec::from_iter(directory.documents.keys()), ["a.json"]);
        assert_eq!(Vec::from_iter(&directory.deleted), ["b.json"]);
    }

    #[test]
    fn a_list_that_was_cut_off_is_refused() {
        let cut_off = b"a.json,2026-01-03T00:00:00Z\n2026/b";
        assert!(Directory::default().add_changes(cut_off).is_err());
    }
}
