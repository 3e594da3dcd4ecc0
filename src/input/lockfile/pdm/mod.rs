//! PDM's `pdm.lock`. It does not say which packages the project itself depends on, so those come
//! from the `pyproject.toml` beside it.

use serde::Deserialize;
use toml::Spanned;

use crate::error::{Result, fail};
use crate::input::common::distinct::Distinct;
use crate::input::common::edges::{Edges, Scope};
use crate::input::common::lines::LineIndex;
use crate::input::common::origin::Origin;
use crate::input::common::pyproject::link_direct_dependencies;
use crate::input::common::python::{PackageIndex, required_name};
use crate::input::common::toml_parts::toml_parts;
use crate::input::file::{InputFile, Syntax};
use crate::input::neighbours::Neighbours;
use crate::input::reader::Reader;
use crate::model::{Component, InputFormat, Inventory, ROOT};

/// The file calls an extra a group too, so only these usual names count without the manifest.
const DEVELOPMENT_GROUPS: [&str; 9] = [
    "dev", "test", "tests", "testing", "lint", "linting", "typing", "doc", "docs",
];

pub(crate) struct PdmLock;

impl Reader for PdmLock {
    fn syntaxes(&self) -> &'static [Syntax] {
        &[Syntax::Text]
    }

    fn file_names(&self) -> &'static [&'static str] {
        &["pdm.lock"]
    }

    fn has_signature(&self, file: &InputFile) -> bool {
        file.has_line("[metadata]")
            && (file.has_line("content_hash") || file.has_line("lock_version"))
    }

    fn read(&self, file: &InputFile) -> Result<Inventory> {
        let parts = toml_parts::<Lockfile>(file.text, "[[package]]")?;
        if !file.has_line("[metadata]") && !file.has_line("[[package]]") {
            fail!("it has no `[metadata]` and no `[[package]]`");
        }
        let lines = LineIndex::new(file.text);
        let mut inventory = Inventory::new(InputFormat::PdmLock);
        inventory.incomplete.push(ROOT);

        // A package has one more entry for each choice of its extras.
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
            for requirement in &package.dependencies {
                edges.add_all(
                    from,
                    index.named(required_name(requirement)),
                    Scope::Runtime,
                );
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
    version: Option<String>,
    #[serde(default)]
    groups: Vec<String>,
    #[serde(default)]
    dependencies: Vec<String>,
    #[serde(alias = "hg", alias = "svn", alias = "bzr")]
    git: Option<String>,
    path: Option<String>,
    url: Option<String>,
}

impl Package {
    fn to_component(&self) -> Component {
        let origin = match (&self.git, &self.path, &self.url) {
            (Some(repository), ..) => Origin::Git(repository),
            (_, Some(path), _) => Origin::Path(path),
            (.., Some(url)) if url.starts_with("file:") => Origin::Path(url),
            (.., Some(url)) => Origin::Elsewhere(url),
            (None, None, None) => Origin::Registry,
        };

        let mut groups = self.groups.iter().map(String::as_str);
        let is_dev = groups.all(|group| DEVELOPMENT_GROUPS.contains(&group));
        origin.mark(Component {
            is_dev: is_dev && !self.groups.is_empty(),
            ..Component::package("pypi", self.name.get_ref(), self.version.as_deref())
        })
    }
}
