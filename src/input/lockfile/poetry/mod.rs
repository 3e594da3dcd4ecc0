//! Poetry's `poetry.lock`. It does not say which packages the project itself depends on, so those
//! come from the `pyproject.toml` beside it.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde::de::IgnoredAny;
use toml::Spanned;

use crate::error::Result;
use crate::input::common::distinct::Distinct;
use crate::input::common::edges::{Edges, Scope};
use crate::input::common::lines::LineIndex;
use crate::input::common::pyproject::link_direct_dependencies;
use crate::input::common::python::{PackageIndex, is_shipped_group, with_source};
use crate::input::common::toml_parts::toml_parts;
use crate::input::file::{InputFile, Syntax};
use crate::input::neighbours::Neighbours;
use crate::input::reader::Reader;
use crate::model::{Component, InputFormat, Inventory, ROOT};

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
        let parts = toml_parts::<Lockfile>(file.text, "[[package]]")?;
        let lines = LineIndex::new(file.text);
        let mut inventory = Inventory::new(InputFormat::PoetryLock);
        inventory.incomplete.push(ROOT);

        let mut distinct = Distinct::default();
        let mut nodes = Vec::new();
        for part in &parts {
            for package in &part.content.package {
                let mut component = package.to_component();
                component.line = Some(lines.line_at(part.offset_of(&package.name)));
                nodes.push((distinct.add(&mut inventory, component), package));
            }
        }

        let index = PackageIndex::new(&inventory);
        let mut edges = Edges::default();
        for (from, package) in nodes {
            for name in package.dependencies.keys() {
                edges.add_all(from, index.named(name), Scope::Runtime);
            }
        }
        edges.finish(&mut inventory);
        Ok(inventory)
    }

    fn read_neighbours(&self, inventory: &mut Inventory, neighbours: &Neighbours) {
        link_direct_dependencies(inventory, neighbours);
    }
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
    /// Poetry 2 lists the groups that need the package.
    #[serde(default)]
    groups: Vec<String>,
    /// Before Poetry 1.5 this was `main` or `dev`.
    category: Option<String>,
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
    fn to_component(&self) -> Component {
        let mut component = Component::package("pypi", self.name.get_ref(), Some(&self.version));
        component.is_dev = self.is_dev();

        match &self.source {
            Some(source) => with_source(component, &source.kind, &source.url),
            None => component,
        }
    }

    fn is_dev(&self) -> bool {
        let mut groups = self.groups.iter().chain(&self.category).peekable();
        groups.peek().is_some() && groups.all(|group| !is_shipped_group(group))
    }
}
