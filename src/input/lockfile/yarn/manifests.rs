//! Completes a `yarn.lock` from the `package.json` of the project and of each workspace member.

use super::descriptors::{Descriptor, Descriptors};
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

    let links = link_members(&descriptors_of(inventory), &members);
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
/// not found, as behind a wildcard, any package may be a direct dependency of it.
fn read_unlisted_members(
    inventory: &mut Inventory,
    neighbours: &Neighbours,
    root: &PackageJson,
) -> Vec<Member> {
    let mut read = Vec::new();
    for pattern in root.workspace_patterns() {
        let folder = join_folders(".", pattern);
        let path = neighbours.input.with_file_name(&folder);
        if !neighbours.files.is_file(&path.join("package.json")) {
            continue;
        }

        let node = add_member(inventory, &folder, None);
        let manifest = PackageJson::of_member(inventory, neighbours, node);
        read.extend(manifest.map(|manifest| Member { node, manifest }));
    }

    if read.len() == root.workspace_patterns().count() {
        complete_root(inventory);
    }
    read
}

fn descriptors_of(inventory: &Inventory) -> Descriptors<'_> {
    let mut descriptors = Descriptors::default();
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
