//! Cargo's `Cargo.lock`, versions 1 to 4.

mod manifests;

use serde::Deserialize;
use toml::Spanned;

use crate::collections::Map;
use crate::error::Result;
use crate::input::common::lines::LineIndex;
use crate::input::file::{InputFile, Syntax};
use crate::input::neighbours::Neighbours;
use crate::input::reader::Reader;
use crate::model::{Component, InputFormat, Inventory, NodeId, Role, UncheckedCode};
use crate::parse;

pub(crate) struct CargoLock;

impl Reader for CargoLock {
    fn syntaxes(&self) -> &'static [Syntax] {
        &[Syntax::Text]
    }

    fn file_names(&self) -> &'static [&'static str] {
        &["Cargo.lock"]
    }

    /// Other ecosystems' lockfiles have `[[package]]` tables too, and must not pass as crates.
    fn resembles(&self, file: &InputFile) -> bool {
        file.has_line("[[package]]") && has_only_cargo_keys(file.text)
    }

    fn read(&self, file: &InputFile) -> Result<Inventory> {
        let lockfile: Lockfile = parse::toml(file.text)?;
        let lines = LineIndex::new(file.text);

        let mut inventory = Inventory::new(InputFormat::CargoLock);
        let mut nodes = Vec::new();
        for package in lockfile.root.iter().chain(&lockfile.package) {
            nodes.push((inventory.add(package.to_component(&lines)), package));
        }

        link_dependencies(&mut inventory, &nodes);
        Ok(inventory)
    }

    fn read_neighbours(&self, inventory: &mut Inventory, neighbours: &Neighbours) {
        manifests::mark_dev(inventory, neighbours);
    }
}

fn has_only_cargo_keys(text: &str) -> bool {
    const KEYS: &[&str] = &[
        "name",
        "version",
        "source",
        "checksum",
        "dependencies",
        "replace",
    ];

    text.lines()
        .filter(|line| line.starts_with(|first: char| first.is_ascii_alphabetic()))
        .filter_map(|line| line.split_once('='))
        .all(|(key, _)| KEYS.contains(&key.trim()))
}

#[derive(Deserialize)]
struct Lockfile {
    #[serde(default)]
    package: Vec<Package>,
    /// Very old files keep the workspace's own crate apart.
    root: Option<Package>,
}

#[derive(Deserialize)]
struct Package {
    name: Spanned<String>,
    version: String,
    /// Workspace members and path dependencies have none.
    source: Option<String>,
    #[serde(default)]
    dependencies: Vec<String>,
}

impl Package {
    fn to_component(&self, lines: &LineIndex) -> Component {
        let mut component = Component::package("cargo", self.name.get_ref(), Some(&self.version));
        component.line = Some(lines.line_at(self.name.span().start));

        let Some(source) = &self.source else {
            component.role = Role::Member;
            return component;
        };
        let code = if source.starts_with("git+") {
            UncheckedCode::GitDependency
        } else if !is_crates_io(source) {
            UncheckedCode::OtherRegistry
        } else {
            return component;
        };
        component.unmatchable(code, format!("it comes from {source}"))
    }
}

/// Whether a source is the sparse index of crates.io, or its git index on any host.
fn is_crates_io(source: &str) -> bool {
    let address = source.rsplit("://").next().unwrap_or(source);
    let address = address.trim_end_matches('/').trim_end_matches(".git");
    address == "index.crates.io" || address.ends_with("/rust-lang/crates.io-index")
}

/// An entry of `dependencies`: `name`, `name version` or `name version (source)`. Cargo writes as
/// much as it takes to tell packages of one name apart.
struct Dependency<'a> {
    name: &'a str,
    version: Option<&'a str>,
    source: Option<&'a str>,
}

impl<'a> Dependency<'a> {
    fn parse(text: &'a str) -> Self {
        let mut words = text.split(' ');
        Self {
            name: words.next().unwrap_or_default(),
            version: words.next(),
            source: words.next().map(|source| source.trim_matches(['(', ')'])),
        }
    }

    /// Whether a package of the right name is the one meant.
    fn selects(&self, package: &Package) -> bool {
        let source_agrees = match (self.source, &package.source) {
            (None, _) => true,
            // A package's own git source also has the commit at its end.
            (Some(wanted), Some(source)) => source.starts_with(wanted),
            (Some(_), None) => false,
        };
        source_agrees && self.version.is_none_or(|wanted| wanted == package.version)
    }
}

fn link_dependencies(inventory: &mut Inventory, nodes: &[(NodeId, &Package)]) {
    let mut by_name: Map<&str, Vec<(NodeId, &Package)>> = Map::default();
    for &(node, package) in nodes {
        let name = package.name.get_ref();
        by_name.entry(name).or_default().push((node, package));
    }

    for &(from, dependent) in nodes {
        for written in &dependent.dependencies {
            let dependency = Dependency::parse(written);
            for &(to, package) in by_name.get(dependency.name).into_iter().flatten() {
                if !dependency.selects(package) {
                    continue;
                }

                inventory.edges.push((from, to));
                if package.source.is_none() {
                    revise_local_role(&mut inventory.components[to].role, dependent);
                }
            }
        }
    }
}

/// A crate with no source is taken for a workspace member, until something depends on it.
fn revise_local_role(role: &mut Role, dependent: &Package) {
    if dependent.source.is_some() {
        // A published crate cannot depend on a workspace member, so this one is a `[patch]`.
        let reason = "it is patched with a local copy".to_owned();
        *role = Role::Unmatchable(UncheckedCode::PathDependency, reason);
    } else if *role == Role::Member {
        *role = Role::Local;
    }
}
