//! Works out which built-in sources some inputs call for, so that no others are fetched.

use std::collections::BTreeSet;

use crate::config::{Config, Source, check_name};
use crate::ecosystem::{ECOSYSTEMS, Ecosystem};
use crate::model::{Component, InputFormat, Inventory, Purl, Role};
use crate::source::built_in;

#[derive(Debug, Default)]
pub(crate) struct NeededSources {
    /// OSV's names of the ecosystems whose feeds an audit cannot do without.
    ecosystems: BTreeSet<&'static str>,
    /// Those that are optional, and those of inputs that bring findings of their own.
    optional_ecosystems: BTreeSet<&'static str>,
    zoi_handles: BTreeSet<String>,
}

impl NeededSources {
    pub fn of(inventory: &Inventory) -> Self {
        let mut needed = Self::default();
        if inventory.format.is_scanner_report() {
            return needed;
        }

        for component in &inventory.components {
            let Some(purl) = checkable_purl(component) else {
                continue;
            };
            if let Some(ecosystem) = Ecosystem::of(purl, component.system.as_deref()) {
                if ecosystem.is_optional || !inventory.reported.is_empty() {
                    needed.optional_ecosystems.insert(ecosystem.osv_name);
                } else {
                    needed.ecosystems.insert(ecosystem.osv_name);
                }
            }
            if let Some(handle) = zoi_handle(purl) {
                needed.zoi_handles.insert(handle.to_owned());
            }
        }
        needed
    }

    /// For a look-up of one package, with or without a version.
    pub fn of_package(purl: &Purl) -> Self {
        // Only a component with a version needs a source, and any version needs the same one.
        let mut inventory = Inventory::new(InputFormat::Purls);
        inventory.add(Component::from_purl(purl.with_version(Some("0"))));
        Self::of(&inventory)
    }

    pub fn merge(&mut self, other: Self) {
        self.ecosystems.extend(other.ecosystems);
        self.optional_ecosystems.extend(other.optional_ecosystems);
        self.zoi_handles.extend(other.zoi_handles);
    }

    pub(super) fn required_feeds(&self, config: &Config) -> Vec<Source> {
        osv_feeds(config, &self.ecosystems)
    }

    pub(super) fn optional_feeds(&self, config: &Config) -> Vec<Source> {
        osv_feeds(config, &(&self.optional_ecosystems - &self.ecosystems))
    }

    pub(super) fn zoi_handles(&self) -> &BTreeSet<String> {
        &self.zoi_handles
    }
}

/// The purl of a component that an audit looks up in advisories.
fn checkable_purl(component: &Component) -> Option<&Purl> {
    let is_package = matches!(component.role, Role::Package | Role::Container);
    if !is_package || component.full_version().is_none() {
        return None;
    }
    component.purl.as_ref()
}

/// The `handle` of `pkg:zoi/handle/repo/name`, if it is fit to be part of a source's name.
fn zoi_handle(purl: &Purl) -> Option<&str> {
    if purl.package_type() != "zoi" {
        return None;
    }
    let handle = purl.key().path().split('/').next()?;
    check_name(handle).is_ok().then_some(handle)
}

fn osv_feeds(config: &Config, osv_names: &BTreeSet<&str>) -> Vec<Source> {
    ECOSYSTEMS
        .iter()
        .filter(|ecosystem| osv_names.contains(ecosystem.osv_name))
        .map(|ecosystem| built_in::osv(config, ecosystem))
        .collect()
}
