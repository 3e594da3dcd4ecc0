//! `zoi.lock`, versions "1" and "2", and the manifests of installed packages.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::Value;

use crate::collections::Map;
use crate::error::{Context, Result};
use crate::format::zoi::Spec;
use crate::model::{Component, InputFormat, Inventory, NodeId, ROOT, UncheckedCode};
use crate::parse::json::{self, Json};
use crate::parse::{List, yaml};

#[derive(Deserialize)]
struct Lockfile {
    #[serde(rename = "version")]
    _version: Option<Spec>,
    #[serde(default)]
    packages: BTreeMap<String, String>,
    #[serde(default)]
    installed_packages: BTreeMap<String, Installed>,
}

/// An entry of a version "2" lockfile, or a manifest.
#[derive(Default, Deserialize)]
struct Installed {
    name: String,
    version: String,
    sub_package: Option<String>,
    #[serde(default)]
    repo: String,
    #[serde(default, alias = "registry_handle")]
    registry: String,
    #[serde(alias = "reason")]
    why: Option<Value>,
    #[serde(alias = "installed_dependencies")]
    resolved_dependencies: List<String>,
    #[serde(alias = "dependencies_v2")]
    dependencies: Option<Declared>,
}

#[derive(Deserialize)]
struct Declared {
    runtime: List<String>,
}

impl Installed {
    /// Reads `#handle@repo/name:sub@version`, in which all but the name may be absent.
    fn from_source(text: &str) -> Self {
        let text = text.strip_prefix("zoi:").unwrap_or(text);
        let (registry, rest) = text
            .strip_prefix('#')
            .and_then(|rest| rest.split_once('@'))
            .unwrap_or(("", text.trim_start_matches('@')));
        let (rest, version) = rest.split_once('@').unwrap_or((rest, ""));
        let (path, sub_package) = rest
            .split_once(':')
            .map_or((rest, None), |(path, sub_package)| {
                (path, Some(sub_package.to_owned()))
            });
        let (repo, name) = path.rsplit_once('/').unwrap_or(("", path));
        let [name, version, repo, registry] = [name, version, repo, registry].map(str::to_owned);
        Self {
            name,
            version,
            sub_package,
            repo,
            registry,
            ..Self::default()
        }
    }

    fn to_component(&self) -> Component {
        let mut component = Component::package(
            "zoi",
            &format!("{}/{}/{}", self.registry, self.repo, self.name),
            Some(&self.version),
        );
        component.purl = component
            .purl
            .map(|purl| purl.with_subpath(self.sub_package.as_deref()));
        let sub_package = self
            .sub_package
            .as_ref()
            .map(|name| format!(":{name}"))
            .unwrap_or_default();
        component.reference = Some(format!(
            "#{}@{}/{}{sub_package}",
            self.registry, self.repo, self.name
        ));
        match (self.registry.as_str(), self.repo.as_str()) {
            ("git", _) => component.unmatchable(
                UncheckedCode::GitDependency,
                "it was installed from a git repository",
            ),
            ("" | "local", _) | (_, "") => component.unmatchable(
                UncheckedCode::PathDependency,
                "it was not installed from a registry",
            ),
            _ => component,
        }
    }
}

fn inventory(format: InputFormat, packages: &[Installed]) -> Inventory {
    let mut inventory = Inventory::new(format);
    let mut by_name: Map<&str, Vec<(NodeId, &Installed)>> = Map::default();
    for package in packages {
        let node = inventory.add(package.to_component());
        by_name
            .entry(&package.name)
            .or_default()
            .push((node, package));
        let is_direct = package
            .why
            .as_ref()
            .and_then(Value::as_str)
            .is_some_and(|why| why.eq_ignore_ascii_case("direct"));
        inventory.edges.extend(is_direct.then_some((ROOT, node)));
    }
    for (from, package) in (1..).zip(packages) {
        let declared = package
            .dependencies
            .iter()
            .flat_map(|declared| declared.runtime.iter());
        for wanted in package
            .resolved_dependencies
            .iter()
            .chain(declared)
            .map(|text| Installed::from_source(text))
        {
            let agrees = |wanted: &str, own: &str| wanted.is_empty() || wanted == own;
            let namesakes = by_name.get(wanted.name.as_str()).into_iter().flatten();
            let meant = namesakes.filter(|(_, other)| {
                agrees(&wanted.repo, &other.repo) && agrees(&wanted.registry, &other.registry)
            });
            inventory.edges.extend(meant.map(|&(to, _)| (from, to)));
        }
    }
    inventory
}

pub(in crate::format) fn read(json: &Json) -> Result<Inventory> {
    let lockfile: Lockfile = json.parse()?;
    let mut packages: Vec<Installed> = lockfile.installed_packages.into_values().collect();
    // Version "1" keeps each package's dependencies under `#handle`, then `@repo/name:sub`.
    let details: Value = if lockfile.packages.is_empty() {
        Value::Null
    } else {
        json.parse()?
    };
    for (source, version) in lockfile.packages {
        let detail = source
            .find('@')
            .map(|at| &details[&source[..at]][&source[at..]]["dependencies"]);
        let resolved_dependencies = detail
            .and_then(|list| List::deserialize(list).ok())
            .unwrap_or_default();
        packages.push(Installed {
            version,
            resolved_dependencies,
            ..Installed::from_source(&source)
        });
    }
    Ok(inventory(InputFormat::ZoiLock, &packages))
}

/// Reads manifests, given by file name and content.
pub(crate) fn installed(manifests: &[(String, Vec<u8>)]) -> Result<Inventory> {
    /// In YAML the reason may be a tagged value, which the lockfile's shape cannot hold.
    #[derive(Deserialize)]
    struct Legacy {
        name: String,
        version: String,
        sub_package: Option<String>,
        repo: String,
        registry_handle: String,
        installed_dependencies: List<String>,
    }
    let read = |(name, bytes): &(String, Vec<u8>)| match yaml::is_yaml_name(name) {
        true => yaml::read(bytes).in_file(name).map(
            |Legacy {
                 name,
                 version,
                 sub_package,
                 repo,
                 registry_handle,
                 installed_dependencies,
             }| Installed {
                name,
                version,
                sub_package,
                repo,
                registry: registry_handle,
                why: Some("direct".into()),
                resolved_dependencies: installed_dependencies,
                dependencies: None,
            },
        ),
        false => json::read(bytes).in_file(name),
    };
    Ok(inventory(
        InputFormat::ZoiInstalled,
        &manifests.iter().map(read).collect::<Result<Vec<_>>>()?,
    ))
}
