//! A BOM's components in the model's terms, and the index that finds them by bom-ref.
//!
//! Reading a BOM as an SBOM and reading it as VEX both start here.

use super::bom::{Bom, Hash, RawComponent};
use crate::collections::Map;
use crate::model::{Component, InputFormat, Inventory, NodeId, Purl, ROOT, Role};
use crate::parse::Str;

/// Every component, with an edge to each that is nested in it. `dependencies` is not read here.
///
/// `complete` is called with each component, and may add to it.
pub(crate) fn read_components(
    bom: &Bom,
    complete: impl FnMut(NodeId, &RawComponent, &mut Component),
) -> Inventory {
    let mut tree = ComponentTree {
        complete,
        inventory: Inventory::new(InputFormat::CycloneDx),
        operating_systems: Vec::new(),
    };
    if let Some(root) = bom.root() {
        tree.set_root(root);
    }
    for component in bom.components.iter() {
        tree.add(component, None);
    }

    let mut inventory = tree.inventory;
    inventory.bom = bom.id();
    inventory.install_on(&tree.operating_systems);
    inventory
}

struct ComponentTree<F> {
    complete: F,
    inventory: Inventory,
    operating_systems: Vec<NodeId>,
}

impl<F: FnMut(NodeId, &RawComponent, &mut Component)> ComponentTree<F> {
    fn set_root(&mut self, raw: &RawComponent) {
        *self.inventory.root_mut() = Component {
            role: Role::Container,
            ..to_component(raw)
        };
        self.descend(raw, ROOT);
    }

    fn add(&mut self, raw: &RawComponent, parent: Option<NodeId>) {
        let node = match parent {
            Some(parent) => self.inventory.add_under(parent, to_component(raw)),
            None => self.inventory.add(to_component(raw)),
        };
        self.descend(raw, node);
    }

    /// Completes `node`, notes whether it is an operating system, and adds what is nested in it.
    fn descend(&mut self, raw: &RawComponent, node: NodeId) {
        (self.complete)(node, raw, &mut self.inventory.components[node]);
        if raw.has_type("operating-system") {
            self.operating_systems.push(node);
        }
        for nested in raw.components.iter() {
            self.add(nested, Some(node));
        }
    }
}

fn to_component(raw: &RawComponent) -> Component {
    let mut component = Component {
        reference: non_blank(&raw.bom_ref).map(str::to_owned),
        name: non_blank(&raw.name).unwrap_or_default().to_owned(),
        version: non_blank(&raw.version).map(str::to_owned),
        hashes: raw.hashes.iter().filter_map(lower_case_digest).collect(),
        cpes: cpes(raw),
        ..Component::default()
    };

    if let Some(purl) = non_blank(&raw.purl) {
        component.set_purl(purl.parse());
    } else if is_container(raw) {
        component.role = Role::Container;
    }
    component
}

pub(super) fn non_blank<'a>(field: &'a Option<Str>) -> Option<&'a str> {
    field.as_deref().filter(|text| !text.trim().is_empty())
}

fn lower_case_digest(hash: &Hash) -> Option<String> {
    Some(hash.content.as_deref()?.trim().to_ascii_lowercase())
}

/// Whether a component is of a kind that has no purl. Trivy gives a `Class` to the component that
/// stands for the lockfile or binary in which it found packages.
fn is_container(raw: &RawComponent) -> bool {
    raw.has_type("file")
        || raw.has_type("operating-system")
        || raw
            .properties_under("aquasecurity:trivy:")
            .any(|(name, _)| name == "Class")
}

/// Syft keeps all but the first of a component's CPEs in properties.
fn cpes(raw: &RawComponent) -> Vec<String> {
    let others = raw.properties_under("syft:cpe23").map(|(_, cpe)| cpe);
    let all = non_blank(&raw.cpe).into_iter().chain(others);
    all.map(str::to_owned).collect()
}

/// Finds components by bom-ref.
pub(crate) struct BomRefIndex {
    nodes: Map<String, NodeId>,
    pub duplicates: Vec<Duplicate>,
}

/// A component that repeats an earlier one's bom-ref. CycloneDX forbids that, but tools do it.
pub(crate) struct Duplicate {
    pub node: NodeId,
    /// The first component with that bom-ref, which is the one that look-ups find.
    pub first: NodeId,
}

impl BomRefIndex {
    pub fn new(inventory: &Inventory) -> Self {
        let mut nodes = Map::default();
        nodes.reserve(inventory.components.len());
        let mut duplicates = Vec::new();

        for (node, component) in inventory.components.iter().enumerate() {
            // Old generators give no bom-ref, and write their graph with purls.
            let purl = component.purl.as_ref().map(Purl::as_str);
            let Some(bom_ref) = component.reference.as_deref().or(purl) else {
                continue;
            };

            let first = *nodes.entry(bom_ref.to_owned()).or_insert(node);
            if first != node && component.reference.is_some() {
                duplicates.push(Duplicate { node, first });
            }
        }
        Self { nodes, duplicates }
    }

    pub fn get(&self, bom_ref: &str) -> Option<NodeId> {
        self.nodes.get(bom_ref).copied()
    }

    pub fn insert(&mut self, bom_ref: &str, node: NodeId) {
        self.nodes.insert(bom_ref.to_owned(), node);
    }
}
