//! SCAFFOLD

use super::context::AuditContext;
use super::matching::Match;
use crate::error::Result;
use crate::model::Graph;
use crate::model::report::Finding;

/// Adds to the findings of one input what helps to rank them.
pub(super) struct Annotator<'a> {
    graph: &'a Graph<'a>,
    context: &'a AuditContext<'a>,
}

impl<'a> Annotator<'a> {
    /// The graph has only the edges that the input lists.
    pub fn new(graph: &'a Graph<'a>, context: &'a AuditContext<'a>) -> Self {
        Self { graph, context }
    }

    pub fn annotate(&mut self, _finding: &mut Finding, _found: &Match) -> Result<()> {
        Ok(())
    }
}
