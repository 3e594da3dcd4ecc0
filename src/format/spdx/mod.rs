//! SPDX 2.

pub(super) mod tag_value;

use std::borrow::Cow;

use serde::Deserialize;

use crate::collections::Map;
use crate::error::{Result, error};
use crate::model::{Component, InputFormat, Inventory, NodeId, ROOT, Role, SourcePackage};
use crate::parse::{List, same_keyword};

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Sbom {
    spdx_version: String,
    #[serde(rename = "SPDXID")]
    id: Option<String>,
    document_describes: List<String>,
    packages: List<Package>,
    relationships: List<Relationship>,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Package {
    #[serde(rename = "SPDXID")]
    id: Option<String>,
    #[serde(default)]
    name: String,
    version_info: Option<String>,
    primary_package_purpose: Option<String>,
    source_info: Option<String>,
    external_refs: List<ExternalRef>,
    checksums: List<Checksum>,
    #[serde(skip)]
    line: Option<usize>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct ExternalRef {
    reference_type: String,
    reference_locator: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Checksum {
    checksum_value: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Relationship {
    spdx_element_id: String,
    relationship_type: String,
    related_spdx_element: String,
}

const DOWNWARD: [&str; 5] = [
    "DEPENDS_ON",
    "CONTAINS",
    "STATIC_LINK",
    "DYNAMIC_LINK",
    "HAS_PREREQUISITE",
];
const MADE_FROM: [&str; 2] = ["GENERATED_FROM", "EXPANDED_FROM_ARCHIVE"];
const UPWARD: [&str; 14] = [
    "DEPENDENCY_OF",
    "CONTAINED_BY",
    "RUNTIME_DEPENDENCY_OF",
    "BUILD_DEPENDENCY_OF",
    "DEV_DEPENDENCY_OF",
    "OPTIONAL_DEPENDENCY_OF",
    "PROVIDED_DEPENDENCY_OF",
    "TEST_DEPENDENCY_OF",
    "OPTIONAL_COMPONENT_OF",
    "PREREQUISITE_FOR",
    "BUILD_TOOL_OF",
    "DEV_TOOL_OF",
    "TEST_TOOL_OF",
    "PACKAGE_OF",
];

impl Relationship {
    /// The dependent and the dependency, if it is of one of these kinds.
    fn ends(&self, downward: &[&str], upward: &[&str]) -> Option<(&str, &str)> {
        let is_among = |kinds: &[&str]| {
            kinds
                .iter()
                .any(|kind| same_keyword(&self.relationship_type, kind))
        };
        let (subject, object) = (
            self.spdx_element_id.as_str(),
            self.related_spdx_element.as_str(),
        );
        let is_element = |id: &str| !matches!(id, "NONE" | "NOASSERTION");
        let ends = if is_among(downward) {
            Some((subject, object))
        } else {
            is_among(upward).then_some((object, subject))
        };
        ends.filter(|_| is_element(subject) && is_element(object))
    }
}

impl Package {
    fn is_for(&self, purpose: &str) -> bool {
        self.primary_package_purpose
            .as_deref()
            .is_some_and(|own| same_keyword(own, purpose))
    }

    fn purls(&self) -> impl Iterator<Item = &str> {
        let is_purl = |reference: &&ExternalRef| {
            reference
                .reference_type
                .rsplit('/')
                .next()
                .is_some_and(|kind| same_keyword(kind, "purl"))
        };
        self.external_refs
            .iter()
            .filter(is_purl)
            .map(|reference| reference.reference_locator.as_str())
    }

    fn to_component(&self, purl: Option<&str>) -> Component {
        let built_from = self
            .source_info
            .as_deref()
            .and_then(|info| info.strip_prefix("built package from: ")?.split_once(' '));
        let mut component = Component {
            reference: self.id.clone(),
            name: self.name.clone(),
            version: self
                .version_info
                .clone()
                .filter(|version| !matches!(version.trim(), "" | "NOASSERTION" | "NONE")),
            hashes: self
                .checksums
                .iter()
                .map(|checksum| checksum.checksum_value.trim().to_ascii_lowercase())
                .collect(),
            source_package: built_from.map(|(name, version)| SourcePackage {
                name: name.to_owned(),
                version: Some(version.to_owned()),
            }),
            line: self.line,
            ..Component::default()
        };
        match purl {
            Some(purl) => component.set_purl(purl.parse()),
            // How Trivy writes the lockfile that its packages were found in.
            None if self.is_for("APPLICATION") && component.version.is_none() => {
                component.role = Role::Container
            }
            None if self.is_for("FILE") || self.is_for("OPERATING_SYSTEM") => {
                component.role = Role::Container
            }
            None => {}
        }
        component
    }
}

impl Sbom {
    pub fn into_inventory(self) -> Result<Inventory> {
        if !self
            .spdx_version
            .trim()
            .to_ascii_uppercase()
            .starts_with("SPDX-2.")
        {
            return Err(error!("{} is not read", self.spdx_version).hint("use SPDX 2.2 or 2.3"));
        }
        let document = self.id.as_deref().unwrap_or("SPDXRef-DOCUMENT");
        let describing = self
            .relationships
            .iter()
            .filter_map(|link| link.ends(&["DESCRIBES"], &["DESCRIBED_BY"]));
        let mut described: Vec<&str> = describing
            .filter(|(from, _)| *from == document)
            .map(|(_, to)| to)
            .collect();
        described.extend(self.document_describes.iter().map(String::as_str));
        described.sort_unstable();
        described.dedup();

        let mut inventory = Inventory::new(InputFormat::Spdx);
        let mut nodes: Map<&str, NodeId> = [(document, ROOT)].into_iter().collect();
        let mut systems = Vec::new();
        for package in self.packages.iter() {
            let mut purls = package.purls();
            let component = package.to_component(purls.next());
            let id = package.id.as_deref().filter(|id| !nodes.contains_key(id));
            let node = match described.len() == 1 && id == described.first().copied() {
                true => {
                    *inventory.root_mut() = Component {
                        role: Role::Container,
                        ..component
                    };
                    ROOT
                }
                false => inventory.add(component),
            };
            nodes.extend(id.map(|id| (id, node)));
            systems.extend(package.is_for("OPERATING_SYSTEM").then_some(node));
            // A package may be known by several purls, and advisories may use any of them.
            for other in purls.map(|purl| package.to_component(Some(purl))) {
                let identity = |component: &Component| {
                    component.purl.as_ref().map(|purl| {
                        (
                            purl.key().clone(),
                            component.full_version().map(Cow::into_owned),
                        )
                    })
                };
                if identity(&other) != identity(&inventory.components[node]) {
                    inventory.add_under(
                        node,
                        Component {
                            role: Role::Container,
                            ..other
                        },
                    );
                }
            }
        }
        inventory.install_on(&systems);
        inventory.edges.extend(
            described
                .iter()
                .filter_map(|id| nodes.get(id))
                .map(|&node| (ROOT, node)),
        );
        for (from, to) in self
            .relationships
            .iter()
            .filter_map(|link| link.ends(&DOWNWARD, &UPWARD))
        {
            // Files and elements of other documents stay in the graph as the steps of a path.
            let [from, to] = [from, to].map(|id| {
                *nodes
                    .entry(id)
                    .or_insert_with(|| inventory.add(Component::container(id)))
            });
            inventory.edges.push((from, to));
        }
        // What a package was made from is there apart from whatever else depends on it, and its maker cannot clear it.
        let origins = self
            .relationships
            .iter()
            .filter_map(|link| link.ends(&MADE_FROM, &["GENERATES"]));
        let between_packages =
            origins.filter_map(|(made, origin)| nodes.get(made).and(nodes.get(origin)));
        inventory
            .edges
            .extend(between_packages.map(|&origin| (ROOT, origin)));
        Ok(inventory)
    }
}
