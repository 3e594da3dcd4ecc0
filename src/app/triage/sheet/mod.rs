//! `--from`: takes decisions from the CSV report, once someone has filled it in.
//!
//! Most rows come back as they went out, and those decide nothing: a vendor's clearance must not
//! become the user's own by passing through a spreadsheet.

mod locate;
mod rows;

use std::collections::BTreeMap;
use std::path::Path;

use jiff::civil::Date;

use super::change::{Change, Decision, JUSTIFICATIONS, in_plain_words};
use super::items::{Item, ItemId};
use super::session::Session;
use crate::authoring::vex::{check_not_past, parse_review_date};
use crate::collections::Set;
use crate::error::{Context, Error, Position, Result, error, fail};
use crate::fs;
use crate::model::report::{Finding, OWN_SOURCE, StatementReport};
use crate::model::{Justification, Status};
use crate::parse::{same_keyword, text};
use locate::{Locator, Spot};
use rows::Row;

/// What a sheet asks for. None of it may be written while there are bad rows.
#[derive(Default)]
pub(crate) struct Sheet {
    pub changes: Vec<Change>,
    pub bad_rows: Vec<Error>,
    pub warnings: Vec<String>,
}

/// `review_by` is for the rows that have no date of their own.
pub(crate) fn read_sheet(session: &Session, file: &Path, review_by: Option<Date>) -> Result<Sheet> {
    let bytes = fs::read(file, session.opened.config.limits().document())?;
    let rows = read_rows(&bytes).in_file(file.display())?;

    let mut reader = Reader {
        session,
        review_by,
        locator: Locator::new(&session.items),
        decided: BTreeMap::new(),
    };
    let mut sheet = Sheet::default();
    for row in &rows {
        if let Err(error) = reader.add(row) {
            sheet.bad_rows.push(in_row(error, row, file));
        }
    }

    for (&id, decided) in &reader.decided {
        // What is wrong with the input is not the fault of each row.
        let change = session.change(id, &decided.decision)?;
        match decided.check_copies(id, &session.items()[id]) {
            Ok(()) => sheet.changes.extend(change),
            Err(error) => sheet.bad_rows.push(in_row(error, decided.row, file)),
        }
    }

    sheet
        .warnings
        .extend(code_page_warning(&bytes, &rows, file));
    Ok(sheet)
}

fn read_rows(bytes: &[u8]) -> Result<Vec<Row>> {
    const ZIP: &[u8] = b"PK\x03\x04";
    const OLD_EXCEL: &[u8] = b"\xd0\xcf\x11\xe0";

    if bytes.starts_with(ZIP) || bytes.starts_with(OLD_EXCEL) {
        return Err(error!("this is a workbook, not CSV").hint("save it as CSV UTF-8"));
    }
    rows::read(&text::decode(bytes)?)
}

fn in_row(error: Error, row: &Row, file: &Path) -> Error {
    let error = error.during(format_args!("row {}", row.number));
    error.at(Position::line(row.line)).in_file(file.display())
}

/// A legacy code page cannot be told from the bytes, so the user is shown what was made of a note.
fn code_page_warning(bytes: &[u8], rows: &[Row], file: &Path) -> Option<String> {
    let is_unicode = bytes.contains(&0) || str::from_utf8(bytes).is_ok();
    let row = rows
        .iter()
        .find(|row| !is_unicode && !row.note.is_ascii())?;

    Some(format!(
        "{} is not UTF-8, and was read as Windows-1252; if row {}'s note is not `{}`, save the \
         sheet as CSV UTF-8 and run this again",
        file.display(),
        row.number,
        row.note
    ))
}

struct Reader<'a> {
    session: &'a Session<'a>,
    review_by: Option<Date>,
    locator: Locator<'a>,
    decided: BTreeMap<ItemId, Decided<'a>>,
}

/// What the rows on one item say.
struct Decided<'a> {
    decision: Decision,
    /// The first of them.
    row: &'a Row,
    spots: Set<Spot>,
}

impl<'a> Reader<'a> {
    fn finding_at(&self, spot: Spot) -> &'a Finding {
        &self.session.items()[spot.item].places[spot.place].finding
    }

    fn add(&mut self, row: &'a Row) -> Result<()> {
        let Some(status) = status_of(row)? else {
            return Ok(());
        };

        let justification = parse_justification(&row.justification)?;

        let mut spots = self.locator.spots_of(row)?;
        let mut repeated = Set::default();
        for &spot in &spots {
            if repeats(row, status, justification, self.finding_at(spot)) {
                repeated.insert(spot.item);
            }
        }
        spots.retain(|spot| !repeated.contains(&spot.item));

        for spot in spots {
            let finding = self.finding_at(spot);
            refuse_unseen(row, status, finding)?;

            let mut decision = decision_of(row, status, justification, finding)?;
            let standing_date = standing_review_date(status, finding);
            decision.review_by = decision.review_by.or(self.review_by).or(standing_date);
            decision.check()?;

            let decided = self.decided.entry(spot.item).or_insert_with(|| Decided {
                decision: decision.clone(),
                row,
                spots: Set::default(),
            });
            decided.spots.insert(spot);
            if decided.decision != decision {
                let other = decided.row.number;
                fail!("row {other} decides {} in {} otherwise", row.id, row.purl);
            }
        }
        Ok(())
    }
}

impl Decided<'_> {
    /// A statement speaks of all copies of a package, so each open one must be cleared.
    fn check_copies(&self, id: ItemId, item: &Item) -> Result<()> {
        let copies = item.places.len();
        let is_any_left_open = (0..copies).any(|place| {
            !item.places[place].finding.status.is_cleared()
                && !self.spots.contains(&Spot { item: id, place })
        });

        if self.decision.status.is_cleared() && is_any_left_open {
            let error = error!(
                "a statement would clear all {copies} rows on {}",
                item.title()
            );
            return Err(error.hint("give each of them the same decision"));
        }
        Ok(())
    }
}

/// `None` for a row that is left undecided.
fn status_of(row: &Row) -> Result<Option<Status>> {
    if !row.status.is_empty() && !same_keyword(&row.status, Status::Untriaged.as_str()) {
        return Status::stated(&row.status).map(Some);
    }

    if !row.justification.is_empty() || !row.note.is_empty() {
        let error = error!("{} has a justification or a note, but no status", row.id);
        return Err(error.hint(format!("write one of: {}", Status::STATED.join(", "))));
    }
    Ok(None)
}

fn reported_justification(finding: &Finding) -> Option<Justification> {
    let justification = finding.decisive()?.justification?;
    Some(justification.in_openvex())
}

/// Whether the row says only what the audit says of the finding.
fn repeats(
    row: &Row,
    status: Status,
    justification: Option<Justification>,
    finding: &Finding,
) -> bool {
    !row.has_additions()
        && status == finding.status
        && justification == reported_justification(finding)
}

fn decision_of(
    row: &Row,
    status: Status,
    mut justification: Option<Justification>,
    finding: &Finding,
) -> Result<Decision> {
    if !row.has_additions() {
        refuse_outdated(row, status, justification, finding)?;
    }

    // Whoever reopens a finding need not empty the justification that the report came with.
    let is_as_reported = justification == reported_justification(finding);
    if status != Status::NotAffected && (is_as_reported || !row.decided_by.is_empty()) {
        justification = None;
    }

    let review_by = Some(&row.review_by).filter(|date| !date.is_empty());
    let review_by = review_by.map(|date| parse_review_date(date)).transpose()?;
    review_by.map_or(Ok(()), check_not_past)?;

    Ok(Decision {
        status,
        justification,
        note: Some(row.note.clone()),
        review_by,
    })
}

/// Takes a justification's own word, or the plain words that the view offers for it.
fn parse_justification(text: &str) -> Result<Option<Justification>> {
    if text.is_empty() {
        return Ok(None);
    }

    let in_words = JUSTIFICATIONS
        .into_iter()
        .find(|&justification| same_keyword(text, in_plain_words(justification)));
    match in_words.or_else(|| Justification::from_word(text).ok()) {
        Some(justification) => Ok(Some(justification.in_openvex())),
        None => fail!(
            "unknown justification `{text}`, expected one of: {}",
            Justification::OPENVEX_WORDS.join(", ")
        ),
    }
}

/// An old report still shows a clearance that has since been withdrawn or overruled, or that has
/// expired. Nobody typed that row, so it must not clear the finding again.
fn refuse_outdated(
    row: &Row,
    status: Status,
    justification: Option<Justification>,
    finding: &Finding,
) -> Result<()> {
    if row.decided_by.is_empty() || !status.is_cleared() {
        return Ok(());
    }

    let mut statements: Vec<_> = finding.statements.iter().collect();
    statements.retain(|statement| statement.speaker() == row.decided_by);
    let was_said = statements.iter().any(|statement| {
        statement.status == status
            && statement.justification.map(Justification::in_openvex) == justification
    });

    if was_said || statements.is_empty() {
        let speaker = &row.decided_by;
        let error = error!("{} is no longer {status} on the word of {speaker}", row.id);
        return Err(error.hint("delete the row, or add a note to make the decision your own"));
    }
    Ok(())
}

/// The user's own statement that decides a finding.
fn own_decision(finding: &Finding) -> Option<&StatementReport> {
    let decisive = finding.decisive();
    decisive.filter(|statement| statement.source == OWN_SOURCE)
}

/// Whoever filled in an old report has not seen that the finding has since been confirmed.
fn refuse_unseen(row: &Row, status: Status, finding: &Finding) -> Result<()> {
    let is_confirmed = own_decision(finding).is_some_and(|own| own.status == Status::Affected);

    if row.was_undecided && status.is_cleared() && is_confirmed {
        let error = error!(
            "{} has been set to affected since this report was written",
            row.id
        );
        return Err(error.hint("to overrule that, fill in a new report"));
    }
    Ok(())
}

/// The report does not show review dates, so a row that only adds a note must not lift one.
fn standing_review_date(status: Status, finding: &Finding) -> Option<Date> {
    own_decision(finding)
        .filter(|own| own.status == status)?
        .review_by
}
