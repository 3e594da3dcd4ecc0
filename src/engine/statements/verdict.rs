//! Which statements apply to a finding, and which of them decides for each product.

use std::collections::BTreeMap;
use std::fmt;

use super::identity::Match;
use super::matching::Matched;
use super::paths::{Paths, Rank, Speaker};
use super::pool::{Candidate, Candidates, Pool};
use super::{AuditContext, Priority, SourceTrust};
use crate::collections::Set;
use crate::model::{Graph, NodeId, Role, Selector, Statement, Status, UncheckedCode};
use crate::parse::time::Period;

/// Why a statement that applies is not heeded.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Ignored {
    Stale,
    Unverified,
    Justification,
    TooOld,
    OutOfScope,
    Hidden,
    UnknownCopy,
    OtherBuild,
    Namesake,
}

impl fmt::Display for Ignored {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Stale => "its source is stale",
            Self::Unverified => "its source is not verified",
            Self::Justification => "policy does not accept its justification",
            Self::TooOld => "it is older than policy allows",
            Self::OutOfScope => "out of scope: its source may not speak for this product",
            Self::Hidden => "outranked: a source of higher priority lists this package",
            Self::UnknownCopy => "it clears only one of several copies, by a bom-ref that the input does not have",
            Self::OtherBuild => "its range starts or ends at another build of this version",
            Self::Namesake => {
                "the product comes from git, a folder or another registry, and may not be the one it means"
            }
        })
    }
}

/// A statement whose product lies on a path to the component.
pub(super) struct AppliedStatement<'a> {
    pub statement: &'a Statement,
    pub source: usize,
    pub decisive: bool,
    pub ignored: Option<Ignored>,
}

pub(super) struct Verdict<'a> {
    pub status: Status,
    pub heard: Vec<AppliedStatement<'a>>,
    /// For each product that has one, the statement that decides for it.
    pub deciders: BTreeMap<NodeId, (Rank, &'a Statement)>,
}

pub(super) struct Judge<'a> {
    graph: &'a Graph<'a>,
    matched: &'a Matched,
    context: &'a AuditContext<'a>,
    candidates: Candidates<'a>,
    paths: Paths,
}

impl<'a> Judge<'a> {
    pub fn new(
        graph: &'a Graph<'a>,
        pool: &'a Pool,
        matched: &'a Matched,
        context: &'a AuditContext<'a>,
    ) -> Self {
        Self {
            graph,
            matched,
            context,
            candidates: Candidates::new(graph, pool),
            paths: Paths::default(),
        }
    }

    /// Each statement that is about this finding, under each product that it matches and that may lead there.
    fn applying(&self, flaw: &Match) -> BTreeMap<NodeId, Vec<AppliedStatement<'a>>> {
        let mut by_product: BTreeMap<NodeId, Vec<AppliedStatement>> = BTreeMap::new();
        for Candidate {
            source, statement, ..
        } in self.candidates.of(flaw)
        {
            let lists_it = statement
                .subcomponent
                .as_ref()
                .is_none_or(|listed| listed.matches(self.graph, flaw.node).is_ok());
            if !lists_it || !flaw.is_named_by(&statement.vulnerability) {
                continue;
            }
            let above = self.candidates.inner_nodes(statement).iter().copied();
            let above = above.filter(|&node| {
                node != flaw.node && self.graph.order(node) <= self.graph.order(flaw.node)
            });
            for node in above.chain(
                statement
                    .product
                    .matches(self.graph, flaw.node)
                    .is_ok()
                    .then_some(flaw.node),
            ) {
                let ignored = self
                    .ignored(source, statement, node)
                    .or_else(|| self.other_build(statement, node, flaw));
                by_product.entry(node).or_default().push(AppliedStatement {
                    statement,
                    source,
                    decisive: false,
                    ignored,
                });
            }
        }
        by_product
            .values_mut()
            .for_each(|heard| self.doubt_lost_copies(heard, flaw));
        by_product
    }

    fn other_build(&self, statement: &Statement, product: NodeId, flaw: &Match) -> Option<Ignored> {
        let leaves_out =
            |selector: &Selector, node| selector.leaves_out_build(self.graph.component(node));
        let is_left_out = || {
            leaves_out(&statement.product, product)
                || statement
                    .subcomponent
                    .as_ref()
                    .is_some_and(|listed| leaves_out(listed, flaw.node))
        };
        (statement.status().is_cleared() && is_left_out()).then_some(Ignored::OtherBuild)
    }

    /// A document may tell copies of a package apart by bom-refs that this input does not have. Its clearances then
    /// count only if it clears as many copies as there are, and leaves none open.
    fn doubt_lost_copies(&self, heard: &mut [AppliedStatement<'a>], flaw: &Match) {
        let lost_copy = |heard: &AppliedStatement<'a>| {
            let statement: &'a Statement = heard.statement;
            statement
                .subcomponent
                .as_ref()
                .unwrap_or(&statement.product)
                .lost_copy(self.graph)
        };
        let clears = |heard: &AppliedStatement| {
            heard.statement.status().is_cleared() && heard.ignored.is_none()
        };
        for of_document in
            heard.chunk_by_mut(|left, right| left.statement.document == right.statement.document)
        {
            let lost = || {
                of_document
                    .iter()
                    .filter_map(|heard| Some((lost_copy(heard)?, clears(heard))))
            };
            let cleared: Set<&str> = lost().map(|(copy, _)| copy).collect();
            if cleared.is_empty()
                || (lost().all(|(_, clears)| clears)
                    && cleared.len() >= self.graph.copies_of(flaw.node).max(2))
            {
                continue;
            }
            let doubted = of_document
                .iter_mut()
                .filter(|heard| clears(heard) && lost_copy(heard).is_some());
            doubted.for_each(|heard| heard.ignored = Some(Ignored::UnknownCopy));
        }
    }

    pub fn ignored(
        &self,
        source: usize,
        statement: &Statement,
        product: NodeId,
    ) -> Option<Ignored> {
        let (consulted, policy) = (&self.context.sources[source], self.context.policy);
        let is_accepted = |given: crate::model::Justification| {
            policy
                .justifications
                .iter()
                .any(|&accepted| accepted == given || accepted == given.in_openvex())
        };
        let is_too_old = |limit: Period| {
            statement
                .timestamp
                .is_none_or(|time| Period::between(time, self.context.now) > limit)
        };
        let is_unpublished = matches!(
            self.graph.component(product).role,
            Role::Unmatchable(
                UncheckedCode::GitDependency
                    | UncheckedCode::PathDependency
                    | UncheckedCode::OtherRegistry,
                _
            )
        );
        match statement.status() {
            _ if !self.is_in_scope(source, product) => Some(Ignored::OutOfScope),
            _ if policy.priority == Priority::Package
                && self.is_hidden((source, statement.document.tier), product) =>
            {
                Some(Ignored::Hidden)
            }
            // Policy only ever keeps findings open.
            status if !status.is_cleared() => None,
            // A source that is scoped to a product is known to mean the user's copy of it.
            _ if is_unpublished
                && consulted.trust != SourceTrust::Own
                && consulted.scope.is_empty() =>
            {
                Some(Ignored::Namesake)
            }
            _ if consulted.is_stale && !policy.allow_stale => Some(Ignored::Stale),
            _ if policy.verified_only && consulted.trust == SourceTrust::Unverified => {
                Some(Ignored::Unverified)
            }
            Status::NotAffected
                if !policy.justifications.is_empty()
                    && !statement.claim.justification.is_some_and(is_accepted) =>
            {
                Some(Ignored::Justification)
            }
            _ if policy.max_statement_age.is_some_and(is_too_old) => Some(Ignored::TooOld),
            _ => None,
        }
    }

    fn is_in_scope(&self, source: usize, product: NodeId) -> bool {
        let scope = self.context.sources[source].scope;
        scope.is_empty()
            || self
                .graph
                .component(product)
                .purl
                .as_ref()
                .is_some_and(|purl| scope.iter().any(|pattern| pattern.matches(purl)))
    }

    fn is_hidden(&self, rank: Rank, product: NodeId) -> bool {
        let may_hide = |source: usize| {
            self.context.sources[source].trust != SourceTrust::Own
                && self.is_in_scope(source, product)
        };
        self.matched.entries[product]
            .iter()
            .filter(|(source, _)| may_hide(*source))
            .any(|(source, entry)| {
                let mut higher = entry
                    .listings
                    .iter()
                    .filter(|listing| (*source, listing.tier) < rank);
                higher.any(|listing| {
                    Selector::from(listing.package.clone())
                        .matches(self.graph, product)
                        .is_ok()
                })
            })
    }

    pub fn judge(&mut self, flaw: &Match) -> Verdict<'a> {
        let mut by_product = self.applying(flaw);
        let deciders: BTreeMap<_, _> = by_product
            .iter()
            .filter_map(|(&node, heard)| Some((node, decide(heard)?)))
            .collect();
        let speaker = |&node: &NodeId| Speaker {
            node,
            verdict: deciders
                .get(&node)
                .map(|(rank, statement)| (*rank, statement.status())),
        };
        let outcome = self.paths.walk(
            self.graph,
            by_product.keys().map(speaker).collect(),
            flaw.node,
        );
        let mut all: Vec<AppliedStatement> = Vec::new();
        for node in outcome.on_a_path {
            for mut heard in by_product.remove(&node).unwrap_or_default() {
                heard.decisive = outcome.decisive.contains(&node)
                    && deciders
                        .get(&node)
                        .is_some_and(|(_, decider)| std::ptr::eq(*decider, heard.statement));
                all.push(heard);
            }
        }
        all.sort_by_key(|heard| {
            (
                !heard.decisive,
                heard.source,
                &heard.statement.document,
                heard.statement.position,
            )
        });
        let mut seen = Set::default();
        all.retain(|heard| seen.insert(std::ptr::from_ref(heard.statement)));
        Verdict {
            status: outcome.status,
            heard: all,
            deciders,
        }
    }
}

/// For one product: the highest source, then the newest; then the later in a document, and between documents the open one.
fn decide<'a>(applying: &[AppliedStatement<'a>]) -> Option<(Rank, &'a Statement)> {
    let heeded = || {
        applying
            .iter()
            .filter(|heard| heard.ignored.is_none())
            .map(|heard| {
                (
                    (heard.source, heard.statement.document.tier),
                    heard.statement,
                )
            })
    };
    let (rank, std::cmp::Reverse(newest)) = heeded()
        .map(|(rank, statement)| (rank, std::cmp::Reverse(statement.timestamp)))
        .min()?;
    let tied: Vec<&Statement> = heeded()
        .filter(|(own, statement)| *own == rank && statement.timestamp == newest)
        .map(|(_, statement)| statement)
        .collect();
    let last_of_each = tied
        .chunk_by(|left, right| left.document == right.document)
        .filter_map(|same| {
            same.iter()
                .max_by_key(|statement| (statement.position, statement.status()))
        });
    last_of_each
        .max_by_key(|statement| statement.status())
        .map(|statement| (rank, *statement))
}
