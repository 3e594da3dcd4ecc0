//! The dependency paths from the root to one vulnerable component, for showing to the user.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;

use serde::Serialize;

use crate::collections::{Map, Set};
use crate::engine::statements::{Decision, Verdict};
use crate::model::{Graph, NodeId, Purl, ROOT, Status};

const MAX_TREE_LINES: usize = 200;

/// Each try searches the graph once, so only this many products near the root are tried.
const MAX_PRODUCTS_TRIED: usize = 8;

/// One line of the tree of paths.
#[derive(Debug, Serialize)]
pub(crate) struct PathNode {
    pub depth: usize,
    pub component: String,
    /// What the statement that decides for this product says.
    pub says: Option<Status>,
    /// At the component itself, the status of this path.
    pub verdict: Option<Status>,
    /// The paths below it were shown already.
    pub repeated: bool,
}

pub(super) struct Tree {
    /// In pre-order.
    pub nodes: Vec<PathNode>,
    pub is_truncated: bool,
}

/// A node that is yet to be drawn.
struct Visit {
    node: NodeId,
    depth: usize,
    /// The decision of the path above it.
    decision: Option<Decision>,
}

pub(super) struct DependencyPaths<'a> {
    pub graph: &'a Graph<'a>,
    target: NodeId,
    leads_to_target: Vec<bool>,
}

impl<'a> DependencyPaths<'a> {
    pub fn new(graph: &'a Graph<'a>, target: NodeId) -> Self {
        Self {
            graph,
            target,
            leads_to_target: graph.leading_to([target]),
        }
    }

    /// Whether some path passes the node.
    pub fn include(&self, node: NodeId) -> bool {
        self.leads_to_target[node]
    }

    pub fn label(&self, node: NodeId) -> String {
        let component = self.graph.component(node);
        if node == ROOT && !component.is_named() {
            "(root)".to_owned()
        } else {
            component.label()
        }
    }

    /// A node is expanded once for each decision that paths bring to it. So the tree shows every
    /// status that a path has, and stays small.
    pub fn tree(&self, verdict: &Verdict) -> Tree {
        let mut nodes = Vec::new();
        let mut expanded = Set::default();
        let mut pending = vec![Visit {
            node: ROOT,
            depth: 0,
            decision: None,
        }];

        while nodes.len() < MAX_TREE_LINES
            && let Some(Visit {
                node,
                depth,
                decision: above,
            }) = pending.pop()
        {
            let own = verdict
                .deciders
                .get(&node)
                .map(|decider| decider.decision());
            let decision = own.filter(|own| own.overrules(above)).or(above);
            let status = decision.map_or(Status::Untriaged, |decision| decision.status);

            let children = self.children_on_a_path(node);
            let is_first_visit = expanded.insert((node, decision));
            nodes.push(PathNode {
                depth,
                component: self.label(node),
                says: own.map(|own| own.status),
                verdict: (node == self.target).then_some(status),
                repeated: !is_first_visit && !children.is_empty(),
            });

            if is_first_visit {
                for &child in children.iter().rev() {
                    pending.push(Visit {
                        node: child,
                        depth: depth + 1,
                        decision,
                    });
                }
            }
        }

        Tree {
            nodes,
            is_truncated: !pending.is_empty(),
        }
    }

    fn children_on_a_path(&self, node: NodeId) -> Vec<NodeId> {
        let children = self.graph.children(node).iter().copied();
        children.filter(|&child| self.include(child)).collect()
    }

    /// The shortest path, from the root down, that passes no barred node.
    pub fn shortest_avoiding(&self, is_barred: impl Fn(NodeId) -> bool) -> Option<Vec<NodeId>> {
        let mut next_step: Map<NodeId, NodeId> = Map::default();
        let mut queue = VecDeque::from([self.target]);

        while let Some(node) = queue.pop_front() {
            if is_barred(node) {
                continue;
            }
            if node == ROOT {
                let path = std::iter::successors(Some(ROOT), |node| next_step.get(node).copied());
                return Some(path.collect());
            }

            for &parent in self.graph.parents(node) {
                if parent != self.target
                    && let Entry::Vacant(unseen) = next_step.entry(parent)
                {
                    unseen.insert(node);
                    queue.push_back(parent);
                }
            }
        }
        None
    }

    /// Whether some path does not pass the node.
    pub fn can_bypass(&self, node: NodeId) -> bool {
        self.shortest_avoiding(|other| other == node).is_some()
    }

    /// The product nearest the root that has a purl and that every path passes.
    pub fn product_on_every_path(&self) -> Option<Purl> {
        let mut products = self.shortest_avoiding(|_| false)?;
        products.retain(|&node| node != self.target && self.graph.component(node).purl.is_some());
        products.truncate(MAX_PRODUCTS_TRIED);

        let product = products.into_iter().find(|&node| !self.can_bypass(node))?;
        self.graph.component(product).purl.clone()
    }
}
