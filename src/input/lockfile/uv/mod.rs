//! uv's `uv.lock`.

use std::collections::BTreeMap;

use serde::Deserialize;
use toml::Spanned;

use crate::error::Result;
use crate::input::common::lines::LineIndex;
use crate::input::common::python::{PackageIndex, with_source};
use crate::input::file::{InputFile, Syntax};
use crate::input::lockfile::poetry::PoetryLock;
use crate::input::reader::Reader;
use crate::model::{Component, InputFormat, Inventory, NodeId, ROOT, Role};
use crate::parse;

pub(crate) struct UvLock;

impl Reader for UvLock {
    fn syntaxes(&self) -> &'static [Syntax] {
        &[Syntax::Text]
    }

    fn file_names(&self) -> &'static [&'static str] {
        &["uv.lock"]
    }

    /// PEP 751's `pylock.toml`, with its `[[packages]]`, would pass for an empty `uv.lock`. A
    /// `poetry.lock` would pass for one if a package in it had a dependency called `source`.
    fn has_signature(&self, file: &InputFile) -> bool {
        has_uv_keys(file) && !file.has_line("[[packages]]") && !PoetryLock.has_signature(file)
    }

    fn read(&self, file: &InputFile) -> Result<Inventory> {
        let lockfile: Lockfile = parse::toml(file.text)?;
        let lines = LineIndex::new(file.text);

        let mut inventory = Inventory::new(InputFormat::UvLock);
        let mut nodes = Vec::new();
        for package in &lockfile.package {
            let component = package.to_component(&lockfile.manifest, &lines);
            nodes.push(match component.role {
                Role::Member => inventory.add_under(ROOT, component),
                _ => inventory.add(component),
            });
        }

        link_dependencies(&mut inventory, &lockfile, &nodes);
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

fn link_dependencies(inventory: &mut Inventory, lockfile: &Lockfile, nodes: &[NodeId]) {
    let index = PackageIndex::new(inventory);

    for (package, &node) in lockfile.package.iter().zip(nodes) {
        for dependency in package.all_dependencies() {
            let version = dependency.version.as_deref();
            index.link(inventory, node, &dependency.name, version);
        }
    }
    for requirement in lockfile.manifest.all_requirements() {
        index.link(inventory, ROOT, &requirement.name, None);
    }
}

#[derive(Deserialize)]
struct Lockfile {
    /// Early versions of uv called a package a distribution.
    #[serde(default, alias = "distribution")]
    package: Vec<Package>,
    #[serde(default)]
    manifest: Manifest,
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
    fn all_requirements(&self) -> impl Iterator<Item = &Dependency> {
        let in_groups = self.dependency_groups.values().flatten();
        self.requirements.iter().chain(in_groups)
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
    fn to_component(&self, manifest: &Manifest, lines: &LineIndex) -> Component {
        let name = self.name.get_ref();
        let mut component = Component::package("pypi", name, self.version.as_deref());
        component.line = Some(lines.line_at(self.name.span().start));

        if manifest.members.contains(name) || self.is_the_project() {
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

    fn all_dependencies(&self) -> impl Iterator<Item = &Dependency> {
        let optional = self.optional_dependencies.values().flatten();
        let development = self.dev_dependencies.values().flatten();
        self.dependencies.iter().chain(optional).chain(development)
    }
}
