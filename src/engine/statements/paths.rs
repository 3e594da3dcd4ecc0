//! The worst status over all dependency paths from the root to a component.
//!
//! A graph can have exponentially many paths, so they are never listed. On the way down a path, all
//! that matters is which product decides so far. So each node holds the set of deciders that some
//! path arrives with, and the sets flow down the edges until none grows.
//!
//! ```text
//! app ─┬─ backup ── archive    backup is a speaker, whose decision is not_affected
//!      └─ viewer ── archive    no one speaks on this path
//! ```
//!
//! Here two deciders arrive at `archive`: `backup`, and nobody. The worse of them is `untriaged`.

use std::collections::BTreeSet;
use std::collections::hash_map::Entry;

use crate::collections::Map;
use crate::engine::context::Rank;
use crate::model::{Graph, NodeId, ROOT, Status};

/// Deciders with the same decision are interchangeable, and other speakers are only listed for the
/// reader. Keeping this many of each bounds the work on a node, whatever the number of speakers.
const MAX_KEPT: usize = 16;

/// How many solved nodes are remembered for later matches.
const MAX_REMEMBERED: usize = 1_000_000;

/// What a product's deciding statement says, and with what priority.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::engine) struct Decision {
    pub rank: Rank,
    pub status: Status,
}

impl Decision {
    /// Whether this takes over from the decision of the products above it on a path. Among equal
    /// ranks, the product nearest the root stays.
    pub fn overrules(self, above: Option<Self>) -> bool {
        above.is_none_or(|above| self.rank < above.rank)
    }
}

/// A product that has statements on the match. It has no decision if policy ignores them all.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Speaker {
    pub node: NodeId,
    pub decision: Option<Decision>,
}

pub(super) struct PathResult {
    pub status: Status,
    /// The products that the status rests on.
    pub decisive: Vec<NodeId>,
    /// The speakers that some path passes.
    pub on_a_path: BTreeSet<NodeId>,
}

/// The speaker that decides a path so far, or `None` if no one on it has spoken.
#[derive(Clone, Copy, PartialEq)]
struct PathDecider(Option<Speaker>);

impl PathDecider {
    fn decision(self) -> Option<Decision> {
        self.0?.decision
    }

    fn status(self) -> Status {
        self.decision()
            .map_or(Status::Untriaged, |decision| decision.status)
    }

    /// Who decides once the path has passed one more node.
    fn after(self, speaker: Option<Speaker>) -> Self {
        match speaker.and_then(|speaker| speaker.decision) {
            Some(decision) if decision.overrules(self.decision()) => Self(speaker),
            _ => self,
        }
    }
}

/// What the paths from the root bring to a node.
#[derive(Clone, Default)]
struct Arrivals {
    deciders: Vec<PathDecider>,
    /// The speakers that they have passed.
    passed: Vec<NodeId>,
}

impl Arrivals {
    /// One path on which no one has spoken.
    fn silent() -> Self {
        Self {
            deciders: vec![PathDecider(None)],
            passed: Vec::new(),
        }
    }

    /// Adds the paths that come from a parent into this node. True if they brought anything new.
    fn extend_from(&mut self, parent: &Self, speaker_here: Option<Speaker>) -> bool {
        let size_before = self.deciders.len() + self.passed.len();

        for decider in parent
            .deciders
            .iter()
            .map(|above| above.after(speaker_here))
        {
            let alike = self
                .deciders
                .iter()
                .filter(|known| known.decision() == decider.decision());
            if alike.count() < MAX_KEPT && !self.deciders.contains(&decider) {
                self.deciders.push(decider);
            }
        }

        let here = speaker_here.map(|speaker| speaker.node);
        for node in here.iter().chain(&parent.passed) {
            if self.passed.len() < MAX_KEPT && !self.passed.contains(node) {
                self.passed.push(*node);
            }
        }

        self.deciders.len() + self.passed.len() > size_before
    }

    fn outcome(&self) -> PathResult {
        let statuses = self.deciders.iter().map(|decider| decider.status());
        let status = statuses.max().unwrap_or(Status::Untriaged);

        let mut outcome = PathResult {
            status,
            decisive: Vec::new(),
            on_a_path: self.passed.iter().copied().collect(),
        };
        for decider in &self.deciders {
            let Some(speaker) = decider.0 else { continue };
            outcome.on_a_path.insert(speaker.node);

            // A clearance rests on every path, and an open status only on the worst ones.
            if status.is_cleared() || decider.status() == status {
                outcome.decisive.push(speaker.node);
            }
        }
        outcome
    }
}

/// A number for a list of speakers. Equal lists have the same number.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct ListId(usize);

const NO_SPEAKERS: ListId = ListId(0);

/// What arrives at a node depends only on the speakers that come no later than it in the graph's
/// order. So this is what a result is remembered under.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Situation {
    node: NodeId,
    speakers_so_far: ListId,
}

/// A node's place in the graph's order, which puts ancestors first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Position {
    order: usize,
    node: NodeId,
}

impl Position {
    fn of(graph: &Graph, node: NodeId) -> Self {
        Self {
            order: graph.order(node),
            node,
        }
    }
}

/// The speakers of one match, sorted by position.
struct Speakers<'a> {
    graph: &'a Graph<'a>,
    sorted: Vec<Speaker>,
    /// At index `n`, the number of the list of the first `n` speakers.
    prefixes: Vec<ListId>,
}

impl Speakers<'_> {
    fn at(&self, node: NodeId) -> Option<Speaker> {
        let position = Position::of(self.graph, node);
        let index = self
            .sorted
            .binary_search_by_key(&position, |speaker| Position::of(self.graph, speaker.node));
        Some(self.sorted[index.ok()?])
    }

    fn situation_of(&self, node: NodeId) -> Situation {
        let order = self.graph.order(node);
        let so_far = self
            .sorted
            .partition_point(|speaker| self.graph.order(speaker.node) <= order);
        Situation {
            node,
            speakers_so_far: self.prefixes[so_far],
        }
    }
}

/// Solves the matches of one input. Those with the same speakers share the work, so one statement
/// at the root costs one pass for all components.
#[derive(Default)]
pub(super) struct PathSolver {
    /// The number of each list of speakers, by the list without its last speaker and that speaker.
    lists: Map<(ListId, Speaker), ListId>,
    solved: Map<Situation, Arrivals>,
}

impl PathSolver {
    pub fn solve(&mut self, graph: &Graph, speakers: Vec<Speaker>, target: NodeId) -> PathResult {
        if speakers.is_empty() {
            return Arrivals::silent().outcome();
        }
        if self.solved.len() > MAX_REMEMBERED {
            *self = Self::default();
        }

        let speakers = self.arrange(graph, speakers);
        let edges = self.unsolved_edges_above(target, &speakers);
        self.flow_down(&edges, &speakers);

        self.solved[&speakers.situation_of(target)].outcome()
    }

    fn arrange<'a>(&mut self, graph: &'a Graph<'a>, mut sorted: Vec<Speaker>) -> Speakers<'a> {
        sorted.sort_by_key(|speaker| Position::of(graph, speaker.node));

        let mut list = NO_SPEAKERS;
        let mut prefixes = vec![list];
        for &speaker in &sorted {
            let unused = ListId(self.lists.len() + 1);
            list = *self.lists.entry((list, speaker)).or_insert(unused);
            prefixes.push(list);
        }

        Speakers {
            graph,
            sorted,
            prefixes,
        }
    }

    /// Walks up from the target until it meets solved nodes, and starts an entry for each other
    /// node. Gives, for each parent, its children that are still to be solved.
    fn unsolved_edges_above(
        &mut self,
        target: NodeId,
        speakers: &Speakers,
    ) -> Map<NodeId, Vec<NodeId>> {
        let mut edges: Map<NodeId, Vec<NodeId>> = Map::default();
        let mut pending = vec![target];

        while let Some(node) = pending.pop() {
            let situation = speakers.situation_of(node);
            let Entry::Vacant(unsolved) = self.solved.entry(situation) else {
                continue;
            };

            // Above the first speaker every path is silent, so there is no need to walk further.
            if situation.speakers_so_far == NO_SPEAKERS {
                unsolved.insert(Arrivals::silent());
                continue;
            }

            let arrivals = unsolved.insert(Arrivals::default());
            if node == ROOT {
                arrivals.extend_from(&Arrivals::silent(), speakers.at(ROOT));
            }
            for &parent in speakers.graph.parents(node) {
                edges.entry(parent).or_default().push(node);
                pending.push(parent);
            }
        }
        edges
    }

    /// Passes arrivals along the edges, ancestors first, until none changes. Only a cycle makes a
    /// node come up twice.
    fn flow_down(&mut self, edges: &Map<NodeId, Vec<NodeId>>, speakers: &Speakers) {
        let graph = speakers.graph;
        let mut changed: BTreeSet<Position> = edges
            .keys()
            .map(|&parent| Position::of(graph, parent))
            .collect();

        while let Some(Position { node: parent, .. }) = changed.pop_first() {
            let Some(children) = edges.get(&parent) else {
                continue;
            };
            let from_parent = self.solved[&speakers.situation_of(parent)].clone();

            for &child in children {
                let arrivals = self.solved.entry(speakers.situation_of(child)).or_default();
                if arrivals.extend_from(&from_parent, speakers.at(child)) {
                    changed.insert(Position::of(graph, child));
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;
    use crate::engine::context::SourceId;
    use crate::model::{Component, InputFormat, Inventory};

    const NODES: usize = 6;
    const STATED: [Status; 4] = [
        Status::Fixed,
        Status::NotAffected,
        Status::UnderInvestigation,
        Status::Affected,
    ];

    fn status_of_walk(walk: &[NodeId], speakers: &[Speaker]) -> Status {
        let decisions = walk.iter().filter_map(|&node| {
            speakers
                .iter()
                .find(|speaker| speaker.node == node)?
                .decision
        });
        decisions
            .min_by_key(|decision| decision.rank)
            .map_or(Status::Untriaged, |decision| decision.status)
    }

    /// Tries every walk that visits no node more than twice, which is enough to go round any cycle.
    fn brute_force(
        graph: &Graph,
        speakers: &[Speaker],
        walk: &mut Vec<NodeId>,
        target: NodeId,
    ) -> Option<Status> {
        let here = *walk.last().unwrap();
        let mut worst = (here == target).then(|| status_of_walk(walk, speakers));

        for &child in graph.children(here) {
            if walk.iter().filter(|&&node| node == child).count() < 2 {
                walk.push(child);
                worst = worst.max(brute_force(graph, speakers, walk, target));
                walk.pop();
            }
        }
        worst
    }

    fn any_decision() -> impl Strategy<Value = Decision> {
        (0..3usize, 0..STATED.len()).prop_map(|(source, status)| Decision {
            rank: Rank {
                source: SourceId(source),
                tier: 0,
            },
            status: STATED[status],
        })
    }

    fn check_every_target(edges: Vec<(NodeId, NodeId)>, decisions: &[Option<Decision>]) {
        let inventory = Inventory {
            components: vec![Component::default(); NODES],
            edges,
            ..Inventory::new(InputFormat::Purls)
        };
        let graph = Graph::new(&inventory);
        let mut solver = PathSolver::default();

        for target in 0..NODES {
            // Matches share work, so each target is also asked with one of the speakers left out.
            for absent in [None, Some((target + 2) % NODES)] {
                let speakers: Vec<Speaker> = (0..NODES)
                    .map(|node| Speaker {
                        node,
                        decision: decisions[node],
                    })
                    .filter(|speaker| speaker.decision.is_some() && Some(speaker.node) != absent)
                    .collect();

                let expected = brute_force(&graph, &speakers, &mut vec![ROOT], target);
                assert_eq!(
                    Some(solver.solve(&graph, speakers, target).status),
                    expected
                );
            }
        }
    }

    proptest! {
        #![proptest_config(Config {
            cases: 1500,
            rng_seed: RngSeed::Fixed(11),
            failure_persistence: None,
            ..Config::default()
        })]

        #[test]
        fn the_verdict_equals_a_brute_force_walk(
            edges in vec((0..NODES, 0..NODES), 0..11),
            decisions in vec(proptest::option::of(any_decision()), NODES),
        ) {
            check_every_target(edges, &decisions);
        }
    }
}
