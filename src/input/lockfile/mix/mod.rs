//! Elixir's `mix.lock`. It does not say which packages the project itself depends on, or in which
//! environments, so that comes from the `mix.exs` beside it.

mod project;
mod terms;

use crate::collections::Map;
use crate::error::{Position, Result, error};
use crate::input::common::edges::{Edges, Scope};
use crate::input::common::lines::LineIndex;
use crate::input::common::manifest::{complete_root, read_manifest};
use crate::input::common::origin::Origin;
use crate::input::file::{InputFile, Syntax};
use crate::input::neighbours::Neighbours;
use crate::input::reader::Reader;
use crate::model::{Component, InputFormat, Inventory, NodeId, ROOT};
use project::Project;
use terms::Term;

pub(crate) struct MixLock;

impl Reader for MixLock {
    fn syntaxes(&self) -> &'static [Syntax] {
        &[Syntax::Text]
    }

    fn file_names(&self) -> &'static [&'static str] {
        &["mix.lock"]
    }

    fn has_signature(&self, file: &InputFile) -> bool {
        file.text.trim_start().starts_with("%{")
            && (file.text.contains("{:hex,") || file.text.contains("{:git,"))
    }

    fn read(&self, file: &InputFile) -> Result<Inventory> {
        let lines = LineIndex::new(file.text);
        let mut inventory = Inventory::new(InputFormat::MixLock);
        inventory.incomplete.push(ROOT);

        let mut needs: Vec<(NodeId, &str)> = Vec::new();
        terms::read_map(file.text, |pair| {
            let entry = Entry::read(&pair, &lines)?;
            let node = inventory.add(entry.component);
            match entry.dependencies {
                Some(names) => needs.extend(names.into_iter().map(|name| (node, name))),
                None => inventory.incomplete.push(node),
            }
            Ok(())
        })?;

        let nodes = by_application(&inventory);
        let mut edges = Edges::default();
        for (from, name) in needs {
            if let Some(&to) = nodes.get(name) {
                edges.add(from, to, Scope::Runtime);
            }
        }
        edges.finish(&mut inventory);
        Ok(inventory)
    }

    fn read_neighbours(&self, inventory: &mut Inventory, neighbours: &Neighbours) {
        let parse = |text: &str| Ok(Project::parse(text));
        let Some(project) = read_manifest(inventory, neighbours, "mix.exs", parse) else {
            return;
        };

        let nodes = by_application(inventory);
        let mut edges = Edges::default();
        let mut has_direct = false;
        for declaration in &project.declarations {
            if let Some(&to) = nodes.get(declaration.name.as_str()) {
                edges.add(ROOT, to, declaration.scope);
                has_direct = true;
            }
        }

        if has_direct && !project.has_other_parts {
            complete_root(inventory);
        }
        edges.finish(inventory);
    }
}

/// Dependents name an application, which is a component's reference and may be an alias.
fn by_application(inventory: &Inventory) -> Map<&str, NodeId> {
    let mut nodes = Map::default();
    for (node, component) in inventory.components.iter().enumerate() {
        nodes.extend(component.reference.as_deref().map(|name| (name, node)));
    }
    nodes
}

struct Entry<'a> {
    component: Component,
    /// The file does not have those of a package from git.
    dependencies: Option<Vec<&'a str>>,
}

impl<'a> Entry<'a> {
    /// Reads `name: {:hex, package, version, checksum, tools, dependencies, repository, …}` or
    /// `name: {:git, url, …}`. Old versions of Hex end the tuple earlier.
    fn read(pair: &Term<'a>, lines: &LineIndex) -> Result<Self> {
        let application = pair.items().first().unwrap_or(pair).word();
        let fields = pair.items().get(1).map_or(&[][..], Term::items);
        let line = lines.line_of(application);

        let mut entry = match fields {
            [Term::Word("hex"), package, version, rest @ ..] => {
                let component = Component::package("hex", package.word(), Some(version.word()));
                Self {
                    component: origin_of(rest.get(3)).mark(component),
                    dependencies: rest.get(2).map(first_words),
                }
            }
            [Term::Word(kind), address, ..] if *kind != "hex" => {
                let origin = match *kind {
                    "path" => Origin::Path(address.word()),
                    _ => Origin::Git(address.word()),
                };
                Self {
                    component: origin.mark(Component::package("hex", application, None)),
                    dependencies: None,
                }
            }
            _ => {
                let error = error!("expected an entry such as `\"name\": {{:hex, …}}`");
                return Err(error.at(Position::line(line.unwrap_or(1))));
            }
        };

        entry.component.reference = Some(application.to_owned());
        entry.component.line = line;
        Ok(entry)
    }
}

/// A mirror keeps the name `hexpm`. Any other repository has packages of its own.
fn origin_of<'a>(repository: Option<&Term<'a>>) -> Origin<'a> {
    match repository.map(Term::word) {
        None | Some("hexpm") => Origin::Registry,
        Some(other) => Origin::Elsewhere(other),
    }
}

fn first_words<'a>(list: &Term<'a>) -> Vec<&'a str> {
    let firsts = list
        .items()
        .iter()
        .filter_map(|tuple| tuple.items().first());
    firsts.map(Term::word).collect()
}
