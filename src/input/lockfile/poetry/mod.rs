//! Poetry's `poetry.lock`. It does not say which packages the project itself depends on, so those
//! come from the `pyproject.toml` beside it.

mod pyproject;

use std::collections::BTreeMap;

use serde::Deserialize;
use serde::de::IgnoredAny;
use toml::Spanned;

use crate::error::{Error, Result};
use crate::input::common::lines::LineIndex;
use crate::input::common::python::{PackageIndex, with_source};
use crate::input::file::{InputFile, Syntax};
use crate::input::neighbours::Neighbours;
use crate::input::reader::Reader;
use crate::model::{Component, InputFormat, Inventory, ROOT};
use crate::parse;

pub(crate) struct PoetryLock;

impl Reader for PoetryLock {
    fn syntaxes(&self) -> &'static [Syntax] {
        &[Syntax::Text]
    }

    fn file_names(&self) -> &'static [&'static str] {
        &["poetry.lock"]
    }

    fn has_signature(&self, file: &InputFile) -> bool {
        (file.has_line("content-hash") && file.has_line("[metadata]"))
            || (file.has_line("[[package]]") && file.has_line("python-versions"))
    }

    fn read(&self, file: &InputFile) -> Result<Inventory> {
        let lockfile: Lockfile = parse::toml(file.text)?;
        let lines = LineIndex::new(file.text);

        let mut inventory = Inventory::new(InputFormat::PoetryLock);
        let mut nodes = Vec::new();
        for package in &lockfile.package {
            nodes.push(inventory.add(package.to_component(&lines)));
        }

        let index = PackageIndex::new(&inventory);
        for (package, node) in lockfile.package.iter().zip(nodes) {
            for name in package.dependencies.keys() {
                index.link(&mut inventory, node, name, None);
            }
        }
        Ok(inventory)
    }

    fn read_neighbours(&self, inventory: &mut Inventory, neighbours: &Neighbours) {
        match neighbours.manifest("pyproject.toml", parse::toml) {
            Ok(Some(pyproject)) => link_direct_dependencies(inventory, &pyproject),
            Ok(None) => {}
            Err(error) => take_all_as_direct(inventory, &error),
        }
    }
}

fn link_direct_dependencies(inventory: &mut Inventory, pyproject: &toml::Value) {
    let index = PackageIndex::new(inventory);
    for name in pyproject::dependency_names(pyproject) {
        index.link(inventory, ROOT, name, None);
    }
}

/// With every package under the root, no statement about one parent can clear it wrongly.
fn take_all_as_direct(inventory: &mut Inventory, cause: &Error) {
    for node in 1..inventory.components.len() {
        inventory.edges.push((ROOT, node));
    }
    inventory.left_out = Some(format!(
        "any package may be a direct dependency, because the manifest cannot be read: {}",
        cause.headline()
    ));
}

#[derive(Deserialize)]
struct Lockfile {
    #[serde(default)]
    package: Vec<Package>,
}

#[derive(Deserialize)]
struct Package {
    name: Spanned<String>,
    version: String,
    /// A package from PyPI has none.
    source: Option<Source>,
    #[serde(default)]
    dependencies: BTreeMap<String, IgnoredAny>,
}

#[derive(Deserialize)]
struct Source {
    #[serde(rename = "type", default)]
    kind: String,
    #[serde(default)]
    url: String,
}

impl Package {
    fn to_component(&self, lines: &LineIndex) -> Component {
        let mut component = Component::package("pypi", self.name.get_ref(), Some(&self.version));
        component.line = Some(lines.line_at(self.name.span().start));

        match &self.source {
            Some(source) => with_source(component, &source.kind, &source.url),
            None => component,
        }
    }
}
