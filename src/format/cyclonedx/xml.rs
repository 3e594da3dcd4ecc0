//! CycloneDX's XML form, read into the same shapes as its JSON.

use roxmltree::Node;

use super::{
    Alias, Analysis, Bom, Dependency, Hash, Metadata, Named, Property, Rating, RawComponent, State,
    Target, Versions, Vulnerability,
};
use crate::error::{ErrorKind, Position, Result, error};
use crate::parse::time::{self, Time};
use crate::parse::{self, Integer, List, Str};

fn children<'a, 'input>(
    node: Node<'a, 'input>,
    name: &'static str,
) -> impl Iterator<Item = Node<'a, 'input>> {
    let namespace = node.tag_name().namespace();
    node.children().filter(move |child| {
        child.tag_name().name() == name && child.tag_name().namespace() == namespace
    })
}

/// The items of `<plural><singular/>…</plural>`.
fn list<T>(
    node: Node,
    plural: &'static str,
    singular: &'static str,
    read: impl FnMut(Node) -> T,
) -> List<T> {
    List(
        children(node, plural)
            .flat_map(|list| children(list, singular))
            .map(read)
            .collect(),
    )
}

fn content(node: Node) -> String {
    node.children()
        .filter(Node::is_text)
        .filter_map(|part| part.text())
        .collect::<String>()
        .trim()
        .to_owned()
}

fn field(node: Node, name: &'static str) -> Option<String> {
    children(node, name).next().map(content)
}

fn owned(text: Option<impl Into<String>>) -> Option<Str<'static>> {
    text.map(|text| Str(text.into().into()))
}

fn placed<T>(node: Node, result: Result<T>) -> Result<T> {
    result.map_err(|error| {
        error.at(Position::of(
            node.document().input_text(),
            node.range().start,
        ))
    })
}

pub(in crate::format) fn read(text: &str) -> Result<Bom<'static>> {
    let document = parse::xml(text)?;
    let bom = document.root_element();
    if bom.tag_name().name() != "bom" {
        let error = error!(
            "XML with the root <{}> is not CycloneDX",
            bom.tag_name().name()
        );
        return Err(error
            .hint("expected <bom>")
            .of_kind(ErrorKind::Unrecognised));
    }
    let version = bom.attribute("version").map(|version| {
        version
            .trim()
            .parse()
            .map(Integer)
            .map_err(|_| error!("the BOM's version is not an integer"))
    });
    let mut dependencies = Vec::new();
    children(bom, "dependencies").for_each(|list| add_dependencies(list, &mut dependencies));
    Ok(Bom {
        spec_version: bom
            .tag_name()
            .namespace()
            .and_then(|url| url.rsplit('/').next())
            .map(str::to_owned),
        serial_number: bom.attribute("serialNumber").map(str::to_owned),
        version: placed(bom, version.transpose())?,
        metadata: children(bom, "metadata").next().map(metadata),
        components: list(bom, "components", "component", component),
        dependencies: List(dependencies),
        has_extension_findings: bom.descendants().map(|node| node.tag_name()).any(|tag| {
            tag.name() == "vulnerability"
                && tag
                    .namespace()
                    .is_some_and(|url| url.contains("/ext/vulnerability"))
        }),
        vulnerabilities: List(
            list(bom, "vulnerabilities", "vulnerability", vulnerability)
                .0
                .into_iter()
                .collect::<Result<_>>()?,
        ),
    })
}

fn metadata(node: Node) -> Metadata<'static> {
    let named = |node: Node| Named {
        name: field(node, "name"),
    };
    Metadata {
        timestamp: field(node, "timestamp"),
        component: children(node, "component").next().map(component),
        authors: list(node, "authors", "author", named),
        supplier: children(node, "supplier").next().map(named),
        manufacturer: children(node, "manufacturer").next().map(named),
    }
}

fn component(node: Node) -> RawComponent<'static> {
    RawComponent {
        reference: owned(node.attribute("bom-ref")),
        kind: owned(node.attribute("type")),
        name: owned(field(node, "name")),
        version: owned(field(node, "version")),
        purl: owned(field(node, "purl")),
        hashes: list(node, "hashes", "hash", |hash| Hash {
            content: owned(Some(content(hash))),
        }),
        properties: list(node, "properties", "property", |one| Property {
            name: owned(one.attribute("name")),
            value: owned(Some(content(one))),
        }),
        components: list(node, "components", "component", component),
    }
}

/// XML nests dependencies to any depth.
fn add_dependencies(parent: Node, all: &mut Vec<Dependency<'static>>) {
    for node in children(parent, "dependency") {
        let depends_on = List(
            children(node, "dependency")
                .filter_map(|child| owned(child.attribute("ref")))
                .collect(),
        );
        all.extend(owned(node.attribute("ref")).map(|reference| Dependency {
            reference,
            depends_on,
        }));
        add_dependencies(node, all);
    }
}

fn vulnerability(node: Node) -> Result<Vulnerability> {
    let versions = |one: Node| Versions {
        version: field(one, "version"),
        range: field(one, "range"),
        status: field(one, "status"),
    };
    let target = |one: Node| Target {
        reference: field(one, "ref").unwrap_or_default(),
        versions: list(one, "versions", "version", versions),
    };
    Ok(Vulnerability {
        id: field(node, "id"),
        references: list(node, "references", "reference", |alias| Alias {
            id: field(alias, "id"),
        }),
        ratings: list(node, "ratings", "rating", |rating| Rating {
            severity: field(rating, "severity"),
            vector: field(rating, "vector"),
        }),
        description: field(node, "description"),
        recommendation: field(node, "recommendation"),
        analysis: children(node, "analysis")
            .next()
            .map(|one| placed(one, analysis(one)))
            .transpose()?,
        affects: list(node, "affects", "target", target),
    })
}

fn analysis(node: Node) -> Result<Analysis> {
    let time = |name| {
        field(node, name)
            .map(|text| time::parse(&text))
            .transpose()
            .map(Time)
    };
    Ok(Analysis {
        state: field(node, "state")
            .map(|word| State::from_word(&word))
            .transpose()?,
        justification: field(node, "justification"),
        response: list(node, "responses", "response", content),
        detail: field(node, "detail"),
        first_issued: time("firstIssued")?,
        last_updated: time("lastUpdated")?,
    })
}
