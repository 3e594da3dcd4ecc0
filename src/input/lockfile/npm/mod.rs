//! npm's `package-lock.json` and `npm-shrinkwrap.json`, versions 1 to 3.
//!
//! The file lists packages by the folder that each is installed in, and their dependencies by name.
//! The edges come from looking each name up as Node would. Copies in two folders are two
//! components, since each is installed for other dependents.

mod package;
mod version_1;

use std::collections::BTreeMap;

use serde::Deserialize;

use crate::collections::Map;
use crate::error::{Result, error};
use crate::format::JsonKind;
use crate::input::file::{InputFile, Syntax};
use crate::input::reader::Reader;
use crate::model::{Component, InputFormat, Inventory, NodeId, ROOT, Role};
use crate::parse::Integer;
use package::{Package, Packages};

/// The project's own folder, as a key of `packages`.
const PROJECT: &str = "";

pub(crate) struct PackageLock;

impl Reader for PackageLock {
    fn syntaxes(&self) -> &'static [Syntax] {
        &[Syntax::Json]
    }

    fn file_names(&self) -> &'static [&'static str] {
        &["package-lock.json", "npm-shrinkwrap.json"]
    }

    /// Bun's lockfile has a `lockfileVersion` too.
    fn has_signature(&self, file: &InputFile) -> bool {
        let is_buns = file.has_key("workspaces") || file.name.ends_with("bun.lock");
        file.is(JsonKind::PackageLock) && !is_buns
    }

    fn read(&self, file: &InputFile) -> Result<Inventory> {
        let lockfile: Lockfile = file.json()?.parse()?;
        if let Some(Integer(version @ 5..)) = lockfile.lockfile_version {
            return Err(error!("lockfile version {version} is not read yet")
                .hint("make an SBOM with `npm sbom --sbom-format cyclonedx`"));
        }

        let mut inventory = Inventory::new(InputFormat::PackageLock);
        if let Some(project) = lockfile.project() {
            *inventory.root_mut() = project;
        }

        match lockfile.packages {
            Some(packages) => add_packages(&mut inventory, &packages, Direct::Listed),
            None => {
                let packages = version_1::flatten(lockfile.dependencies.unwrap_or_default());
                add_packages(&mut inventory, &packages, Direct::Unknown);
            }
        }
        Ok(inventory)
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Lockfile {
    name: Option<String>,
    version: Option<String>,
    lockfile_version: Option<Integer>,
    /// Versions 2 and 3 have this.
    packages: Option<Packages>,
    /// Versions 1 and 2 have this.
    dependencies: Option<BTreeMap<String, version_1::Dependency>>,
}

impl Lockfile {
    fn project(&self) -> Option<Component> {
        let name = self.name.as_deref().filter(|name| !name.is_empty())?;
        Some(Component {
            role: Role::Member,
            ..Component::package("npm", name, self.version.as_deref())
        })
    }
}

/// Whether the file says what the project itself depends on.
#[derive(Clone, Copy, PartialEq)]
enum Direct {
    Listed,
    /// Version 1 does not, so any top-level package may be a direct dependency.
    Unknown,
}

fn add_packages(inventory: &mut Inventory, packages: &Packages, direct: Direct) {
    let project = packages.get(PROJECT);
    let mut nodes: Map<&str, NodeId> = Map::default();
    nodes.insert(PROJECT, ROOT);

    for (folder, package) in packages {
        if folder == PROJECT || is_link(package, packages) {
            continue;
        }
        let component = package.to_component(folder, project);
        let hangs_from_root =
            component.role == Role::Member || (direct == Direct::Unknown && is_top_level(folder));

        let node = inventory.add(component);
        nodes.insert(folder, node);
        if hangs_from_root {
            inventory.edges.push((ROOT, node));
        }
    }

    // A link is one more folder in which its target can be found.
    for (folder, package) in packages {
        if is_link(package, packages)
            && let Some(&target) = nodes.get(package.resolved())
        {
            nodes.insert(folder, target);
        }
    }

    link_dependencies(inventory, packages, &nodes);
}

/// Whether an entry is a symbolic link to a package that the file lists. Any other link is kept as
/// a component, so that it is reported as unchecked.
fn is_link(package: &Package, packages: &Packages) -> bool {
    package.is_marked_as_link()
        && packages
            .get(package.resolved())
            .is_some_and(|target| !target.is_marked_as_link())
}

fn is_top_level(folder: &str) -> bool {
    folder.matches("node_modules/").count() == 1
}

fn link_dependencies(inventory: &mut Inventory, packages: &Packages, nodes: &Map<&str, NodeId>) {
    for (folder, package) in packages {
        let Some(&from) = nodes.get(folder.as_str()) else {
            continue;
        };
        for name in package.dependency_names() {
            if let Some(to) = resolve(name, folder, nodes) {
                inventory.edges.push((from, to));
            }
        }
    }
}

/// Node looks for a package in the nearest `node_modules`, going up from the dependent's folder.
fn resolve(name: &str, mut folder: &str, nodes: &Map<&str, NodeId>) -> Option<NodeId> {
    loop {
        let candidate = format!("{folder}/node_modules/{name}");
        if let Some(&node) = nodes.get(candidate.trim_start_matches('/')) {
            return Some(node);
        }

        if folder == PROJECT {
            return None;
        }
        folder = folder
            .rsplit_once('/')
            .map_or(PROJECT, |(parent, _)| parent);
    }
}
