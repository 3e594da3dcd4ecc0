//! NuGet's `packages.lock.json`, which has a graph for each target framework.
//!
//! A target such as `net8.0/linux-x64` lists only what that runtime adds to `net8.0`.

use std::path::Path;

use serde::Deserialize;

use crate::collections::Map;
use crate::error::Result;
use crate::input::common::distinct::Distinct;
use crate::input::common::edges::{Edges, Scope};
use crate::input::common::json_entries::{Entries, Keys};
use crate::input::common::lines::LineIndex;
use crate::input::file::{InputFile, Syntax, file_name};
use crate::input::reader::{Discovery, Reader};
use crate::model::{Component, InputFormat, Inventory, NodeId, ROOT, Role};
use crate::parse::Str;

pub(crate) struct NugetLock;

impl Reader for NugetLock {
    fn syntaxes(&self) -> &'static [Syntax] {
        &[Syntax::Json]
    }

    fn file_names(&self) -> &'static [&'static str] {
        &["packages.lock.json"]
    }

    fn has_signature(&self, file: &InputFile) -> bool {
        file.has_key("version")
            && file.has_key("dependencies")
            && file.text.contains("\"contentHash\"")
    }

    fn resembles(&self, file: &InputFile) -> bool {
        has_usual_name(file.name)
    }

    fn discovery(&self, path: &Path) -> Discovery {
        if has_usual_name(file_name(path)) {
            Discovery::ByName
        } else {
            Discovery::No
        }
    }

    fn read(&self, file: &InputFile) -> Result<Inventory> {
        let lockfile: Lockfile = file.json()?.parse()?;
        let mut inventory = Inventory::new(InputFormat::NugetLock);
        let nodes = add_packages(&mut inventory, &lockfile, &LineIndex::new(file.text));

        let mut edges = Edges::default();
        for (target, packages) in lockfile.dependencies.iter() {
            let framework = target.split('/').next().unwrap_or(target);

            for (name, package) in packages.iter() {
                let from = nodes[&Place::new(target, name)];
                if matches!(&*package.kind, "Direct" | "Project") {
                    edges.add(ROOT, from, Scope::Runtime);
                }
                for dependency in package.dependencies.keys() {
                    let places = [target, framework].map(|one| Place::new(one, dependency));
                    if let Some(&to) = places.iter().find_map(|place| nodes.get(place)) {
                        edges.add(from, to, Scope::Runtime);
                    }
                }
            }
        }
        edges.finish(&mut inventory);
        Ok(inventory)
    }
}

/// Where a folder has several projects, each has a `packages.NAME.lock.json`.
fn has_usual_name(name: &str) -> bool {
    name.starts_with("packages.") && name.ends_with(".lock.json")
}

#[derive(PartialEq, Eq, Hash)]
struct Place<'a> {
    target: &'a str,
    /// In lower case, since NuGet ignores the case of an id.
    name: String,
}

impl<'a> Place<'a> {
    fn new(target: &'a str, name: &str) -> Self {
        let name = name.to_ascii_lowercase();
        Self { target, name }
    }
}

fn add_packages<'a>(
    inventory: &mut Inventory,
    lockfile: &'a Lockfile,
    lines: &LineIndex,
) -> Map<Place<'a>, NodeId> {
    let mut distinct = Distinct::default();
    let mut projects = Map::default();
    let mut nodes = Map::default();

    for (target, packages) in lockfile.dependencies.iter() {
        for (name, package) in packages.iter() {
            let mut component = Component::package("nuget", name, package.resolved.as_deref());
            component.line = lines.line_of(name);

            let node = if &*package.kind == "Project" {
                component.role = Role::Member;
                *projects
                    .entry(name)
                    .or_insert_with(|| inventory.add(component))
            } else {
                distinct.add(inventory, component)
            };
            nodes.insert(Place::new(target, name), node);
        }
    }
    nodes
}

#[derive(Deserialize)]
struct Lockfile<'a> {
    /// The packages of each target, by name.
    #[serde(borrow)]
    dependencies: Entries<'a, Entries<'a, Package<'a>>>,
}

#[derive(Default, Deserialize)]
#[serde(default, bound(deserialize = "'de: 'a"))]
struct Package<'a> {
    /// `Direct`, `Transitive`, `CentralTransitive` or `Project`.
    #[serde(rename = "type")]
    kind: Str<'a>,
    resolved: Option<Str<'a>>,
    dependencies: Keys<'a>,
}
