//! Composer's `composer.lock`. It does not say which packages the project itself requires, so those
//! come from the `composer.json` beside it.

use serde::Deserialize;

use crate::collections::Map;
use crate::error::Result;
use crate::input::common::distinct::Distinct;
use crate::input::common::edges::{Edges, Scope};
use crate::input::common::json_entries::Keys;
use crate::input::common::lines::LineIndex;
use crate::input::common::manifest::{complete_root, read_manifest};
use crate::input::common::origin::Origin;
use crate::input::file::{InputFile, Syntax};
use crate::input::neighbours::Neighbours;
use crate::input::reader::Reader;
use crate::model::{Component, InputFormat, Inventory, NodeId, ROOT, Role};
use crate::parse::json::Json;
use crate::parse::{List, Str};

/// A real file never has this many providers of one name. The limit keeps the edges linear.
const MOST_PROVIDERS: usize = 32;

pub(crate) struct ComposerLock;

impl Reader for ComposerLock {
    fn syntaxes(&self) -> &'static [Syntax] {
        &[Syntax::Json]
    }

    fn file_names(&self) -> &'static [&'static str] {
        &["composer.lock"]
    }

    fn has_signature(&self, file: &InputFile) -> bool {
        file.has_key("packages") && (file.has_key("content-hash") || file.has_key("packages-dev"))
    }

    fn read(&self, file: &InputFile) -> Result<Inventory> {
        let lockfile: Lockfile = file.json()?.parse()?;
        let lines = LineIndex::new(file.text);
        let mut inventory = Inventory::new(InputFormat::ComposerLock);
        inventory.incomplete.push(ROOT);

        let mut distinct = Distinct::default();
        let mut nodes = Vec::new();
        for (packages, scope) in [
            (&lockfile.packages, Scope::Runtime),
            (&lockfile.packages_dev, Scope::Development),
        ] {
            for package in packages.iter() {
                let mut component = package.to_component(&lines);
                component.is_dev = scope == Scope::Development;
                nodes.push((distinct.add(&mut inventory, component), package));
            }
        }

        link_requirements(&nodes).finish(&mut inventory);
        Ok(inventory)
    }

    fn read_neighbours(&self, inventory: &mut Inventory, neighbours: &Neighbours) {
        if let Some(project) = read_manifest(inventory, neighbours, "composer.json", Project::parse)
        {
            project.describe_root(inventory);
        }
    }
}

/// A requirement is met by the package of its name, or by one that replaces or provides it.
fn link_requirements(nodes: &[(NodeId, &Package)]) -> Edges {
    let mut providers: Map<String, Vec<NodeId>> = Map::default();
    for &(node, package) in nodes {
        let stands_for = package.replace.keys().chain(package.provide.keys());
        for name in stands_for.chain([&*package.name]) {
            let known = providers.entry(name.to_ascii_lowercase()).or_default();
            if known.len() < MOST_PROVIDERS || name == &*package.name {
                known.push(node);
            }
        }
    }

    let mut edges = Edges::default();
    for &(from, package) in nodes {
        for name in package.require.keys() {
            let targets = providers.get(&name.to_ascii_lowercase());
            for &to in targets.into_iter().flatten().take(MOST_PROVIDERS + 1) {
                edges.add(from, to, Scope::Runtime);
            }
        }
    }
    edges
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case", bound(deserialize = "'de: 'a"))]
struct Lockfile<'a> {
    #[serde(deserialize_with = "List::deserialize")]
    packages: List<Package<'a>>,
    packages_dev: List<Package<'a>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case", bound(deserialize = "'de: 'a"))]
struct Package<'a> {
    name: Str<'a>,
    version: Str<'a>,
    source: Option<Location<'a>>,
    dist: Option<Location<'a>>,
    /// Where installs are counted. Only a registry has one.
    notification_url: Option<Str<'a>>,
    #[serde(default)]
    require: Keys<'a>,
    #[serde(default)]
    replace: Keys<'a>,
    #[serde(default)]
    provide: Keys<'a>,
}

#[derive(Default, Deserialize)]
#[serde(default, bound(deserialize = "'de: 'a"))]
struct Location<'a> {
    #[serde(rename = "type")]
    kind: Str<'a>,
    url: Str<'a>,
}

impl Package<'_> {
    fn to_component(&self, lines: &LineIndex) -> Component {
        let mut component = Component::package("composer", &self.name, Some(&self.version));
        // Old versions of Composer escape the slash in a name, which is then a copy.
        component.line = lines.line_of(&self.name).or(lines.line_of(&self.version));
        self.origin().mark(component)
    }

    /// A registry's packages have a git source too, and a mirror may not count installs. So a
    /// package is taken to be from git only if it is at a branch as well.
    fn origin(&self) -> Origin<'_> {
        let is_branch = self.version.starts_with("dev-") || self.version.ends_with("-dev");

        match (&self.dist, &self.source) {
            (Some(dist), _) if &*dist.kind == "path" => Origin::Path(&dist.url),
            (_, Some(source)) if is_branch && self.notification_url.is_none() => {
                Origin::Git(&source.url)
            }
            _ => Origin::Registry,
        }
    }
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "kebab-case", bound(deserialize = "'de: 'a"))]
struct ComposerJson<'a> {
    name: Option<String>,
    version: Option<String>,
    require: Keys<'a>,
    require_dev: Keys<'a>,
}

/// What a `composer.json` tells.
struct Project {
    component: Option<Component>,
    /// The names of the packages that it requires, in lower case.
    required: Vec<String>,
}

impl Project {
    fn parse(text: &str) -> Result<Self> {
        let manifest: ComposerJson = Json::new(text)?.parse()?;
        let component = manifest.name.map(|name| Component {
            role: Role::Member,
            ..Component::package("composer", &name, manifest.version.as_deref())
        });

        // PHP and its extensions have no vendor.
        let names = manifest.require.keys().chain(manifest.require_dev.keys());
        let packages = names.filter(|name| name.contains('/'));
        let required = packages.map(str::to_ascii_lowercase).collect();
        Ok(Self {
            component,
            required,
        })
    }

    fn describe_root(self, inventory: &mut Inventory) {
        let mut by_name = Map::default();
        for (node, component) in inventory.components.iter().enumerate().skip(1) {
            by_name.insert(component.name.to_ascii_lowercase(), node);
        }
        for &node in self.required.iter().filter_map(|name| by_name.get(name)) {
            inventory.edges.push((ROOT, node));
        }

        // Any package may be the one that provides a name which none has.
        if self.required.iter().all(|name| by_name.contains_key(name)) {
            complete_root(inventory);
        }
        if let Some(component) = self.component {
            *inventory.root_mut() = component;
        }
    }
}
