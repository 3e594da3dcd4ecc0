//! One entry of a `package-lock.json`, and whether it is from a registry, from git or a folder.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::Value;

use crate::input::common::npm::workspace_patterns;
use crate::model::{Component, Role, UncheckedCode};

/// Packages by their folder, such as `node_modules/a/node_modules/b` or `tools/cli`.
pub(super) type Packages = BTreeMap<String, Package>;

/// Dependencies by name. Their ranges do not matter, since the folders say what was installed.
pub(super) type Names = BTreeMap<String, IgnoredAny>;

/// How `resolved` starts for a package from a git repository.
const GIT_PREFIXES: [&str; 3] = ["git", "bitbucket:", "https://codeload."];

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Package {
    /// It is given only where the folder has another name, as that of an alias has.
    pub name: Option<String>,
    pub version: Option<String>,
    /// Where the package came from. Old versions of npm wrote `false` for a bundled package.
    pub resolved: Option<Value>,
    pub link: Option<bool>,
    /// Whether only development needs it.
    pub dev: Option<bool>,
    pub dependencies: Option<Names>,
    pub dev_dependencies: Option<Names>,
    pub optional_dependencies: Option<Names>,
    pub peer_dependencies: Option<Names>,
    /// Patterns of folders, either in a list or in a list under `packages`.
    pub workspaces: Option<Value>,
}

impl Package {
    pub fn resolved(&self) -> &str {
        let resolved = self.resolved.as_ref().and_then(Value::as_str);
        resolved.unwrap_or_default()
    }

    pub fn is_marked_as_link(&self) -> bool {
        self.link == Some(true)
    }

    pub fn dependency_names(&self) -> impl Iterator<Item = &String> {
        let kinds = [
            &self.dependencies,
            &self.dev_dependencies,
            &self.optional_dependencies,
            &self.peer_dependencies,
        ];
        kinds.into_iter().flatten().flat_map(Names::keys)
    }

    pub fn to_component(&self, folder: &str, project: Option<&Self>) -> Component {
        let installed_as = folder.rsplit_once("node_modules/").map(|(_, name)| name);
        let folder_name = folder.rsplit('/').next().unwrap_or(folder);
        let name = self.name.as_deref().or(installed_as).unwrap_or(folder_name);

        let mut component = Component::package("npm", name, self.version.as_deref());
        component.reference = Some(folder.to_owned());
        component.is_dev = self.dev == Some(true);

        if installed_as.is_some() {
            return self.mark_origin(component);
        }
        if project.is_some_and(|project| project.has_workspace_at(folder)) {
            component.role = Role::Member;
            return component;
        }
        let reason = format!("it is the folder {folder}");
        component.unmatchable(UncheckedCode::PathDependency, reason)
    }

    /// Marks an installed package that did not come from a registry.
    fn mark_origin(&self, component: Component) -> Component {
        let origin = self.resolved();
        let code = if GIT_PREFIXES.iter().any(|prefix| origin.starts_with(prefix)) {
            UncheckedCode::GitDependency
        } else if origin.starts_with("file:") {
            UncheckedCode::PathDependency
        } else {
            return component;
        };
        component.unmatchable(code, format!("it comes from {origin}"))
    }

    fn has_workspace_at(&self, folder: &str) -> bool {
        let mut patterns = self.workspaces.iter().flat_map(workspace_patterns);
        patterns.any(|pattern| may_match(pattern, folder))
    }
}

/// Whether a workspace pattern may cover a folder. Only what precedes a wildcard is compared.
fn may_match(pattern: &str, folder: &str) -> bool {
    let pattern = pattern.trim_start_matches("./");
    let Some((prefix, _)) = pattern.split_once(['*', '?', '{', '[', '(']) else {
        return folder == pattern.trim_end_matches('/');
    };

    // These signs belong to the wildcard, as in `@(a|b)`.
    let literal = prefix.trim_end_matches(['@', '+', '!']);
    // A wildcard never leads out of the project.
    folder.starts_with(literal) && folder.starts_with("..") == prefix.starts_with("..")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pattern_with_no_wildcard_covers_one_folder() {
        assert!(may_match("./tools/cli/", "tools/cli"));
        assert!(!may_match("tools", "tools/cli"));
    }

    #[test]
    fn a_wildcard_stays_inside_the_project() {
        assert!(may_match("*", "lib"));
        assert!(!may_match("*", "../lib"));
        assert!(may_match("../*", "../lib"));
    }
}
