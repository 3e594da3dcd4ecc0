//! Yarn's `yarn.lock`, in the syntax of Yarn 1 (`classic`) and in the YAML of later ones (`berry`).
//!
//! Both list each package under the descriptors that resolve to it, such as `lib@^1.0.0`. Neither
//! tells development dependencies apart, and Yarn 1 does not list the project itself, so the rest
//! comes from `package.json`.

mod berry;
mod classic;
mod descriptors;
mod entry;
mod manifests;

use crate::collections::Map;
use crate::error::{Position, Result, error};
use crate::input::common::distinct::Distinct;
use crate::input::common::edges::{Edges, Scope, report_missing};
use crate::input::common::lines::LineIndex;
use crate::input::common::npm::{add_member, name_member};
use crate::input::file::{InputFile, Syntax};
use crate::input::neighbours::Neighbours;
use crate::input::reader::Reader;
use crate::model::{Component, InputFormat, Inventory, NodeId, ROOT};
use descriptors::Descriptors;
use entry::{Entry, Source};

pub(crate) struct YarnLock;

impl Reader for YarnLock {
    fn syntaxes(&self) -> &'static [Syntax] {
        &[Syntax::Text]
    }

    fn file_names(&self) -> &'static [&'static str] {
        &["yarn.lock"]
    }

    fn has_signature(&self, file: &InputFile) -> bool {
        file.has_line("# yarn lockfile v1") || is_berry(file)
    }

    fn resembles(&self, file: &InputFile) -> bool {
        file.has_line("version \"") && file.has_line("resolved \"")
    }

    fn read(&self, file: &InputFile) -> Result<Inventory> {
        let entries = if is_berry(file) {
            berry::parse(file.text)?
        } else {
            classic::parse(file.text)?
        };

        let mut inventory = Inventory::new(InputFormat::YarnLock);
        let nodes = add_entries(&mut inventory, &entries, &LineIndex::new(file.text))?;
        link_dependencies(&mut inventory, &entries, &nodes);

        if !nodes.contains(&ROOT) {
            inventory.incomplete.push(ROOT);
        }
        Ok(inventory)
    }

    fn read_neighbours(&self, inventory: &mut Inventory, neighbours: &Neighbours) {
        manifests::read(inventory, neighbours);
    }
}

fn is_berry(file: &InputFile) -> bool {
    file.has_line("__metadata:") || file.has_line("languageName: ")
}

/// Gives the node of each entry. A package's reference is all of its descriptors, which is how a
/// manifest's dependencies are found later.
fn add_entries(
    inventory: &mut Inventory,
    entries: &[Entry],
    lines: &LineIndex,
) -> Result<Vec<NodeId>> {
    let mut distinct = Distinct::default();
    distinct.reserve(inventory, entries.len());
    let mut nodes = Vec::with_capacity(entries.len());

    for entry in entries {
        let line = lines.line_of(entry.key);
        if entry.version.is_empty() {
            let error = error!("this entry has no version").hint("write the lockfile again");
            return Err(error.at(Position::line(line.unwrap_or(1))));
        }

        let origin = match entry.source {
            Source::Installed(origin) => origin,
            Source::Workspace(folder) => {
                let member = add_member(inventory, folder, line);
                name_member(&mut inventory.components[member], Some(entry.name), None);
                nodes.push(member);
                continue;
            }
        };

        let component = Component {
            reference: None,
            line,
            ..Component::package("npm", entry.name, Some(entry.version))
        };
        let node = distinct.add(inventory, origin.mark(component));
        match &mut inventory.components[node].reference {
            Some(descriptors) => descriptors.extend([", ", entry.key]),
            none => *none = Some(entry.key.to_owned()),
        }
        nodes.push(node);
    }
    Ok(nodes)
}

fn link_dependencies(inventory: &mut Inventory, entries: &[Entry], nodes: &[NodeId]) {
    let mut descriptors = Descriptors::with_capacity(entries.len());
    for (entry, &node) in entries.iter().zip(nodes) {
        descriptors.insert(entry.key, node);
    }

    let mut edges = Edges::default();
    for (entry, &from) in entries.iter().zip(nodes) {
        for &dependency in &entry.dependencies {
            let Some(targets) = descriptors.resolve(dependency) else {
                inventory.incomplete.push(from);
                continue;
            };
            if targets.is_empty() {
                report_missing(inventory, from, dependency.name);
            }
            edges.add_all(from, targets, Scope::Runtime);
        }
    }
    link_peers(entries, nodes, &mut edges);
    edges.finish(inventory);
}

/// The file does not say which version of a peer a package gets, so it may be any. A member's own
/// peers are its dependent's to choose, and are not in this file.
fn link_peers(entries: &[Entry], nodes: &[NodeId], edges: &mut Edges) {
    let peers = entries.iter().flat_map(|entry| &entry.peers);
    let mut by_name: Map<&str, Vec<NodeId>> = peers.map(|&name| (name, Vec::new())).collect();
    for (entry, &node) in entries.iter().zip(nodes) {
        if node != ROOT
            && let Some(versions) = by_name.get_mut(entry.name)
        {
            versions.push(node);
        }
    }

    for (entry, &from) in entries.iter().zip(nodes) {
        if matches!(entry.source, Source::Installed(_)) {
            for targets in entry.peers.iter().filter_map(|name| by_name.get(name)) {
                edges.add_all(from, targets, Scope::Runtime);
            }
        }
    }
}
