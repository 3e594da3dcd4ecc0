//! How a component comes into the product: by which direct dependencies, and by which path.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::sync::Arc;

use crate::collections::Map;
use crate::model::report::Route;
use crate::model::{Component, Graph, NodeId, Purl, ROOT, Role};

/// A longer path keeps its last steps.
const MAX_PATH_STEPS: usize = 12;

/// In Trivy's output for these, a file's only child is the project itself.
const TYPES_WITH_A_MAIN_PACKAGE: [&str; 3] = ["golang", "maven", "cargo"];

pub(super) struct Routes<'a> {
    graph: &'a Graph<'a>,
    /// For each node, the direct dependencies that lead to it. A direct one lists itself too.
    reached_from: Vec<Vec<NodeId>>,
    /// For each node, the one before it on a shortest path from the root.
    previous: Vec<Option<NodeId>>,
    /// The findings of one component share its route.
    known: Map<NodeId, Arc<Route>>,
}

impl<'a> Routes<'a> {
    pub fn new(graph: &'a Graph<'a>) -> Self {
        Self {
            graph,
            reached_from: reached_from(graph, &direct_dependencies(graph)),
            previous: shortest_paths(graph),
            known: Map::default(),
        }
    }

    pub fn to(&mut self, node: NodeId) -> Arc<Route> {
        if let Some(route) = self.known.get(&node) {
            return route.clone();
        }

        let route = Arc::new(Route {
            via: self.via(node),
            is_direct: self.reached_from[node].contains(&node)
                && !self.graph.component(node).is_indirect,
            path: self.path(node),
        });
        self.known.insert(node, route.clone());
        route
    }

    fn via(&self, node: NodeId) -> Vec<Purl> {
        // An OS package is upgraded by itself, whatever depends on it.
        if self.graph.component(node).is_os_package() {
            return Vec::new();
        }

        let mut via = Vec::new();
        for &direct in self.reached_from[node].iter().filter(|&&it| it != node) {
            let purl = self.graph.component(direct).versioned_purl();
            via.extend(purl.map(Cow::into_owned));
        }
        via.sort_by(|left, right| left.as_str().cmp(right.as_str()));
        via.dedup();
        via
    }

    fn path(&self, node: NodeId) -> Vec<String> {
        let mut upwards = std::iter::successors(Some(node), |&step| self.previous[step]);

        let mut path = Vec::new();
        for step in upwards.by_ref().take(MAX_PATH_STEPS) {
            let component = self.graph.component(step);
            if component.is_named() {
                path.push(short_name(component));
            }
        }
        if upwards.next().is_some() {
            path.push("…".to_owned());
        }

        path.reverse();
        path
    }
}

fn short_name(component: &Component) -> String {
    match (&component.purl, component.plain_version()) {
        (Some(purl), Some(version)) => format!("{} {version}", purl.label()),
        (Some(purl), None) => purl.label(),
        (None, _) => component.label(),
    }
}

/// The first third-party packages below the root, past the workspace's members and any groups.
fn direct_dependencies(graph: &Graph) -> Vec<NodeId> {
    let mut is_seen = vec![false; graph.len()];
    is_seen[ROOT] = true;

    let mut direct = Vec::new();
    let mut pending = vec![ROOT];
    while let Some(parent) = pending.pop() {
        for &child in graph.children(parent) {
            if std::mem::replace(&mut is_seen[child], true) {
                continue;
            }
            if is_own(graph, child) || is_main_package(graph, parent, child) {
                pending.push(child);
            } else {
                direct.push(child);
            }
        }
    }
    direct
}

/// Whether a node is a part of the product itself, or only groups others.
fn is_own(graph: &Graph, node: NodeId) -> bool {
    let component = graph.component(node);
    let Some(purl) = &component.purl else {
        return true;
    };

    let root = graph.component(ROOT).purl.as_ref();
    matches!(component.role, Role::Container | Role::Member | Role::Local)
        || root.is_some_and(|root| root.key() == purl.key())
}

fn is_main_package(graph: &Graph, parent: NodeId, child: NodeId) -> bool {
    let is_file = parent != ROOT && graph.component(parent).purl.is_none();
    let purl = graph.component(child).purl.as_ref();

    is_file
        && graph.children(parent).len() == 1
        && purl.is_some_and(|purl| TYPES_WITH_A_MAIN_PACKAGE.contains(&purl.package_type()))
}

/// Walks down from each direct dependency. A walk stops at a node whose list is full, since the
/// lists below it are full too. So no edge is followed more than [`Route::MAX_VIA`] times.
fn reached_from(graph: &Graph, direct: &[NodeId]) -> Vec<Vec<NodeId>> {
    let mut reached_from = vec![Vec::new(); graph.len()];
    let mut pending = Vec::new();

    for &start in direct {
        if graph.component(start).is_os_package() {
            continue;
        }

        pending.push(start);
        while let Some(node) = pending.pop() {
            let list: &mut Vec<NodeId> = &mut reached_from[node];
            if node != ROOT && list.len() < Route::MAX_VIA && list.last() != Some(&start) {
                list.push(start);
                pending.extend(graph.children(node));
            }
        }
    }
    reached_from
}

fn shortest_paths(graph: &Graph) -> Vec<Option<NodeId>> {
    let mut previous = vec![None; graph.len()];
    let mut pending = VecDeque::from([ROOT]);

    while let Some(parent) = pending.pop_front() {
        for &child in graph.children(parent) {
            if child != ROOT && previous[child].is_none() {
                previous[child] = Some(parent);
                pending.push_back(child);
            }
        }
    }
    previous
}
