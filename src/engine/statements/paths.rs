//! The worst verdict over all paths from the root to a component, without listing paths.
//!
//! Walking down a path, the only thing to remember is which product decides so far. So each node holds the set of
//! deciders that some path arrives with, and the sets flow down the edges until none grows.

use std::collections::BTreeSet;
use std::collections::hash_map::Entry;

use crate::collections::Map;
use crate::model::{Graph, NodeId, ROOT, Status};

/// A source's place in the order of priority, and a tier within a mirror. Lower is higher.
pub(super) type Rank = (usize, u16);

/// A product with statements on the finding. It has no verdict if policy ignores them all.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Speaker {
    pub node: NodeId,
    pub verdict: Option<(Rank, Status)>,
}

pub(super) struct Outcome {
    pub status: Status,
    /// The products that decide the worst paths.
    pub decisive: Vec<NodeId>,
    /// The speakers that some path passes.
    pub on_a_path: BTreeSet<NodeId>,
}

/// Deciders with the same verdict are interchangeable, and others are only listed for the reader. Keeping a few of
/// each bounds the work on a node, whatever the number of speakers.
const KEPT: usize = 16;
/// Remembered nodes, over all sets of speakers.
const MEMORY: usize = 1_000_000;

#[derive(Clone, Default)]
struct Arrivals {
    /// `None` is a path on which no one has spoken.
    deciders: Vec<Option<Speaker>>,
    passed: Vec<NodeId>,
}

impl Arrivals {
    fn silent() -> Self {
        Self {
            deciders: vec![None],
            passed: Vec::new(),
        }
    }

    /// Adds the paths that come from a parent into a node. True if that was news.
    fn absorb(&mut self, from: &Self, here: Option<&Speaker>) -> bool {
        let before = self.deciders.len() + self.passed.len();
        let verdict_of = |decider: &Option<Speaker>| decider.and_then(|speaker| speaker.verdict);
        for so_far in &from.deciders {
            // Among equals, the one nearest the root stays.
            let outranks = |here: &&Speaker| {
                here.verdict
                    .is_some_and(|(rank, _)| verdict_of(so_far).is_none_or(|(held, _)| rank < held))
            };
            let decider = here.filter(outranks).copied().or(*so_far);
            let alike = self
                .deciders
                .iter()
                .filter(|known| verdict_of(known) == verdict_of(&decider))
                .count();
            if alike < KEPT && !self.deciders.contains(&decider) {
                self.deciders.push(decider);
            }
        }
        for node in here.iter().map(|speaker| &speaker.node).chain(&from.passed) {
            if self.passed.len() < KEPT && !self.passed.contains(node) {
                self.passed.push(*node);
            }
        }
        self.deciders.len() + self.passed.len() > before
    }
}

/// What arrives at a node depends only on the speakers that come no later than it in the graph's order. Findings
/// that agree on those share the work, so one statement at the root costs one pass for all components.
#[derive(Default)]
pub(super) struct Paths {
    /// Numbers each list of speakers, by the list without its last one. The empty list is 0.
    lists: Map<(usize, Speaker), usize>,
    known: Map<(usize, NodeId), Arrivals>,
}

impl Paths {
    pub fn walk(&mut self, graph: &Graph, speakers: Vec<Speaker>, target: NodeId) -> Outcome {
        let arrivals = if speakers.is_empty() {
            Arrivals::silent()
        } else {
            self.arrivals_at(graph, speakers, target)
        };
        let status_of = |decider: &Option<Speaker>| {
            decider
                .and_then(|speaker| speaker.verdict)
                .map_or(Status::Untriaged, |(_, status)| status)
        };
        let status = arrivals
            .deciders
            .iter()
            .map(status_of)
            .max()
            .unwrap_or(Status::Untriaged);
        // A clearance rests on every path's decider; an open finding only on those of its worst paths.
        let is_decisive =
            |decider: &&Option<Speaker>| status.is_cleared() || status_of(decider) == status;
        Outcome {
            status,
            decisive: arrivals
                .deciders
                .iter()
                .filter(is_decisive)
                .flatten()
                .map(|speaker| speaker.node)
                .collect(),
            on_a_path: arrivals
                .deciders
                .iter()
                .flatten()
                .map(|speaker| speaker.node)
                .chain(arrivals.passed.iter().copied())
                .collect(),
        }
    }

    fn arrivals_at(
        &mut self,
        graph: &Graph,
        mut speakers: Vec<Speaker>,
        target: NodeId,
    ) -> Arrivals {
        if self.known.len() > MEMORY {
            *self = Self::default();
        }
        let place = |node: NodeId| (graph.order(node), node);
        speakers.sort_by_key(|speaker| place(speaker.node));
        let mut lists = vec![0];
        for (index, speaker) in speakers.iter().enumerate() {
            let unused = self.lists.len() + 1;
            lists.push(*self.lists.entry((lists[index], *speaker)).or_insert(unused));
        }
        let key = |node: NodeId| {
            (
                lists[speakers
                    .partition_point(|speaker| graph.order(speaker.node) <= graph.order(node))],
                node,
            )
        };
        let speaker_at = |node: NodeId| {
            speakers
                .binary_search_by_key(&place(node), |speaker| place(speaker.node))
                .ok()
                .map(|index| &speakers[index])
        };
        let mut new_edges: Map<NodeId, Vec<NodeId>> = Map::default();
        let mut unsettled = BTreeSet::new();
        let mut pending = vec![target];
        while let Some(node) = pending.pop() {
            let Entry::Vacant(unknown) = self.known.entry(key(node)) else {
                continue;
            };
            let is_above_all = unknown.key().0 == 0;
            let arrivals = unknown.insert(Arrivals::default());
            if node == ROOT || is_above_all {
                arrivals.absorb(&Arrivals::silent(), speaker_at(node));
            }
            for &parent in graph.parents(node).iter().filter(|_| !is_above_all) {
                new_edges.entry(parent).or_default().push(node);
                unsettled.insert(place(parent));
                pending.push(parent);
            }
        }
        while let Some((_, parent)) = unsettled.pop_first() {
            let from = self.known[&key(parent)].clone();
            for &child in new_edges.get(&parent).into_iter().flatten() {
                if self
                    .known
                    .entry(key(child))
                    .or_default()
                    .absorb(&from, speaker_at(child))
                {
                    unsettled.insert(place(child));
                }
            }
        }
        self.known[&key(target)].clone()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;
    use crate::model::{Component, InputFormat, Inventory};

    const NODES: usize = 6;
    const STATED: [Status; 4] = [
        Status::Fixed,
        Status::NotAffected,
        Status::UnderInvestigation,
        Status::Affected,
    ];

    /// Tries every walk that visits no node more than twice, which is enough to go round any cycle.
    fn brute_force(
        graph: &Graph,
        speakers: &[Speaker],
        walk: &mut Vec<NodeId>,
        target: NodeId,
    ) -> Option<Status> {
        let here = *walk.last().unwrap();
        let verdicts = walk.iter().filter_map(|node| {
            speakers
                .iter()
                .find(|speaker| speaker.node == *node)?
                .verdict
        });
        let mut worst = (here == target).then(|| {
            verdicts
                .min_by_key(|(rank, _)| *rank)
                .map_or(Status::Untriaged, |(_, status)| status)
        });
        for &child in graph.children(here) {
            if walk.iter().filter(|&&node| node == child).count() < 2 {
                walk.push(child);
                worst = worst.max(brute_force(graph, speakers, walk, target));
                walk.pop();
            }
        }
        worst
    }

    proptest! {
        #![proptest_config(Config { cases: 1500, rng_seed: RngSeed::Fixed(11), failure_persistence: None, ..Config::default() })]

        #[test]
        fn the_verdict_equals_a_brute_force_walk(
            edges in proptest::collection::vec((0..NODES, 0..NODES), 0..11),
            verdicts in proptest::collection::vec(proptest::option::of((0..3usize, 0..4usize)), NODES),
        ) {
            let inventory = Inventory { components: vec![Component::default(); NODES], edges, ..Inventory::new(InputFormat::Purls) };
            let graph = Graph::new(&inventory);
            let speaker = |(node, verdict): (NodeId, &Option<(usize, usize)>)| verdict.map(|(rank, status)| Speaker { node, verdict: Some(((rank, 0), STATED[status])) });
            let speakers: Vec<Speaker> = verdicts.iter().enumerate().filter_map(speaker).collect();
            let mut paths = Paths::default();
            // Findings share work, so they are asked with some of their speakers left out, too.
            for (target, absent) in (0..NODES).flat_map(|target| [(target, NODES), (target, (target + 2) % NODES)]) {
                let speakers: Vec<Speaker> = speakers.iter().copied().filter(|speaker| speaker.node != absent).collect();
                let expected = brute_force(&graph, &speakers, &mut vec![ROOT], target);
                prop_assert_eq!(Some(paths.walk(&graph, speakers.clone(), target).status), expected);
            }
        }
    }
}
