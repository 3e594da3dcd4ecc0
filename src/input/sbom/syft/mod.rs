//! Syft's own JSON, from schema 1 on.

use serde::Deserialize;
use serde_json::Value;

use crate::collections::Map;
use crate::error::Result;
use crate::input::file::{InputFile, Syntax};
use crate::input::properties::Properties;
use crate::input::reader::Reader;
use crate::input::{anchore, origin};
use crate::model::{Component, InputFormat, Inventory, NodeId, ROOT, Role};
use crate::parse::List;

pub(crate) struct Syft;

impl Reader for Syft {
    fn syntaxes(&self) -> &'static [Syntax] {
        &[Syntax::Json]
    }

    /// Build tools of all kinds write `artifacts`.
    fn has_signature(&self, file: &InputFile) -> bool {
        file.has_key("artifacts")
            && (file.has_key("artifactRelationships")
                || (file.has_key("descriptor") && file.has_key("schema")))
    }

    fn read(&self, file: &InputFile) -> Result<Inventory> {
        let sbom: Sbom = file.json()?.parse()?;
        let mut inventory = Inventory::new(InputFormat::Syft);
        *inventory.root_mut() = scanned_component(&sbom.source);

        let mut nodes = Map::from_iter(sbom.source["id"].as_str().map(|id| (id, ROOT)));
        for artifact in sbom.artifacts.iter() {
            let node = inventory.add(artifact.to_component());
            if let Some(id) = &artifact.id {
                nodes.entry(id.as_str()).or_insert(node);
            }
        }

        let relationships = sbom.artifact_relationships.iter();
        let edges = relationships.filter_map(|relationship| relationship.edge(&nodes));
        inventory.edges.extend(edges);

        anchore::install_on(&mut inventory, &sbom.distro);
        origin::assign_roles(&mut inventory);
        Ok(inventory)
    }

    fn extensions(&self) -> &'static [&'static str] {
        &["json"]
    }

    fn markers(&self) -> &'static [&'static str] {
        &["\"foundBy\"", "\"artifactRelationships\""]
    }
}

fn scanned_component(source: &Value) -> Component {
    let target = &source["target"];
    let names = [&source["name"], &target["userInput"], target];
    let name = names.into_iter().find_map(anchore::text);

    let mut root = Component::container(name.unwrap_or_default());
    root.version = anchore::text(&source["version"]).map(str::to_owned);
    anchore::name_source_image(&mut root, source);
    root
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Sbom {
    artifacts: List<Artifact>,
    artifact_relationships: List<Relationship>,
    #[serde(default)]
    source: Value,
    #[serde(default)]
    distro: Value,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Artifact {
    id: Option<String>,
    name: String,
    version: Option<String>,
    #[serde(rename = "type")]
    kind: String,
    purl: Option<String>,
    cpes: Value,
    metadata: Option<Metadata>,
}

/// Each type of package has metadata of its own, so one key may hold a string or an object.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Metadata {
    source: Value,
    source_version: Value,
    source_rpm: Value,
    origin_package: Value,
    modularity_label: Value,
}

impl Artifact {
    fn to_component(&self) -> Component {
        let version = self.version.clone();
        let mut component = Component {
            reference: self.id.clone(),
            name: self.name.clone(),
            version: version.filter(|version| !matches!(version.as_str(), "" | "UNKNOWN")),
            cpes: anchore::cpes(&self.cpes),
            ..Component::default()
        };
        if let Some(purl) = self.purl.as_deref().filter(|purl| !purl.is_empty()) {
            component.set_purl(purl.parse());
        }

        let Some(metadata) = &self.metadata else {
            return component;
        };
        metadata.properties().apply_as_syft(&mut component);
        if self.kind == "rust-crate"
            && component.role == Role::Package
            && let Some(source) = metadata.source.as_str()
        {
            component.role = origin::role_of_cargo_source(source);
        }
        component
    }
}

impl Metadata {
    fn properties(&self) -> Properties<'_> {
        let fields = [
            ("source", &self.source),
            ("sourceVersion", &self.source_version),
            ("sourceRpm", &self.source_rpm),
            ("originPackage", &self.origin_package),
            ("modularityLabel", &self.modularity_label),
        ];
        let fields = fields.into_iter();
        fields
            .filter_map(|(name, value)| Some((name, value.as_str()?)))
            .collect()
    }
}

#[derive(Deserialize)]
struct Relationship {
    parent: String,
    child: String,
    #[serde(rename = "type")]
    kind: String,
}

impl Relationship {
    /// Syft says that the source contains every package, and does not tell which are direct
    /// dependencies. Those edges are kept, so that a statement on one parent is not enough.
    fn edge(&self, nodes: &Map<&str, NodeId>) -> Option<(NodeId, NodeId)> {
        let parent = *nodes.get(self.parent.as_str())?;
        let child = *nodes.get(self.child.as_str())?;

        match self.kind.as_str() {
            "contains" => Some((parent, child)),
            "dependency-of" => Some((child, parent)),
            _ => None,
        }
    }
}
