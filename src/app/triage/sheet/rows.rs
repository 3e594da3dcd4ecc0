//! Reads the CSV report as a spreadsheet has saved it again.
//!
//! The separator and the encoding follow the user's locale. People also add titles above the
//! header, and move, add or delete columns, so columns are found by their names.

use crate::error::{Error, Position, Result, error};
use crate::parse::same_keyword;

const SEPARATORS: [u8; 4] = *b",;\t|";
/// How many rows may stand above the header.
const MAX_TITLE_ROWS: usize = 50;

/// The cells of one row that triage reads. That of a missing column is empty.
pub(super) struct Row {
    /// The line of the file on which the row starts.
    pub line: usize,
    /// The number that a spreadsheet shows beside it.
    pub number: usize,
    pub input: String,
    pub id: String,
    pub purl: String,
    pub reference: String,
    pub status: String,
    pub decided_by: String,
    /// The report had no statement on it when it was written.
    pub was_undecided: bool,
    pub justification: String,
    pub note: String,
    pub review_by: String,
}

impl Row {
    /// Whether a cell that the report leaves empty has been filled in.
    pub fn has_additions(&self) -> bool {
        !self.note.is_empty() || !self.review_by.is_empty()
    }
}

/// A row as it is written.
struct Record {
    line: usize,
    number: usize,
    cells: Vec<String>,
}

/// The rows below the header that are not empty.
pub(super) fn read(text: &str) -> Result<Vec<Row>> {
    for separator in SEPARATORS {
        let records = records(text, separator)?;
        if let Some(place) = records.iter().take(MAX_TITLE_ROWS).position(is_header) {
            return rows_below(&records[place], &records[place + 1..]);
        }
    }

    Err(error!("no row names the columns id, purl and status")
        .hint("start from `vexary audit --format csv`, and save it as CSV"))
}

fn records(text: &str, separator: u8) -> Result<Vec<Record>> {
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());

    let mut records = Vec::new();
    let mut lines_within_cells = 0;
    for record in reader.records() {
        let record = record.map_err(Error::new)?;
        let line = record.position().map_or(1, |start| first_line(text, start));

        records.push(Record {
            line,
            number: line.saturating_sub(lines_within_cells),
            cells: record.iter().map(tidy).collect(),
        });
        lines_within_cells += record.as_slice().matches('\n').count();
    }
    Ok(records)
}

/// The reader's position is the end of the record before, which may be some line ends earlier.
fn first_line(text: &str, start: &csv::Position) -> usize {
    let rest = text.as_bytes().iter().skip(start.byte() as usize);
    let line_ends = rest.take_while(|byte| matches!(byte, b'\r' | b'\n'));
    start.line() as usize + line_ends.filter(|byte| **byte == b'\n').count()
}

/// Trims a cell, and drops the apostrophe that keeps a spreadsheet from running it as a formula.
fn tidy(cell: &str) -> String {
    let cell = cell.trim();
    let text = match cell.strip_prefix('\'') {
        Some(rest) if rest.trim_start().starts_with(['=', '+', '-', '@']) => rest,
        _ => cell,
    };
    text.replace("\r\n", "\n")
}

fn is_header(record: &Record) -> bool {
    ["id", "purl", "status"]
        .into_iter()
        .all(|name| record.cells.iter().any(|cell| same_keyword(cell, name)))
}

fn rows_below(header: &Record, records: &[Record]) -> Result<Vec<Row>> {
    let input = header.column(&["input"])?;
    let id = header.column(&["id"])?;
    let purl = header.column(&["purl"])?;
    let reference = header.column(&["ref"])?;
    let status = header.column(&["status"])?;
    let decided_by = header.column(&["decided_by"])?;
    let justification = header.column(&["justification"])?;
    let note = header.column(&["note", "notes"])?;
    let review_by = header.column(&["review_by"])?;

    let mut rows = Vec::new();
    for record in records {
        // Reports that were joined repeat their header.
        if record.cells.iter().all(String::is_empty) || record.cells == header.cells {
            continue;
        }
        record.check_fits(header)?;

        rows.push(Row {
            line: record.line,
            number: record.number,
            input: record.cell(input),
            id: record.cell(id),
            purl: record.cell(purl),
            reference: record.cell(reference),
            status: record.cell(status),
            decided_by: record.cell(decided_by),
            was_undecided: decided_by.is_some() && record.cell(decided_by).is_empty(),
            justification: record.cell(justification),
            note: record.cell(note),
            review_by: record.cell(review_by),
        });
    }
    Ok(rows)
}

impl Record {
    /// The place of the column that has one of these names, in a header.
    fn column(&self, names: &[&str]) -> Result<Option<usize>> {
        let mut places = (0..self.cells.len()).filter(|&place| {
            names
                .iter()
                .any(|name| same_keyword(&self.cells[place], name))
        });

        let first = places.next();
        if places.next().is_some() {
            let error = error!("two columns are named {}", names[0]).hint("rename one of them");
            return Err(error.at(Position::line(self.line)));
        }
        Ok(first)
    }

    fn cell(&self, column: Option<usize>) -> String {
        let cell = column.and_then(|place| self.cells.get(place));
        cell.cloned().unwrap_or_default()
    }

    /// A separator or a quotation mark that was typed into the bare file cuts a note short, or
    /// makes one cell of all the rows after it.
    fn check_fits(&self, header: &Self) -> Result<()> {
        let mut beyond = self.cells.iter().skip(header.cells.len());
        let mut later_lines = self.cells.iter().flat_map(|cell| cell.lines().skip(1));

        let cause = if beyond.any(|cell| !cell.is_empty()) {
            "has more cells than the header"
        } else if later_lines.any(is_like_a_row) {
            "has a quotation mark that is not closed"
        } else {
            return Ok(());
        };
        let error = error!("row {} {cause}", self.number).at(Position::line(self.line));
        Err(error.hint("put quotation marks around a cell that has a separator in it"))
    }
}

/// Whether a line has a cell that starts as a purl.
fn is_like_a_row(line: &str) -> bool {
    let cells = line.split(SEPARATORS.map(char::from)).skip(1);
    cells.into_iter().any(|cell| cell.starts_with("pkg:"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_row_has_the_number_that_a_spreadsheet_shows() {
        let text = "Title\r\n\r\nID;Purl;Status;Note\r\na;b;c;\"one\r\ntwo\"\r\nd;e;f;'=1\r\n";

        let rows = read(text).unwrap();

        assert_eq!((rows[0].line, rows[0].number), (4, 4));
        assert_eq!((rows[1].line, rows[1].number), (6, 5));
        assert_eq!(rows[0].note, "one\ntwo");
        assert_eq!(rows[1].note, "=1");
    }
}
