//! Python's standard lockfile, `pylock.toml` or `pylock.NAME.toml` (PEP 751).
//!
//! Its edges are optional, and it does not say which packages the project itself depends on.

mod marker;

use std::path::Path;

use serde::Deserialize;
use toml::Spanned;

use crate::error::{Result, error, fail};
use crate::input::common::distinct::Distinct;
use crate::input::common::edges::{Edges, Scope};
use crate::input::common::lines::LineIndex;
use crate::input::common::origin::Origin;
use crate::input::common::python::{PackageIndex, required_name};
use crate::input::common::toml_parts::toml_parts;
use crate::input::file::{InputFile, Syntax, file_name};
use crate::input::reader::{Discovery, Reader};
use crate::model::{Component, InputFormat, Inventory, NodeId, ROOT, Role};

pub(crate) struct Pylock;

impl Reader for Pylock {
    fn syntaxes(&self) -> &'static [Syntax] {
        &[Syntax::Text]
    }

    fn has_signature(&self, file: &InputFile) -> bool {
        let has_packages = file.has_line("[[packages]]");
        (file.has_line("lock-version") && (has_packages || file.has_line("created-by")))
            || (has_packages && has_usual_name(file.name))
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
        let parts = toml_parts::<Lockfile>(file.text, "[[packages]]")?;
        let head = &parts[0].content;
        match &head.lock_version {
            None if parts.len() == 1 => fail!("it has no `lock-version`"),
            Some(version) if version.split('.').next() != Some("1") => {
                return Err(error!("lock version {version} is not read yet")
                    .hint("export a requirements.txt, and audit that"));
            }
            _ => {}
        }

        let lines = LineIndex::new(file.text);
        let mut inventory = Inventory::new(InputFormat::Pylock);
        inventory.incomplete.push(ROOT);

        let mut distinct = Distinct::default();
        let mut nodes = Vec::new();
        for part in &parts {
            for package in &part.content.packages {
                let mut component = package.to_component();
                component.is_dev = marker::needs_dev_group(&package.marker, &head.default_groups);
                component.line = Some(lines.line_at(part.offset_of(&package.name)));
                nodes.push((distinct.add(&mut inventory, component), package));
            }
        }

        link_dependencies(&mut inventory, &nodes);
        Ok(inventory)
    }
}

fn has_usual_name(name: &str) -> bool {
    name.starts_with("pylock") && name.ends_with(".toml")
}

fn link_dependencies(inventory: &mut Inventory, nodes: &[(NodeId, &Package)]) {
    let index = PackageIndex::new(inventory);
    let mut edges = Edges::default();

    for &(from, package) in nodes {
        for dependency in &package.dependencies {
            let version = dependency.version.as_deref();
            for to in index.at_version(inventory, &dependency.name, version) {
                edges.add(from, to, Scope::Runtime);
            }
        }
        for requirement in &package.tool.pdm.dependencies {
            edges.add_all(
                from,
                index.named(required_name(requirement)),
                Scope::Runtime,
            );
        }
    }
    edges.finish(inventory);
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
struct Lockfile {
    lock_version: Option<String>,
    default_groups: Vec<String>,
    packages: Vec<Package>,
}

#[derive(Deserialize)]
struct Package {
    name: Spanned<String>,
    version: Option<String>,
    #[serde(default)]
    marker: String,
    #[serde(default)]
    dependencies: Vec<Dependency>,
    vcs: Option<Location>,
    directory: Option<Location>,
    archive: Option<Location>,
    #[serde(default)]
    tool: Tools,
}

/// As many of a package's keys as it takes to tell which one is meant.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Dependency {
    name: String,
    version: Option<String>,
}

#[derive(Deserialize)]
struct Location {
    url: Option<String>,
    #[serde(default)]
    path: String,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Tools {
    pdm: Pdm,
}

/// PDM keeps its edges here, as requirements.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Pdm {
    dependencies: Vec<String>,
}

impl Package {
    fn to_component(&self) -> Component {
        let mut component =
            Component::package("pypi", self.name.get_ref(), self.version.as_deref());

        let origin = match (&self.vcs, &self.directory, &self.archive) {
            (Some(vcs), ..) => Origin::Git(vcs.url.as_deref().unwrap_or(&vcs.path)),
            (_, Some(directory), _) if matches!(directory.path.as_str(), "." | "./") => {
                component.role = Role::Member;
                return component;
            }
            (_, Some(directory), _) => Origin::Path(&directory.path),
            (.., Some(Location { url: Some(url), .. })) => Origin::Elsewhere(url),
            (.., Some(archive)) => Origin::Path(&archive.path),
            (None, None, None) => Origin::Registry,
        };
        origin.mark(component)
    }
}
