//! `vexary vex import`: turns other scanners' ignore lists into OpenVEX statements.
//!
//! An ignore is not a proof, so it becomes `under_investigation` unless the entry or the user says
//! more. An entry clears nothing that it did not hide, and never overrules a decision.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use jiff::civil::Date;
use jiff::{SignedDuration, Timestamp};

use super::add::to_selector;
use super::file::VexFile;
use super::review::check_not_past;
use crate::collections::{Map, Set};
use crate::error::{Context, Result, error};
use crate::format::ignore_list::{self, Entry};
use crate::format::openvex::{self, Header, StatementOut};
use crate::fs;
use crate::model::{Claim, Justification, Purl, Statement, Status};
use crate::parse::Limits;

/// What the user says of the entries.
pub(crate) struct Import {
    pub lists: Vec<PathBuf>,
    pub products: Vec<Purl>,
    /// For the entries that give no status of their own.
    pub status: Status,
    pub justification: Option<Justification>,
    /// For the entries that give no expiry of their own.
    pub review_by: Option<Date>,
    pub author: Option<String>,
}

/// The statements that the lists give.
pub(crate) struct Imported {
    statements: Vec<Statement>,
    author: Option<String>,
    now: Timestamp,
    pub warnings: Vec<String>,
}

/// What became of the statements, in a file that may have had others.
pub(crate) struct Added {
    pub new: usize,
    pub already_stated: usize,
}

impl Import {
    pub fn read(&self, limits: &Limits) -> Result<Imported> {
        self.check_status()?;
        let mut imported = Imported {
            statements: Vec::new(),
            author: self.author.clone(),
            now: Timestamp::now(),
            warnings: Vec::new(),
        };

        for list in &self.lists {
            self.read_list(list, limits, &mut imported)
                .in_file(list.display())?;
        }
        imported.put_in_order();
        Ok(imported)
    }

    fn check_status(&self) -> Result<()> {
        match (self.status, self.justification) {
            (Status::NotAffected, None) => Err(error!("not_affected needs a justification")
                .hint("an ignore is not a proof; give --justification")),
            (Status::NotAffected, Some(_)) | (_, None) => Ok(()),
            (_, Some(_)) => Err(error!(
                "--justification goes only with --status not_affected"
            )),
        }
    }

    fn read_list(&self, path: &Path, limits: &Limits, imported: &mut Imported) -> Result<()> {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let list = ignore_list::read(&name, &fs::read(path, limits.for_name(&name))?)?;

        let file = path.display();
        for skipped in &list.skipped {
            let warning = format!("{file}:{}: not imported: {}", skipped.line, skipped.why);
            imported.warnings.push(warning);
        }

        for entry in &list.entries {
            let mut claim = self.claim(entry, &name);
            if let Some(doubt) = doubt_of(entry, &claim) {
                imported.warnings.push(format!(
                    "{file}:{}: {} is under_investigation: {doubt}",
                    entry.line, entry.id
                ));
                reopen(&mut claim, &doubt);
            }
            self.add_statements(entry, claim, imported)?;
        }
        Ok(())
    }

    fn claim(&self, entry: &Entry, list_name: &str) -> Claim {
        let status = entry.status.unwrap_or(self.status);
        let justification = entry.justification.or(self.justification);
        let origin = format!("Imported from {list_name}.");

        Claim {
            status,
            justification: justification.filter(|_| status == Status::NotAffected),
            impact: Some(entry.reason.clone().unwrap_or(origin)),
            action: None,
            review_by: entry.expires.or(self.review_by),
        }
    }

    fn add_statements(&self, entry: &Entry, claim: Claim, imported: &mut Imported) -> Result<()> {
        let mut subcomponents = Vec::new();
        for package in &entry.packages {
            subcomponents.push(Some(to_selector(package)?));
        }
        if subcomponents.is_empty() {
            subcomponents.push(None);
        }

        let timestamp = Some(dated(claim.status, imported.now));
        let claim = Arc::new(claim);
        for product in &self.products {
            for subcomponent in &subcomponents {
                imported.statements.push(Statement {
                    vulnerability: Arc::new([entry.id.clone()]),
                    product: to_selector(product)?,
                    subcomponent: subcomponent.clone(),
                    claim: claim.clone(),
                    timestamp,
                    document: Arc::default(),
                    position: 0,
                });
            }
        }
        Ok(())
    }
}

/// Why an entry's claim cannot be taken as it is. Other tools know no review dates, so a clearance
/// that has expired is not written as one.
fn doubt_of(entry: &Entry, claim: &Claim) -> Option<String> {
    if !entry.conditions.is_empty() {
        let conditions = entry.conditions.join(", ");
        return Some(format!("a statement cannot be limited by {conditions}"));
    }
    if let Some(date) = claim.review_by
        && check_not_past(date).is_err()
    {
        return Some(format!("the ignore expired on {date}"));
    }

    let lacks_justification = claim.status == Status::NotAffected && claim.justification.is_none();
    lacks_justification.then(|| "the entry gives no justification".to_owned())
}

fn reopen(claim: &mut Claim, doubt: &str) {
    claim.status = Status::UnderInvestigation;
    claim.justification = None;
    claim.impact = claim
        .impact
        .take()
        .map(|text| format!("{text} (on import: {doubt})."));
}

/// Entries may overlap, and two statuses at one instant would contradict each other. So a clearance
/// is dated after a mere ignore, and `affected` after both.
fn dated(status: Status, now: Timestamp) -> Timestamp {
    let microseconds = match status {
        Status::UnderInvestigation | Status::Untriaged => 3,
        Status::NotAffected => 2,
        Status::Fixed => 1,
        Status::Affected => 0,
    };
    let earlier = now.checked_sub(SignedDuration::from_micros(microseconds));
    earlier.unwrap_or(now)
}

impl Imported {
    /// Where two entries ignore one thing, the longer lasting one holds, so it goes last.
    fn put_in_order(&mut self) {
        self.statements.sort_by_key(|statement| {
            let review_by = statement.claim.review_by;
            (statement.timestamp, review_by.unwrap_or(Date::MAX))
        });

        let mut seen = Set::default();
        self.statements.retain(|one| {
            let target = (one.product.clone(), one.subcomponent.clone());
            seen.insert((one.vulnerability.clone(), target, one.claim.clone()))
        });
    }

    /// The statements as a document of their own.
    pub fn to_document(&self) -> Result<String> {
        if self.statements.is_empty() {
            return Err(error!("the lists ignore no vulnerability"));
        }

        let header = self.header(self.author.as_deref().unwrap_or("Unknown Author"));
        openvex::write(&header, &to_openvex(&self.statements, header.author))
    }

    /// Adds to an OpenVEX file, or starts one. A second run adds nothing.
    pub fn add_to(&self, file: &Path, limits: &Limits) -> Result<Added> {
        let _lock = VexFile::lock(file)?;
        let before = VexFile::read(file, limits)?;
        let new = without_stated(&self.statements, &before.statements);

        if !new.is_empty() {
            let author = before.author(self.author.as_deref(), limits);
            let statements = to_openvex(&new, &author);
            before.with(&self.header(&author), &statements)?.save()?;
        }
        Ok(Added {
            new: new.len(),
            already_stated: self.statements.len() - new.len(),
        })
    }

    fn header<'a>(&self, author: &'a str) -> Header<'a> {
        Header {
            author,
            timestamp: self.now,
        }
    }
}

fn to_openvex<'a>(statements: &'a [Statement], author: &str) -> Vec<StatementOut<'a>> {
    statements
        .iter()
        .filter_map(|statement| StatementOut::new(statement, author))
        .collect()
}

/// A statement on a product outranks one that has the component itself as its product.
fn would_overrule(new: &Statement, old: &Statement) -> bool {
    let listed = new.subcomponent.as_ref();
    let is_on_a_component = old.status() == Status::Affected
        && old.subcomponent.is_none()
        && old.product.key() != new.product.key()
        && listed.is_none_or(|listed| listed.overlaps(&old.product));

    old.overlaps(new) || is_on_a_component
}

/// Leaves out what the file speaks of already, since the new statement would overrule it. Only
/// `under_investigation` gives way, to a status that says more.
fn without_stated(imported: &[Statement], existing: &[Statement]) -> Vec<Statement> {
    let mut by_id: Map<String, Vec<&Statement>> = Map::default();
    for statement in existing {
        for id in statement.vulnerability.iter() {
            let statements = by_id.entry(id.to_ascii_uppercase()).or_default();
            statements.push(statement);
        }
    }

    let is_investigation = |one: &Statement| one.status() == Status::UnderInvestigation;
    let mut new = imported.to_vec();
    new.retain(|statement| {
        let rivals = by_id.get(&statement.name().to_ascii_uppercase());
        let mut rivals = rivals.into_iter().flatten();
        rivals.all(|old| {
            !would_overrule(statement, old)
                || (is_investigation(old) && !is_investigation(statement))
        })
    });
    new
}
