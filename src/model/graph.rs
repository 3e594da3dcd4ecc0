//! The dependency graph of one input, with every component reachable from the root.

use std::sync::OnceLock;

use super::{BomId, Component, Inventory, PackageKey};
use crate::collections::{Map, Set};

pub(crate) type NodeId = usize;
pub(crate) const ROOT: NodeId = 0;

pub(crate) struct Graph<'a> {
    inventory: &'a Inventory,
    parents: Vec<Vec<NodeId>>,
    children: Vec<Vec<NodeId>>,
    /// Numbers the strongly connected parts so that an ancestor never has a higher number than its descendant.
    order: Vec<usize>,
    references: OnceLock<Map<&'a str, NodeId>>,
    copies: OnceLock<Map<Release<'a>, usize>>,
}

type Release<'a> = Option<(&'a PackageKey, Option<&'a str>)>;

impl<'a> Graph<'a> {
    /// Components with no parent, and cycles that nothing else reaches, are hung from the root.
    pub fn new(inventory: &'a Inventory) -> Self {
        let size = inventory.components.len();
        let mut graph = Self {
            inventory,
            parents: vec![Vec::new(); size],
            children: vec![Vec::new(); size],
            order: Vec::new(),
            references: OnceLock::new(),
            copies: OnceLock::new(),
        };
        let mut edges: Vec<_> = inventory
            .edges
            .iter()
            .copied()
            .filter(|(from, to)| from != to)
            .collect();
        edges.sort_unstable();
        edges.dedup();
        edges.iter().for_each(|&(from, to)| graph.link(from, to));
        let order = graph.strongly_connected_order();
        let mut is_entered = vec![false; size];
        is_entered[order[ROOT]] = true;
        edges
            .iter()
            .filter(|&&(from, to)| order[from] != order[to])
            .for_each(|&(_, to)| is_entered[order[to]] = true);
        (0..size)
            .filter(|&node| !is_entered[order[node]])
            .for_each(|node| graph.link(ROOT, node));
        graph.order = graph.strongly_connected_order();
        graph
    }

    fn link(&mut self, from: NodeId, to: NodeId) {
        self.children[from].push(to);
        self.parents[to].push(from);
    }

    /// Kosaraju's algorithm, with stacks of its own, since a chain may be far deeper than the call stack.
    fn strongly_connected_order(&self) -> Vec<usize> {
        let mut finished = Vec::with_capacity(self.len());
        let mut seen = vec![false; self.len()];
        let mut stack = Vec::new();
        for start in 0..self.len() {
            if !std::mem::replace(&mut seen[start], true) {
                stack.push((start, self.children[start].iter()));
            }
            while let Some((node, children)) = stack.last_mut() {
                match children.find(|&&child| !std::mem::replace(&mut seen[child], true)) {
                    Some(&child) => stack.push((child, self.children[child].iter())),
                    None => {
                        finished.push(*node);
                        stack.pop();
                    }
                }
            }
        }
        let mut order = vec![usize::MAX; self.len()];
        let mut pending = Vec::new();
        for (number, &start) in finished.iter().rev().enumerate() {
            pending.push(start);
            while let Some(node) = pending.pop() {
                if order[node] == usize::MAX {
                    order[node] = number;
                    pending.extend(&self.parents[node]);
                }
            }
        }
        order
    }

    pub fn len(&self) -> usize {
        self.inventory.components.len()
    }

    pub fn component(&self, node: NodeId) -> &'a Component {
        &self.inventory.components[node]
    }

    pub fn parents(&self, node: NodeId) -> &[NodeId] {
        &self.parents[node]
    }

    pub fn children(&self, node: NodeId) -> &[NodeId] {
        &self.children[node]
    }

    pub fn order(&self, node: NodeId) -> usize {
        self.order[node]
    }

    pub fn bom(&self) -> Option<&BomId> {
        self.inventory.bom.as_ref()
    }

    pub fn by_reference(&self, reference: &str) -> Option<NodeId> {
        let index = || {
            let components = self.inventory.components.iter().enumerate().rev();
            components
                .filter_map(|(node, component)| Some((component.reference.as_deref()?, node)))
                .collect()
        };
        self.references.get_or_init(index).get(reference).copied()
    }

    /// How many components are this version of this package.
    pub fn copies_of(&self, node: NodeId) -> usize {
        let release = |component: &'a Component| {
            component
                .purl
                .as_ref()
                .map(|purl| (purl.key(), purl.version().or(component.version.as_deref())))
        };
        let count = || {
            let mut copies = Map::default();
            self.inventory
                .components
                .iter()
                .for_each(|component| *copies.entry(release(component)).or_default() += 1);
            copies
        };
        self.copies.get_or_init(count)[&release(self.component(node))]
    }

    /// A node and all that lead to it; `None` if that would take more than `most_edges` steps.
    pub fn few_ancestors(&self, node: NodeId, mut most_edges: usize) -> Option<Set<NodeId>> {
        let (mut found, mut pending) = (Set::default(), vec![node]);
        while let Some(node) = pending.pop() {
            if found.insert(node) {
                most_edges = most_edges.checked_sub(self.parents[node].len())?;
                pending.extend(&self.parents[node]);
            }
        }
        Some(found)
    }

    /// Marks the given nodes and all that lead to them.
    pub fn with_ancestors(&self, nodes: impl IntoIterator<Item = NodeId>) -> Vec<bool> {
        let mut marked = vec![false; self.len()];
        let mut pending: Vec<NodeId> = nodes.into_iter().collect();
        while let Some(node) = pending.pop() {
            if !std::mem::replace(&mut marked[node], true) {
                pending.extend(&self.parents[node]);
            }
        }
        marked
    }
}
