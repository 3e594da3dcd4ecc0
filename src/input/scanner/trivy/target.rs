//! Adds one target of a Trivy report to the inventory.
//!
//! The graph has the shape that Trivy gives it: what was scanned, the target, the project's own
//! module if the target has one, and then the packages.

use super::report::{Package, Target};
use crate::collections::{Map, Set};
use crate::model::{Component, Inventory, NodeId, PlaceInReport, ROOT, ReportedFinding};

/// A package of the target's list, and its node.
struct Listed<'a> {
    package: &'a Package,
    node: NodeId,
}

/// Adds the target that is at `index` among the report's results.
pub(super) fn add(inventory: &mut Inventory, target: &Target, index: usize) {
    let target_node = inventory.add_under(ROOT, Component::container(&target.name));
    let mut listed = Vec::new();
    for package in target.packages.iter() {
        let node = inventory.add(package.to_component());
        listed.push(Listed { package, node });
    }

    let project = project_node(&listed).unwrap_or(target_node);
    let has_parent = link_dependencies(inventory, &listed);
    let marks_indirect = listed.iter().any(|listed| listed.package.indirect);
    for &Listed { package, node } in &listed {
        let is_direct = match package.relationship.as_str() {
            // In an older report, a missing `Indirect` means direct only if some package has one.
            "" => marks_indirect && !package.indirect,
            relationship => relationship == "direct",
        };

        if node == project {
            inventory.edges.push((target_node, node));
        } else if is_direct || !has_parent.contains(&node) {
            inventory.edges.push((project, node));
        }
    }

    add_findings(inventory, target, index, &listed, project);
}

/// The project's own module, if exactly one package is marked as that.
fn project_node(listed: &[Listed]) -> Option<NodeId> {
    let mut roots = listed
        .iter()
        .filter(|listed| listed.package.relationship == "root");
    let first = roots.next()?;
    roots.next().is_none().then_some(first.node)
}

/// Adds the edges of `DependsOn`, and gives the nodes that they lead to.
fn link_dependencies(inventory: &mut Inventory, listed: &[Listed]) -> Set<NodeId> {
    let mut by_id: Map<&str, Vec<NodeId>> = Map::default();
    for &Listed { package, node } in listed {
        let id = package.id.as_deref().unwrap_or_default();
        by_id.entry(id).or_default().push(node);
    }

    let mut has_parent = Set::default();
    for &Listed { package, node } in listed {
        for id in package.depends_on.iter() {
            for &dependency in by_id.get(id.as_str()).into_iter().flatten() {
                inventory.edges.push((node, dependency));
                has_parent.insert(dependency);
            }
        }
    }
    has_parent
}

/// A vulnerable package that the target does not list is added under `project`.
fn add_findings(
    inventory: &mut Inventory,
    target: &Target,
    target_index: usize,
    listed: &[Listed],
    project: NodeId,
) {
    let mut nodes: Map<_, NodeId> = listed
        .iter()
        .map(|listed| (listed.package.identity(), listed.node))
        .collect();

    for (index, vulnerability) in target.vulnerabilities.iter().enumerate() {
        let package = vulnerability.package();
        let node = *nodes
            .entry(package.identity())
            .or_insert_with(|| inventory.add_under(project, package.to_component()));

        inventory.reported.push(ReportedFinding {
            component: node,
            advisory: vulnerability.to_advisory(),
            fixed_in: vulnerability.fixed_versions(),
            notice: false,
            place: PlaceInReport::in_list(target_index, index),
        });
    }
}
