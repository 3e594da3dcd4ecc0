//! `Cargo.lock`, versions 1 to 4.

use serde::Deserialize;
use toml::Spanned;

use super::Lines;
use crate::collections::Map;
use crate::error::Result;
use crate::model::{Component, InputFormat, Inventory, NodeId, Role, UncheckedCode};
use crate::parse::{self};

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
    source: Option<String>,
    #[serde(default)]
    dependencies: Vec<String>,
}

pub(super) fn is_cargo_lock(text: &str) -> bool {
    const KEYS: [&str; 6] = [
        "name",
        "version",
        "source",
        "checksum",
        "dependencies",
        "replace",
    ];
    let mut keys = text
        .lines()
        .filter(|line| line.starts_with(|c: char| c.is_ascii_alphabetic()))
        .filter_map(|line| line.split_once('='));
    keys.all(|(key, _)| KEYS.contains(&key.trim()))
}

fn is_crates_io(source: &str) -> bool {
    let address = source
        .rsplit("://")
        .next()
        .unwrap_or(source)
        .trim_end_matches('/')
        .trim_end_matches(".git");
    address.ends_with("/rust-lang/crates.io-index")
        || address.strip_prefix("index.") == Some("crates.io")
}

pub(super) fn read(text: &str) -> Result<Inventory> {
    let lockfile: Lockfile = parse::toml(text)?;
    let packages: Vec<&Package> = lockfile.root.iter().chain(&lockfile.package).collect();
    let lines = Lines::new(text);
    let mut inventory = Inventory::new(InputFormat::CargoLock);
    let mut by_name: Map<&str, Vec<(NodeId, &Package)>> = Map::default();
    for package in &packages {
        let name = package.name.get_ref();
        let component = Component {
            line: lines.at(package.name.span().start),
            ..Component::package("cargo", name, Some(&package.version))
        };
        let node = inventory.add(match package.source.as_deref() {
            None => Component {
                role: Role::Member,
                ..component
            },
            Some(source) if source.starts_with("git+") => component.unmatchable(
                UncheckedCode::GitDependency,
                format!("it comes from {source}"),
            ),
            Some(source) if !is_crates_io(source) => component.unmatchable(
                UncheckedCode::OtherRegistry,
                format!("it comes from {source}"),
            ),
            Some(_) => component,
        });
        by_name.entry(name).or_default().push((node, package));
    }
    for (from, package) in (1..).zip(&packages) {
        for dependency in &package.dependencies {
            // `name`, `name version` or `name version (source)`: as much as it takes to tell namesakes apart.
            let mut words = dependency.split(' ');
            let namesakes = words
                .next()
                .and_then(|name| by_name.get(name))
                .into_iter()
                .flatten();
            let (version, source) = (
                words.next(),
                words.next().map(|source| source.trim_matches(['(', ')'])),
            );
            let is_meant = |other: &Package| {
                version.is_none_or(|version| version == other.version)
                    && source.is_none_or(|source| {
                        other
                            .source
                            .as_deref()
                            .is_some_and(|own| own.starts_with(source))
                    })
            };
            for &(to, other) in namesakes.filter(|(_, other)| is_meant(other)) {
                inventory.edges.push((from, to));
                let role = &mut inventory.components[to].role;
                match (&other.source, &package.source) {
                    // A published crate cannot depend on a workspace member, so this is a `[patch]`.
                    (None, Some(_)) => {
                        *role = Role::Unmatchable(
                            UncheckedCode::PathDependency,
                            "it is patched with a local copy".to_owned(),
                        )
                    }
                    (None, None) if *role == Role::Member => *role = Role::Local,
                    _ => {}
                }
            }
        }
    }
    Ok(inventory)
}
