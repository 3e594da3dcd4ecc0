//! `packages.json`, versions "1" and "2".

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{SecurityFile, Spec};
use crate::error::Result;
use crate::parse::{Integer, List, json};

/// `packages.json`: every package of a registry.
#[derive(Default, Deserialize, JsonSchema)]
pub(crate) struct PackagesFile {
    #[serde(default)]
    pub version: Spec,
    /// By name in version "1" (`<repo>/<name>` for namesakes), and by `@<repo>/<name>` in version "2".
    pub packages: BTreeMap<String, PackageEntry>,
}

#[derive(Debug, Clone, Default, Deserialize, JsonSchema)]
pub(crate) struct PackageEntry {
    /// The sub-repo. The specification adds the package's name to it.
    pub repo: String,
    pub repo_type: Option<String>,
    /// The name that its definition gives, which is not written.
    #[serde(skip)]
    pub declared_name: Option<String>,
    /// The latest stable version.
    pub version: Option<String>,
    pub epoch: Option<Integer>,
    pub revision: Option<String>,
    pub description: Option<String>,
    pub scope: Option<String>,
    pub scopes: Option<Vec<String>>,
    pub sub_packages: Option<SubPackages>,
    #[serde(default)]
    pub main_sub_packages: List<String>,
    #[serde(default)]
    pub vuln: List<Vulnerability>,
    pub dependencies: Option<Dependencies>,
}

#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(
    untagged,
    expecting = "a list of names, or an object with one key for each"
)]
pub(crate) enum SubPackages {
    Names(Vec<String>),
    Described(BTreeMap<String, Value>),
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(
    untagged,
    expecting = "a list of dependencies, or an object with runtime, build and test"
)]
pub(crate) enum Dependencies {
    Direct(Vec<String>),
    ByUse {
        #[serde(default)]
        runtime: Vec<String>,
        #[serde(default)]
        build: Vec<BuildDependencies>,
        #[serde(default)]
        test: Vec<String>,
    },
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub(crate) struct BuildDependencies {
    #[serde(rename = "type")]
    pub build_type: String,
    pub packages: Vec<String>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Vulnerability {
    pub id: String,
    pub severity: Option<String>,
    pub affected_range: String,
    pub fixed_in: Option<String>,
    pub summary: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sub_package: Option<String>,
    #[serde(default, skip_serializing_if = "List::is_empty")]
    pub aliases: List<String>,
}

impl Vulnerability {
    pub fn to_security_file(&self) -> SecurityFile {
        let Self {
            id,
            severity,
            affected_range,
            fixed_in,
            summary,
            sub_package,
            aliases,
        } = self.clone();
        SecurityFile {
            id: Some(id),
            severity,
            affected_range,
            fixed_in,
            summary,
            sub_package,
            aliases,
            ..SecurityFile::default()
        }
    }
}

impl PackageEntry {
    pub fn sub_package_names(&self) -> Vec<String> {
        match &self.sub_packages {
            Some(SubPackages::Names(names)) => names.clone(),
            Some(SubPackages::Described(names)) => names.keys().cloned().collect(),
            None => Vec::new(),
        }
    }

    pub fn runtime_dependencies(&self) -> &[String] {
        match &self.dependencies {
            Some(Dependencies::Direct(all) | Dependencies::ByUse { runtime: all, .. }) => all,
            None => &[],
        }
    }

    fn as_version_one(&self, name: &str) -> Value {
        let sub_packages: BTreeMap<String, Value> = self
            .sub_package_names()
            .into_iter()
            .map(|name| (name, json!({})))
            .collect();
        let mut entry = json!({
            "description": self.description,
            "repo": format!("{}/{name}", self.repo).trim_start_matches('/'),
            "repo_type": self.repo_type,
            "version": self.version,
            "sub_packages": sub_packages,
            "dependencies": self.runtime_dependencies(),
            "vuln": self.vuln,
        });
        drop_empty(&mut entry);
        entry
            .get_mut("vuln")
            .and_then(Value::as_array_mut)
            .into_iter()
            .flatten()
            .for_each(drop_empty);
        entry
    }

    /// Exactly the fields that Zoi writes.
    fn as_version_two(&self) -> Value {
        let bare = |full: &Vulnerability| Vulnerability {
            sub_package: None,
            aliases: List::default(),
            ..full.clone()
        };
        let dependencies = self
            .dependencies
            .clone()
            .map(|dependencies| match dependencies {
                Dependencies::Direct(runtime) => Dependencies::ByUse {
                    runtime,
                    build: Vec::new(),
                    test: Vec::new(),
                },
                by_use => by_use,
            });
        let mut entry = json!({
            "repo": self.repo,
            "repo_type": self.repo_type,
            "version": self.version,
            "epoch": self.epoch.unwrap_or_default(),
            "revision": self.revision.as_deref().unwrap_or("1"),
            "description": self.description.as_deref().unwrap_or_default(),
            "scope": self.scope.as_deref().unwrap_or("user"),
            "sub_packages": self.sub_package_names(),
            "main_sub_packages": self.main_sub_packages,
            "vuln": self.vuln.iter().map(bare).collect::<Vec<_>>(),
            "dependencies": dependencies,
        });
        if let Some(scopes) = &self.scopes {
            entry["scopes"] = json!(scopes);
        }
        entry
    }
}

fn drop_empty(object: &mut Value) {
    let is_empty = |value: &Value| {
        value.is_null()
            || value.as_array().is_some_and(Vec::is_empty)
            || value.as_object().is_some_and(|fields| fields.is_empty())
    };
    if let Some(fields) = object.as_object_mut() {
        fields.retain(|_, value| !is_empty(value));
    }
}

impl PackagesFile {
    /// The entries by `<repo>/<name>`, with `repo` as the sub-repo alone, whichever form the file has.
    pub fn by_path(self) -> BTreeMap<String, PackageEntry> {
        let normalised = |(key, mut entry): (String, PackageEntry)| {
            let name = key
                .trim_start_matches('@')
                .rsplit('/')
                .next()
                .unwrap_or_default();
            let repo = entry.repo.trim_matches('/');
            entry.repo = repo
                .strip_suffix(&format!("/{name}"))
                .filter(|_| !key.starts_with('@'))
                .unwrap_or(repo)
                .to_owned();
            (format!("{}/{name}", entry.repo), entry)
        };
        self.packages.into_iter().map(normalised).collect()
    }

    /// Writes entries that are keyed as `by_path` gives them.
    pub fn write(entries: &BTreeMap<String, PackageEntry>, version: Spec) -> Result<String> {
        let name_in = |path: &str| path.rsplit('/').next().unwrap_or_default().to_owned();
        let mut namesakes: BTreeMap<String, usize> = BTreeMap::new();
        entries
            .keys()
            .for_each(|path| *namesakes.entry(name_in(path)).or_default() += 1);
        let keyed = |(path, entry): (&String, &PackageEntry)| match (version, name_in(path)) {
            (Spec::Two, _) => (format!("@{path}"), entry.as_version_two()),
            (Spec::One, name) if namesakes[&name] > 1 => {
                (path.clone(), entry.as_version_one(&name))
            }
            (Spec::One, name) => (name.clone(), entry.as_version_one(&name)),
        };
        json::pretty(
            &json!({ "version": version, "packages": entries.iter().map(keyed).collect::<BTreeMap<_, _>>() }),
        )
    }
}
