//! Bundler's `Gemfile.lock` and `gems.locked`.
//!
//! The file does not record groups, so development dependencies come from the `Gemfile` beside it.

mod gemfile;
mod sections;

use crate::collections::Map;
use crate::error::Result;
use crate::input::common::distinct::Distinct;
use crate::input::common::edges::{Edges, Scope};
use crate::input::common::manifest::read_manifest;
use crate::input::common::origin::Origin;
use crate::input::file::{InputFile, Syntax, file_name};
use crate::input::neighbours::Neighbours;
use crate::input::reader::Reader;
use crate::model::{Component, InputFormat, Inventory, NodeId, ROOT, Role};
use sections::{Lockfile, Spec};

/// A gem may have another version on each platform, but a real file never has this many.
const MOST_VERSIONS: usize = 32;

pub(crate) struct GemfileLock;

impl Reader for GemfileLock {
    fn syntaxes(&self) -> &'static [Syntax] {
        &[Syntax::Text]
    }

    fn file_names(&self) -> &'static [&'static str] {
        &["Gemfile.lock", "gems.locked"]
    }

    /// Such as `Gemfile.next.lock`, or Appraisal's `rails_7.gemfile.lock`.
    fn is_likely_name(&self, name: &str) -> bool {
        name.contains("gemfile") && name.ends_with(".lock")
    }

    fn has_signature(&self, file: &InputFile) -> bool {
        file.has_line("specs:") && (file.has_line("GEM") || file.has_line("DEPENDENCIES"))
    }

    fn read(&self, file: &InputFile) -> Result<Inventory> {
        let lockfile = Lockfile::parse(file.text)?;
        let mut inventory = Inventory::new(InputFormat::GemfileLock);

        let mut distinct = Distinct::default();
        let mut nodes = Vec::new();
        let mut by_name: Map<&str, Vec<NodeId>> = Map::default();
        for spec in &lockfile.specs {
            let node = distinct.add(&mut inventory, to_component(spec));
            nodes.push(node);

            let versions = by_name.entry(spec.name).or_default();
            if versions.len() < MOST_VERSIONS && !versions.contains(&node) {
                versions.push(node);
            }
        }

        let mut edges = Edges::default();
        let of_specs = lockfile.specs.iter().map(|spec| &spec.dependencies);
        let of_root = lockfile.direct.iter().map(|names| (ROOT, names));
        for (from, names) in nodes.into_iter().zip(of_specs).chain(of_root) {
            for targets in names.iter().filter_map(|name| by_name.get(name)) {
                edges.add_all(from, targets, Scope::Runtime);
            }
        }

        if lockfile.direct.is_none() {
            inventory.incomplete.push(ROOT);
            inventory.left_out = Some("it has no DEPENDENCIES, so it may be cut off".to_owned());
        }
        edges.finish(&mut inventory);
        Ok(inventory)
    }

    fn read_neighbours(&self, inventory: &mut Inventory, neighbours: &Neighbours) {
        let lockfile = file_name(neighbours.input);
        let name = lockfile.strip_suffix(".lock").unwrap_or("gems.rb");
        let parse = |text: &str| Ok(gemfile::scopes(text));
        let Some(scopes) = read_manifest(inventory, neighbours, name, parse) else {
            return;
        };

        let mut edges = Edges::default();
        for &(from, to) in inventory.edges.iter().filter(|(from, _)| *from == ROOT) {
            if let Some(&scope) = scopes.get(&inventory.components[to].name) {
                edges.add(from, to, scope);
            }
        }
        edges.finish(inventory);
    }
}

fn to_component(spec: &Spec) -> Component {
    let mut component = Component::package("gem", spec.name, Some(spec.version));
    component.line = Some(spec.line);

    // A `gemspec` line in the Gemfile makes the project's own gem a dependency.
    if spec.origin == Origin::Path(".") {
        component.role = Role::Member;
        return component;
    }
    spec.origin.mark(component)
}
