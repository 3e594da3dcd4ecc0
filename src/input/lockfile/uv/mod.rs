//! uv's `uv.lock`.

use std::collections::BTreeMap;

use serde::Deserialize;
use toml::Spanned;

use crate::collections::Set;
use crate::error::Result;
use crate::input::common::distinct::Distinct;
use crate::input::common::edges::{Edges, Scope};
use crate::input::common::lines::LineIndex;
use crate::input::common::python::{PackageIndex, scope_of_group, with_source};
use crate::input::common::toml_parts::toml_parts;
use crate::input::file::{InputFile, Syntax};
use crate::input::lockfile::poetry::PoetryLock;
use crate::input::reader::Reader;
use crate::model::{Component, InputFormat, Inventory, NodeId, ROOT, Role};

pub(crate) struct UvLock;

impl Reader for UvLock {
    fn syntaxes(&self) -> &'static [Syntax] {
        &[Syntax::Text]
    }

    fn file_names(&self) -> &'static [&'static str] {
        &["uv.lock"]
    }

    /// A script's lockfile is named after it.
    fn is_likely_name(&self, name: &str) -> bool {
        name.ends_with(".py.lock")
    }

    /// PEP 751's `pylock.toml`, with its `[[packages]]`, would pass for an empty `uv.lock`. A
    /// `poetry.lock` would pass for one if a package in it had a dependency called `source`.
    fn has_signature(&self, file: &InputFile) -> bool {
        has_uv_keys(file) && !file.has_line("[[packages]]") && !PoetryLock.has_signature(file)
    }

    fn read(&self, file: &InputFile) -> Result<Inventory> {
        let parts = toml_parts::<Lockfile>(file.text, "[[package]]")?;
        let manifests: Vec<_> = parts
            .iter()
            .flat_map(|part| &part.content.manifest)
            .collect();
        let members: Set<_> = manifests.iter().flat_map(|one| &one.members).collect();
        let lines = LineIndex::new(file.text);

        let mut inventory = Inventory::new(InputFormat::UvLock);
        let mut distinct = Distinct::default();
        let mut nodes = Vec::new();
        for part in &parts {
            for package in &part.content.package {
                let mut component = package.to_component(&members);
                component.line = Some(lines.line_at(part.offset_of(&package.name)));

                let node = match component.role {
                    Role::Member => inventory.add_under(ROOT, component),
                    _ => distinct.add(&mut inventory, component),
                };
                nodes.push((node, package));
            }
        }

        link_dependencies(&mut inventory, &manifests, &nodes);
        Ok(inventory)
    }
}

fn has_uv_keys(file: &InputFile) -> bool {
    let has_packages = file.has_line("[[package]]");
    if has_packages && file.has_line("source = {") {
        return true;
    }

    // A `pyproject.toml` has `requires-python` too, under `[project]`.
    file.has_line("requires-python")
        && (has_packages || file.has_line("version = "))
        && !file.has_line("[project]")
}

fn link_dependencies(
    inventory: &mut Inventory,
    manifests: &[&Manifest],
    nodes: &[(NodeId, &Package)],
) {
    let index = PackageIndex::new(inventory);
    let mut edges = Edges::default();

    for &(from, package) in nodes {
        for (dependency, scope) in package.all_dependencies() {
            let version = dependency.version.as_deref();
            let targets = index.at_version(inventory, &dependency.name, version);
            edges.add_all(from, &targets, scope);
        }
    }
    for (requirement, scope) in manifests.iter().flat_map(|one| one.all_requirements()) {
        edges.add_all(ROOT, index.named(&requirement.name), scope);
    }
    edges.finish(inventory);
}

/// Gives each dependency its scope.
fn scoped<'a>(
    runtime: impl Iterator<Item = &'a Dependency>,
    groups: &'a BTreeMap<String, Vec<Dependency>>,
) -> impl Iterator<Item = (&'a Dependency, Scope)> {
    let grouped = groups.iter().flat_map(|(name, dependencies)| {
        let scope = scope_of_group(name);
        dependencies
            .iter()
            .map(move |dependency| (dependency, scope))
    });
    let runtime = runtime.map(|dependency| (dependency, Scope::Runtime));
    runtime.chain(grouped)
}

#[derive(Deserialize)]
struct Lockfile {
    /// Early versions of uv called a package a distribution.
    #[serde(default, alias = "distribution")]
    package: Vec<Package>,
    manifest: Option<Manifest>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
struct Manifest {
    members: Vec<String>,
    requirements: Vec<Dependency>,
    dependency_groups: BTreeMap<String, Vec<Dependency>>,
}

impl Manifest {
    /// What a script requires, or a workspace that has no package of its own.
    fn all_requirements(&self) -> impl Iterator<Item = (&Dependency, Scope)> {
        scoped(self.requirements.iter(), &self.dependency_groups)
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
struct Package {
    name: Spanned<String>,
    version: Option<String>,
    /// The kind of source and its location, as in `{ git = "https://…" }`.
    #[serde(default)]
    source: BTreeMap<String, String>,
    #[serde(default)]
    dependencies: Vec<Dependency>,
    #[serde(default)]
    optional_dependencies: BTreeMap<String, Vec<Dependency>>,
    #[serde(default)]
    dev_dependencies: BTreeMap<String, Vec<Dependency>>,
}

#[derive(Deserialize)]
struct Dependency {
    name: String,
    /// It is given only where the file has several versions of the package.
    version: Option<String>,
}

impl Package {
    fn to_component(&self, members: &Set<&String>) -> Component {
        let name = self.name.get_ref();
        let mut component = Component::package("pypi", name, self.version.as_deref());

        if members.contains(name) || self.is_the_project() {
            component.role = Role::Member;
            return component;
        }
        for (kind, location) in &self.source {
            component = with_source(component, kind, location);
        }
        component
    }

    /// The project's source is its own folder. A `subdirectory` is a place in some other archive.
    fn is_the_project(&self) -> bool {
        let mut sources = self.source.iter();
        sources.any(|(kind, location)| location == "." && kind != "subdirectory")
    }

    fn all_dependencies(&self) -> impl Iterator<Item = (&Dependency, Scope)> {
        let optional = self.optional_dependencies.values().flatten();
        scoped(
            self.dependencies.iter().chain(optional),
            &self.dev_dependencies,
        )
    }
}
