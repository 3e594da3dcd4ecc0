//! The statements on a finding's vulnerability that came close to deciding it, each with the first
//! test that it failed.

use std::cmp::Reverse;

use serde::Serialize;

use super::dependency_paths::DependencyPaths;
use super::mismatch::{self, MissKind, MissReason};
use crate::collections::{Map, Set};
use crate::engine::context::{AuditContext, Rank, SourceId};
use crate::engine::matching::Match;
use crate::engine::statements::{
    AppliedStatement, Decider, IgnoredBecause, Judge, Verdict, non_purl_keys, spellings,
};
use crate::error::Result;
use crate::model::report::StatementReport;
use crate::model::{
    DistroPackage, Graph, Mismatch, NodeId, OsPackage, Selector, Statement, Status,
};

const MAX_PATH_STEPS_SHOWN: usize = 12;

#[derive(Debug, Serialize)]
pub(crate) struct NearMiss {
    pub kind: MissKind,
    pub reason: String,
    pub statement: StatementReport,
    pub subcomponent: Option<String>,
    /// The input has no version of the statement's product.
    #[serde(skip)]
    pub is_product_absent: bool,
}

/// An input's nodes by each key that a statement may name them by.
pub(super) struct NodesByKey(Map<String, Vec<NodeId>>);

impl NodesByKey {
    pub fn new(graph: &Graph) -> Self {
        let mut nodes: Map<String, Vec<NodeId>> = Map::default();

        for node in 0..graph.len() {
            let component = graph.component(node);
            let by_purl = spellings(component)
                .into_iter()
                .map(|purl| purl.key().as_str().to_owned());
            for key in non_purl_keys(component).chain(by_purl).collect::<Set<_>>() {
                nodes.entry(key).or_default().push(node);
            }
        }
        Self(nodes)
    }

    /// The nodes that have the selector's name, whatever their version or qualifiers.
    fn namesakes_of(&self, selector: &Selector) -> &[NodeId] {
        self.0.get(&*selector.key()).map_or(&[], Vec::as_slice)
    }
}

pub(super) struct NearMissSearch<'a> {
    pub context: &'a AuditContext<'a>,
    pub judge: &'a Judge<'a>,
    pub found: &'a Match,
    pub verdict: &'a Verdict<'a>,
    pub paths: &'a DependencyPaths<'a>,
    pub nodes_by_key: &'a NodesByKey,
}

impl NearMissSearch<'_> {
    /// Gives the closest misses first and, among equally close ones, the newest.
    pub fn run(&self) -> Result<Vec<NearMiss>> {
        let mut misses = Vec::new();
        for (source, _) in self.context.each_source() {
            for statement in self.statements_in(source)? {
                if let Some(reason) = self.reason_for_miss(source, &statement) {
                    misses.push(self.near_miss(source, &statement, reason));
                }
            }
        }

        // A written statement that decides through one subcomponent is no miss through its others.
        let decisive = self.decisive_reports();
        misses.retain(|miss| {
            miss.kind != MissKind::OtherComponent || !decisive.contains(&miss.statement)
        });

        misses.sort_by_key(|miss| (miss.kind, Reverse(miss.statement.timestamp)));
        Ok(misses)
    }

    /// A source's statements on any of the match's ids, each once.
    fn statements_in(&self, source: SourceId) -> Result<Vec<Statement>> {
        let mut statements = Vec::new();
        for id in self.found.ids() {
            statements.extend(self.context.source(source).lookup.statements_on(id)?);
        }

        let mut seen = Set::default();
        statements.retain(|statement| {
            let Statement {
                document,
                position,
                product,
                subcomponent,
                ..
            } = statement.clone();
            seen.insert((document, position, product, subcomponent))
        });
        Ok(statements)
    }

    fn report(&self, source: SourceId, statement: &Statement) -> StatementReport {
        let applied = AppliedStatement {
            statement,
            source,
            is_decisive: false,
            ignored: None,
        };
        StatementReport::new(&applied, self.context)
    }

    fn near_miss(&self, source: SourceId, statement: &Statement, reason: MissReason) -> NearMiss {
        NearMiss {
            kind: reason.kind,
            reason: reason.text,
            is_product_absent: reason.is_product_absent,
            statement: self.report(source, statement),
            subcomponent: statement.subcomponent.as_ref().map(ToString::to_string),
        }
    }

    fn decisive(&self) -> impl Iterator<Item = &AppliedStatement<'_>> {
        self.verdict
            .statements
            .iter()
            .filter(|applied| applied.is_decisive)
    }

    fn decisive_reports(&self) -> Vec<StatementReport> {
        self.decisive()
            .map(|applied| self.report(applied.source, applied.statement))
            .collect()
    }

    /// Why a statement did not decide. `None` if it did, or if it was never close.
    fn reason_for_miss(&self, source: SourceId, statement: &Statement) -> Option<MissReason> {
        let graph = self.paths.graph;
        if let Some(stated) = statement.product.distro_package() {
            return self.distro_miss(source, statement, stated);
        }

        let namesakes = self.nodes_by_key.namesakes_of(&statement.product);
        let mut on_a_path = namesakes
            .iter()
            .copied()
            .filter(|&node| self.paths.include(node));
        let Some(nearest) = on_a_path.clone().next() else {
            return self.other_product(source, statement);
        };

        let Some(product) = on_a_path.find(|&node| statement.product.matches(graph, node).is_ok())
        else {
            return self.product_mismatch(statement, nearest);
        };

        if let Some(listed) = &statement.subcomponent
            && let Err(mismatch) = listed.matches(graph, self.found.node)
        {
            return Some(mismatch::describe(
                &mismatch,
                listed,
                graph.component(self.found.node),
            ));
        }

        if !self.found.is_named_by(&statement.vulnerability) {
            let text = format!(
                "other vulnerability: it shares an alias, but is about {}",
                statement.name()
            );
            return Some(MissKind::OtherVulnerability.because(text));
        }

        let applied = self
            .verdict
            .statements
            .iter()
            .find(|applied| applied.source == source && applied.statement == statement);
        match self
            .judge
            .reason_to_ignore(source, statement, product)
            .or(applied.and_then(|applied| applied.ignored))
        {
            Some(reason) => Some(ignored(reason)),
            None => self.overruled(source, statement, product),
        }
    }

    /// For a status in a distribution's CSAF. Only those on the component's own name are close.
    fn distro_miss(
        &self,
        source: SourceId,
        statement: &Statement,
        stated: &DistroPackage,
    ) -> Option<MissReason> {
        let node = self.found.node;
        let component = self.paths.graph.component(node);
        let package = OsPackage::of(component)?;

        match stated.may_be(&package) {
            Err(Mismatch::Package) => return None,
            Err(mismatch) => {
                return Some(mismatch::describe(&mismatch, &statement.product, component));
            }
            Ok(()) => {}
        }

        let mut applied = self.verdict.statements.iter();
        if !applied.any(|applied| applied.source == source && applied.statement == statement) {
            return Some(mismatch::not_the_vendors_answer(
                statement, stated, &package,
            ));
        }
        match self.judge.reason_to_ignore(source, statement, node) {
            Some(reason) => Some(ignored(reason)),
            None => self.overruled(source, statement, node),
        }
    }

    /// How the statement's subcomponent compares with the component, if it lists one.
    fn subcomponent_match(&self, statement: &Statement) -> Option<Result<(), Mismatch>> {
        let listed = statement.subcomponent.as_ref()?;
        Some(listed.matches(self.paths.graph, self.found.node))
    }

    /// For a statement whose product is on no path. A hub says much about other products, so only
    /// what names this very component, or is the user's own, counts as close.
    fn other_product(&self, source: SourceId, statement: &Statement) -> Option<MissReason> {
        let listed = self.subcomponent_match(statement);

        match self.nodes_by_key.namesakes_of(&statement.product).first() {
            Some(&node) if matches!(listed, None | Some(Ok(()))) => {
                let product = self.paths.label(node);
                let text = format!("other product: {product} is not on a path to this component");
                Some(MissKind::OtherProduct.because(text))
            }
            None if listed == Some(Ok(())) || self.context.source(source).is_own() => {
                Some(MissReason::absent_product())
            }
            _ => None,
        }
    }

    /// For a statement whose product has only its name in common with a node on a path.
    fn product_mismatch(&self, statement: &Statement, namesake: NodeId) -> Option<MissReason> {
        if self.subcomponent_match(statement) == Some(Err(Mismatch::Package)) {
            return None;
        }

        let graph = self.paths.graph;
        let mismatch = statement.product.matches(graph, namesake).err()?;
        Some(mismatch::describe(
            &mismatch,
            &statement.product,
            graph.component(namesake),
        ))
    }

    /// For a statement that applies and counts, but may have lost to another.
    fn overruled(
        &self,
        source: SourceId,
        statement: &Statement,
        product: NodeId,
    ) -> Option<MissReason> {
        let is_decisive = self.decisive().any(|applied| {
            applied.source == source && applied.statement.is_written_with(statement)
        });
        if is_decisive {
            return None;
        }

        let rank = Rank::of(source, statement);
        let decider = *self.verdict.deciders.get(&product)?;
        if decider.rank < rank {
            return Some(self.outranked_by(decider));
        }

        superseded(statement, decider.statement)
            .or_else(|| self.silent_path())
            .or_else(|| self.lost_to_other_product(statement, rank, product))
    }

    fn outranked_by(&self, winner: Decider) -> MissReason {
        let source = self.context.source(winner.rank.source).name;
        let name = winner
            .statement
            .document
            .origin
            .as_deref()
            .unwrap_or(source);
        let status = winner.statement.status();

        MissKind::Outranked.because(format!(
            "outranked: {name} has a higher priority and says {status}"
        ))
    }

    /// A path on which no statement speaks, if that is why the finding is untriaged.
    fn silent_path(&self) -> Option<MissReason> {
        if self.verdict.status != Status::Untriaged {
            return None;
        }

        let path = self
            .paths
            .shortest_avoiding(|node| self.verdict.deciders.contains_key(&node))?;
        let steps: Vec<String> = path
            .iter()
            .take(MAX_PATH_STEPS_SHOWN)
            .map(|&node| self.paths.label(node))
            .collect();
        Some(MissKind::Uncovered.because(format!("one path is not covered: {}", steps.join(" > "))))
    }

    /// For a statement that decides for its own product, when another product's decides the
    /// finding.
    fn lost_to_other_product(
        &self,
        statement: &Statement,
        rank: Rank,
        product: NodeId,
    ) -> Option<MissReason> {
        let winner = self.decisive().next()?;
        if winner.rank() < rank {
            return Some(self.outranked_by(Decider {
                rank: winner.rank(),
                statement: winner.statement,
            }));
        }

        let other = &winner.statement.product;
        let status = winner.statement.status();
        Some(
            if status > statement.status() && self.paths.can_bypass(product) {
                MissKind::Uncovered.because(format!(
                    "one path is not covered: through {other} the verdict is {status}"
                ))
            } else {
                MissKind::Outranked.because(format!(
                    "outranked: {other} is nearer the root and says {status}"
                ))
            },
        )
    }
}

fn ignored(reason: IgnoredBecause) -> MissReason {
    match reason {
        IgnoredBecause::OutOfScope => MissKind::OutOfScope.because(reason.to_string()),
        IgnoredBecause::Hidden => MissKind::Outranked.because(reason.to_string()),
        _ => MissKind::Policy.because(format!("not honoured: {reason}")),
    }
}

/// Why a statement lost to another one of the same product and rank. `None` if they are one.
fn superseded(statement: &Statement, decider: &Statement) -> Option<MissReason> {
    let status = decider.status();

    let text = if let Some(time) = decider
        .timestamp
        .filter(|&time| Some(time) > statement.timestamp)
    {
        format!(
            "older: a statement of {} says {status}",
            time.strftime("%F")
        )
    } else if decider.document != statement.document {
        let document = &decider.document.name;
        format!("tied: {document} says {status} at the same instant, and the more open status wins")
    } else if decider.position != statement.position {
        format!("older: a later statement in the same document says {status}")
    } else {
        return None;
    };
    Some(MissKind::Older.because(text))
}
