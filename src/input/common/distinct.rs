//! Makes one component of a package that a lockfile lists several times.
//!
//! Lockfiles repeat a package for each platform, framework, extra, alias or set of peers.

use std::collections::hash_map::Entry;

use crate::collections::Map;
use crate::model::{Component, Inventory, NodeId, PackageKey, Role};

/// The packages that have been added to an inventory so far.
#[derive(Default)]
pub(crate) struct Distinct(Map<Identity, NodeId>);

#[derive(PartialEq, Eq, Hash)]
struct Identity {
    package: PackageKey,
    version: Option<String>,
    /// Why it cannot be checked. This keeps a fork apart from the registry's package.
    unchecked_reason: Option<String>,
}

impl Distinct {
    /// Makes room for this many more packages, here and in the inventory.
    pub fn reserve(&mut self, inventory: &mut Inventory, count: usize) {
        self.0.reserve(count);
        inventory.components.reserve(count);
    }

    /// Starts from the packages that an inventory has already.
    pub fn of(inventory: &Inventory) -> Self {
        let mut nodes = Map::default();
        for (node, component) in inventory.components.iter().enumerate() {
            nodes.extend(Identity::of(component).map(|identity| (identity, node)));
        }
        Self(nodes)
    }

    /// Adds a component, or gives the node of the same one. That node stays a development
    /// dependency only if this listing is one too.
    pub fn add(&mut self, inventory: &mut Inventory, component: Component) -> NodeId {
        let Some(identity) = Identity::of(&component) else {
            return inventory.add(component);
        };

        match self.0.entry(identity) {
            Entry::Vacant(unseen) => *unseen.insert(inventory.add(component)),
            Entry::Occupied(seen) => {
                let node = *seen.get();
                inventory.components[node].is_dev &= component.is_dev;
                node
            }
        }
    }
}

impl Identity {
    /// The project's own parts have none, since two of them may share a name.
    fn of(component: &Component) -> Option<Self> {
        let unchecked_reason = match &component.role {
            Role::Package | Role::Container => None,
            Role::Unmatchable(_, reason) => Some(reason.clone()),
            Role::Member | Role::Local => return None,
        };

        Some(Self {
            package: component.purl.as_ref()?.key().clone(),
            version: component.version.clone(),
            unchecked_reason,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::input::common::origin::Origin;
    use crate::model::InputFormat;

    fn library(name: &str) -> Component {
        Component::package("pypi", name, Some("1.0"))
    }

    #[test]
    fn spellings_of_a_package_are_one_and_a_fork_is_another() {
        let mut inventory = Inventory::new(InputFormat::Requirements);
        let mut distinct = Distinct::default();
        let for_development = Component {
            is_dev: true,
            ..library("My_Lib")
        };
        let fork = Origin::Git("example.com/fork").mark(library("my-lib"));

        let nodes = [for_development, library("my-lib"), fork]
            .map(|component| distinct.add(&mut inventory, component));

        assert_eq!(nodes, [1, 1, 2]);
        assert!(!inventory.components[1].is_dev);
    }
}
