//! pnpm's `pnpm-lock.yaml`, versions 5 to 9.
//!
//! `importers` has the workspace's members, and `packages` what they install. Version 9 keeps each
//! package's dependencies apart, in `snapshots`. A file may start with a second document, for what
//! pnpm itself needs; an id means the same in both, so they are read as one.

mod document;
mod package;

use crate::collections::Map;
use crate::error::Result;
use crate::input::common::distinct::Distinct;
use crate::input::common::edges::{Edges, Scope, report_missing};
use crate::input::common::lines::LineIndex;
use crate::input::common::manifest::join_folders;
use crate::input::common::npm::{PackageJson, add_member, members};
use crate::input::common::origin::Origin;
use crate::input::file::{InputFile, Syntax};
use crate::input::neighbours::Neighbours;
use crate::input::reader::Reader;
use crate::model::{Component, InputFormat, Inventory, NodeId, ROOT};
use document::{Dependency, Dependent, Lockfile};
use package::bare_id;

pub(crate) struct PnpmLock;

impl Reader for PnpmLock {
    fn syntaxes(&self) -> &'static [Syntax] {
        &[Syntax::Text]
    }

    fn file_names(&self) -> &'static [&'static str] {
        &["pnpm-lock.yaml"]
    }

    fn has_signature(&self, file: &InputFile) -> bool {
        file.has_line("lockfileVersion:")
    }

    fn read(&self, file: &InputFile) -> Result<Inventory> {
        let lockfile = Lockfile::parse(file.text)?;
        let mut inventory = Inventory::new(InputFormat::PnpmLock);
        let mut nodes = Nodes::default();
        nodes.add_all(&mut inventory, &lockfile, &LineIndex::new(file.text));

        // Before version 9 the file marks development dependencies itself.
        let has_marks = lockfile.packages.iter().any(|package| package.is_dev);

        let mut edges = Edges::default();
        for dependency in &lockfile.dependencies {
            let from = nodes.of_dependent(dependency.dependent);
            match nodes.resolve(&mut inventory, dependency) {
                Some(to) if has_marks => edges.add(from, to, Scope::Runtime),
                Some(to) => edges.add(from, to, dependency.scope),
                None => report_missing(&mut inventory, from, dependency.name),
            }
        }
        edges.finish(&mut inventory);
        Ok(inventory)
    }

    /// The lockfile has only the folders of the members, and their manifests have the names.
    fn read_neighbours(&self, inventory: &mut Inventory, neighbours: &Neighbours) {
        for member in members(inventory) {
            PackageJson::of_member(inventory, neighbours, member);
        }
    }
}

#[derive(Default)]
struct Nodes<'a> {
    by_folder: Map<&'a str, NodeId>,
    by_id: Map<&'a str, NodeId>,
    distinct: Distinct,
    /// Room to spell out an id in, so that a look-up allocates nothing.
    id: String,
}

impl<'a> Nodes<'a> {
    fn add_all(&mut self, inventory: &mut Inventory, lockfile: &Lockfile<'a>, lines: &LineIndex) {
        self.by_folder.insert(".", ROOT);
        for &folder in &lockfile.importers {
            let member = self.by_folder.entry(folder);
            member.or_insert_with(|| add_member(inventory, folder, lines.line_of(folder)));
        }

        self.distinct.reserve(inventory, lockfile.packages.len());
        for package in &lockfile.packages {
            // An injected member is listed as a package too.
            let node = match self.by_folder.get(package.directory) {
                Some(&member) => member,
                None => self.distinct.add(inventory, package.to_component(lines)),
            };
            self.by_id.insert(bare_id(package.id), node);
        }

        for snapshot in &lockfile.snapshots {
            let known = self.by_id.entry(bare_id(snapshot.id));
            known.or_insert_with(|| self.distinct.add(inventory, snapshot.to_component(lines)));
        }
    }

    fn of_dependent(&self, dependent: Dependent) -> NodeId {
        let node = match dependent {
            Dependent::Importer(folder) => self.by_folder.get(folder),
            Dependent::Package(id) => self.by_id.get(bare_id(id)),
        };
        node.copied().unwrap_or(ROOT)
    }

    /// A reference is a version, or the whole id of an alias or of what is not from a registry.
    fn resolve(&mut self, inventory: &mut Inventory, dependency: &Dependency) -> Option<NodeId> {
        if let Some(path) = dependency.reference.strip_prefix("link:") {
            return Some(self.resolve_link(inventory, dependency, path));
        }

        let reference = bare_id(dependency.reference);
        for separator in ["@", "/"] {
            self.id.clear();
            self.id.extend([dependency.name, separator, reference]);
            if let Some(&node) = self.by_id.get(self.id.as_str()) {
                return Some(node);
            }
        }
        self.by_id.get(reference).copied()
    }

    /// A link has no entry. It leads to a member, or to some other folder.
    fn resolve_link(&mut self, inventory: &mut Inventory, link: &Dependency, path: &str) -> NodeId {
        let folder = match link.dependent {
            Dependent::Importer(base) => join_folders(base, path),
            Dependent::Package(_) => join_folders(".", path),
        };
        if let Some(&member) = self.by_folder.get(folder.as_str()) {
            return member;
        }

        let component = Component::package("npm", link.name, None);
        self.distinct
            .add(inventory, Origin::Path(&folder).mark(component))
    }
}
