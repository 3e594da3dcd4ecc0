//! What `vexary packages` lists: each input's third-party packages, and what cannot be checked.
//!
//! `packages --format json` prints these fields as they are.

use std::collections::BTreeMap;

use serde::Serialize;

use super::component::{Component, Role, UncheckedCode};
use super::graph::Graph;
use super::input_format::InputFormat;
use super::inventory::{Inventory, ROOT};
use super::report::{Unchecked, Warning};

#[derive(Serialize)]
pub(crate) struct PackageList {
    pub schema_version: u64,
    pub inputs: Vec<InputPackages>,
    pub warnings: Vec<Warning>,
}

#[derive(Serialize)]
pub(crate) struct InputPackages {
    pub path: String,
    pub format: InputFormat,
    /// Sorted by purl, and each purl once.
    pub packages: Vec<ListedPackage>,
    /// What no source could check. An audit may find more, for want of a source.
    pub unchecked: Vec<Unchecked>,
}

#[derive(Serialize)]
pub(crate) struct ListedPackage {
    pub purl: String,
    /// Some copy of it is a direct dependency.
    pub direct: bool,
    /// Only development needs every copy of it.
    pub dev: bool,
}

impl InputPackages {
    pub fn new(path: &str, inventory: &Inventory) -> Self {
        let is_direct = direct_dependencies(&Graph::new(inventory));
        let mut packages = BTreeMap::new();
        let mut unchecked = Vec::new();

        for (component, is_direct) in inventory.components.iter().zip(is_direct) {
            if let Some(entry) = as_unchecked(component) {
                unchecked.push(entry);
            } else if component.role == Role::Package
                && let Some(purl) = component.versioned_purl()
            {
                let listed = packages.entry(purl.to_string()).or_insert(ListedPackage {
                    purl: purl.to_string(),
                    direct: false,
                    dev: true,
                });
                listed.direct |= is_direct && !component.is_indirect;
                listed.dev &= component.is_dev;
            }
        }

        unchecked.sort_by(|left, right| left.component.cmp(&right.component));
        unchecked.dedup();
        Self {
            path: path.to_owned(),
            format: inventory.format,
            packages: packages.into_values().collect(),
            unchecked,
        }
    }
}

/// For each node, whether the root leads to it through nothing but the project's own parts.
fn direct_dependencies(graph: &Graph) -> Vec<bool> {
    let mut is_direct = vec![false; graph.len()];
    let mut pending = vec![ROOT];

    while let Some(parent) = pending.pop() {
        for &child in graph.children(parent) {
            let role = &graph.component(child).role;
            if !is_direct[child] && matches!(role, Role::Container | Role::Member | Role::Local) {
                pending.push(child);
            }
            is_direct[child] = true;
        }
    }
    is_direct
}

fn as_unchecked(component: &Component) -> Option<Unchecked> {
    let (code, message) = match &component.role {
        Role::Unmatchable(code, message) => (*code, message.as_str()),
        Role::Package if component.purl.is_none() => (UncheckedCode::NoPurl, "it has no purl"),
        Role::Package if component.plain_version().is_none() => {
            (UncheckedCode::NoVersion, "it has no version")
        }
        _ => return None,
    };

    Some(Unchecked {
        component: component.label(),
        code,
        message: message.to_owned(),
    })
}
