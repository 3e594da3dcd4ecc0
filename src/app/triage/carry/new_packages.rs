//! Whether a package that had a finding has really left the product. A finding also goes when its
//! package can no longer be checked, and that is no fix.

use std::collections::BTreeSet;

use crate::app::triage::items::{Items, short_name};
use crate::collections::Map;
use crate::model::{Component, PackageKey, Purl, Role, UncheckedPackages};

/// The packages of the new version.
pub(super) struct NewPackages<'a> {
    by_key: Map<&'a PackageKey, Vec<&'a Component>>,
    unchecked: UncheckedPackages,
    /// No package at all is likelier a generator's failure than the truth.
    has_none: bool,
}

impl<'a> NewPackages<'a> {
    pub fn of(items: &'a Items) -> Self {
        let mut by_key: Map<_, Vec<_>> = Map::default();
        for component in items.inputs.iter().flat_map(|it| &it.inventory.components) {
            if let Some(purl) = &component.purl {
                by_key.entry(purl.key()).or_default().push(component);
            }
        }

        let mut unchecked = UncheckedPackages::default();
        for component in &items.unchecked {
            unchecked.add(&component.component);
        }

        let mut components = items.inputs.iter().flat_map(|it| &it.inventory.components);
        Self {
            by_key,
            unchecked,
            has_none: !components.any(|component| component.role == Role::Package),
        }
    }

    /// Says how an old component left the product. `None` if it is not known to have.
    pub fn how_it_went(&self, old: &Purl) -> Option<String> {
        if self.has_none || self.unchecked.may_include(old) {
            return None;
        }

        let name = short_name(old);
        let Some(components) = self.by_key.get(old.key()) else {
            return Some(format!("{name} is no longer a dependency."));
        };

        let mut versions = BTreeSet::new();
        for component in components {
            versions.insert(component.plain_version()?);
        }

        let is_still_there = versions.contains(old.version()?);
        let versions = Vec::from_iter(versions).join(", ");
        (!is_still_there).then(|| format!("{name} was replaced by {versions}."))
    }
}
