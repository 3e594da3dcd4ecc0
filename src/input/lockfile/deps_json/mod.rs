//! The `*.deps.json` that .NET writes beside a built program or library.
//!
//! `libraries` says what kind of thing each `name/version` is, and `targets` has the edges.

use std::path::Path;

use serde::Deserialize;

use crate::collections::Map;
use crate::error::Result;
use crate::input::common::distinct::Distinct;
use crate::input::common::edges::{Edges, Scope};
use crate::input::common::json_entries::{Entries, Keys};
use crate::input::common::lines::LineIndex;
use crate::input::common::origin::Origin;
use crate::input::file::{InputFile, Syntax, file_name};
use crate::input::reader::{Discovery, Reader};
use crate::model::{Component, InputFormat, Inventory, NodeId, ROOT, Role};
use crate::parse::Str;

pub(crate) struct DepsJson;

impl Reader for DepsJson {
    fn syntaxes(&self) -> &'static [Syntax] {
        &[Syntax::Json]
    }

    fn has_signature(&self, file: &InputFile) -> bool {
        file.has_key("runtimeTarget") && file.has_key("libraries")
    }

    fn resembles(&self, file: &InputFile) -> bool {
        file.name.ends_with(".deps.json")
    }

    fn discovery(&self, path: &Path) -> Discovery {
        if file_name(path).ends_with(".deps.json") {
            Discovery::ByName
        } else {
            Discovery::No
        }
    }

    fn read(&self, file: &InputFile) -> Result<Inventory> {
        let document: Document = file.json()?.parse()?;
        let mut inventory = Inventory::new(InputFormat::DepsJson);
        let nodes = add_libraries(&mut inventory, &document, &LineIndex::new(file.text));

        // Only a project's entry tells what is direct.
        if inventory.edges.is_empty() {
            inventory.incomplete.push(ROOT);
        }

        let mut edges = Edges::default();
        for (_, target) in document.targets.iter() {
            link_target(target, &nodes, &mut edges);
        }
        edges.finish(&mut inventory);
        Ok(inventory)
    }
}

/// Gives the node of each library, by its id.
fn add_libraries<'a>(
    inventory: &mut Inventory,
    document: &'a Document,
    lines: &LineIndex,
) -> Map<&'a str, NodeId> {
    let mut distinct = Distinct::default();
    let mut nodes = Map::default();

    for (id, library) in document.libraries.iter() {
        let Some(mut component) = library.to_component(id) else {
            continue;
        };
        component.line = lines.line_of(id);

        let node = match component.role {
            Role::Member => inventory.add_under(ROOT, component),
            _ => distinct.add(inventory, component),
        };
        nodes.insert(id, node);
    }
    nodes
}

/// A target has one version of each library, which may be higher than a dependent asks for.
fn link_target(target: &Entries<Dependent>, nodes: &Map<&str, NodeId>, edges: &mut Edges) {
    let mut by_name = Map::default();
    for id in target.keys() {
        let name = id.split('/').next().unwrap_or(id);
        by_name.extend(nodes.get(id).map(|&node| (name.to_ascii_lowercase(), node)));
    }

    for (id, dependent) in target.iter() {
        let Some(&from) = nodes.get(id) else { continue };
        for name in dependent.dependencies.keys() {
            if let Some(&to) = by_name.get(&name.to_ascii_lowercase()) {
                edges.add(from, to, Scope::Runtime);
            }
        }
    }
}

#[derive(Deserialize)]
#[serde(bound(deserialize = "'de: 'a"))]
struct Document<'a> {
    #[serde(default)]
    targets: Entries<'a, Entries<'a, Dependent<'a>>>,
    libraries: Entries<'a, Library<'a>>,
}

#[derive(Deserialize)]
struct Dependent<'a> {
    #[serde(default, borrow)]
    dependencies: Keys<'a>,
}

#[derive(Deserialize)]
struct Library<'a> {
    #[serde(rename = "type", default, borrow)]
    kind: Str<'a>,
}

impl Library<'_> {
    fn to_component(&self, id: &str) -> Option<Component> {
        let (name, version) = id.split_once('/').unwrap_or((id, ""));
        let name = name.strip_prefix("runtimepack.").unwrap_or(name);
        let mut component = Component::package("nuget", name, Some(version));

        match &*self.kind {
            "project" => component.role = Role::Member,
            // The runtime of a self-contained program is no dependency that the project chose, but
            // it ships, and its advisories are filed under this name. A container is checked too.
            "runtimepack" => component.role = Role::Container,
            "reference" => component = Origin::Path("an assembly file").mark(component),
            // The framework's reference assemblies are only compiled against, and hold no code.
            "referenceassembly" => return None,
            _ => {}
        }
        Some(component)
    }
}
