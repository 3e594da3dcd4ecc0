//! Which statements apply to a match, and which of them decides for each product.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ptr;

use super::candidates::{Candidate, Candidates};
use super::paths::{Decision, PathResult, PathSolver, Speaker};
use super::policy::{IgnoredBecause, PolicyCheck};
use super::pool::Pool;
use crate::collections::Set;
use crate::engine::context::{AuditContext, Rank, SourceEntry, SourceId};
use crate::engine::matching::Match;
use crate::model::{Graph, NodeId, Statement, Status};

/// The status of a match, and what it rests on.
pub(in crate::engine) struct Verdict<'a> {
    pub status: Status,
    /// The decisive ones first.
    pub statements: Vec<AppliedStatement<'a>>,
    /// For each product that has one, the statement that decides for it.
    pub deciders: BTreeMap<NodeId, Decider<'a>>,
}

/// A statement about the match whose product lies on a path to the component.
pub(in crate::engine) struct AppliedStatement<'a> {
    pub statement: &'a Statement,
    pub source: SourceId,
    /// The verdict rests on it.
    pub is_decisive: bool,
    pub ignored: Option<IgnoredBecause>,
}

impl AppliedStatement<'_> {
    pub fn rank(&self) -> Rank {
        Rank::of(self.source, self.statement)
    }

    fn clears(&self) -> bool {
        self.statement.status().is_cleared() && self.ignored.is_none()
    }
}

/// The statement that decides for one product.
#[derive(Clone, Copy)]
pub(in crate::engine) struct Decider<'a> {
    pub rank: Rank,
    pub statement: &'a Statement,
}

impl Decider<'_> {
    pub fn decision(self) -> Decision {
        Decision {
            rank: self.rank,
            status: self.statement.status(),
        }
    }
}

type ByProduct<'a> = BTreeMap<NodeId, Vec<AppliedStatement<'a>>>;

/// Gives the verdicts of one input.
pub(in crate::engine) struct Judge<'a> {
    graph: &'a Graph<'a>,
    policy: PolicyCheck<'a>,
    candidates: Candidates<'a>,
    paths: PathSolver,
}

impl<'a> Judge<'a> {
    pub fn new(
        graph: &'a Graph<'a>,
        pool: &'a Pool,
        products: &'a [Vec<SourceEntry>],
        context: &'a AuditContext<'a>,
    ) -> Self {
        Self {
            graph,
            policy: PolicyCheck {
                graph,
                products,
                context,
            },
            candidates: Candidates::new(graph, pool),
            paths: PathSolver::default(),
        }
    }

    pub fn verdict(&mut self, found: &Match) -> Verdict<'a> {
        let by_product = self.applying_statements(found);

        let mut deciders = BTreeMap::new();
        let mut speakers = Vec::new();
        for (&node, statements) in &by_product {
            let decider = choose_decider(statements);
            deciders.extend(decider.map(|decider| (node, decider)));
            speakers.push(Speaker {
                node,
                decision: decider.map(Decider::decision),
            });
        }

        let outcome = self.paths.solve(self.graph, speakers, found.node);
        Verdict {
            status: outcome.status,
            statements: statements_to_report(by_product, &deciders, &outcome),
            deciders,
        }
    }

    pub fn reason_to_ignore(
        &self,
        source: SourceId,
        statement: &Statement,
        product: NodeId,
    ) -> Option<IgnoredBecause> {
        self.policy.reason_to_ignore(source, statement, product)
    }

    /// Each statement that is about the match, under each product that it names.
    fn applying_statements(&self, found: &Match) -> ByProduct<'a> {
        let mut by_product = ByProduct::new();

        for Candidate {
            source, statement, ..
        } in self.candidates.of(found)
        {
            if !self.is_about(statement, found) {
                continue;
            }

            for product in self.products_named_by(statement, found.node) {
                let ignored = self
                    .reason_to_ignore(source, statement, product)
                    .or_else(|| self.clears_other_build(statement, product, found.node));
                let applied = AppliedStatement {
                    statement,
                    source,
                    is_decisive: false,
                    ignored,
                };
                by_product.entry(product).or_default().push(applied);
            }
        }

        refuse_what_expired_open_ones_held_back(&mut by_product);
        for statements in by_product.values_mut() {
            refuse_what_expired_ones_replaced(statements);

            let same_document = |left: &AppliedStatement, right: &AppliedStatement| {
                left.statement.document == right.statement.document
            };
            for of_document in statements.chunk_by_mut(same_document) {
                self.refuse_unidentified_copies(of_document, found.node);
            }
        }
        by_product
    }

    /// Whether the statement's vulnerability and subcomponent are those of the match.
    fn is_about(&self, statement: &Statement, found: &Match) -> bool {
        let listed = statement.subcomponent.as_ref();

        listed.is_none_or(|listed| listed.matches(self.graph, found.node).is_ok())
            && found.is_named_by(&statement.vulnerability)
    }

    /// The nodes that the statement's product matches: the component itself, or ones that may lead
    /// to it. Which of those do is left to the path solver.
    fn products_named_by(
        &self,
        statement: &Statement,
        component: NodeId,
    ) -> impl Iterator<Item = NodeId> {
        let non_leaves = self
            .candidates
            .non_leaves_named_by(statement)
            .iter()
            .copied();
        let above = non_leaves.filter(move |&node| {
            node != component && self.graph.order(node) <= self.graph.order(component)
        });

        let names_component = statement.product.matches(self.graph, component).is_ok();
        above.chain(names_component.then_some(component))
    }

    /// A clearance from `1.0+k3s2` on does not reach `1.0+k3s1`, though SemVer calls the two equal.
    fn clears_other_build(
        &self,
        statement: &Statement,
        product: NodeId,
        component: NodeId,
    ) -> Option<IgnoredBecause> {
        if !statement.status().is_cleared() {
            return None;
        }

        let listed = statement.subcomponent.as_ref();
        let is_left_out = statement
            .product
            .leaves_out_build(self.graph.component(product))
            || listed
                .is_some_and(|listed| listed.leaves_out_build(self.graph.component(component)));
        is_left_out.then_some(IgnoredBecause::OtherBuild)
    }

    /// A CycloneDX document may tell copies of a package apart by bom-refs that this input does not
    /// have. Its clearances then count only if it clears as many copies as the input has, and
    /// leaves none open.
    fn refuse_unidentified_copies(
        &self,
        of_document: &mut [AppliedStatement<'a>],
        component: NodeId,
    ) {
        let mut copies = Set::default();
        let mut clears_each = true;
        for applied in of_document.iter() {
            if let Some(bom_ref) = self.unidentified_copy(applied.statement) {
                copies.insert(bom_ref);
                clears_each &= applied.clears();
            }
        }

        // The document had at least two copies, or it would not tell them apart.
        if copies.is_empty()
            || (clears_each && copies.len() >= self.graph.copies_of(component).max(2))
        {
            return;
        }

        for applied in of_document {
            if applied.clears() && self.unidentified_copy(applied.statement).is_some() {
                applied.ignored = Some(IgnoredBecause::UnknownCopy);
            }
        }
    }

    fn unidentified_copy(&self, statement: &'a Statement) -> Option<&'a str> {
        let selector = statement.component();
        selector.unidentified_copy(self.graph)
    }
}

/// When a decision passes its review date, an older clearance must not come back in its place.
fn refuse_what_expired_ones_replaced(statements: &mut [AppliedStatement]) {
    let is_expired = |applied: &&AppliedStatement| {
        matches!(applied.ignored, Some(IgnoredBecause::PastReview(_)))
    };
    let expired: Vec<_> = statements
        .iter()
        .filter(is_expired)
        .map(|applied| (applied.rank(), applied.statement))
        .collect();

    for (rank, expired) in expired {
        for applied in statements.iter_mut().filter(|applied| applied.clears()) {
            let statement = applied.statement;
            let is_older =
                (statement.timestamp, statement.position) < (expired.timestamp, expired.position);
            if applied.rank() == rank && is_older {
                applied.ignored = Some(IgnoredBecause::ReplacedByExpired);
            }
        }
    }
}

/// An `affected` that nobody has reviewed in time must not turn into a clearance. It has held back
/// the older ones of lower sources too, and those on the other products of its paths.
fn refuse_what_expired_open_ones_held_back(by_product: &mut ByProduct) {
    let mut expired = Vec::new();
    for applied in by_product.values().flatten() {
        let is_expired = matches!(applied.ignored, Some(IgnoredBecause::PastReview(_)));
        if is_expired && !applied.statement.status().is_cleared() {
            expired.push((applied.rank(), applied.statement.timestamp));
        }
    }

    for (rank, time) in expired {
        for applied in by_product.values_mut().flatten() {
            if applied.clears() && applied.rank() >= rank && applied.statement.timestamp < time {
                applied.ignored = Some(IgnoredBecause::ReplacedByExpired);
            }
        }
    }
}

/// Of one product's statements, those of the highest source count, and of them the newest. On a
/// tie, the later one wins within a document, and the more open one between documents.
fn choose_decider<'a>(statements: &[AppliedStatement<'a>]) -> Option<Decider<'a>> {
    let counted = statements
        .iter()
        .filter(|applied| applied.ignored.is_none());
    let (rank, Reverse(newest)) = counted
        .clone()
        .map(|applied| (applied.rank(), Reverse(applied.statement.timestamp)))
        .min()?;

    let tied: Vec<&Statement> = counted
        .filter(|applied| applied.rank() == rank && applied.statement.timestamp == newest)
        .map(|applied| applied.statement)
        .collect();

    let last_of_each_document = tied
        .chunk_by(|left, right| left.document == right.document)
        .filter_map(|same| {
            same.iter()
                .max_by_key(|statement| (statement.position, statement.status()))
        });
    let statement = last_of_each_document.max_by_key(|statement| statement.status())?;

    Some(Decider { rank, statement })
}

/// The statements of the products that some path passes, each once, with the decisive ones first.
fn statements_to_report<'a>(
    mut by_product: ByProduct<'a>,
    deciders: &BTreeMap<NodeId, Decider>,
    outcome: &PathResult,
) -> Vec<AppliedStatement<'a>> {
    let mut statements = Vec::new();

    for product in &outcome.on_a_path {
        let decisive = deciders
            .get(product)
            .filter(|_| outcome.decisive.contains(product));
        for mut applied in by_product.remove(product).unwrap_or_default() {
            applied.is_decisive =
                decisive.is_some_and(|decider| ptr::eq(decider.statement, applied.statement));
            statements.push(applied);
        }
    }

    statements.sort_by_key(|applied| {
        let statement = applied.statement;
        (
            !applied.is_decisive,
            applied.source,
            &statement.document,
            statement.position,
        )
    });

    let mut seen = Set::default();
    statements.retain(|applied| seen.insert(ptr::from_ref(applied.statement)));
    statements
}
