//! Reads CycloneDX's XML form into the same types as its JSON form.

use roxmltree::{Document, Node};

use super::bom::{
    Alias, Analysis, Bom, Composition, Dependency, Hash, Metadata, Party, Property, Rating,
    RawComponent, State, Target, VersionEntry, Vulnerability,
};
use crate::error::{Error, ErrorKind, Position, Result, error};
use crate::parse::time::{self, Time};
use crate::parse::{Integer, List, Str};

pub(crate) fn read_xml(document: &Document) -> Result<Bom<'static>> {
    let bom = document.root_element();
    let root_name = bom.tag_name().name();
    if root_name != "bom" {
        return Err(error!("XML with the root <{root_name}> is not CycloneDX")
            .hint("expected <bom>")
            .of_kind(ErrorKind::Unrecognised));
    }

    Ok(Bom {
        spec_version: spec_version(bom),
        serial_number: bom.attribute("serialNumber").map(str::to_owned),
        version: bom_version(bom)?,
        metadata: child(bom, "metadata").map(metadata),
        components: list(bom, "components", "component", component),
        dependencies: dependencies(bom),
        compositions: list(bom, "compositions", "composition", composition),
        vulnerabilities: vulnerabilities(bom)?,
        has_vulnerability_extension: bom.descendants().any(is_extension_vulnerability),
    })
}

/// The version is the end of the namespace, as in `http://cyclonedx.org/schema/bom/1.6`.
fn spec_version(bom: Node) -> Option<String> {
    let namespace = bom.tag_name().namespace()?;
    namespace.rsplit('/').next().map(str::to_owned)
}

fn bom_version(bom: Node) -> Result<Option<Integer>> {
    let Some(version) = bom.attribute("version") else {
        return Ok(None);
    };
    match version.trim().parse() {
        Ok(number) => Ok(Some(Integer(number))),
        Err(_) => Err(at_node(bom, error!("the BOM's version is not an integer"))),
    }
}

fn is_extension_vulnerability(node: Node) -> bool {
    let tag = node.tag_name();
    let namespace = tag.namespace().unwrap_or_default();
    tag.name() == "vulnerability" && namespace.contains("/ext/vulnerability")
}

fn metadata(node: Node) -> Metadata<'static> {
    Metadata {
        timestamp: field(node, "timestamp"),
        component: child(node, "component").map(component),
        authors: list(node, "authors", "author", party),
        supplier: child(node, "supplier").map(party),
        manufacturer: child(node, "manufacturer").map(party),
    }
}

fn party(node: Node) -> Party {
    Party {
        name: field(node, "name"),
    }
}

fn component(node: Node) -> RawComponent<'static> {
    RawComponent {
        bom_ref: node.attribute("bom-ref").map(owned),
        kind: node.attribute("type").map(owned),
        name: field(node, "name").map(owned),
        version: field(node, "version").map(owned),
        scope: field(node, "scope").map(owned),
        purl: field(node, "purl").map(owned),
        cpe: field(node, "cpe").map(owned),
        hashes: list(node, "hashes", "hash", hash),
        properties: list(node, "properties", "property", property),
        components: list(node, "components", "component", component),
    }
}

fn hash(node: Node) -> Hash<'static> {
    Hash {
        content: Some(owned(content(node))),
    }
}

fn property(node: Node) -> Property<'static> {
    Property {
        name: node.attribute("name").map(owned),
        value: Some(owned(content(node))),
    }
}

fn dependencies(bom: Node) -> List<Dependency<'static>> {
    let mut all = Vec::new();
    for section in children(bom, "dependencies") {
        flatten_dependencies(section, &mut all);
    }
    List(all)
}

/// XML nests dependencies to any depth, where JSON has one flat list.
fn flatten_dependencies(parent: Node, all: &mut Vec<Dependency<'static>>) {
    for node in children(parent, "dependency") {
        if let Some(bom_ref) = node.attribute("ref") {
            let nested = children(node, "dependency").filter_map(|child| child.attribute("ref"));
            all.push(Dependency {
                bom_ref: owned(bom_ref),
                depends_on: List(nested.map(owned).collect()),
            });
        }
        flatten_dependencies(node, all);
    }
}

fn composition(node: Node) -> Composition {
    Composition {
        aggregate: field(node, "aggregate"),
        assemblies: list(node, "assemblies", "assembly", reference),
        dependencies: list(node, "dependencies", "dependency", reference),
        vulnerabilities: list(node, "vulnerabilities", "vulnerability", reference),
    }
}

fn reference(node: Node) -> String {
    node.attribute("ref").unwrap_or_default().to_owned()
}

fn vulnerabilities(bom: Node) -> Result<List<Vulnerability>> {
    let nodes = items(bom, "vulnerabilities", "vulnerability");
    nodes.map(vulnerability).collect::<Result<_>>().map(List)
}

fn vulnerability(node: Node) -> Result<Vulnerability> {
    let analysis = match child(node, "analysis") {
        Some(node) => Some(analysis(node).map_err(|error| at_node(node, error))?),
        None => None,
    };

    Ok(Vulnerability {
        id: field(node, "id"),
        references: list(node, "references", "reference", alias),
        ratings: list(node, "ratings", "rating", rating),
        description: field(node, "description"),
        recommendation: field(node, "recommendation"),
        analysis,
        affects: list(node, "affects", "target", target),
    })
}

fn alias(node: Node) -> Alias {
    Alias {
        id: field(node, "id"),
    }
}

fn rating(node: Node) -> Rating {
    Rating {
        severity: field(node, "severity"),
        vector: field(node, "vector"),
    }
}

fn analysis(node: Node) -> Result<Analysis> {
    let state = field(node, "state").map(|word| State::from_word(&word));
    Ok(Analysis {
        state: state.transpose()?,
        justification: field(node, "justification"),
        response: list(node, "responses", "response", content),
        detail: field(node, "detail"),
        first_issued: time_field(node, "firstIssued")?,
        last_updated: time_field(node, "lastUpdated")?,
    })
}

fn target(node: Node) -> Target {
    Target {
        reference: field(node, "ref").unwrap_or_default(),
        versions: list(node, "versions", "version", version_entry),
    }
}

fn version_entry(node: Node) -> VersionEntry {
    VersionEntry {
        version: field(node, "version"),
        range: field(node, "range"),
        status: field(node, "status"),
    }
}

/// The child elements of this name. Those of an extension, in another namespace, are left out.
fn children<'a, 'input>(
    node: Node<'a, 'input>,
    name: &'static str,
) -> impl Iterator<Item = Node<'a, 'input>> {
    let namespace = node.tag_name().namespace();
    node.children().filter(move |child| {
        child.tag_name().name() == name && child.tag_name().namespace() == namespace
    })
}

fn child<'a, 'input>(node: Node<'a, 'input>, name: &'static str) -> Option<Node<'a, 'input>> {
    children(node, name).next()
}

/// The items of `<plural><singular/>…</plural>`.
fn items<'a, 'input>(
    node: Node<'a, 'input>,
    plural: &'static str,
    singular: &'static str,
) -> impl Iterator<Item = Node<'a, 'input>> {
    children(node, plural).flat_map(move |section| children(section, singular))
}

fn list<T>(
    node: Node,
    plural: &'static str,
    singular: &'static str,
    read_item: fn(Node) -> T,
) -> List<T> {
    List(items(node, plural, singular).map(read_item).collect())
}

/// An element's text, which comments may have cut into several parts.
fn content(node: Node) -> String {
    let parts = node.children().filter(Node::is_text);
    let text: String = parts.filter_map(|part| part.text()).collect();
    text.trim().to_owned()
}

fn field(node: Node, name: &'static str) -> Option<String> {
    child(node, name).map(content)
}

fn time_field(node: Node, name: &'static str) -> Result<Time> {
    let time = field(node, name).map(|text| time::parse(&text));
    time.transpose().map(Time)
}

fn owned(text: impl Into<String>) -> Str<'static> {
    Str(text.into().into())
}

fn at_node(node: Node, error: Error) -> Error {
    let text = node.document().input_text();
    error.at(Position::of(text, node.range().start))
}
