//! Components, advisories and statements in; a report out. It asks [`Lookup`] for data and does no I/O itself.

mod explain;
mod gate;
mod identity;
mod matching;
mod paths;
mod pool;
mod report;
mod subject;
mod verdict;

use std::collections::BTreeSet;
use std::sync::Arc;

use jiff::Timestamp;

pub use crate::model::report::{
    Finding, FindingKind, InputReport, Report, SourceReport, StatementReport, Unchecked, Warning,
};
pub(crate) use crate::model::report::{OWN_SOURCE, WarningCode};
pub(crate) use explain::{Explanation, NearMiss, PathNode, explain};
pub(crate) use gate::{Baseline, FailOn, Gate};
pub(crate) use matching::affected_by;

use crate::error::Result;
use crate::model::{
    Advisory, Coverage, Document, Graph, Inventory, Justification, Listing, Purl, PurlPattern,
    ROOT, Skipped, Statement,
};
use crate::parse::keyword;
use crate::parse::time::Period;

/// All that a source has filed under one package, bom-ref or hash.
#[derive(Debug, Default)]
pub(crate) struct Entry {
    /// Without their details, and with only this package's ranges.
    pub advisories: Vec<Advisory>,
    /// A registry names the package, so its silence counts.
    pub is_named: bool,
    /// The tiers that list the package as a VEX product, and under which purl.
    pub listings: Vec<Listing>,
    pub parts: Vec<Part>,
    pub skipped: Vec<String>,
}

/// Where some of a product's statements are; only the [`Lookup`] knows what the numbers mean.
#[derive(Debug)]
pub(crate) struct Part {
    pub number: u32,
    pub chunks: u32,
    /// The product's versions, if each statement is known to name one.
    pub releases: Option<Vec<String>>,
}

/// Which of a product's statements an audit can use.
pub(crate) struct Wanted<'a> {
    /// Those that name no version of the product, or one that passes this.
    pub release: &'a dyn Fn(&str) -> bool,
    /// And of them, those that list no subcomponent, or one with any of these keys.
    pub subcomponents: &'a [String],
}

/// One source's data.
pub(crate) trait Lookup: Sync {
    fn coverage(&self) -> &Coverage;
    /// Records that could not be read and might have been about anything.
    fn skipped_anywhere(&self) -> &[Skipped];
    /// Whether any statement names its product by bom-ref or hash.
    fn has_unnamed_products(&self) -> bool;
    fn entry(&self, key: &str) -> Result<Option<Arc<Entry>>>;
    /// At least those of an entry's statements that are wanted.
    fn statements(&self, entry: &Entry, wanted: &Wanted) -> Result<Vec<Arc<[Statement]>>>;
    /// Every statement that names this id.
    fn statements_on(&self, id: &str) -> Result<Vec<Statement>>;
}

/// A source, with how far it is believed.
pub(crate) struct ConsultedSource<'a> {
    pub name: &'a str,
    pub lookup: &'a dyn Lookup,
    /// The products that it may speak for; any if empty.
    pub scope: &'a [PurlPattern],
    pub trust: SourceTrust,
    /// Past its maximum age or its expiry.
    pub is_stale: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum SourceTrust {
    /// The user's own `--vex` files.
    Own,
    Verified,
    Unverified,
}

keyword! {
    /// What a source's silence on a package that it lists means for the sources below it.
    #[derive(Default)]
    pub(crate) enum Priority as "priority" {
        /// The next source may speak.
        #[default]
        Statement = "statement",
        /// The next source is hidden.
        Package = "package",
    }
}

/// Which statements may clear a finding.
#[derive(Debug, Clone, Default)]
pub(crate) struct Policy {
    pub priority: Priority,
    /// If any are listed, `not_affected` counts only with one of them.
    pub justifications: Vec<Justification>,
    pub verified_only: bool,
    pub max_statement_age: Option<Period>,
    pub allow_stale: bool,
}

/// Everything that an audit goes by, apart from its input.
pub(crate) struct AuditContext<'a> {
    /// Highest priority first.
    pub sources: Vec<ConsultedSource<'a>>,
    pub policy: &'a Policy,
    pub now: Timestamp,
}

/// One input's share of a report.
pub(crate) struct Audited {
    pub report: InputReport,
    pub warnings: BTreeSet<Warning>,
    /// The user's own statements that applied, by document and position.
    pub own_applied: Vec<(Arc<Document>, u32)>,
}

pub(crate) fn audit(path: &str, inventory: &Inventory, context: &AuditContext) -> Result<Audited> {
    let graph = Graph::new(inventory);
    let mut matched = matching::match_all(inventory, context)?;
    let pool = pool::Pool::gather(&graph, &matched, context)?;
    let flaws = std::mem::take(&mut matched.flaws);
    let mut judge = verdict::Judge::new(&graph, &pool, &matched, context);
    let (mut findings, mut own_applied) = (Vec::with_capacity(flaws.len()), Vec::new());
    for flaw in flaws {
        let verdict = judge.judge(&flaw);
        for heard in verdict
            .heard
            .iter()
            .filter(|heard| context.sources[heard.source].trust == SourceTrust::Own)
        {
            own_applied.push((heard.statement.document.clone(), heard.statement.position));
        }
        findings.push(Finding::new(&graph, &flaw, &verdict, context));
    }
    drop(judge);
    Finding::sort(&mut findings);
    if inventory.enveloped {
        matched.warnings.insert(Warning::new(
            WarningCode::UnverifiedEnvelope,
            format!("{path}: the attestation's signature was not verified"),
        ));
    }
    let partial = inventory
        .left_out
        .as_ref()
        .map(|what| Warning::new(WarningCode::PartialInput, format!("{path}: {what}")));
    matched.warnings.extend(partial);
    let is_listed = |component: &&crate::model::Component| {
        !component.name.is_empty() || component.purl.is_some()
    };
    let report = InputReport {
        path: path.to_owned(),
        format: inventory.format,
        product: inventory.components[ROOT]
            .purl
            .as_ref()
            .map(Purl::to_string),
        components: inventory
            .components
            .iter()
            .skip(1)
            .filter(is_listed)
            .count(),
        checked: matched.checked,
        findings,
        unchecked: matched.unchecked,
    };
    Ok(Audited {
        report,
        warnings: matched.warnings,
        own_applied,
    })
}
