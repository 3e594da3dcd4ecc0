//! The dependency graph of one input, with every component reachable from the root.
//!
//! The walks keep stacks of their own, since a chain of dependencies may be far deeper than the
//! call stack.

use std::sync::{LazyLock, OnceLock};

use super::adjacency::Adjacency;
use super::bom::BomId;
use super::component::Component;
use super::inventory::{Inventory, NodeId, ROOT};
use super::purl::PackageKey;
use crate::collections::{Map, Set};

/// The node through which an incomplete graph's unlisted dependencies hang.
static UNLISTED: LazyLock<Component> =
    LazyLock::new(|| Component::container("(dependencies that the input does not list)"));

pub(crate) struct Graph<'a> {
    inventory: &'a Inventory,
    parents: Adjacency,
    children: Adjacency,
    /// See [`Graph::order`]. It is worked out from the edges on first use.
    order: OnceLock<Vec<usize>>,
    /// Few audits need these two, so they are made on first use.
    by_reference: OnceLock<Map<String, NodeId>>,
    copies: OnceLock<Vec<usize>>,
}

/// A dependent and its dependency.
type Edge = (NodeId, NodeId);

#[derive(PartialEq, Eq, Hash)]
struct PackageVersion<'a> {
    package: &'a PackageKey,
    version: Option<&'a str>,
}

impl<'a> PackageVersion<'a> {
    fn of(component: &'a Component) -> Option<Self> {
        Some(Self {
            package: component.purl.as_ref()?.key(),
            version: component.plain_version(),
        })
    }
}

impl<'a> Graph<'a> {
    pub fn new(inventory: &'a Inventory) -> Self {
        let mut edges = inventory.edges.clone();
        edges.retain(|(from, to)| from != to);
        edges.sort_unstable();
        edges.dedup();

        let size = inventory.components.len();
        let listed = Self::from_edges(inventory, size, &edges);
        let unreached = listed.unreached();
        if unreached.is_empty() {
            return listed;
        }

        edges.extend(unreached.into_iter().map(|node| (ROOT, node)));
        Self::from_edges(inventory, size, &edges)
    }

    /// Adds the paths that may exist though the input does not list them. Each node whose
    /// dependencies are incomplete gets one more child, which depends on every component.
    pub fn with_unlisted_edges(inventory: &'a Inventory) -> Self {
        let graph = Self::new(inventory);
        if inventory.incomplete.is_empty() {
            return graph;
        }

        let mut incomplete = inventory.incomplete.clone();
        incomplete.sort_unstable();
        incomplete.dedup();

        let unlisted = graph.len();
        let mut edges: Vec<Edge> = graph.edges().collect();
        edges.extend(incomplete.into_iter().map(|node| (node, unlisted)));
        edges.extend((ROOT + 1..unlisted).map(|node| (unlisted, node)));
        Self::from_edges(inventory, unlisted + 1, &edges)
    }

    fn from_edges(inventory: &'a Inventory, size: usize, edges: &[Edge]) -> Self {
        Self {
            inventory,
            parents: Adjacency::new(size, edges.iter().map(|&(from, to)| (to, from))),
            children: Adjacency::new(size, edges.iter().copied()),
            order: OnceLock::new(),
            by_reference: OnceLock::new(),
            copies: OnceLock::new(),
        }
    }

    fn edges(&self) -> impl Iterator<Item = Edge> {
        (0..self.len()).flat_map(|from| self.children(from).iter().map(move |&to| (from, to)))
    }

    /// The components that have no parent, and those of cycles that nothing enters.
    fn unreached(&self) -> Vec<NodeId> {
        let mut is_entered = vec![false; self.len()];
        is_entered[self.order(ROOT)] = true;
        for (from, to) in self.edges() {
            if self.order(from) != self.order(to) {
                is_entered[self.order(to)] = true;
            }
        }

        (0..self.len())
            .filter(|&node| !is_entered[self.order(node)])
            .collect()
    }

    /// Numbers the strongly connected components from the top down, by Kosaraju's algorithm.
    fn topological_order(&self) -> Vec<usize> {
        let mut order = vec![None; self.len()];
        let mut pending = Vec::new();

        for (number, start) in self.post_order().into_iter().rev().enumerate() {
            pending.push(start);
            while let Some(node) = pending.pop() {
                if order[node].is_none() {
                    order[node] = Some(number);
                    pending.extend(self.parents(node));
                }
            }
        }

        order.into_iter().flatten().collect()
    }

    /// Every node, in the order that a depth-first search finishes with them.
    fn post_order(&self) -> Vec<NodeId> {
        let mut finished = Vec::with_capacity(self.len());
        let mut is_seen = vec![false; self.len()];
        let mut stack = Vec::new();

        for start in 0..self.len() {
            if is_seen[start] {
                continue;
            }
            is_seen[start] = true;
            stack.push((start, self.children(start).iter()));

            while let Some((node, unvisited)) = stack.last_mut() {
                if let Some(&child) = unvisited.find(|&&child| !is_seen[child]) {
                    is_seen[child] = true;
                    stack.push((child, self.children(child).iter()));
                } else {
                    finished.push(*node);
                    stack.pop();
                }
            }
        }
        finished
    }

    pub fn len(&self) -> usize {
        self.parents.node_count()
    }

    pub fn component(&self, node: NodeId) -> &'a Component {
        self.inventory
            .components
            .get(node)
            .unwrap_or_else(|| &UNLISTED)
    }

    pub fn parents(&self, node: NodeId) -> &[NodeId] {
        self.parents.of(node)
    }

    pub fn children(&self, node: NodeId) -> &[NodeId] {
        self.children.of(node)
    }

    /// A number that is never higher for an ancestor than for its descendant. The nodes of one
    /// cycle share it.
    pub fn order(&self, node: NodeId) -> usize {
        self.order.get_or_init(|| self.topological_order())[node]
    }

    pub fn bom(&self) -> Option<&BomId> {
        self.inventory.bom.as_ref()
    }

    /// The first component that has this bom-ref.
    pub fn by_reference(&self, reference: &str) -> Option<NodeId> {
        let index = self.by_reference.get_or_init(|| {
            let mut index = Map::default();
            for (node, component) in self.inventory.components.iter().enumerate() {
                if let Some(reference) = component.reference.clone() {
                    index.entry(reference).or_insert(node);
                }
            }
            index
        });

        index.get(reference).copied()
    }

    /// How many components are this version of this package.
    pub fn copies_of(&self, node: NodeId) -> usize {
        self.copies.get_or_init(|| self.count_copies())[node]
    }

    fn count_copies(&self) -> Vec<usize> {
        let versions = self.inventory.components.iter().map(PackageVersion::of);

        let mut counts: Map<_, usize> = Map::default();
        for version in versions.clone() {
            *counts.entry(version).or_default() += 1;
        }
        versions.map(|version| counts[&version]).collect()
    }

    /// A node and all that lead to it, or `None` if that takes more than `edge_budget` steps.
    pub fn ancestors_within(&self, node: NodeId, mut edge_budget: usize) -> Option<Set<NodeId>> {
        let mut found = Set::default();
        let mut pending = vec![node];

        while let Some(node) = pending.pop() {
            if found.insert(node) {
                edge_budget = edge_budget.checked_sub(self.parents(node).len())?;
                pending.extend(self.parents(node));
            }
        }
        Some(found)
    }

    /// For each node, whether it is one of the targets or leads to one.
    pub fn leading_to(&self, targets: impl IntoIterator<Item = NodeId>) -> Vec<bool> {
        let mut leads_there = vec![false; self.len()];
        let mut pending: Vec<NodeId> = targets.into_iter().collect();

        while let Some(node) = pending.pop() {
            if !leads_there[node] {
                leads_there[node] = true;
                pending.extend(self.parents(node));
            }
        }
        leads_there
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::InputFormat;

    #[test]
    fn orphans_and_unreached_cycles_hang_from_the_root() {
        let mut inventory = Inventory::new(InputFormat::Purls);
        inventory.components.resize(5, Component::default());
        inventory.edges = vec![(2, 3), (3, 2), (3, 4)];

        let graph = Graph::new(&inventory);

        assert_eq!(graph.children(ROOT), [1, 2, 3]);
        assert_eq!(graph.order(2), graph.order(3));
        assert!(graph.order(3) < graph.order(4));
    }
}
