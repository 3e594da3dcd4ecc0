//! What Python's lockfiles have in common: how they name dependencies, and their kinds of source.

use super::edges::Scope;
use super::origin::Origin;
use crate::collections::Map;
use crate::model::{Component, Inventory, NodeId, PackageKey, UncheckedCode};

/// Dependency groups are meant for development, but many projects keep their server in one.
const WORDS_OF_SHIPPED_GROUPS: [&str; 7] = [
    "main",
    "prod",
    "production",
    "deploy",
    "deployment",
    "runtime",
    "server",
];

pub(crate) fn is_shipped_group(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    let mut words = name.split(['-', '_', '.']);
    words.any(|word| WORDS_OF_SHIPPED_GROUPS.contains(&word))
}

pub(crate) fn scope_of_group(name: &str) -> Scope {
    if is_shipped_group(name) {
        Scope::Runtime
    } else {
        Scope::Development
    }
}

/// Finds an inventory's packages by name, in any spelling that PEP 503 takes as the same.
pub(crate) struct PackageIndex(Map<PackageKey, Vec<NodeId>>);

impl PackageIndex {
    pub fn new(inventory: &Inventory) -> Self {
        let mut nodes: Map<PackageKey, Vec<NodeId>> = Map::default();
        for (node, component) in inventory.components.iter().enumerate().skip(1) {
            let key = PackageKey::new("pypi", &component.name);
            nodes.entry(key).or_default().push(node);
        }
        Self(nodes)
    }

    pub fn named(&self, name: &str) -> &[NodeId] {
        let nodes = self.0.get(&PackageKey::new("pypi", name));
        nodes.map_or(&[], Vec::as_slice)
    }

    /// The packages of this name, and of this version if one is given.
    pub fn at_version(
        &self,
        inventory: &Inventory,
        name: &str,
        version: Option<&str>,
    ) -> Vec<NodeId> {
        let mut nodes = self.named(name).to_vec();
        if version.is_some() {
            nodes.retain(|&node| inventory.components[node].version.as_deref() == version);
        }
        nodes
    }
}

/// The name that a requirement such as `lib[extra]>=1` starts with.
pub(crate) fn required_name(requirement: &str) -> &str {
    let mut pieces = requirement.trim().split(ends_name);
    pieces.next().unwrap_or_default()
}

fn ends_name(character: char) -> bool {
    !character.is_alphanumeric() && !"._-".contains(character)
}

/// Marks a package that comes from git or from a path, and so is not the one that an index serves.
pub(crate) fn with_source(component: Component, kind: &str, location: &str) -> Component {
    match kind {
        "git" => Origin::Git(location).mark(component),
        "directory" | "editable" | "virtual" | "path" | "file" => {
            let reason = format!("it is at {location}");
            component.unmatchable(UncheckedCode::PathDependency, reason)
        }
        _ => component,
    }
}
