//! Finds the development dependencies of a `Cargo.lock` in the `Cargo.toml` of each local crate.
//!
//! A crate whose manifest is not found keeps all of its dependencies as needed at run time.

use toml::Value;

use crate::collections::{Map, Set};
use crate::input::common::edges::{Edges, Scope, is_member};
use crate::input::common::manifest::{join_folders, read_manifest};
use crate::input::neighbours::Neighbours;
use crate::model::Inventory;
use crate::parse;

const TABLES: [(&str, Scope); 5] = [
    ("dependencies", Scope::Runtime),
    ("build-dependencies", Scope::Runtime),
    ("build_dependencies", Scope::Runtime),
    ("dev-dependencies", Scope::Development),
    ("dev_dependencies", Scope::Development),
];

/// How many of a workspace's patterns are tried for each crate.
const MOST_PATTERNS: usize = 16;

pub(super) fn mark_dev(inventory: &mut Inventory, neighbours: &Neighbours) {
    let Some(root) = read_manifest(inventory, neighbours, "Cargo.toml", parse::toml::<Value>)
    else {
        return;
    };
    let workspace = root.get("workspace");

    let mut dev_only: Map<String, Set<String>> = Map::default();
    for folder in member_folders(workspace, inventory) {
        let path = format!("{folder}/Cargo.toml");
        if let Some(manifest) = read_manifest(inventory, neighbours, &path, parse::toml::<Value>)
            && let Some(name) = manifest.get("package").and_then(|table| table.get("name"))
            && let Some(name) = name.as_str()
        {
            dev_only.insert(name.to_owned(), dev_only_crates(&manifest, workspace));
        }
    }

    let mut edges = Edges::default();
    for &(from, to) in &inventory.edges {
        let dependent = &inventory.components[from];
        let names = dev_only
            .get(&dependent.name)
            .filter(|_| is_member(dependent));
        if names.is_some_and(|names| names.contains(&inventory.components[to].name)) {
            edges.add(from, to, Scope::Development);
        }
    }
    edges.finish(inventory);
}

/// Where the members may be. For `crates/*`, each is looked for in a folder of its own name.
fn member_folders(workspace: Option<&Value>, inventory: &Inventory) -> Set<String> {
    let members = workspace.and_then(|table| table.get("members")?.as_array());
    let mut folders = Set::from_iter([".".to_owned()]);
    let mut parents = Vec::new();

    for pattern in members.into_iter().flatten().filter_map(Value::as_str) {
        match pattern.strip_suffix('*') {
            Some(prefix) => parents.push(prefix.rsplit_once('/').map_or(".", |(parent, _)| parent)),
            None => folders.extend([join_folders(".", pattern)]),
        }
    }

    for parent in parents.into_iter().take(MOST_PATTERNS) {
        let crates = inventory.components.iter().filter(|one| is_member(one));
        folders.extend(crates.map(|member| join_folders(parent, &member.name)));
    }
    folders
}

fn dev_only_crates(manifest: &Value, workspace: Option<&Value>) -> Set<String> {
    let targets = manifest.get("target").and_then(Value::as_table);
    let sections = targets.into_iter().flat_map(|targets| targets.values());

    let mut development = Set::default();
    let mut runtime = Set::default();
    for section in sections.chain([manifest]) {
        for (table, scope) in TABLES {
            let dependencies = section.get(table).and_then(Value::as_table);
            for (key, dependency) in dependencies.into_iter().flatten() {
                let name = crate_name(key, dependency, workspace).to_owned();
                match scope {
                    Scope::Runtime => runtime.insert(name),
                    Scope::Development => development.insert(name),
                };
            }
        }
    }

    development.retain(|name| !runtime.contains(name));
    development
}

/// A dependency may be renamed with `package`, by the crate or by the workspace that it inherits.
fn crate_name<'a>(key: &'a str, dependency: &'a Value, workspace: Option<&'a Value>) -> &'a str {
    let inherited = workspace.and_then(|table| table.get("dependencies")?.get(key));
    let declaration = match (dependency.get("workspace"), inherited) {
        (Some(_), Some(inherited)) => inherited,
        _ => dependency,
    };

    let renamed = declaration.get("package").and_then(Value::as_str);
    renamed.unwrap_or(key)
}
