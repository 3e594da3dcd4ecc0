//! Bun's `bun.lock`.
//!
//! A package's key is where it is installed: `lib` at the top, or `parent/lib` below another. The
//! edges come from looking each name up as Node would.

mod jsonc;

use std::fmt;

use serde::Deserialize;
use serde::de::{self, Deserializer, SeqAccess, Visitor};
use serde_json::value::RawValue;

use crate::collections::Map;
use crate::error::{Result, error};
use crate::input::common::distinct::Distinct;
use crate::input::common::edges::{Edges, Scope};
use crate::input::common::json_entries::{Entries, Keys};
use crate::input::common::lines::LineIndex;
use crate::input::common::manifest::join_folders;
use crate::input::common::npm::{add_member, name_member, origin_of, split_name, version_of};
use crate::input::common::origin::Origin;
use crate::input::file::{InputFile, Syntax};
use crate::input::reader::Reader;
use crate::model::{Component, InputFormat, Inventory, NodeId, ROOT};
use crate::parse::json::Json;
use crate::parse::{Integer, Str};

/// The newest version whose layout is known.
const NEWEST_VERSION: u64 = 3;

pub(crate) struct BunLock;

impl Reader for BunLock {
    /// A file that starts with a comment is taken for text.
    fn syntaxes(&self) -> &'static [Syntax] {
        &[Syntax::Json, Syntax::Text]
    }

    fn file_names(&self) -> &'static [&'static str] {
        &["bun.lock"]
    }

    fn has_signature(&self, file: &InputFile) -> bool {
        file.has_key("lockfileVersion") && file.has_key("workspaces")
    }

    fn read(&self, file: &InputFile) -> Result<Inventory> {
        let text = jsonc::to_json(file.text);
        let lockfile: Lockfile = Json::new(&text)?.parse()?;
        let Integer(version) = lockfile.lockfile_version;
        if version > NEWEST_VERSION {
            return Err(error!("lockfile version {version} is not read yet")
                .hint("write a yarn.lock with `bun install --yarn`, and audit that"));
        }

        let mut inventory = Inventory::new(InputFormat::BunLock);
        let lines = LineIndex::new(&text);
        let members = add_members(&mut inventory, &lockfile, &lines);
        let installed = add_packages(&mut inventory, &lockfile, &members, &lines);

        let mut edges = Edges::default();
        for (folder, member) in lockfile.workspaces.iter() {
            let key = member.name.as_deref().filter(|_| !folder.is_empty());
            installed.link(members[folder], key.unwrap_or(""), member, &mut edges);
        }
        for (key, package) in lockfile.packages.iter() {
            installed.link(installed.0[key], key, &package.manifest, &mut edges);
        }

        if !members.contains_key("") {
            inventory.incomplete.push(ROOT);
        }
        edges.finish(&mut inventory);
        Ok(inventory)
    }
}

/// Gives the node of each member, by its folder.
fn add_members<'a>(
    inventory: &mut Inventory,
    lockfile: &'a Lockfile,
    lines: &LineIndex,
) -> Map<&'a str, NodeId> {
    let mut members = Map::default();
    for (folder, member) in lockfile.workspaces.iter() {
        let node = add_member(inventory, &join_folders(".", folder), lines.line_of(folder));
        let component = &mut inventory.components[node];
        name_member(component, member.name.as_deref(), member.version.as_deref());
        members.insert(folder, node);
    }
    members
}

fn add_packages<'a>(
    inventory: &mut Inventory,
    lockfile: &'a Lockfile,
    members: &Map<&str, NodeId>,
    lines: &LineIndex,
) -> Installed<'a> {
    let mut distinct = Distinct::default();
    let mut nodes = Map::default();

    for (key, package) in lockfile.packages.iter() {
        let (name, resolution) = split_name(&package.specifier);
        let folder = resolution.strip_prefix("workspace:");
        let folder = folder.or(resolution.strip_prefix("root:"));

        let node = match folder.and_then(|folder| members.get(folder)) {
            Some(&member) => member,
            None => {
                let origin = folder.map_or_else(|| origin_of(resolution), Origin::Path);
                let version = version_of(name, resolution).filter(|_| origin == Origin::Registry);
                let mut component = Component::package("npm", name, version);
                component.line = lines.line_of(key);
                distinct.add(inventory, origin.mark(component))
            }
        };
        nodes.insert(key, node);
    }
    Installed(nodes)
}

/// The node that is installed at each key.
struct Installed<'a>(Map<&'a str, NodeId>);

impl Installed<'_> {
    fn link(&self, from: NodeId, key: &str, manifest: &Manifest, edges: &mut Edges) {
        for (names, scope) in [
            (&manifest.dependencies, Scope::Runtime),
            (&manifest.optional_dependencies, Scope::Runtime),
            (&manifest.peer_dependencies, Scope::Runtime),
            (&manifest.dev_dependencies, Scope::Development),
        ] {
            for to in names.keys().filter_map(|name| self.resolve(name, key)) {
                edges.add(from, to, scope);
            }
        }
    }

    fn resolve(&self, name: &str, mut key: &str) -> Option<NodeId> {
        while !key.is_empty() {
            let (parent, last) = key.rsplit_once('/').unwrap_or(("", key));
            // A scope is half of a name, and nothing is installed below it.
            if !last.starts_with('@')
                && let Some(&node) = self.0.get(format!("{key}/{name}").as_str())
            {
                return Some(node);
            }
            key = parent;
        }
        self.0.get(name).copied()
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Lockfile<'a> {
    lockfile_version: Integer,
    /// The members by their folders. The root's is empty.
    #[serde(default, borrow)]
    workspaces: Entries<'a, Manifest<'a>>,
    #[serde(default, borrow)]
    packages: Entries<'a, Package<'a>>,
}

/// What Bun keeps of a `package.json`.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase", bound(deserialize = "'de: 'a"))]
struct Manifest<'a> {
    name: Option<Str<'a>>,
    version: Option<Str<'a>>,
    dependencies: Keys<'a>,
    optional_dependencies: Keys<'a>,
    peer_dependencies: Keys<'a>,
    dev_dependencies: Keys<'a>,
}

/// A list that starts with `name@resolution`. Where its one object stands depends on its origin.
struct Package<'a> {
    specifier: Str<'a>,
    manifest: Manifest<'a>,
}

impl<'de: 'a, 'a> Deserialize<'de> for Package<'a> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_seq(PackageVisitor)
    }
}

struct PackageVisitor;

impl<'de> Visitor<'de> for PackageVisitor {
    type Value = Package<'de>;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("a list that starts with `name@version`")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Package<'de>, A::Error> {
        let Some(specifier) = list.next_element()? else {
            return Err(de::Error::invalid_length(0, &self));
        };

        let mut manifest = Manifest::default();
        while let Some(item) = list.next_element::<&RawValue>()? {
            if item.get().starts_with('{') {
                manifest = serde_json::from_str(item.get())
                    .map_err(|_| de::Error::custom("its dependencies are not objects"))?;
            }
        }
        Ok(Package {
            specifier,
            manifest,
        })
    }
}
