//! Completes a `yarn.lock` from the `package.json` of the project and of each workspace member.

use std::collections::BTreeSet;

use super::descriptors::{Descriptor, Descriptors};
use crate::collections::Set;
use crate::input::common::edges::{Edges, Scope, is_member, report_missing};
use crate::input::common::manifest::{complete_root, join_folders};
use crate::input::common::npm::{PackageJson, add_member, members};
use crate::input::neighbours::Neighbours;
use crate::model::{Inventory, NodeId, ROOT};

struct Member {
    node: NodeId,
    manifest: PackageJson,
}

/// What the members' dependencies resolve to.
#[derive(Default)]
struct Links {
    edges: Edges,
    /// Each member with a dependency that may be any of too many packages.
    undecided: Vec<NodeId>,
    /// A dependency that the lockfile has no entry for.
    missing: Option<String>,
}

pub(super) fn read(inventory: &mut Inventory, neighbours: &Neighbours) {
    let mut members = read_listed_members(inventory, neighbours);

    if inventory.incomplete.contains(&ROOT)
        && let [Member { node: ROOT, .. }] = members[..]
    {
        let unlisted = read_unlisted_members(inventory, neighbours, &members[0].manifest);
        members.extend(unlisted);
    }

    let descriptors = descriptors_of(inventory);
    let mut links = link_members(&descriptors, &members);
    if let Some(root) = members.iter().find(|member| member.node == ROOT) {
        link_overridden(inventory, &descriptors, &root.manifest, &mut links.edges);
    }
    inventory.incomplete.extend(links.undecided);

    // In a workspace, a dependency with no entry may be another member.
    if let [only] = &members[..]
        && only.manifest.workspace_patterns().next().is_none()
        && let Some(name) = links.missing
    {
        report_missing(inventory, only.node, &name);
    }
    links.edges.finish(inventory);
}

fn read_listed_members(inventory: &mut Inventory, neighbours: &Neighbours) -> Vec<Member> {
    let mut read = Vec::new();
    for node in members(inventory) {
        let manifest = PackageJson::of_member(inventory, neighbours, node);
        read.extend(manifest.map(|manifest| Member { node, manifest }));
    }
    read
}

/// Yarn 1 does not list the members, so they are those that the root's manifest names. While one is
/// not found, any package may be a direct dependency of it.
fn read_unlisted_members(
    inventory: &mut Inventory,
    neighbours: &Neighbours,
    root: &PackageJson,
) -> Vec<Member> {
    let mut folders = BTreeSet::new();
    let mut has_all = true;
    for pattern in root.workspace_patterns() {
        let of_pattern = member_folders(pattern, neighbours);
        has_all &= !of_pattern.is_empty();
        folders.extend(of_pattern);
    }

    let mut read = Vec::new();
    for folder in &folders {
        let node = add_member(inventory, folder, None);
        let manifest = PackageJson::of_member(inventory, neighbours, node);
        read.extend(manifest.map(|manifest| Member { node, manifest }));
    }

    if has_all && read.len() == folders.len() {
        complete_root(inventory);
    }
    read
}

/// Of wildcards, only the usual `packages/*` is understood.
fn member_folders(pattern: &str, neighbours: &Neighbours) -> Vec<String> {
    let pattern = join_folders(".", pattern);
    let path_of = |folder: &str| neighbours.input.with_file_name(folder);

    let mut folders = match pattern.strip_suffix("/*") {
        Some(parent) => {
            let names = neighbours.files.subfolders(&path_of(parent));
            names
                .iter()
                .map(|name| join_folders(parent, name))
                .collect()
        }
        None => vec![pattern],
    };
    folders.retain(|folder| {
        neighbours
            .files
            .is_file(&path_of(folder).join("package.json"))
    });
    folders
}

/// The lockfile keeps the range that `resolutions` overrides, and that may still lead to another
/// version. So whatever needs a package of such a name may have any version of it.
fn link_overridden(
    inventory: &Inventory,
    descriptors: &Descriptors,
    root: &PackageJson,
    edges: &mut Edges,
) {
    let overridden: Set<&str> = root.overridden_names().collect();
    for &(from, to) in &inventory.edges {
        let name = inventory.components[to].name.as_str();
        if overridden.contains(name) && from != ROOT && !is_member(&inventory.components[from]) {
            edges.add_all(
                from,
                descriptors.namesakes(name).unwrap_or_default(),
                Scope::Runtime,
            );
        }
    }
}

fn descriptors_of(inventory: &Inventory) -> Descriptors<'_> {
    let mut descriptors = Descriptors::with_capacity(inventory.components.len());
    for (node, component) in inventory.components.iter().enumerate().skip(1) {
        if let Some(key) = &component.reference
            && !is_member(component)
        {
            descriptors.insert(key, node);
        }
    }
    descriptors
}

fn link_members<'a>(descriptors: &Descriptors<'a>, members: &'a [Member]) -> Links {
    let mut links = Links::default();

    for Member { node, manifest } in members {
        for (ranges, scope) in [
            (&manifest.dependencies, Scope::Runtime),
            (&manifest.optional_dependencies, Scope::Runtime),
            (&manifest.dev_dependencies, Scope::Development),
        ] {
            for (name, range) in ranges {
                match descriptors.resolve(Descriptor { name, range }) {
                    _ if range.starts_with("workspace:") => {}
                    Some([]) => links.missing = Some(name.clone()),
                    Some(targets) => links.edges.add_all(*node, targets, scope),
                    None => links.undecided.push(*node),
                }
            }
        }
    }
    links
}
