//! What to fix first. Nothing here adds a finding or clears one.
//!
//! The [`Annotator`] adds to each finding what ranks it: its `exploitation`, a `severity` where its
//! own records have none, and the `dependencies` that bring its component in. `order` ranks the
//! findings for people, and `changes` tells how two reports differ.

mod changes;
mod dependencies;
mod exploitation;
mod order;
mod probability;
mod severity;
#[cfg(test)]
mod tests;

pub(crate) use changes::compare;
pub(crate) use exploitation::KnownVulnerability;
pub(crate) use order::{Urgency, most_urgent_first};
pub(crate) use probability::Probability;

use super::context::AuditContext;
use super::matching::Match;
use crate::error::Result;
use crate::model::report::{Finding, FindingKind};
use crate::model::{Graph, Severity};
use dependencies::Routes;
use severity::Ratings;

/// Adds to the findings of one input what helps to rank them.
pub(super) struct Annotator<'a> {
    graph: &'a Graph<'a>,
    context: &'a AuditContext<'a>,
    ratings: Ratings<'a>,
    /// Made for the first finding, so that a clean input does not pay for it.
    routes: Option<Routes<'a>>,
}

impl<'a> Annotator<'a> {
    /// The graph has only the edges that the input lists.
    pub fn new(graph: &'a Graph<'a>, context: &'a AuditContext<'a>) -> Self {
        Self {
            graph,
            context,
            ratings: Ratings::new(context),
            routes: None,
        }
    }

    pub fn annotate(&mut self, finding: &mut Finding, found: &Match) -> Result<()> {
        let routes = self.routes.get_or_insert_with(|| Routes::new(self.graph));
        finding.route = routes.to(found.node);
        finding.is_dev = self.graph.component(found.node).is_dev;
        finding.source_package = found.source_package.clone();

        let worst = exploitation::worst_of(found.all_cves(), self.context)?;
        finding.exploited = worst.exploited;
        finding.exploited_cve = worst.exploited_cve.filter(|cve| *cve != finding.id);
        finding.epss = worst.epss;

        if finding.severity == Severity::Unknown
            && finding.kind == FindingKind::Vulnerability
            && let Some(rating) = self.ratings.borrow_for(found)?
        {
            finding.severity = rating.severity;
            finding.cvss_score = rating.cvss_score;
            finding.severity_source = Some(format!("{} ({})", rating.record, rating.source));
        }
        Ok(())
    }
}
