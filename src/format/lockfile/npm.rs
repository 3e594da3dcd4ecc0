//! `package-lock.json` and `npm-shrinkwrap.json`, versions 1 to 3.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::Value;

use crate::collections::Map;
use crate::error::{Result, error};
use crate::model::{Component, InputFormat, Inventory, NodeId, ROOT, Role, UncheckedCode};
use crate::parse::Integer;
use crate::parse::json::Json;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Lockfile {
    name: Option<String>,
    version: Option<String>,
    lockfile_version: Option<Integer>,
    packages: Option<BTreeMap<String, Package>>,
    dependencies: Option<BTreeMap<String, Legacy>>,
}

type Names = Option<BTreeMap<String, IgnoredAny>>;

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Package {
    name: Option<String>,
    version: Option<String>,
    /// Old npm wrote `false` for bundled packages.
    resolved: Option<Value>,
    link: Option<bool>,
    dependencies: Names,
    dev_dependencies: Names,
    optional_dependencies: Names,
    peer_dependencies: Names,
    /// Patterns, in a list or under `packages`.
    workspaces: Option<Value>,
}

/// Version 1 nests packages as `node_modules` does.
#[derive(Deserialize)]
struct Legacy {
    version: Option<String>,
    resolved: Option<Value>,
    requires: Option<Value>,
    dependencies: Option<BTreeMap<String, Legacy>>,
}

fn flatten(
    folder: &str,
    nested: Option<BTreeMap<String, Legacy>>,
    all: &mut BTreeMap<String, Package>,
) {
    for (name, legacy) in nested.into_iter().flatten() {
        let path = format!("{folder}node_modules/{name}");
        let alias = legacy
            .version
            .as_deref()
            .and_then(|version| version.strip_prefix("npm:")?.rsplit_once('@'));
        let is_address = legacy
            .version
            .as_deref()
            .is_some_and(|version| version.contains(':') && alias.is_none());
        let package = Package {
            name: alias.map(|(name, _)| name.to_owned()),
            version: alias
                .map(|(_, version)| version.to_owned())
                .or(legacy.version.clone().filter(|_| !is_address)),
            resolved: legacy
                .version
                .clone()
                .filter(|_| is_address)
                .map(Value::String)
                .or(legacy.resolved),
            dependencies: legacy
                .requires
                .as_ref()
                .and_then(Value::as_object)
                .map(|names| {
                    names
                        .keys()
                        .map(|name| (name.clone(), IgnoredAny))
                        .collect()
                }),
            ..Package::default()
        };
        flatten(&format!("{path}/"), legacy.dependencies, all);
        all.insert(path, package);
    }
}

impl Package {
    fn resolved(&self) -> &str {
        self.resolved
            .as_ref()
            .and_then(Value::as_str)
            .unwrap_or_default()
    }

    /// Whether a folder may be one of its workspaces. Only what comes before a pattern's first wildcard is compared.
    fn has_workspace_at(&self, path: &str) -> bool {
        let lists = self
            .workspaces
            .iter()
            .filter_map(|given| given.get("packages").unwrap_or(given).as_array());
        lists
            .flatten()
            .filter_map(Value::as_str)
            .map(|pattern| pattern.trim_start_matches("./"))
            .any(
                |pattern| match pattern.split_once(['*', '?', '{', '[', '(']) {
                    Some((start, _)) => {
                        path.starts_with(start.trim_end_matches(['@', '+', '!']))
                            && path.starts_with("..") == start.starts_with("..")
                    }
                    None => path == pattern.trim_end_matches('/'),
                },
            )
    }

    fn to_component(&self, path: &str, project: Option<&Self>) -> Component {
        let installed_as = path.rsplit_once("node_modules/").map(|(_, name)| name);
        let name = self
            .name
            .as_deref()
            .or(installed_as)
            .unwrap_or_else(|| path.rsplit('/').next().unwrap_or(path));
        let component = Component {
            reference: Some(path.to_owned()),
            ..Component::package("npm", name, self.version.as_deref())
        };
        let origin = self.resolved();
        let is_git = ["git", "bitbucket:", "https://codeload."]
            .iter()
            .any(|start| origin.starts_with(start));
        match () {
            () if installed_as.is_none()
                && !project.is_some_and(|project| project.has_workspace_at(path)) =>
            {
                component.unmatchable(
                    UncheckedCode::PathDependency,
                    format!("it is the folder {path}"),
                )
            }
            () if installed_as.is_none() => Component {
                role: Role::Member,
                ..component
            },
            () if is_git => component.unmatchable(
                UncheckedCode::GitDependency,
                format!("it comes from {origin}"),
            ),
            () if origin.starts_with("file:") => component.unmatchable(
                UncheckedCode::PathDependency,
                format!("it comes from {origin}"),
            ),
            () => component,
        }
    }
}

pub(in crate::format) fn read(json: &Json) -> Result<Inventory> {
    let lockfile: Lockfile = json.parse()?;
    if let Some(Integer(version @ 4..)) = lockfile.lockfile_version {
        return Err(error!("lockfile version {version} is not read yet")
            .hint("make an SBOM with `npm sbom --sbom-format cyclonedx`"));
    }
    let knows_direct_dependencies = lockfile.packages.is_some();
    let packages = lockfile.packages.unwrap_or_else(|| {
        let mut all = BTreeMap::new();
        flatten("", lockfile.dependencies, &mut all);
        all
    });
    let mut inventory = Inventory::new(InputFormat::PackageLock);
    if let Some(name) = lockfile.name.as_deref().filter(|name| !name.is_empty()) {
        *inventory.root_mut() = Component {
            role: Role::Member,
            ..Component::package("npm", name, lockfile.version.as_deref())
        };
    }
    let mut nodes: Map<&str, NodeId> = [("", ROOT)].into_iter().collect();
    let is_link = |package: &Package| {
        package.link == Some(true)
            && packages
                .get(package.resolved())
                .is_some_and(|target| target.link != Some(true))
    };
    for (path, package) in packages
        .iter()
        .filter(|(path, package)| !path.is_empty() && !is_link(package))
    {
        let node = inventory.add(package.to_component(path, packages.get("")));
        nodes.insert(path, node);
        // Version 1 does not say what the project itself requires, so any top-level package may be a direct dependency.
        let may_be_direct =
            !knows_direct_dependencies && path.matches("node_modules/").count() == 1;
        inventory.edges.extend(
            (may_be_direct || inventory.components[node].role == Role::Member)
                .then_some((ROOT, node)),
        );
    }
    for (path, link) in packages.iter().filter(|(_, package)| is_link(package)) {
        if let Some(&target) = nodes.get(link.resolved()) {
            nodes.insert(path, target);
        }
    }
    for (path, package) in &packages {
        let lists = [
            &package.dependencies,
            &package.dev_dependencies,
            &package.optional_dependencies,
            &package.peer_dependencies,
        ];
        for name in lists.into_iter().flatten().flat_map(BTreeMap::keys) {
            // Node looks in the nearest `node_modules`, going up.
            let mut folders = std::iter::successors(Some(path.as_str()), |folder| {
                (!folder.is_empty())
                    .then(|| folder.rsplit_once('/').map_or("", |(parent, _)| parent))
            });
            let found = folders.find_map(|folder| {
                nodes.get(format!("{folder}/node_modules/{name}").trim_start_matches('/'))
            });
            inventory
                .edges
                .extend(nodes.get(path.as_str()).copied().zip(found.copied()));
        }
    }
    Ok(inventory)
}
