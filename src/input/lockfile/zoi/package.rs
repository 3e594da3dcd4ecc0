//! An installed Zoi package, and the graph of a list of them.

use serde::Deserialize;
use serde_json::Value;

use crate::collections::Map;
use crate::model::{Component, InputFormat, Inventory, NodeId, ROOT, UncheckedCode};
use crate::parse::List;

/// An entry of a version "2" lockfile. The aliases are a JSON manifest's names for the same fields.
#[derive(Default, Deserialize)]
pub(super) struct Package {
    pub name: String,
    pub version: String,
    pub sub_package: Option<String>,
    #[serde(default)]
    pub repo: String,
    #[serde(default, alias = "registry_handle")]
    pub registry: String,
    /// Why it was installed: `"direct"`, or something that names what needed it.
    #[serde(alias = "reason")]
    pub why: Option<Value>,
    #[serde(alias = "installed_dependencies")]
    pub resolved_dependencies: List<String>,
    #[serde(alias = "dependencies_v2")]
    pub dependencies: Option<DeclaredDependencies>,
}

#[derive(Deserialize)]
pub(super) struct DeclaredDependencies {
    runtime: List<String>,
}

impl Package {
    /// Reads `#handle@repo/name:sub@version`, in which all but the name may be absent.
    pub fn from_id(id: &str) -> Self {
        let id = id.strip_prefix("zoi:").unwrap_or(id);
        let (registry, rest) = id
            .strip_prefix('#')
            .and_then(|rest| rest.split_once('@'))
            .unwrap_or(("", id.trim_start_matches('@')));
        let (rest, version) = rest.split_once('@').unwrap_or((rest, ""));
        let (path, sub_package) = match rest.split_once(':') {
            Some((path, sub_package)) => (path, Some(sub_package)),
            None => (rest, None),
        };
        let (repo, name) = path.rsplit_once('/').unwrap_or(("", path));

        Self {
            name: name.to_owned(),
            version: version.to_owned(),
            sub_package: sub_package.map(str::to_owned),
            repo: repo.to_owned(),
            registry: registry.to_owned(),
            ..Self::default()
        }
    }

    /// The id without a version.
    fn id(&self) -> String {
        let id = format!("#{}@{}/{}", self.registry, self.repo, self.name);
        match &self.sub_package {
            Some(sub_package) => format!("{id}:{sub_package}"),
            None => id,
        }
    }

    fn to_component(&self) -> Component {
        let path = format!("{}/{}/{}", self.registry, self.repo, self.name);
        let mut component = Component::package("zoi", &path, Some(&self.version));
        component.reference = Some(self.id());
        if let Some(purl) = &mut component.purl {
            *purl = purl.with_subpath(self.sub_package.as_deref());
        }

        if self.registry == "git" {
            let reason = "it was installed from a git repository";
            return component.unmatchable(UncheckedCode::GitDependency, reason);
        }
        if matches!(self.registry.as_str(), "" | "local") || self.repo.is_empty() {
            let reason = "it was not installed from a registry";
            return component.unmatchable(UncheckedCode::PathDependency, reason);
        }
        component
    }

    fn is_direct(&self) -> bool {
        let why = self.why.as_ref().and_then(Value::as_str);
        why.is_some_and(|why| why.eq_ignore_ascii_case("direct"))
    }

    fn dependency_ids(&self) -> impl Iterator<Item = &String> {
        let declared = self.dependencies.iter();
        let at_runtime = declared.flat_map(|declared| declared.runtime.iter());
        self.resolved_dependencies.iter().chain(at_runtime)
    }

    /// Whether this package is where a dependency asks for it, as far as the dependency says.
    fn is_located_as(&self, wanted: &Self) -> bool {
        (wanted.repo.is_empty() || wanted.repo == self.repo)
            && (wanted.registry.is_empty() || wanted.registry == self.registry)
    }
}

pub(super) fn to_inventory(format: InputFormat, packages: &[Package]) -> Inventory {
    let mut inventory = Inventory::new(format);
    let mut nodes = Vec::new();
    let mut by_name: Map<&str, Vec<(NodeId, &Package)>> = Map::default();

    for package in packages {
        let node = inventory.add(package.to_component());
        if package.is_direct() {
            inventory.edges.push((ROOT, node));
        }
        nodes.push(node);
        by_name
            .entry(&package.name)
            .or_default()
            .push((node, package));
    }

    for (package, from) in packages.iter().zip(nodes) {
        for id in package.dependency_ids() {
            let wanted = Package::from_id(id);
            for &(to, candidate) in by_name.get(wanted.name.as_str()).into_iter().flatten() {
                if candidate.is_located_as(&wanted) {
                    inventory.edges.push((from, to));
                }
            }
        }
    }
    inventory
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_part_of_an_id_but_the_name_may_be_absent() {
        for (written, id, version) in [
            (
                "zoi:#acme@main/net/lib:docs@1.0",
                "#acme@main/net/lib:docs",
                "1.0",
            ),
            ("@main/lib", "#@main/lib", ""),
            ("lib@1.0", "#@/lib", "1.0"),
        ] {
            let package = Package::from_id(written);
            assert_eq!(package.id(), id);
            assert_eq!(package.version, version);
        }
    }
}
