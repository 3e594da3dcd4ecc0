//! Zoi's files, in the specification's form and in the one that Zoi itself uses.

mod advisory;
mod packages;

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

pub(crate) use advisory::{SecurityFile, is_advisory_name, is_draft};
pub(crate) use packages::{
    BuildDependencies, Dependencies, PackageEntry, PackagesFile, SubPackages, Vulnerability,
};

use super::JsonKind;
use crate::error::{Result, error};
use crate::model::RegistryLinks;
use crate::parse::json::Json;
use crate::parse::{Integer, List, keyword};

pub(crate) const REPO_FILE: &str = "repo.yaml";
pub(crate) const ADVISORIES_FILE: &str = "advisories.json";
pub(crate) const PACKAGES_FILE: &str = "packages.json";

keyword! {
    /// The version of Zoi's files. Zoi 1.29 reads only "2"; the specification describes "1".
    #[derive(Default)]
    pub(crate) enum Spec as "file version" {
        #[default]
        One = "1",
        Two = "2",
    }
}

/// `registries.json`: where each registry lives, by handle.
#[derive(JsonSchema)]
pub(crate) struct Registries {
    #[schemars(rename = "version")]
    _version: Option<Spec>,
    #[schemars(flatten)]
    pub registries: BTreeMap<String, RegistryEntry>,
}

#[derive(Deserialize, JsonSchema)]
pub(crate) struct RegistryEntry {
    /// The full display name.
    #[serde(rename = "name")]
    _name: Option<String>,
    /// What the registry is for.
    #[serde(rename = "description")]
    _description: Option<String>,
    /// The git repository's URL.
    pub git: String,
    /// The branch to fetch.
    pub branch: Option<String>,
}

impl Registries {
    pub fn read(json: &Json) -> Result<Self> {
        let fields: BTreeMap<String, Value> = json.parse()?;
        let version = fields
            .get("version")
            .filter(|version| !version.is_object())
            .map(Spec::deserialize)
            .transpose();
        let entries = fields.iter().filter_map(|(handle, entry)| {
            Some((handle.clone(), RegistryEntry::deserialize(entry).ok()?))
        });
        Ok(Self {
            _version: version.map_err(|fault| error!("{fault}"))?,
            registries: entries.collect(),
        })
    }
}

pub(super) fn is_registries(json: &Json) -> bool {
    json.parse::<BTreeMap<String, Value>>().is_ok_and(|fields| {
        fields
            .values()
            .any(|entry| entry.get("git").is_some_and(Value::is_string))
    })
}

/// Three files have a top-level `packages`: a list in an index, an object of objects in `packages.json`, and an
/// object of strings in `zoi.lock`.
pub(super) fn kind_of_packages(json: &Json) -> JsonKind {
    #[derive(Deserialize)]
    struct Outline<'a> {
        #[serde(borrow)]
        packages: &'a serde_json::value::RawValue,
    }
    let Ok(Outline { packages }) = json.parse() else {
        return JsonKind::Unknown;
    };
    match packages.get().strip_prefix('{') {
        None if json.has("content-hash") => JsonKind::Unknown,
        None => JsonKind::Index,
        Some(entries) if entries.trim_start().starts_with("\"#") || json.has("registries") => {
            JsonKind::ZoiLock
        }
        Some(_) => JsonKind::ZoiPackages,
    }
}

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
    pub fn locations(&self) -> impl Iterator<Item = &str> {
        self.url.as_deref().into_iter().chain(
            self.key
                .as_deref()
                .filter(|key| Some(*key) != self.url.as_deref()),
        )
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

impl RepoFile {
    pub fn links(&self) -> RegistryLinks {
        RegistryLinks {
            pkg: self.pkg.iter().map(|mirror| mirror.url.clone()).collect(),
            db: self.db.clone(),
        }
    }

    /// The innermost listed sub-repo that holds a path.
    pub fn sub_repo_of(&self, path: &str) -> Option<&SubRepo> {
        let holds = |repo: &&SubRepo| {
            path.strip_prefix(repo.name.trim_matches('/'))
                .is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
        };
        self.repos
            .iter()
            .filter(holds)
            .max_by_key(|repo| repo.name.len())
    }
}

/// `advisories.json`: the id counter and where each advisory is.
#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct AdvisoriesFile {
    pub version: Spec,
    /// The last number given in `year`.
    pub last_id: Integer,
    pub year: Integer,
    /// From id to path. Older Zoi wrote a number and `package:sub`.
    pub advisories: BTreeMap<String, String>,
}

impl AdvisoriesFile {
    /// The entries that are paths.
    pub fn paths(&self) -> impl Iterator<Item = (&str, &str)> {
        let is_path = |(id, target): &(&String, &String)| {
            !id.bytes().all(|byte| byte.is_ascii_digit())
                || crate::parse::yaml::is_yaml_name(target)
        };
        self.advisories
            .iter()
            .filter(is_path)
            .map(|(id, path)| (id.as_str(), path.trim_start_matches("./")))
    }
}
