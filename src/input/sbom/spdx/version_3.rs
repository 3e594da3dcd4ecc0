//! Puts the packages and relationships of an SPDX 3 document in SPDX 2's terms.

use super::sbom::{Annotation, Checksum, ExternalRef, NO_ASSERTION, Package, Relationship, Sbom};
use crate::error::Result;
use crate::format::spdx3::{Element, ElementGraph, is_word};
use crate::parse::List;
use crate::parse::json::Json;

/// The relationships by which `from` has a use for each element of `to`.
const DEPENDENCY_TYPES: [&str; 10] = [
    "contains",
    "dependsOn",
    "hasDynamicLink",
    "hasOptionalComponent",
    "hasOptionalDependency",
    "hasPrerequisite",
    "hasProvidedDependency",
    "hasStaticLink",
    "packagedBy",
    "usesTool",
];

pub(super) fn parse(json: &Json) -> Result<Sbom> {
    let top: Element = json.parse()?;
    let graph = ElementGraph::new(&top)?;

    let mut sbom = Sbom::default();
    for &element in &graph.elements {
        if element.is_package() {
            sbom.packages.push(to_package(element, &graph));
        }
        sbom.document_describes.extend(described(element, &graph));
        add_relationships(&mut sbom.relationships, element);
    }

    let annotations = graph.elements.iter().filter_map(|element| {
        Some(Annotation {
            subject: Some(element.subject.ids().next()?.to_owned()),
            comment: element.statement.clone(),
        })
    });
    sbom.annotate(annotations);
    Ok(sbom)
}

fn to_package<'a>(element: &'a Element, graph: &ElementGraph<'a>) -> Package {
    let purls = graph.purls(element).into_iter();
    let cpes = graph.cpes(element).into_iter();
    let external_refs = purls
        .map(|purl| ExternalRef::new("purl", purl))
        .chain(cpes.map(|cpe| ExternalRef::new("cpe23Type", cpe)));

    let checksums = graph.digests(element).map(|digest| Checksum {
        checksum_value: digest.to_owned(),
    });

    Package {
        id: element.id().map(str::to_owned),
        name: element.name.clone().unwrap_or_default(),
        version_info: element.package_version.clone(),
        primary_package_purpose: element.primary_purpose.clone(),
        source_info: element.source_info.clone(),
        external_refs: List(external_refs.collect()),
        checksums: List(checksums.collect()),
        ..Package::default()
    }
}

/// The packages that a document or an SBOM has as its roots. Microsoft's tool says so only with a
/// relationship, from a document that it does not list.
fn described(element: &Element, graph: &ElementGraph) -> Vec<String> {
    let mut ids = Vec::from_iter(element.root_element.ids());

    let is_package = |id: &str| graph.get(id).is_some_and(Element::is_package);
    if is_word(&element.relationship_type, "describes") && !element.from.ids().any(is_package) {
        ids.extend(element.to.ids());
    }

    ids.retain(|id| is_package(id));
    ids.into_iter().map(str::to_owned).collect()
}

fn add_relationships(relationships: &mut Vec<Relationship>, element: &Element) {
    let Some(from) = element.from.ids().next() else {
        return;
    };
    let written = element.relationship_type.as_str();
    let is_dependency = DEPENDENCY_TYPES.iter().any(|known| is_word(written, known));
    let is_dev = is_word(&element.scope, "development") || is_word(&element.scope, "test");

    for to in element.to.ids().map(in_spdx_2) {
        relationships.push(if is_dependency && is_dev {
            Relationship::new(to, "DEV_DEPENDENCY_OF", from)
        } else if is_dependency {
            Relationship::new(from, "DEPENDS_ON", to)
        } else if is_word(written, "expandsTo") {
            Relationship::new(to, "EXPANDED_FROM_ARCHIVE", from)
        } else {
            Relationship::new(from, written, to)
        });
    }

    let completeness = &element.completeness;
    let may_have_more = is_word(completeness, "incomplete") || is_word(completeness, "noAssertion");
    if is_dependency && may_have_more {
        relationships.push(Relationship::new(from, "DEPENDS_ON", NO_ASSERTION));
    }
}

/// SPDX 3 has an element for each of SPDX 2's two special words.
fn in_spdx_2(id: &str) -> &str {
    match id.rsplit(['/', ':']).next() {
        Some("NoAssertionElement") => NO_ASSERTION,
        Some("NoneElement") => "NONE",
        _ => id,
    }
}
