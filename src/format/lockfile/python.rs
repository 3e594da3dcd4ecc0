//! `uv.lock` and `poetry.lock`.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde::de::IgnoredAny;
use toml::Spanned;

use super::Lines;
use crate::collections::Map;
use crate::error::Result;
use crate::model::{
    Component, InputFormat, Inventory, NodeId, PackageKey, ROOT, Role, UncheckedCode,
};
use crate::parse::{self};

#[derive(Deserialize)]
struct UvLock {
    #[serde(default, alias = "distribution")]
    package: Vec<UvPackage>,
    manifest: Option<UvManifest>,
}

#[derive(Default, Deserialize)]
struct UvManifest {
    #[serde(default)]
    members: Vec<String>,
    /// What a workspace with no package of its own, or a script, requires.
    #[serde(default)]
    requirements: Vec<UvDependency>,
    #[serde(default, rename = "dependency-groups")]
    groups: BTreeMap<String, Vec<UvDependency>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
struct UvPackage {
    name: Spanned<String>,
    version: Option<String>,
    #[serde(default)]
    source: BTreeMap<String, String>,
    #[serde(default)]
    dependencies: Vec<UvDependency>,
    #[serde(default)]
    optional_dependencies: BTreeMap<String, Vec<UvDependency>>,
    #[serde(default)]
    dev_dependencies: BTreeMap<String, Vec<UvDependency>>,
}

#[derive(Deserialize)]
struct UvDependency {
    name: String,
    version: Option<String>,
}

#[derive(Deserialize)]
struct PoetryLock {
    #[serde(default)]
    package: Vec<PoetryPackage>,
}

#[derive(Deserialize)]
struct PoetryPackage {
    name: Spanned<String>,
    version: String,
    source: Option<PoetrySource>,
    #[serde(default)]
    dependencies: BTreeMap<String, IgnoredAny>,
}

#[derive(Deserialize)]
struct PoetrySource {
    #[serde(rename = "type", default)]
    kind: String,
    #[serde(default)]
    url: String,
}

/// Links each package to its dependencies, given by name and perhaps version.
fn link<'a>(
    inventory: &mut Inventory,
    wanted: impl Iterator<Item = (NodeId, &'a str, Option<&'a str>)>,
) {
    let mut by_name: Map<PackageKey, Vec<NodeId>> = Map::default();
    for (node, component) in inventory.components.iter().enumerate().skip(1) {
        by_name
            .entry(PackageKey::new("pypi", &component.name))
            .or_default()
            .push(node);
    }
    for (from, name, version) in wanted {
        let namesakes = by_name
            .get(&PackageKey::new("pypi", name))
            .into_iter()
            .flatten();
        let meant = namesakes.filter(|&&to| {
            version.is_none() || inventory.components[to].version.as_deref() == version
        });
        inventory.edges.extend(meant.map(|&to| (from, to)));
    }
}

fn from_source(component: Component, kind: &str, address: &str) -> Component {
    match kind {
        "git" => component.unmatchable(
            UncheckedCode::GitDependency,
            format!("it comes from {address}"),
        ),
        "directory" | "editable" | "virtual" | "path" | "file" => {
            component.unmatchable(UncheckedCode::PathDependency, format!("it is at {address}"))
        }
        _ => component,
    }
}

pub(super) fn read_uv(text: &str) -> Result<Inventory> {
    let lockfile: UvLock = parse::toml(text)?;
    let lines = Lines::new(text);
    let UvManifest {
        members,
        requirements,
        groups,
    } = lockfile.manifest.unwrap_or_default();
    let mut inventory = Inventory::new(InputFormat::UvLock);
    for package in &lockfile.package {
        let name = package.name.get_ref();
        let component = Component {
            line: lines.at(package.name.span().start),
            ..Component::package("pypi", name, package.version.as_deref())
        };
        if members.contains(name)
            || package
                .source
                .iter()
                .any(|(kind, place)| place == "." && kind != "subdirectory")
        {
            inventory.add_under(
                ROOT,
                Component {
                    role: Role::Member,
                    ..component
                },
            );
        } else {
            inventory.add(
                package
                    .source
                    .iter()
                    .fold(component, |component, (kind, address)| {
                        from_source(component, kind, address)
                    }),
            );
        }
    }
    let wanted = (1..).zip(&lockfile.package).flat_map(|(node, package)| {
        let groups = package
            .optional_dependencies
            .values()
            .chain(package.dev_dependencies.values())
            .flatten();
        package
            .dependencies
            .iter()
            .chain(groups)
            .map(move |dependency| {
                (
                    node,
                    dependency.name.as_str(),
                    dependency.version.as_deref(),
                )
            })
    });
    let direct = requirements
        .iter()
        .chain(groups.values().flatten())
        .map(|required| (ROOT, required.name.as_str(), None));
    link(&mut inventory, wanted.chain(direct));
    Ok(inventory)
}

pub(super) fn read_poetry(text: &str) -> Result<Inventory> {
    let lockfile: PoetryLock = parse::toml(text)?;
    let lines = Lines::new(text);
    let mut inventory = Inventory::new(InputFormat::PoetryLock);
    for package in &lockfile.package {
        let component = Component {
            line: lines.at(package.name.span().start),
            ..Component::package("pypi", package.name.get_ref(), Some(&package.version))
        };
        inventory.add(package.source.iter().fold(component, |component, source| {
            from_source(component, &source.kind, &source.url)
        }));
    }
    let wanted = (1..).zip(&lockfile.package).flat_map(|(node, package)| {
        package
            .dependencies
            .keys()
            .map(move |name| (node, name.as_str(), None))
    });
    link(&mut inventory, wanted);
    Ok(inventory)
}

/// Hangs from the root each package that a `pyproject.toml` asks for, which `poetry.lock` itself does not tell.
pub(crate) fn link_direct_dependencies(inventory: &mut Inventory, pyproject: &str) -> Result<()> {
    use toml::Value;
    fn requirements<'a>(value: &'a Value, names: &mut Vec<&'a str>) {
        match value {
            Value::String(text) => names.extend(
                text.trim()
                    .split(|c: char| !c.is_alphanumeric() && !"._-".contains(c))
                    .next(),
            ),
            Value::Array(items) => items.iter().for_each(|item| requirements(item, names)),
            Value::Table(groups) => groups.values().for_each(|group| requirements(group, names)),
            _ => {}
        }
    }
    let project: Value = parse::toml(pyproject)?;
    let at = |path: &str| {
        path.split('.')
            .try_fold(&project, |table, key| table.get(key))
    };
    let mut names = Vec::new();
    let lists = [
        "project.dependencies",
        "project.optional-dependencies",
        "dependency-groups",
    ]
    .map(at);
    lists
        .into_iter()
        .flatten()
        .for_each(|list| requirements(list, &mut names));
    let groups = at("tool.poetry.group")
        .and_then(Value::as_table)
        .into_iter()
        .flat_map(toml::Table::values);
    let tables = ["tool.poetry.dependencies", "tool.poetry.dev-dependencies"]
        .map(at)
        .into_iter();
    let tables = tables
        .chain(groups.map(|group| group.get("dependencies")))
        .filter_map(|table| table?.as_table());
    names.extend(tables.flat_map(toml::Table::keys).map(String::as_str));
    link(inventory, names.into_iter().map(|name| (ROOT, name, None)));
    Ok(())
}
