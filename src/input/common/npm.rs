//! What the lockfiles of Yarn, pnpm and Bun have in common: npm's names and addresses, workspace
//! members, and `package.json`.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::Value;

use super::manifest::read_manifest;
use super::origin::Origin;
use crate::input::neighbours::Neighbours;
use crate::model::{Component, Inventory, NodeId, ROOT, Role};
use crate::parse::json;

const PATH_PREFIXES: [&str; 7] = ["file:", "link:", "portal:", "exec:", "./", "../", "/"];

const GIT_PREFIXES: [&str; 8] = [
    "git:",
    "git+",
    "git@",
    "ssh:",
    "github:",
    "gitlab:",
    "bitbucket:",
    "gist:",
];

/// Hosts whose archives are of a commit.
const GIT_HOSTS: [&str; 4] = [
    "github.com",
    "codeload.github.com",
    "gitlab.com",
    "bitbucket.org",
];

/// Splits `name@rest`. The `@` that starts a scope is part of the name.
pub(crate) fn split_name(specifier: &str) -> (&str, &str) {
    match specifier.bytes().skip(1).position(|byte| byte == b'@') {
        Some(before) => (&specifier[..=before], &specifier[before + 2..]),
        None => (specifier, ""),
    }
}

fn last_package(path: &str) -> &str {
    let Some((parents, last)) = path.rsplit_once('/') else {
        return path;
    };
    let start_of_parent = parents.rfind('/').map_or(0, |slash| slash + 1);
    let is_scope = |part: &str| part.starts_with('@');

    if is_scope(&parents[start_of_parent..]) {
        &path[start_of_parent..]
    } else {
        last
    }
}

/// What a version, a range or an address says about where a package comes from.
pub(crate) fn origin_of(address: &str) -> Origin<'_> {
    let starts_with_any = |prefixes: &[&str]| prefixes.iter().any(|one| address.starts_with(one));

    if starts_with_any(&PATH_PREFIXES) {
        return Origin::Path(address);
    }
    if starts_with_any(&GIT_PREFIXES) {
        return Origin::Git(address);
    }
    let Some((_, url)) = address.split_once("://") else {
        return Origin::Registry;
    };

    let location = url.split(['#', '?']).next().unwrap_or(url);
    let authority = location.split('/').next().unwrap_or(location);
    let host = authority.rsplit('@').next().unwrap_or(authority);

    // Registries and their mirrors serve `name/-/name-1.0.0.tgz`.
    if location.contains("/-/") && location.ends_with(".tgz") {
        Origin::Registry
    } else if GIT_HOSTS.contains(&host) || location.ends_with(".git") || url.contains("#commit=") {
        Origin::Git(address)
    } else {
        Origin::Elsewhere(address)
    }
}

/// A resolution is a version, or the address of an archive such as `…/-/lib-1.0.0.tgz`.
pub(crate) fn version_of<'a>(name: &str, resolution: &'a str) -> Option<&'a str> {
    let Some(archive) = resolution.strip_suffix(".tgz") else {
        return Some(resolution);
    };
    let file = archive.rsplit('/').next()?;
    file.strip_prefix(name.rsplit('/').next()?)?
        .strip_prefix('-')
}

/// Adds the workspace member in a folder, which becomes its reference. The one in `.` is the root.
pub(crate) fn add_member(inventory: &mut Inventory, folder: &str, line: Option<usize>) -> NodeId {
    let mut node = ROOT;
    if folder != "." {
        let member = Component {
            role: Role::Member,
            ..Component::container(folder)
        };
        node = inventory.add_under(ROOT, member);
    }

    inventory.components[node].reference = Some(folder.to_owned());
    inventory.components[node].line = line;
    node
}

/// Gives a member the name and version under which a statement would know it.
pub(crate) fn name_member(member: &mut Component, name: Option<&str>, version: Option<&str>) {
    if let Some(name) = name.filter(|name| !name.is_empty()) {
        *member = Component {
            role: Role::Member,
            reference: member.reference.take(),
            line: member.line,
            ..Component::package("npm", name, version)
        };
    }
}

/// The root and the workspace members.
pub(crate) fn members(inventory: &Inventory) -> Vec<NodeId> {
    let nodes = ROOT..inventory.components.len();
    nodes
        .filter(|&node| node == ROOT || inventory.components[node].role == Role::Member)
        .collect()
}

/// A `package.json`. Its dependencies are ranges, by name.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(crate) struct PackageJson {
    name: Option<String>,
    version: Option<String>,
    pub dependencies: BTreeMap<String, String>,
    pub optional_dependencies: BTreeMap<String, String>,
    pub dev_dependencies: BTreeMap<String, String>,
    workspaces: Value,
    resolutions: Value,
}

impl PackageJson {
    /// Reads a member's manifest, and names the member after it.
    pub(in crate::input) fn of_member(
        inventory: &mut Inventory,
        neighbours: &Neighbours,
        member: NodeId,
    ) -> Option<Self> {
        let path = match inventory.components[member].reference.as_deref() {
            None | Some(".") => "package.json".to_owned(),
            Some(folder) => format!("{folder}/package.json"),
        };
        let parse = |text: &str| json::Json::new(text)?.parse();
        let manifest: Self = read_manifest(inventory, neighbours, &path, parse)?;

        let name = manifest.name.as_deref();
        let version = manifest.version.as_deref();
        name_member(&mut inventory.components[member], name, version);
        Some(manifest)
    }

    /// The packages that Yarn's `resolutions` give another version. A key ends in the package, as
    /// `parent@1/@scope/lib@^2` does.
    pub fn overridden_names(&self) -> impl Iterator<Item = &str> {
        let keys = self.resolutions.as_object().into_iter().flatten();
        keys.map(|(key, _)| split_name(last_package(key)).0)
    }

    pub fn workspace_patterns(&self) -> impl Iterator<Item = &str> {
        workspace_patterns(&self.workspaces)
    }
}

/// The patterns of the members' folders, from a `workspaces` that is a list or has one under
/// `packages`.
pub(crate) fn workspace_patterns(workspaces: &Value) -> impl Iterator<Item = &str> {
    let patterns = workspaces.get("packages").unwrap_or(workspaces);
    let patterns = patterns.as_array().into_iter().flatten();
    patterns.filter_map(Value::as_str)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_scope_is_part_of_the_name() {
        assert_eq!(split_name("@a/b@npm:@c/d@1"), ("@a/b", "npm:@c/d@1"));
        assert_eq!(split_name("@a/b"), ("@a/b", ""));
        assert_eq!(split_name("é@1"), ("é", "1"));
    }

    #[test]
    fn a_mirrors_archive_is_the_registrys_and_a_commits_is_not() {
        let mirror = "https://gitlab.com/api/v4/packages/npm/lib/-/lib-1.0.0.tgz#0a";
        let commit = "https://gitlab.com/me/lib/-/archive/0a/lib.tar.gz";
        let archive = "https://example.com/lib-1.0.0.tgz";

        assert_eq!(origin_of(mirror), Origin::Registry);
        assert_eq!(origin_of(commit), Origin::Git(commit));
        assert_eq!(origin_of(archive), Origin::Elsewhere(archive));
    }
}
