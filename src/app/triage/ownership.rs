//! Which nodes of an input are the user's own, and so which product a decision is about.
//!
//! A statement on a third party's package would clear the finding for everyone who uses that
//! package, and one on a product with no version would clear it in every release. Neither is what
//! the user decided, so such findings need `--product`.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;

use crate::collections::{Map, Set};
use crate::error::{Error, Result, error};
use crate::model::{Graph, Inventory, NodeId, Purl, ROOT, Role};

/// For these package types, Trivy lists the module that a file describes as that file's only
/// dependency. For others, an only dependency is a third party's.
const SELF_DESCRIBING_TYPES: [&str; 3] = ["golang", "maven", "cargo"];

pub(super) struct Ownership<'a> {
    pub graph: Graph<'a>,
    /// The root, workspace members, and the nodes that group them.
    is_own: Vec<bool>,
    /// For each node, the own node with a purl that comes first on each path to it.
    products: Vec<Vec<NodeId>>,
    /// For each node, whether some path to it passes no product.
    lacks_product: Vec<bool>,
}

/// The shortest dependency path through one direct dependency.
pub(super) struct Route {
    /// From the direct dependency down to the component, which may be the same node.
    pub nodes: Vec<NodeId>,
}

impl<'a> Ownership<'a> {
    pub fn new(inventory: &'a Inventory) -> Self {
        let graph = Graph::new(inventory);
        let mut ownership = Self {
            is_own: own_nodes(&graph),
            products: vec![Vec::new(); graph.len()],
            lacks_product: vec![false; graph.len()],
            graph,
        };

        let (products, others): (Vec<NodeId>, Vec<NodeId>) = ownership
            .below_groups()
            .into_iter()
            .partition(|&node| ownership.is_own[node]);
        for product in products {
            for node in descendants(&ownership.graph, vec![product]) {
                ownership.products[node].push(product);
            }
        }
        for node in descendants(&ownership.graph, others) {
            ownership.lacks_product[node] = true;
        }
        ownership
    }

    /// The first nodes on the way down from the root that are more than a group.
    fn below_groups(&self) -> Vec<NodeId> {
        let mut found = Vec::new();
        let mut seen = Set::default();
        let mut pending = vec![ROOT];

        while let Some(node) = pending.pop() {
            if !seen.insert(node) {
                continue;
            }
            if self.is_own[node] && self.graph.component(node).purl.is_none() {
                pending.extend(self.graph.children(node));
            } else {
                found.push(node);
            }
        }
        found
    }

    /// The purls of the input's products.
    pub fn all_products(&self) -> Vec<Purl> {
        let mut nodes = self.below_groups();
        nodes.retain(|&node| self.is_own[node]);
        self.purls_of(nodes)
    }

    /// The products that a statement on these nodes must name, so as to cover every path to them.
    pub fn products_of(&self, nodes: &[NodeId]) -> Result<Vec<Purl>> {
        let above = nodes.iter().flat_map(|&node| &self.products[node]);
        let products = self.purls_of(above.copied());

        if products.is_empty() || nodes.iter().any(|&node| self.lacks_product[node]) {
            return Err(no_product());
        }
        if let Some(product) = products.iter().find(|product| !names_one_version(product)) {
            let error = error!("{product} has no version, so a statement would cover all of them");
            let example = product.with_version(Some("VERSION"));
            return Err(error.hint(format!("give --product {example}, here and to `audit`")));
        }
        Ok(products)
    }

    fn purls_of(&self, nodes: impl IntoIterator<Item = NodeId>) -> Vec<Purl> {
        let mut purls = Vec::new();
        for node in nodes {
            let purl = self.graph.component(node).versioned_purl();
            purls.extend(purl.map(|purl| purl.into_owned()));
        }

        purls.sort_by(|left, right| left.as_str().cmp(right.as_str()));
        purls.dedup();
        purls
    }

    /// One route for each direct dependency that leads to the nodes, shortest first.
    pub fn routes_to(&self, targets: &[NodeId]) -> Vec<Route> {
        let mut next_step: Map<NodeId, Option<NodeId>> =
            targets.iter().map(|&node| (node, None)).collect();
        let mut queue: VecDeque<NodeId> = targets.iter().copied().collect();
        queue.retain(|&node| !self.is_own[node]);
        let mut routes = Vec::new();

        while let Some(node) = queue.pop_front() {
            let parents = self.graph.parents(node);
            if parents.iter().any(|&parent| self.is_own[parent]) {
                let nodes = std::iter::successors(Some(node), |step| next_step[step]).collect();
                routes.push(Route { nodes });
            }

            for &parent in parents.iter().filter(|&&parent| !self.is_own[parent]) {
                if let Entry::Vacant(unseen) = next_step.entry(parent) {
                    unseen.insert(Some(node));
                    queue.push_back(parent);
                }
            }
        }
        routes
    }
}

fn no_product() -> Error {
    error!("it does not name the product, so a statement would speak for other products too")
        .hint("give --product pkg:generic/NAME@VERSION, here and to `audit`")
}

/// An image may be named by its tag alone.
fn names_one_version(product: &Purl) -> bool {
    product.version().is_some() || product.qualifier("tag").is_some()
}

fn own_nodes(graph: &Graph) -> Vec<bool> {
    let mut is_own = vec![false; graph.len()];
    let mut pending = vec![ROOT];
    is_own[ROOT] = true;

    while let Some(parent) = pending.pop() {
        for &child in graph.children(parent) {
            if !is_own[child] && is_own_child(graph, parent, child) {
                is_own[child] = true;
                pending.push(child);
            }
        }
    }
    is_own
}

fn is_own_child(graph: &Graph, parent: NodeId, child: NodeId) -> bool {
    let component = graph.component(child);

    match component.role {
        Role::Member => true,
        // A node with a purl and no name is a dependency that an SBOM refers to and does not list.
        Role::Container => component.purl.is_none() || !component.name.is_empty(),
        _ => is_module_of_file(graph, parent, child),
    }
}

fn is_module_of_file(graph: &Graph, file: NodeId, module: NodeId) -> bool {
    let purl = graph.component(module).purl.as_ref();

    file != ROOT
        && graph.component(file).purl.is_none()
        && graph.children(file) == [module]
        && !graph.children(module).is_empty()
        && purl.is_some_and(|purl| SELF_DESCRIBING_TYPES.contains(&purl.package_type()))
}

/// The nodes, and all that they lead to.
fn descendants(graph: &Graph, mut pending: Vec<NodeId>) -> Set<NodeId> {
    let mut found = Set::default();
    while let Some(node) = pending.pop() {
        if found.insert(node) {
            pending.extend(graph.children(node));
        }
    }
    found
}
