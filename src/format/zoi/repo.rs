//! `repo.yaml`, the file at the root of every registry: its name, mirrors, keys and sub-repos.
//!
//! A field whose name starts with `_` is never read. It is here to be type-checked, and to appear
//! in the JSON Schema.

use schemars::JsonSchema;
use serde::Deserialize;

use super::spec::Spec;
use crate::model::RegistryLinks;
use crate::parse::List;

/// `repo.yaml`: a registry's own description.
#[derive(Default, Deserialize, JsonSchema)]
pub(crate) struct RepoFile {
    /// The version of this file; "1" if absent.
    #[serde(rename = "version")]
    _version: Option<Spec>,
    /// The registry's name.
    pub name: Option<String>,
    /// What the registry holds.
    pub description: Option<String>,
    /// The registry's name in package URLs: `pkg:zoi/<handle>/…`.
    pub handle: Option<String>,
    /// What advisory ids start with.
    pub advisory_prefix: Option<String>,
    /// Vexary's addition: the random id that clients pin when the registry is published.
    pub repository_id: Option<String>,
    /// Git mirrors, in the order to try them.
    #[serde(default)]
    pub git: List<Mirror>,
    /// Mirrors of built packages.
    #[serde(default)]
    pub pkg: List<Mirror>,
    /// The database's URL.
    pub db: Option<String>,
    /// The OpenPGP keys that sign the registry's commits.
    #[serde(default)]
    pub pgp: List<PgpKey>,
    /// The sub-repos.
    #[serde(default)]
    pub repos: List<SubRepo>,
}

impl RepoFile {
    pub fn links(&self) -> RegistryLinks {
        RegistryLinks {
            pkg: self.pkg.iter().map(|mirror| mirror.url.clone()).collect(),
            db: self.db.clone(),
        }
    }

    /// The listed sub-repo that holds a path. Sub-repos may nest, and the innermost one counts.
    pub fn sub_repo_of(&self, path: &str) -> Option<&SubRepo> {
        self.repos
            .iter()
            .filter(|sub_repo| sub_repo.holds(path))
            .max_by_key(|sub_repo| sub_repo.name.len())
    }
}

#[derive(Deserialize, JsonSchema)]
pub(crate) struct Mirror {
    pub url: String,
    pub branch: Option<String>,
    /// `main` or `mirror`. Zoi requires it.
    #[serde(rename = "type")]
    _kind: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
pub(crate) struct PgpKey {
    #[serde(rename = "id")]
    _id: Option<String>,
    /// Zoi's word for `id`.
    #[serde(rename = "name")]
    _name: Option<String>,
    /// Where the public key is: a URL, a path in the registry, or the armoured key itself.
    url: Option<String>,
    /// Zoi's word for `url`.
    key: Option<String>,
}

impl PgpKey {
    /// `url`, and then `key` if it differs.
    pub fn locations(&self) -> impl Iterator<Item = &str> {
        let url = self.url.as_deref();
        let key = self.key.as_deref().filter(|key| Some(*key) != url);
        url.into_iter().chain(key)
    }
}

#[derive(Deserialize, JsonSchema)]
pub(crate) struct SubRepo {
    /// Its folder.
    pub name: String,
    /// `official`, `community`, `unofficial`, `testing` (or `test`) or `archive`.
    #[serde(rename = "type")]
    pub kind: Option<String>,
    /// Whether clients read it.
    pub active: Option<bool>,
}

impl SubRepo {
    /// The name as a path within the registry.
    pub fn folder(&self) -> &str {
        self.name.trim_matches('/')
    }

    fn holds(&self, path: &str) -> bool {
        path.strip_prefix(self.folder())
            .is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parse::yaml;

    #[test]
    fn a_path_belongs_to_the_innermost_sub_repo() {
        let repo: RepoFile = yaml::parse("repos: [{name: main/tools}, {name: main}]").unwrap();
        let folder_of = |path| repo.sub_repo_of(path).map(SubRepo::folder);

        assert_eq!(folder_of("main"), Some("main"));
        assert_eq!(folder_of("main/curl"), Some("main"));
        assert_eq!(folder_of("main/tools/curl"), Some("main/tools"));
        assert_eq!(folder_of("mainline/curl"), None);
    }
}
