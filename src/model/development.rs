//! Which components only development needs.

use super::graph::Graph;
use super::inventory::{Inventory, NodeId, ROOT};
use crate::collections::Set;

impl Inventory {
    /// Marks each component to which every path passes one of `dev_edges`, or a component that is
    /// marked already. A reader calls this once its graph is whole.
    pub fn mark_dev(&mut self, dev_edges: &[(NodeId, NodeId)]) {
        if dev_edges.is_empty() && !self.components.iter().any(|component| component.is_dev) {
            return;
        }

        let is_needed = self.needed_at_run_time(&dev_edges.iter().copied().collect());

        // What is needed at run time may then depend on any package, so no mark is added.
        if self.incomplete.iter().any(|&node| is_needed[node]) {
            return;
        }

        for (component, is_needed) in self.components.iter_mut().zip(is_needed) {
            component.is_dev = !is_needed;
        }
    }

    fn needed_at_run_time(&self, dev_edges: &Set<(NodeId, NodeId)>) -> Vec<bool> {
        let graph = Graph::new(self);
        let mut is_needed = vec![false; graph.len()];
        is_needed[ROOT] = true;

        let mut pending = vec![ROOT];
        while let Some(parent) = pending.pop() {
            for &child in graph.children(parent) {
                let is_dev = self.components[child].is_dev || dev_edges.contains(&(parent, child));
                if !is_dev && !is_needed[child] {
                    is_needed[child] = true;
                    pending.push(child);
                }
            }
        }
        is_needed
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Component, InputFormat};

    #[test]
    fn a_component_is_dev_only_if_every_path_to_it_is() {
        let mut inventory = Inventory::new(InputFormat::Purls);
        let server = inventory.add_under(ROOT, Component::default());
        let linter = inventory.add_under(ROOT, Component::default());
        let shared = inventory.add_under(linter, Component::default());
        inventory.add_under(linter, Component::default());
        inventory.edges.push((server, shared));

        inventory.mark_dev(&[(ROOT, linter)]);

        let marks: Vec<bool> = inventory.components.iter().map(|one| one.is_dev).collect();
        assert_eq!(marks, [false, false, true, false, true]);
    }
}
