//! The direct dependencies in a `pyproject.toml`: in the standard tables, Poetry's and PDM's.

use toml::Value;

use super::edges::{Edges, Scope};
use super::manifest::{complete_root, read_manifest};
use super::python::{PackageIndex, required_name, scope_of_group};
use crate::input::neighbours::Neighbours;
use crate::model::{Inventory, ROOT};
use crate::parse;

/// Where requirements are listed as strings such as `lib[extra]>=1`.
const REQUIREMENT_LISTS: [&str; 2] = ["project.dependencies", "project.optional-dependencies"];

/// Where such lists are kept by the name of their group.
const GROUP_TABLES: [&str; 2] = ["dependency-groups", "tool.pdm.dev-dependencies"];

/// Where Poetry lists dependencies outside its groups, as tables whose keys are the names.
const POETRY_TABLES: [(&str, Scope); 2] = [
    ("tool.poetry.dependencies", Scope::Runtime),
    ("tool.poetry.dev-dependencies", Scope::Development),
];

/// Hangs the packages that the `pyproject.toml` beside a lockfile names from the root.
pub(in crate::input) fn link_direct_dependencies(
    inventory: &mut Inventory,
    neighbours: &Neighbours,
) {
    let Some(pyproject) = read_manifest(inventory, neighbours, "pyproject.toml", parse::toml)
    else {
        return;
    };
    if lists_all_dependencies(&pyproject) {
        complete_root(inventory);
    }

    let index = PackageIndex::new(inventory);
    let mut edges = Edges::default();
    let mut ships_a_dev_package = false;
    for (name, scope) in dependencies(&pyproject) {
        let nodes = index.named(name);
        ships_a_dev_package |= matches!(scope, Scope::Runtime)
            && nodes.iter().any(|&node| inventory.components[node].is_dev);
        edges.add_all(ROOT, nodes, scope);
    }

    // The lockfile has taken an extra such as `docs` for a development group, so the graph decides.
    if ships_a_dev_package {
        for component in &mut inventory.components {
            component.is_dev = false;
        }
    }
    edges.finish(inventory);
}

/// A file may only configure tools, or leave the dependencies to its build backend.
fn lists_all_dependencies(pyproject: &Value) -> bool {
    let dynamic = value_at(pyproject, "project.dynamic").and_then(Value::as_array);
    let mut dynamic_fields = dynamic.into_iter().flatten().filter_map(Value::as_str);
    let is_dynamic = dynamic_fields.any(|field| field.ends_with("dependencies"));

    value_at(pyproject, "tool.poetry.dependencies").is_some()
        || (!is_dynamic && !dependencies(pyproject).is_empty())
}

fn dependencies(pyproject: &Value) -> Vec<(&str, Scope)> {
    let mut found = Vec::new();

    for path in REQUIREMENT_LISTS {
        if let Some(requirements) = value_at(pyproject, path) {
            add_required_names(requirements, Scope::Runtime, &mut found);
        }
    }
    for path in GROUP_TABLES {
        let groups = value_at(pyproject, path).and_then(Value::as_table);
        for (name, requirements) in groups.into_iter().flatten() {
            add_required_names(requirements, scope_of_group(name), &mut found);
        }
    }
    for (path, scope) in POETRY_TABLES {
        add_keys(value_at(pyproject, path), scope, &mut found);
    }
    if let Some(Value::Table(groups)) = value_at(pyproject, "tool.poetry.group") {
        for (name, group) in groups {
            add_keys(group.get("dependencies"), scope_of_group(name), &mut found);
        }
    }
    found
}

fn value_at<'a>(root: &'a Value, dotted_path: &str) -> Option<&'a Value> {
    let mut keys = dotted_path.split('.');
    keys.try_fold(root, |table, key| table.get(key))
}

/// Adds the name of a requirement, or of each one in a list or in a table of lists.
fn add_required_names<'a>(value: &'a Value, scope: Scope, found: &mut Vec<(&'a str, Scope)>) {
    match value {
        Value::String(requirement) => found.push((required_name(requirement), scope)),
        Value::Array(requirements) => {
            for requirement in requirements {
                add_required_names(requirement, scope, found);
            }
        }
        Value::Table(groups) => {
            for group in groups.values() {
                add_required_names(group, scope, found);
            }
        }
        _ => {}
    }
}

fn add_keys<'a>(value: Option<&'a Value>, scope: Scope, found: &mut Vec<(&'a str, Scope)>) {
    if let Some(Value::Table(table)) = value {
        found.extend(table.keys().map(|name| (name.as_str(), scope)));
    }
}
