//! The edges of a CycloneDX SBOM, also where its bom-refs dangle or repeat.
//!
//! A statement clears a component only if it covers every path to it. So a doubtful edge is always
//! kept, since a missing one could clear a finding wrongly.

use crate::collections::{Map, Set};
use crate::format::cyclonedx::{Bom, BomRefIndex, Composition, Duplicate};
use crate::model::{BomId, Component, Inventory, NodeId, ROOT};
use crate::parse::text::percent_decode;

/// A duplicate with more parents than this hangs from the root, to keep the graph's size linear.
const MAX_COPIED_PARENTS: usize = 64;

pub(super) struct GraphBuilder {
    pub inventory: Inventory,
    bom_refs: BomRefIndex,
}

impl GraphBuilder {
    pub fn new(inventory: Inventory) -> Self {
        Self {
            bom_refs: BomRefIndex::new(&inventory),
            inventory,
        }
    }

    pub fn add_dependencies(&mut self, bom: &Bom) {
        for dependency in bom.dependencies.iter() {
            if dependency.depends_on.is_empty() {
                continue;
            }

            let from = self.node(&dependency.bom_ref);
            for reference in dependency.depends_on.iter() {
                let to = self.node(reference);
                self.inventory.edges.push((from, to));
            }
        }
    }

    /// Notes the components that may have more below them. A composition that names nothing is
    /// about the whole document.
    pub fn add_composition(&mut self, composition: &Composition) {
        if !composition.may_be_incomplete() {
            return;
        }

        let references = [&composition.assemblies[..], &composition.dependencies[..]].concat();
        if references.is_empty() && composition.vulnerabilities.is_empty() {
            self.inventory.incomplete.push(ROOT);
        }
        for reference in &references {
            let node = self.node(reference);
            self.inventory.incomplete.push(node);
        }
    }

    /// The node that a bom-ref or a BOM-Link names. A reference to nothing becomes a node too.
    pub fn node(&mut self, reference: &str) -> NodeId {
        if let Some(node) = self.bom_refs.get(reference) {
            return node;
        }

        let bom_ref = BomId::from_link(reference).map_or(reference, |(_, fragment)| fragment);
        let known = self.bom_refs.get(bom_ref);
        if let Some(node) = known.or_else(|| self.bom_refs.get(&percent_decode(bom_ref))) {
            return node;
        }

        let node = self.inventory.add(Component {
            reference: Some(reference.to_owned()),
            purl: bom_ref.parse().ok(),
            ..Component::container("")
        });
        self.bom_refs.insert(reference, node);
        node
    }

    pub fn finish(mut self) -> Inventory {
        let duplicates = &self.bom_refs.duplicates;
        if !duplicates.is_empty() {
            let parents = parents_by_node(&self.inventory);
            hang_ambiguous_dependencies_from_root(&mut self.inventory, duplicates);
            copy_parents(&mut self.inventory, duplicates, &parents);
            copy_incompleteness(&mut self.inventory, duplicates);
            lead_copies_to_dependencies(&mut self.inventory, duplicates);
        }
        self.inventory
    }
}

fn parents_by_node(inventory: &Inventory) -> Map<NodeId, Vec<NodeId>> {
    let mut parents: Map<NodeId, Vec<NodeId>> = Map::default();
    for &(from, to) in &inventory.edges {
        parents.entry(to).or_default().push(from);
    }
    parents
}

/// Where two different packages share a bom-ref, there is no telling whose dependencies are listed
/// under it. A statement about either package must not clear them.
fn hang_ambiguous_dependencies_from_root(inventory: &mut Inventory, duplicates: &[Duplicate]) {
    let mut ambiguous = Set::default();
    for &Duplicate { node, first } in duplicates {
        if inventory.components[node].purl != inventory.components[first].purl {
            ambiguous.insert(first);
        }
    }

    let mut from_root = Vec::new();
    for &(from, to) in &inventory.edges {
        if ambiguous.contains(&from) {
            from_root.push((ROOT, to));
        }
    }
    inventory.edges.extend(from_root);
}

/// The dependencies under a repeated bom-ref are those of each copy. One edge to the first copy
/// says so, however many there are.
fn lead_copies_to_dependencies(inventory: &mut Inventory, duplicates: &[Duplicate]) {
    let has_dependencies: Set<NodeId> = inventory.edges.iter().map(|&(from, _)| from).collect();

    for &Duplicate { node, first } in duplicates {
        let is_copy = inventory.components[node].purl == inventory.components[first].purl;
        if is_copy && first != ROOT && has_dependencies.contains(&first) {
            inventory.edges.push((node, first));
        }
    }
}

/// What a composition says of a repeated bom-ref holds for every component that has it.
fn copy_incompleteness(inventory: &mut Inventory, duplicates: &[Duplicate]) {
    let incomplete: Set<NodeId> = inventory.incomplete.iter().copied().collect();
    for &Duplicate { node, first } in duplicates {
        if incomplete.contains(&first) {
            inventory.incomplete.push(node);
        }
    }
}

/// An edge to a repeated bom-ref reaches every component that has it.
fn copy_parents(
    inventory: &mut Inventory,
    duplicates: &[Duplicate],
    parents: &Map<NodeId, Vec<NodeId>>,
) {
    for &Duplicate { node, first } in duplicates {
        match parents.get(&first) {
            Some(parents) if parents.len() <= MAX_COPIED_PARENTS => {
                let edges = parents.iter().map(|&parent| (parent, node));
                inventory.edges.extend(edges);
            }
            _ => inventory.edges.push((ROOT, node)),
        }
    }
}
