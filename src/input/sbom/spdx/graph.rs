//! Builds the dependency graph of an SPDX document from its packages and relationships.

use super::sbom::{NO_ASSERTION, Package, Relationship, Sbom};
use crate::collections::{Map, Set};
use crate::input::origin;
use crate::model::{Component, InputFormat, Inventory, NodeId, ROOT, Role, SourcePackage};
use crate::parse::same_keyword;

/// The relationship types that mean one thing here. SPDX can say most things in either direction.
struct RelationshipTypes {
    /// `A TYPE B` is an edge from A to B.
    forward: &'static [&'static str],
    /// `A TYPE B` is an edge from B to A.
    backward: &'static [&'static str],
}

const DESCRIBES: RelationshipTypes = RelationshipTypes {
    forward: &["DESCRIBES"],
    backward: &["DESCRIBED_BY"],
};

const DEPENDS_ON: RelationshipTypes = RelationshipTypes {
    forward: &[
        "DEPENDS_ON",
        "CONTAINS",
        "STATIC_LINK",
        "DYNAMIC_LINK",
        "HAS_PREREQUISITE",
    ],
    backward: &[
        "DEPENDENCY_OF",
        "CONTAINED_BY",
        "RUNTIME_DEPENDENCY_OF",
        "BUILD_DEPENDENCY_OF",
        "OPTIONAL_DEPENDENCY_OF",
        "PROVIDED_DEPENDENCY_OF",
        "OPTIONAL_COMPONENT_OF",
        "PREREQUISITE_FOR",
        "BUILD_TOOL_OF",
        "PACKAGE_OF",
    ],
};

/// What is needed to build a package is not among these, since it may end up in the package.
const DEVELOPED_WITH: RelationshipTypes = RelationshipTypes {
    forward: &[],
    backward: &[
        "DEV_DEPENDENCY_OF",
        "TEST_DEPENDENCY_OF",
        "DEV_TOOL_OF",
        "TEST_TOOL_OF",
    ],
};

const MADE_FROM: RelationshipTypes = RelationshipTypes {
    forward: &["GENERATED_FROM", "EXPANDED_FROM_ARCHIVE"],
    backward: &["GENERATES"],
};

/// An edge between two SPDXIDs, of which either may be `NOASSERTION`.
struct Edge<'a> {
    from: &'a str,
    to: &'a str,
}

impl RelationshipTypes {
    fn edges<'a>(&'a self, sbom: &'a Sbom) -> impl Iterator<Item = Edge<'a>> {
        let relationships = sbom.relationships.iter();
        relationships.filter_map(|relationship| self.edge(relationship))
    }

    fn edge<'a>(&self, relationship: &'a Relationship) -> Option<Edge<'a>> {
        let element = relationship.spdx_element_id.as_str();
        let related = relationship.related_spdx_element.as_str();
        if element == "NONE" || related == "NONE" {
            return None;
        }

        if has_type_among(relationship, self.forward) {
            Some(Edge {
                from: element,
                to: related,
            })
        } else if has_type_among(relationship, self.backward) {
            Some(Edge {
                from: related,
                to: element,
            })
        } else {
            None
        }
    }
}

fn has_type_among(relationship: &Relationship, types: &[&str]) -> bool {
    let written = &relationship.relationship_type;
    types.iter().any(|known| same_keyword(written, known))
}

pub(super) fn to_inventory(sbom: &Sbom) -> Inventory {
    let mut graph = GraphBuilder {
        inventory: Inventory::new(InputFormat::Spdx),
        nodes: Map::from_iter([(sbom.id(), ROOT)]),
        described: described_ids(sbom),
    };

    graph.add_packages(&sbom.packages);
    graph.link_described();
    let dev_edges = graph.link_dependencies(sbom);
    graph.link_origins(sbom);

    let mut inventory = graph.inventory;
    origin::assign_roles(&mut inventory);
    inventory.mark_dev(&dev_edges);
    inventory
}

/// The elements that the document says it describes, in either way of saying so.
fn described_ids(sbom: &Sbom) -> Vec<&str> {
    let mut ids: Vec<&str> = sbom.document_describes.iter().map(String::as_str).collect();
    for edge in DESCRIBES.edges(sbom) {
        if edge.from == sbom.id() && edge.to != NO_ASSERTION {
            ids.push(edge.to);
        }
    }

    ids.sort_unstable();
    ids.dedup();
    ids
}

struct GraphBuilder<'a> {
    inventory: Inventory,
    /// The node of each SPDXID.
    nodes: Map<&'a str, NodeId>,
    described: Vec<&'a str>,
}

impl<'a> GraphBuilder<'a> {
    fn add_packages(&mut self, packages: &'a [Package]) {
        let mut operating_systems = Vec::new();
        for package in packages {
            let node = self.add_package(package);
            self.add_other_purls(package, node);
            if package.is_operating_system() {
                operating_systems.push(node);
            }
        }
        self.inventory.install_on(&operating_systems);
    }

    fn add_package(&mut self, package: &'a Package) -> NodeId {
        let mut component = package.to_component(package.purls().next());

        // A repeated id stays with the first package that had it.
        let id = package.id.as_deref();
        let Some(id) = id.filter(|id| !self.nodes.contains_key(id)) else {
            return self.inventory.add(component);
        };

        // Where the document describes a single package, that one is the root.
        let node = if self.described == [id] {
            component.role = Role::Container;
            *self.inventory.root_mut() = component;
            ROOT
        } else {
            self.inventory.add(component)
        };
        self.nodes.insert(id, node);
        node
    }

    /// A package may be known by several purls, and advisories may use any of them.
    fn add_other_purls(&mut self, package: &Package, node: NodeId) {
        for purl in package.purls().skip(1) {
            let mut other = package.to_component(Some(purl));
            if !is_same_package(&other, &self.inventory.components[node]) {
                other.role = Role::Container;
                self.inventory.add_under(node, other);
            }
        }
    }

    fn link_described(&mut self) {
        for id in &self.described {
            if let Some(&node) = self.nodes.get(id) {
                self.inventory.edges.push((ROOT, node));
            }
        }
    }

    /// Adds the edges of every dependency, and gives those that only development needs.
    fn link_dependencies(&mut self, sbom: &'a Sbom) -> Vec<(NodeId, NodeId)> {
        let mut at_run_time = Set::default();
        for edge in DEPENDS_ON.edges(sbom) {
            at_run_time.extend(self.link(&edge));
        }

        let mut dev_edges = Vec::new();
        for edge in DEVELOPED_WITH.edges(sbom) {
            dev_edges.extend(self.link(&edge).filter(|edge| !at_run_time.contains(edge)));
        }
        dev_edges
    }

    /// A package with an unknown dependency is incomplete. One with an unknown dependent hangs from
    /// the root, since no statement can be known to cover that path.
    fn link(&mut self, edge: &Edge<'a>) -> Option<(NodeId, NodeId)> {
        let from = match edge.from {
            NO_ASSERTION => ROOT,
            id => self.node(id),
        };
        if edge.to == NO_ASSERTION {
            self.inventory.incomplete.push(from);
            return None;
        }

        let to = self.node(edge.to);
        self.inventory.edges.push((from, to));
        Some((from, to))
    }

    /// Files, and elements of other documents, become nodes too, since paths lead through them.
    fn node(&mut self, id: &'a str) -> NodeId {
        let entry = self.nodes.entry(id);
        *entry.or_insert_with(|| self.inventory.add(Component::container(id)))
    }

    /// What a package was made from is present whatever else depends on it, and a statement about
    /// that package cannot clear it. So it hangs from the root.
    fn link_origins(&mut self, sbom: &Sbom) {
        for edge in MADE_FROM.edges(sbom) {
            if let Some(&made) = self.nodes.get(edge.from)
                && let Some(&origin) = self.nodes.get(edge.to)
            {
                self.inventory.edges.push((ROOT, origin));
                self.note_source_package(made, origin);
            }
        }
    }

    /// Red Hat's SBOMs tell an RPM's source package only by what it was generated from.
    fn note_source_package(&mut self, made: NodeId, origin: NodeId) {
        let source = as_source_package(&self.inventory.components[origin]);
        let binary = &mut self.inventory.components[made];
        if binary.is_os_package() && binary.source_package.is_none() {
            binary.source_package = source;
        }
    }
}

fn as_source_package(component: &Component) -> Option<SourcePackage> {
    let purl = component.purl.as_ref()?;
    let is_source = matches!(purl.qualifier("arch"), Some("src" | "source"));

    is_source.then(|| SourcePackage {
        name: purl.name().to_owned(),
        version: component.full_version().map(String::from),
    })
}

/// Whether two components are one version of one package, whatever their purls' qualifiers.
fn is_same_package(left: &Component, right: &Component) -> bool {
    match (&left.purl, &right.purl) {
        (Some(left_purl), Some(right_purl)) => {
            left_purl.key() == right_purl.key() && left.full_version() == right.full_version()
        }
        (None, None) => true,
        _ => false,
    }
}
