//! The statements of all `--vex` files, as they are at one moment of a triage.
//!
//! The sources stay open while the user's file changes, so its statements are indexed anew for
//! each version of it, and take the place of those that the sources were opened with.

use std::sync::Arc;

use super::items::Item;
use crate::app::Sources;
use crate::collections::Map;
use crate::config::Config;
use crate::engine::{AuditContext, ConsultedSource, SourceTrust};
use crate::error::Result;
use crate::model::report::{Finding, OWN_SOURCE, StatementReport};
use crate::model::{Purl, Selector, Statement};
use crate::parse::time;
use crate::store::{Builder, Index};

pub(super) struct OwnStatements {
    index: Index,
    all: Vec<Statement>,
    /// Places in `all`, under each id of their vulnerability in capitals.
    by_id: Map<String, Vec<usize>>,
}

impl OwnStatements {
    pub fn new(of_file: &[Statement], of_other_files: &[Statement]) -> Result<Self> {
        let all = [of_file, of_other_files].concat();

        let builder = Builder::in_memory();
        for of_document in all.chunk_by(|left, right| left.document == right.document) {
            builder.add_statements(of_document)?;
        }

        let mut by_id: Map<String, Vec<usize>> = Map::default();
        for (place, statement) in all.iter().enumerate() {
            for id in statement.vulnerability.iter() {
                let places = by_id.entry(id.to_ascii_uppercase()).or_default();
                places.push(place);
            }
        }

        Ok(Self {
            index: builder.into_index()?,
            all,
            by_id,
        })
    }

    /// The sources as the engine consults them, with these statements at the top.
    pub fn context<'a>(&'a self, sources: &'a Sources, config: &'a Config) -> AuditContext<'a> {
        let own = ConsultedSource {
            name: OWN_SOURCE,
            lookup: &self.index,
            scope: &[],
            trust: SourceTrust::Own,
            is_stale: false,
        };

        let mut context = sources.context(config, time::now());
        context.sources.retain(|source| source.name != OWN_SOURCE);
        context.sources.insert(0, own);
        context
    }

    pub fn all(&self) -> &[Statement] {
        &self.all
    }

    /// The statements that name any id of the finding, as they are written.
    pub fn on(&self, finding: &Finding) -> Vec<&Statement> {
        let mut places: Vec<usize> = Vec::new();
        for id in std::iter::once(&finding.id).chain(&finding.aliases) {
            if let Some(of_id) = self.by_id.get(&id.to_ascii_uppercase()) {
                places.extend(of_id);
            }
        }

        places.sort_unstable();
        places.dedup();
        places.into_iter().map(|place| &self.all[place]).collect()
    }

    /// The statement that gives the item its status, if the user made it for the item's products.
    /// Of several, one for each product, it is the one that is due for review first.
    pub fn decision_on(&self, item: &Item) -> Option<&Statement> {
        let products = item.products.as_ref().ok()?;
        let finding = &item.finding;
        let candidates = self.on(finding);

        let mut deciding = Vec::new();
        for report in finding.statements.iter().filter(|report| report.decisive) {
            let mut newest_first = candidates.iter().rev().copied();
            let statement = newest_first.find(|it| is_reported_as(it, report, finding))?;
            if !products.iter().any(|product| names(statement, product)) {
                return None;
            }
            deciding.push(statement);
        }

        deciding.retain(|statement| statement.status() == finding.status);
        deciding.into_iter().min_by_key(|statement| {
            let date = statement.claim.review_by;
            (date.is_none(), date)
        })
    }
}

fn names(statement: &Statement, product: &Purl) -> bool {
    statement.product.covers(&product.clone().into())
}

fn is_reported_as(statement: &Statement, report: &StatementReport, finding: &Finding) -> bool {
    let component = Selector::from(finding.versioned_purl());

    report.source == OWN_SOURCE
        && report.document == statement.document.name
        && report.timestamp == statement.timestamp
        && report.status == statement.status()
        && report.impact == statement.claim.impact
        && report.product == statement.product.to_string()
        && may_list(statement.subcomponent.as_ref(), &component)
}

/// Whether a statement's subcomponent may be this component. A bom-ref or a hash may be any.
pub(super) fn may_list(subcomponent: Option<&Arc<Selector>>, component: &Selector) -> bool {
    subcomponent.is_none_or(|listed| listed.purl().is_none() || listed.overlaps(component))
}
