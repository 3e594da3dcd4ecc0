//! Follows the `-r` lines of a requirements file.
//!
//! Such a line can name any file on the machine. One that is not a requirements file stays listed
//! as unchecked, and none of its text is shown, not even in an error.

use std::path::{Path, PathBuf};

use crate::input::common::distinct::Distinct;
use crate::input::file::folder_of;
use crate::input::neighbours::Neighbours;
use crate::model::{Component, InputFormat, Inventory, NodeId, Role, UncheckedCode};

/// A `-r` line that has not been followed yet.
struct Include {
    /// The unchecked component that stands for the line.
    node: NodeId,
    path: PathBuf,
}

pub(super) fn follow(inventory: &mut Inventory, neighbours: &Neighbours) {
    let mut pending = includes_from(inventory, 0, neighbours.input);
    // Files may include each other, so each is read only once.
    let mut seen = Vec::from_iter(neighbours.files.canonical(neighbours.input));
    let mut distinct = Distinct::of(inventory);

    while let Some(include) = pending.pop() {
        let Some(real_path) = includable_file(&include.path, neighbours) else {
            continue;
        };

        if !seen.contains(&real_path) {
            let Some(included) = read_requirements(&real_path, neighbours) else {
                continue;
            };
            let first_added = inventory.components.len();
            add_included(inventory, &mut distinct, include.node, included);
            pending.extend(includes_from(inventory, first_added, &include.path));
            seen.push(real_path);
        }

        inventory.components[include.node] = Component::container("");
    }
}

/// The includes among the components from `first` on, all of which came from `file`.
fn includes_from(inventory: &Inventory, first: NodeId, file: &Path) -> Vec<Include> {
    let mut includes = Vec::new();
    for (node, component) in inventory.components.iter().enumerate().skip(first) {
        if let Role::Unmatchable(UncheckedCode::NotFollowed, _) = component.role {
            let path = folder_of(file).join(&component.name);
            includes.push(Include { node, path });
        }
    }
    includes
}

/// The file that `path` leads to, if that is a regular `.txt` or `.in` file.
fn includable_file(path: &Path, neighbours: &Neighbours) -> Option<PathBuf> {
    let real_path = neighbours.files.canonical(path)?;
    let has_usual_extension = matches!(real_path.extension()?.to_str()?, "txt" | "in");
    (has_usual_extension && neighbours.files.is_file(&real_path)).then_some(real_path)
}

fn read_requirements(path: &Path, neighbours: &Neighbours) -> Option<Inventory> {
    let included = neighbours.read_as(path, "requirements.txt").ok()?;
    (included.format == InputFormat::Requirements).then_some(included)
}

/// Reports point into the input itself, so included packages take the number of the `-r` line.
fn add_included(
    inventory: &mut Inventory,
    distinct: &mut Distinct,
    include: NodeId,
    included: Inventory,
) {
    let line = inventory.components[include].line;
    for component in included.components.into_iter().skip(1) {
        let first_new = inventory.components.len();
        let node = distinct.add(inventory, Component { line, ..component });
        if node == first_new {
            inventory.edges.push((include, node));
        }
    }
}
