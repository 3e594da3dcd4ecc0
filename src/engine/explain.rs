//! Why a finding has its verdict, and why each statement that came close did not decide it.

use std::collections::VecDeque;

use serde::Serialize;

use super::identity::Match;
use super::pool::{Pool, keys_of};
use super::verdict::{AppliedStatement, Judge, Verdict};
use super::{AuditContext, Finding, SourceTrust, StatementReport, matching};
use crate::collections::{Map, Set};
use crate::error::Result;
use crate::model::{
    Graph, Inventory, Mismatch, NodeId, Purl, ROOT, Scheme, Selector, Statement, Status, id,
};
use crate::parse::keyword;

#[derive(Debug, Serialize)]
pub(crate) struct Explanation {
    pub input: String,
    pub finding: Finding,
    pub matches: Vec<RangeMatch>,
    /// The paths to the component, as a tree in pre-order.
    pub paths: Vec<PathNode>,
    pub paths_truncated: bool,
    /// Closest first.
    pub near_misses: Vec<NearMiss>,
    /// The product that a triage statement should name, if one stands on every path.
    pub product: Option<Purl>,
    /// Whether a statement of the user's own has to be added to, and so outdated by a newer one.
    #[serde(skip)]
    pub own_document: Option<String>,
}

#[derive(Debug, Serialize)]
pub(crate) struct RangeMatch {
    pub advisory: String,
    pub source: String,
    pub version: String,
    /// `None` for a finding that came with the input.
    pub range: Option<String>,
}

#[derive(Debug, Serialize)]
pub(crate) struct PathNode {
    pub depth: usize,
    pub component: String,
    /// What the statement that decides for this product says.
    pub says: Option<Status>,
    /// At the component itself: the verdict of this path.
    pub verdict: Option<Status>,
    /// The paths below it were shown already.
    pub repeated: bool,
}

keyword! {
    pub(crate) enum MissKind as "reason" {
        Uncovered = "one-path-not-covered",
        Outranked = "outranked",
        Older = "older",
        Policy = "policy",
        OutOfScope = "out-of-scope",
        OtherVulnerability = "other-vulnerability",
        Qualifier = "qualifier-differs",
        OtherVersion = "other-version",
        OtherComponent = "other-component",
        OtherProduct = "other-product",
    }
}

#[derive(Debug, Serialize)]
pub(crate) struct NearMiss {
    pub kind: MissKind,
    pub reason: String,
    pub statement: StatementReport,
    pub subcomponent: Option<String>,
}

/// Explains each finding that has this id or alias.
pub(crate) fn explain(
    path: &str,
    inventory: &Inventory,
    context: &AuditContext,
    vulnerability: &str,
) -> Result<Vec<Explanation>> {
    let graph = Graph::new(inventory);
    let mut matched = matching::match_all(inventory, context)?;
    matched
        .flaws
        .retain(|flaw| flaw.ids().any(|own| id::same(own, vulnerability)));
    let pool = Pool::gather(&graph, &matched, context)?;
    let mut judge = Judge::new(&graph, &pool, &matched, context);
    let mut by_key: Map<String, Vec<NodeId>> = Map::default();
    (0..graph.len()).for_each(|node| {
        keys_of(graph.component(node), true)
            .for_each(|key| by_key.entry(key).or_default().push(node))
    });
    let mut explanations = Vec::new();
    for flaw in &matched.flaws {
        let verdict = judge.judge(flaw);
        let leads_there = graph.with_ancestors([flaw.node]);
        let case = Case {
            graph: &graph,
            context,
            judge: &judge,
            flaw,
            verdict: &verdict,
            leads_there: &leads_there,
            by_key: &by_key,
        };
        let (paths, paths_truncated) = case.tree();
        let is_own =
            |heard: &&AppliedStatement| context.sources[heard.source].trust == SourceTrust::Own;
        explanations.push(Explanation {
            input: path.to_owned(),
            finding: Finding::new(&graph, flaw, &verdict, context),
            matches: range_matches(flaw, context),
            near_misses: case.near_misses()?,
            product: case.product(),
            own_document: verdict
                .heard
                .iter()
                .find(is_own)
                .map(|heard| heard.statement.document.name.clone()),
            paths,
            paths_truncated,
        });
    }
    Ok(explanations)
}

fn range_matches(flaw: &Match, context: &AuditContext) -> Vec<RangeMatch> {
    let scheme = Scheme::of(flaw.purl.package_type());
    let describe = |record: &super::identity::Record| {
        let version = scheme.parse(&record.version);
        let interval = record
            .ranges
            .iter()
            .find_map(|range| range.find(scheme, &record.version, version.as_ref()).1);
        RangeMatch {
            advisory: record.id.clone(),
            source: record
                .source
                .map_or("input", |source| context.sources[source].name)
                .to_owned(),
            version: record.version.clone(),
            range: record.source.map(|_| {
                interval.map_or_else(|| format!("={}", record.version), ToString::to_string)
            }),
        }
    };
    flaw.records.iter().map(describe).collect()
}

struct Case<'a, 'b> {
    graph: &'a Graph<'a>,
    context: &'a AuditContext<'a>,
    judge: &'b Judge<'a>,
    flaw: &'a Match,
    verdict: &'b Verdict<'a>,
    leads_there: &'b [bool],
    by_key: &'b Map<String, Vec<NodeId>>,
}

impl Case<'_, '_> {
    fn label(&self, node: NodeId) -> String {
        let component = self.graph.component(node);
        if node == ROOT && component.purl.is_none() && component.name.is_empty() {
            "(root)".to_owned()
        } else {
            component.label()
        }
    }

    /// A node is opened once for each verdict that paths bring to it, so the tree shows every verdict and stays small.
    fn tree(&self) -> (Vec<PathNode>, bool) {
        const MOST_LINES: usize = 200;
        let (mut lines, mut opened) = (Vec::new(), Set::default());
        let mut pending = vec![(ROOT, 0, None)];
        while let Some((node, depth, so_far)) = pending.pop() {
            if lines.len() == MOST_LINES {
                return (lines, true);
            }
            let own = self
                .verdict
                .deciders
                .get(&node)
                .map(|(rank, statement)| (*rank, statement.status()));
            let held = [so_far, own]
                .into_iter()
                .flatten()
                .min_by_key(|(rank, _)| *rank);
            let is_new = opened.insert((node, held));
            let below: Vec<NodeId> = self
                .graph
                .children(node)
                .iter()
                .copied()
                .filter(|&child| self.leads_there[child])
                .collect();
            lines.push(PathNode {
                depth,
                component: self.label(node),
                says: own.map(|(_, status)| status),
                verdict: (node == self.flaw.node)
                    .then(|| held.map_or(Status::Untriaged, |(_, status)| status)),
                repeated: !is_new && !below.is_empty(),
            });
            pending.extend(
                below
                    .into_iter()
                    .rev()
                    .filter(|_| is_new)
                    .map(|child| (child, depth + 1, held)),
            );
        }
        (lines, false)
    }

    /// The shortest path to the component that passes no barred node.
    fn path_avoiding(&self, is_barred: impl Fn(NodeId) -> bool) -> Option<Vec<NodeId>> {
        let mut next: Map<NodeId, NodeId> = Map::default();
        let mut queue = VecDeque::from([self.flaw.node]);
        while let Some(node) = queue.pop_front() {
            if is_barred(node) {
                continue;
            }
            if node == ROOT {
                return Some(
                    std::iter::successors(Some(ROOT), |node| next.get(node).copied()).collect(),
                );
            }
            for &parent in self
                .graph
                .parents(node)
                .iter()
                .filter(|&&parent| parent != self.flaw.node)
            {
                next.entry(parent).or_insert_with(|| {
                    queue.push_back(parent);
                    node
                });
            }
        }
        None
    }

    /// The named product nearest the root that every path passes.
    fn product(&self) -> Option<Purl> {
        let path = self.path_avoiding(|_| false)?;
        let named = path
            .into_iter()
            .filter(|&node| node != self.flaw.node)
            .filter_map(|node| Some((node, self.graph.component(node).purl.clone()?)));
        named
            .take(8)
            .find(|(node, _)| self.path_avoiding(|other| other == *node).is_none())
            .map(|(_, purl)| purl)
    }

    fn near_misses(&self) -> Result<Vec<NearMiss>> {
        let mut misses = Vec::new();
        for (source, consulted) in self.context.sources.iter().enumerate() {
            let mut seen = Set::default();
            for id in self.flaw.ids() {
                for statement in consulted.lookup.statements_on(id)? {
                    let identity = (
                        statement.document.clone(),
                        statement.position,
                        statement.product.clone(),
                        statement.subcomponent.clone(),
                    );
                    if let Some((kind, reason)) = seen
                        .insert(identity)
                        .then(|| self.assess(source, &statement))
                        .flatten()
                    {
                        let heard = AppliedStatement {
                            statement: &statement,
                            source,
                            decisive: false,
                            ignored: None,
                        };
                        let subcomponent = statement.subcomponent.as_ref().map(ToString::to_string);
                        misses.push(NearMiss {
                            kind,
                            reason,
                            statement: StatementReport::new(&heard, self.context),
                            subcomponent,
                        });
                    }
                }
            }
        }
        // A written statement that decides through one of its products is no near miss through the others.
        let decisive: Vec<_> = self
            .verdict
            .heard
            .iter()
            .filter(|heard| heard.decisive)
            .map(|heard| StatementReport::new(heard, self.context))
            .collect();
        let is_sibling = |miss: &NearMiss| {
            decisive.iter().any(|own| {
                StatementReport {
                    decisive: false,
                    ..own.clone()
                } == miss.statement
            }) && miss.kind == MissKind::OtherComponent
        };
        misses.retain(|miss| !is_sibling(miss));
        misses.sort_by_key(|miss| (miss.kind, std::cmp::Reverse(miss.statement.timestamp)));
        Ok(misses)
    }

    /// Why a statement did not decide; `None` if it did, or was never close.
    fn assess(&self, source: usize, statement: &Statement) -> Option<(MissKind, String)> {
        let target = self.flaw.node;
        let listed = statement
            .subcomponent
            .as_ref()
            .map(|listed| (listed, listed.matches(self.graph, target)));
        let namesakes = self
            .by_key
            .get(&*statement.product.key())
            .map_or(&[][..], Vec::as_slice);
        let above = || {
            namesakes
                .iter()
                .copied()
                .filter(|&node| self.leads_there[node])
        };
        let is_own = self.context.sources[source].trust == SourceTrust::Own;
        let Some(nearest) = above().next() else {
            // A hub says much about other products. Only what names this very component, or is the user's own, is close.
            return match (namesakes.first(), listed) {
                (Some(&node), None | Some((_, Ok(())))) => Some((
                    MissKind::OtherProduct,
                    format!(
                        "other product: {} is not on a path to this component",
                        self.label(node)
                    ),
                )),
                (None, listed) if is_own || matches!(listed, Some((_, Ok(())))) => Some((
                    MissKind::OtherProduct,
                    "other product: it is not in this input".to_owned(),
                )),
                _ => None,
            };
        };
        let Some(product) =
            above().find(|&node| statement.product.matches(self.graph, node).is_ok())
        else {
            let is_close = listed.is_none_or(|(_, matches)| matches != Err(Mismatch::Package));
            return statement
                .product
                .matches(self.graph, nearest)
                .err()
                .filter(|_| is_close)
                .map(|why| self.describe(&why, &statement.product, nearest));
        };
        if let Some((listed, Err(why))) = listed {
            return Some(self.describe(&why, listed, target));
        }
        if !self.flaw.is_named_by(&statement.vulnerability) {
            return Some((
                MissKind::OtherVulnerability,
                format!(
                    "other vulnerability: it shares an alias, but is about {}",
                    statement.name()
                ),
            ));
        }
        match self.judge.ignored(source, statement, product) {
            Some(why @ super::verdict::Ignored::OutOfScope) => {
                Some((MissKind::OutOfScope, why.to_string()))
            }
            Some(why @ super::verdict::Ignored::Hidden) => {
                Some((MissKind::Outranked, why.to_string()))
            }
            Some(why) => Some((MissKind::Policy, format!("not honoured: {why}"))),
            None => self.overruled(source, statement, product),
        }
    }

    fn overruled(
        &self,
        source: usize,
        statement: &Statement,
        product: NodeId,
    ) -> Option<(MissKind, String)> {
        let is_it = |heard: &AppliedStatement| {
            heard.source == source
                && heard.statement.document == statement.document
                && heard.statement.position == statement.position
        };
        if self
            .verdict
            .heard
            .iter()
            .any(|heard| heard.decisive && is_it(heard))
        {
            return None;
        }
        let rank = (source, statement.document.tier);
        let name_of = |rank: super::paths::Rank, decider: &Statement| {
            decider
                .document
                .origin
                .clone()
                .unwrap_or_else(|| self.context.sources[rank.0].name.to_owned())
        };
        let &(held, decider) = self.verdict.deciders.get(&product)?;
        if held < rank {
            return Some((
                MissKind::Outranked,
                format!(
                    "outranked: {} has a higher priority and says {}",
                    name_of(held, decider),
                    decider.status()
                ),
            ));
        }
        if decider.timestamp > statement.timestamp {
            let day = decider
                .timestamp
                .map(|time| time.strftime("%F").to_string())
                .unwrap_or_default();
            return Some((
                MissKind::Older,
                format!("older: a statement of {day} says {}", decider.status()),
            ));
        }
        if decider.document != statement.document {
            return Some((
                MissKind::Older,
                format!(
                    "tied: {} says {} at the same instant, and the more open status wins",
                    decider.document.name,
                    decider.status()
                ),
            ));
        }
        if decider.position != statement.position {
            return Some((
                MissKind::Older,
                format!(
                    "older: a later statement in the same document says {}",
                    decider.status()
                ),
            ));
        }
        if self.verdict.status == Status::Untriaged
            && let Some(path) = self.path_avoiding(|node| self.verdict.deciders.contains_key(&node))
        {
            let steps: Vec<String> = path.iter().take(12).map(|&node| self.label(node)).collect();
            return Some((
                MissKind::Uncovered,
                format!("one path is not covered: {}", steps.join(" > ")),
            ));
        }
        let winner = self.verdict.heard.iter().find(|heard| heard.decisive)?;
        let (winner_rank, says) = (
            (winner.source, winner.statement.document.tier),
            winner.statement.status(),
        );
        let is_bypassed =
            self.path_avoiding(|node| node == product).is_some() && says > statement.status();
        Some(match winner_rank.cmp(&rank) {
            std::cmp::Ordering::Less => (
                MissKind::Outranked,
                format!(
                    "outranked: {} has a higher priority and says {says}",
                    name_of(winner_rank, winner.statement)
                ),
            ),
            _ if is_bypassed => (
                MissKind::Uncovered,
                format!(
                    "one path is not covered: through {} the verdict is {says}",
                    winner.statement.product
                ),
            ),
            _ => (
                MissKind::Outranked,
                format!(
                    "outranked: {} is nearer the root and says {says}",
                    winner.statement.product
                ),
            ),
        })
    }

    fn describe(&self, why: &Mismatch, stated: &Selector, node: NodeId) -> (MissKind, String) {
        let component = self.graph.component(node);
        let part = |purl: Option<&Purl>, read: &dyn Fn(&Purl) -> Option<String>| {
            purl.and_then(read).unwrap_or_else(|| "none".to_owned())
        };
        let contrast = |read: &dyn Fn(&Purl) -> Option<String>| {
            format!(
                "it says {}, and the input has {}",
                part(stated.purl(), read),
                part(component.purl.as_ref(), read)
            )
        };
        match why {
            Mismatch::Version => {
                let purl = stated.purl();
                let said = stated
                    .versions
                    .as_deref()
                    .or_else(|| purl?.qualifier("vers").or(purl?.version()))
                    .unwrap_or_default();
                let name = component
                    .purl
                    .as_ref()
                    .map_or_else(|| component.name.clone(), Purl::label);
                match component.full_version() {
                    Some(version) => (
                        MissKind::OtherVersion,
                        format!(
                            "other version: it is about {name} {said}, and the input has {version}"
                        ),
                    ),
                    None => (
                        MissKind::OtherVersion,
                        format!(
                            "other version: it is about {name} {said}, and the input gives none (see --product)"
                        ),
                    ),
                }
            }
            Mismatch::Qualifier(key) => (
                MissKind::Qualifier,
                format!(
                    "qualifier differs: for `{key}` {}",
                    contrast(&|purl| purl.qualifier(key).map(str::to_owned))
                ),
            ),
            Mismatch::Subpath => (
                MissKind::Qualifier,
                format!(
                    "subpath differs: {}",
                    contrast(&|purl| purl.subpath().map(str::to_owned))
                ),
            ),
            Mismatch::Bom => (
                MissKind::OtherProduct,
                "other BOM: its link has another serial number or version".to_owned(),
            ),
            Mismatch::Twin => (
                MissKind::OtherComponent,
                "other component: it is about another copy of this package, by bom-ref".to_owned(),
            ),
            Mismatch::Package => (
                MissKind::OtherComponent,
                format!("other component: it lists {stated}"),
            ),
        }
    }
}
