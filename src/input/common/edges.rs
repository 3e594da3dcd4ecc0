//! Collects a lockfile's edges, and works out from them what only development needs.

use crate::collections::Set;
use crate::model::{Component, Inventory, NodeId, ROOT, Role};

/// When a dependent needs its dependency.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Scope {
    Runtime,
    Development,
}

#[derive(Default)]
pub(crate) struct Edges {
    runtime: Vec<(NodeId, NodeId)>,
    development: Set<(NodeId, NodeId)>,
}

impl Edges {
    pub fn add(&mut self, from: NodeId, to: NodeId, scope: Scope) {
        match scope {
            Scope::Runtime => self.runtime.push((from, to)),
            Scope::Development => self.development.extend([(from, to)]),
        }
    }

    pub fn add_all(&mut self, from: NodeId, targets: &[NodeId], scope: Scope) {
        for &to in targets {
            self.add(from, to, scope);
        }
    }

    /// Puts the edges into the inventory, and marks its development dependencies.
    pub fn finish(mut self, inventory: &mut Inventory) {
        inventory.edges.extend(&self.runtime);
        inventory.edges.extend(&self.development);
        inventory.edges.retain(|(from, to)| from != to);
        inventory.edges.sort_unstable();
        inventory.edges.dedup();

        for edge in &self.runtime {
            self.development.remove(edge);
        }
        // A workspace member may be shipped by itself, whatever the others need it for.
        let mut dev_edges = Vec::from_iter(self.development);
        dev_edges.retain(|&(_, to)| !is_member(&inventory.components[to]));

        if !dev_edges.is_empty() {
            mark_dev_if_sure(inventory, &dev_edges);
        }
    }
}

/// Where something that is needed at run time may have more dependencies than the graph shows, any
/// package may be one of them. Then only the marks that the file itself gave are kept.
fn mark_dev_if_sure(inventory: &mut Inventory, dev_edges: &[(NodeId, NodeId)]) {
    let from_file: Vec<bool> = inventory.components.iter().map(|one| one.is_dev).collect();
    inventory.mark_dev(dev_edges);

    let mut incomplete = inventory.incomplete.iter();
    if incomplete.any(|&node| !inventory.components[node].is_dev) {
        for (component, is_dev) in inventory.components.iter_mut().zip(from_file) {
            component.is_dev = is_dev;
        }
    }
}

pub(crate) fn is_member(component: &Component) -> bool {
    matches!(component.role, Role::Member | Role::Local)
}

/// For a file that tells which packages are direct and has no other edges. The rest go below a node
/// with no name, since a package with no parent would count as direct.
pub(crate) fn hang_from_root(inventory: &mut Inventory, direct: &Set<NodeId>) {
    let packages = ROOT + 1..inventory.components.len();
    let mut unknown_parent = None;

    for node in packages {
        let parent = if direct.contains(&node) {
            ROOT
        } else {
            *unknown_parent
                .get_or_insert_with(|| inventory.add_under(ROOT, Component::container("")))
        };
        inventory.edges.push((parent, node));
    }
}

/// Warns of a dependency for which the file has no entry, as in a file that was cut off.
pub(crate) fn report_missing(inventory: &mut Inventory, dependent: NodeId, name: &str) {
    inventory.incomplete.push(dependent);
    inventory.left_out.get_or_insert_with(|| {
        format!("it has no entry for the dependency `{name}`; write the lockfile again")
    });
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::InputFormat;

    /// Whether a package that the root needs in these scopes is marked.
    fn is_marked(scopes: &[Scope], incomplete: &[NodeId]) -> bool {
        let mut inventory = Inventory::new(InputFormat::Purls);
        inventory.incomplete.extend(incomplete);
        let node = inventory.add(Component::default());

        let mut edges = Edges::default();
        for &scope in scopes {
            edges.add(ROOT, node, scope);
        }
        edges.finish(&mut inventory);
        inventory.components[node].is_dev
    }

    #[test]
    fn a_dependency_in_both_scopes_is_needed_at_run_time() {
        assert!(is_marked(&[Scope::Development], &[]));
        assert!(!is_marked(&[Scope::Development, Scope::Runtime], &[]));
    }

    #[test]
    fn nothing_is_marked_while_a_runtime_dependency_may_be_unknown() {
        assert!(!is_marked(&[Scope::Development], &[ROOT]));
    }
}
