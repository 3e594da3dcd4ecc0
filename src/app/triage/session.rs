//! One triage, from opening the sources to each write.
//!
//! A write audits the inputs against the file's next version before it saves that. So whatever is
//! saved gives each decided finding its status, and clears no other.

use std::path::Path;

use jiff::Timestamp;

use super::change::{Change, Decision, say_the_same};
use super::draft::Draft;
use super::items::{Item, ItemId, Items, ReadInput};
use super::own_statements::OwnStatements;
use super::ownership::Ownership;
use crate::app::{AuditJob, Inputs, Sources};
use crate::authoring::vex::VexFile;
use crate::collections::{Map, Set};
use crate::config::Config;
use crate::error::{Error, Result, error};
use crate::format::openvex::Header;
use crate::model::report::{Finding, OWN_SOURCE, Warning, WarningCode};
use crate::model::{Purl, Statement};

/// What stays the same throughout a triage.
pub(crate) struct Opened<'a> {
    pub(super) config: &'a Config,
    pub(super) sources: Sources,
    inputs: Vec<ReadInput>,
    /// The statements of the `--vex` files that are only read.
    other_statements: Vec<Statement>,
    pub warnings: Vec<Warning>,
}

impl<'a> Opened<'a> {
    /// Opens the sources and reads the inputs. The job need not list the `file` to be written.
    pub fn new(job: &AuditJob<'a>, file: &Path) -> Result<Self> {
        let finished = job.audit()?;

        // Statements on other versions are what a triaged file is full of.
        let mut warnings = finished.outcome.into_report()?.warnings;
        warnings.retain(|warning| warning.code != WarningCode::UnusedStatement);

        Ok(Self {
            config: job.config,
            inputs: read_inputs(job.inputs, job.product, job.config)?,
            other_statements: statements_beside(file, &finished.sources)?,
            sources: finished.sources,
            warnings,
        })
    }
}

pub(super) fn read_inputs(
    inputs: &Inputs,
    product: Option<&Purl>,
    config: &Config,
) -> Result<Vec<ReadInput>> {
    let mut read = Vec::new();
    for input in &inputs.list {
        read.push(ReadInput {
            name: input.name.clone(),
            inventory: input.read(config.limits(), product)?.into_owned(),
        });
    }
    Ok(read)
}

/// Leaves out the file's own statements, which a folder given to `--vex` may have brought in.
fn statements_beside(file: &Path, sources: &Sources) -> Result<Vec<Statement>> {
    let mut statements = sources.own_statements()?;
    let Ok(file) = file.canonicalize() else {
        return Ok(statements);
    };

    let mut is_the_file = Map::default();
    statements.retain(|statement| {
        let document = is_the_file.entry(statement.document.clone());
        !*document.or_insert_with_key(|document| {
            let path = Path::new(&document.name).canonicalize();
            path.is_ok_and(|path| path == file)
        })
    });
    Ok(statements)
}

pub(crate) struct Session<'a> {
    pub(super) opened: &'a Opened<'a>,
    pub(super) items: Items<'a>,
    pub(super) own: OwnStatements,
    file: VexFile,
    author: Option<&'a str>,
    /// There was no document when the session began.
    #[cfg(feature = "tui")]
    starts_file: bool,
}

/// A version of the file, with what an audit makes of it.
struct Judged {
    file: VexFile,
    own: OwnStatements,
    findings: Vec<Finding>,
}

impl<'a> Session<'a> {
    pub fn new(opened: &'a Opened<'a>, file: VexFile, author: Option<&'a str>) -> Result<Self> {
        let own = OwnStatements::new(&file.statements, &opened.other_statements)?;
        let context = own.context(&opened.sources, opened.config);
        let items = Items::gather(&opened.inputs, &context)?;

        Ok(Self {
            #[cfg(feature = "tui")]
            starts_file: !file.is_started(),
            opened,
            items,
            own,
            file,
            author,
        })
    }

    /// In the audit's order at the start of the session. An [`ItemId`] is an index into this.
    pub fn items(&self) -> &[Item] {
        &self.items.list
    }

    pub fn path(&self) -> &Path {
        &self.file.path
    }

    /// The products of all inputs, each once.
    pub fn products(&self) -> Vec<Purl> {
        products_of(&self.items)
    }

    /// What a decision changes for an item. `None` if the user's files say just that already.
    pub fn change(&self, id: ItemId, decision: &Decision) -> Result<Option<Change>> {
        decision.check()?;

        let item = &self.items()[id];
        let change = Change::new(id, item, decision.claim_on(&item.finding))?;
        Ok((!self.already_says(&change)).then_some(change))
    }

    fn already_says(&self, change: &Change) -> bool {
        let item = change.item.map(|id| &self.items()[id]);
        let stated = item.and_then(|item| self.own.decision_on(item));
        stated.is_some_and(|statement| say_the_same(&statement.claim, &change.claim))
    }

    /// Does all that [`Self::write`] does, but in memory alone.
    pub fn rehearse(&mut self, changes: &[Change]) -> Result<Draft> {
        let draft = Draft::new(changes, &self.own, self.author);
        let next = self.next_version(&draft, changes)?;
        self.adopt(next);
        Ok(draft)
    }

    /// Writes all of the changes, or none.
    pub fn write(&mut self, changes: &[Change]) -> Result<Draft> {
        let _lock = VexFile::lock(self.path())?;
        self.catch_up()?;
        self.refuse_if_decided_meanwhile(changes)?;

        let draft = Draft::new(changes, &self.own, self.author);
        let next = self.next_version(&draft, changes)?;
        next.file.save()?;
        self.adopt(next);
        Ok(draft)
    }

    /// Takes the statements of one write out of the file again.
    #[cfg(feature = "tui")]
    pub fn undo(&mut self, draft: &Draft) -> Result<()> {
        let _lock = VexFile::lock(self.path())?;
        let limits = self.opened.config.limits();

        let file = VexFile::read(self.path(), limits)?;
        let author = file.author(self.author, limits);
        let next = self.judge(file.without(&draft.to_openvex(&author))?)?;

        // OpenVEX requires a statement, so a file that the session started goes with its last.
        if self.starts_file && next.file.is_empty() {
            crate::fs::remove(&self.path().canonicalize()?)?;
        } else {
            next.file.save()?;
        }
        self.adopt(next);
        Ok(())
    }

    /// Takes in what others have written since the file was last read.
    fn catch_up(&mut self) -> Result<()> {
        let file = VexFile::read(self.path(), self.opened.config.limits())?;
        if !file.is_same_version(&self.file) {
            let current = self.judge(file)?;
            self.adopt(current);
        }
        Ok(())
    }

    /// A decision must not overrule one that its maker has not seen.
    fn refuse_if_decided_meanwhile(&self, changes: &[Change]) -> Result<()> {
        for change in changes {
            let Some(id) = change.item else { continue };
            let item = &self.items()[id];

            if item.finding.decisive() != change.finding.decisive() && !self.already_says(change) {
                let status = item.finding.status;
                let error = error!("someone else has just set {} to {status}", item.title());
                return Err(error.hint("decide again to overrule that"));
            }
        }
        Ok(())
    }

    fn next_version(&self, draft: &Draft, changes: &[Change]) -> Result<Judged> {
        let author = self.file.author(self.author, self.opened.config.limits());
        let header = Header {
            author: &author,
            timestamp: Timestamp::now(),
        };

        let next = self.judge(self.file.with(&header, &draft.to_openvex(&author))?)?;
        self.verify(changes, &next.findings)?;
        Ok(next)
    }

    fn judge(&self, file: VexFile) -> Result<Judged> {
        let own = OwnStatements::new(&file.statements, &self.opened.other_statements)?;
        let context = own.context(&self.opened.sources, self.opened.config);
        let findings = self.items.judge(&context)?;

        Ok(Judged {
            file,
            own,
            findings,
        })
    }

    /// Fails unless each decided item has its status, and no other item has been cleared.
    fn verify(&self, changes: &[Change], findings: &[Finding]) -> Result<()> {
        let mut decided = Set::default();
        for change in changes {
            let Some(id) = change.item else { continue };
            if findings[id].status != change.claim.status && !change.has_expired() {
                return Err(would_not_count(&self.items()[id], &findings[id]));
            }
            decided.insert(id);
        }

        for (id, item) in self.items().iter().enumerate() {
            if item.is_open() && findings[id].status.is_cleared() && !decided.contains(&id) {
                let Finding { id, purl, .. } = &item.finding;
                let error = error!("that would also clear {id} in {purl}, which was not decided");
                return Err(error.hint("no statement can tell them apart, so decide them together"));
            }
        }
        Ok(())
    }

    fn adopt(&mut self, judged: Judged) {
        self.file = judged.file;
        self.own = judged.own;
        self.items.update(judged.findings);
    }
}

pub(super) fn products_of(items: &Items) -> Vec<Purl> {
    let mut seen = Set::default();
    let products = items.ownerships.iter().flat_map(Ownership::all_products);
    products.filter(|purl| seen.insert(purl.clone())).collect()
}

fn would_not_count(item: &Item, finding: &Finding) -> Error {
    let own = finding.statements.iter().rev();
    let mut own = own.filter(|statement| statement.source == OWN_SOURCE);
    let reason = own.find_map(|statement| statement.ignored.as_deref());

    error!(
        "{} would be {} all the same: {}",
        item.title(),
        finding.status,
        reason.unwrap_or("another statement outweighs the decision")
    )
}
