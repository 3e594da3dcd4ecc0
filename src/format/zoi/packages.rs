//! `packages.json`, the index of a registry's packages. `vexary index` writes it.
//!
//! Version "1" is the specification's, and version "2" is the one that Zoi itself writes. One set
//! of types reads both. In memory, entries are keyed by *package path*: `<repo>/<name>`.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::advisory::SecurityFile;
use super::spec::Spec;
use crate::error::Result;
use crate::parse::{Integer, List, json};

/// `packages.json`: every package of a registry.
#[derive(Default, Deserialize, JsonSchema)]
pub(crate) struct PackagesFile {
    #[serde(default)]
    pub version: Spec,
    #[schemars(
        description = "By name in version \"1\" (`<repo>/<name>` for namesakes), \
                              and by `@<repo>/<name>` in version \"2\"."
    )]
    pub packages: BTreeMap<String, PackageEntry>,
}

#[derive(Debug, Clone, Default, Deserialize, JsonSchema)]
pub(crate) struct PackageEntry {
    /// The sub-repo. The specification adds the package's name to it.
    pub repo: String,
    pub repo_type: Option<String>,
    /// The name that the package's definition gives it. The file does not hold this.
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
    // Version "2".
    Names(Vec<String>),
    // Version "1".
    Described(BTreeMap<String, Value>),
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(
    untagged,
    expecting = "a list of dependencies, or an object with runtime, build and test"
)]
pub(crate) enum Dependencies {
    // Version "1".
    Runtime(Vec<String>),
    // Version "2".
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

// The part of an advisory that its package's entry repeats.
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

impl PackagesFile {
    /// The entries by package path, with `repo` as the sub-repo alone, whichever version this is.
    pub fn by_path(self) -> BTreeMap<String, PackageEntry> {
        let mut entries = BTreeMap::new();
        for (key, mut entry) in self.packages {
            let name = name_in(key.trim_start_matches('@'));

            // The specification ends `repo` with the package's name. Zoi, with `@` keys, does not.
            let mut sub_repo = entry.repo.trim_matches('/');
            if !key.starts_with('@') {
                sub_repo = sub_repo
                    .strip_suffix(&format!("/{name}"))
                    .unwrap_or(sub_repo);
            }

            entry.repo = sub_repo.to_owned();
            entries.insert(format!("{}/{name}", entry.repo), entry);
        }
        entries
    }

    /// The text of a file with these entries, which are keyed by package path.
    pub fn write(entries: &BTreeMap<String, PackageEntry>, version: Spec) -> Result<String> {
        let packages = match version {
            Spec::One => packages_in_version_one(entries),
            Spec::Two => packages_in_version_two(entries),
        };
        json::pretty(&json!({ "version": version, "packages": packages }))
    }
}

fn name_in(package_path: &str) -> &str {
    package_path.rsplit('/').next().unwrap_or_default()
}

/// The key is the package's name, or its whole path if another sub-repo has that name too.
fn packages_in_version_one(entries: &BTreeMap<String, PackageEntry>) -> BTreeMap<String, Value> {
    let mut uses_of_name: BTreeMap<&str, usize> = BTreeMap::new();
    for path in entries.keys() {
        *uses_of_name.entry(name_in(path)).or_default() += 1;
    }

    let mut packages = BTreeMap::new();
    for (path, entry) in entries {
        let name = name_in(path);
        let key = if uses_of_name[name] > 1 { path } else { name };
        packages.insert(key.to_owned(), entry.in_version_one(name));
    }
    packages
}

fn packages_in_version_two(entries: &BTreeMap<String, PackageEntry>) -> BTreeMap<String, Value> {
    entries
        .iter()
        .map(|(path, entry)| (format!("@{path}"), entry.in_version_two()))
        .collect()
}

impl PackageEntry {
    pub fn sub_package_names(&self) -> Vec<String> {
        match &self.sub_packages {
            Some(SubPackages::Names(names)) => names.clone(),
            Some(SubPackages::Described(by_name)) => by_name.keys().cloned().collect(),
            None => Vec::new(),
        }
    }

    pub fn runtime_dependencies(&self) -> &[String] {
        match &self.dependencies {
            Some(Dependencies::Runtime(runtime) | Dependencies::ByUse { runtime, .. }) => runtime,
            None => &[],
        }
    }

    /// The specification's fields, without those that are empty.
    fn in_version_one(&self, name: &str) -> Value {
        let sub_packages: BTreeMap<String, Value> = self
            .sub_package_names()
            .into_iter()
            .map(|name| (name, json!({})))
            .collect();
        let vulnerabilities: Vec<Value> = self
            .vuln
            .iter()
            .map(|vulnerability| without_empty_fields(json!(vulnerability)))
            .collect();

        without_empty_fields(json!({
            "description": self.description,
            "repo": format!("{}/{name}", self.repo).trim_start_matches('/'),
            "repo_type": self.repo_type,
            "version": self.version,
            "sub_packages": sub_packages,
            "dependencies": self.runtime_dependencies(),
            "vuln": vulnerabilities,
        }))
    }

    /// Exactly the fields that Zoi writes, with Zoi's defaults.
    fn in_version_two(&self) -> Value {
        let vulnerabilities: Vec<_> = self
            .vuln
            .iter()
            .map(Vulnerability::in_version_two)
            .collect();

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
            "vuln": vulnerabilities,
            "dependencies": self.dependencies.as_ref().map(Dependencies::in_version_two),
        });
        if let Some(scopes) = &self.scopes {
            entry["scopes"] = json!(scopes);
        }
        entry
    }
}

fn without_empty_fields(mut object: Value) -> Value {
    if let Some(fields) = object.as_object_mut() {
        fields.retain(|_, value| !is_empty(value));
    }
    object
}

fn is_empty(value: &Value) -> bool {
    match value {
        Value::Null => true,
        Value::Array(items) => items.is_empty(),
        Value::Object(fields) => fields.is_empty(),
        _ => false,
    }
}

impl Dependencies {
    fn in_version_two(&self) -> Self {
        match self {
            Self::Runtime(runtime) => Self::ByUse {
                runtime: runtime.clone(),
                build: Vec::new(),
                test: Vec::new(),
            },
            Self::ByUse { .. } => self.clone(),
        }
    }
}

impl Vulnerability {
    pub fn from_security_file(id: &str, file: &SecurityFile) -> Self {
        let severity = match &file.severity {
            Some(label) => label.to_ascii_lowercase(),
            None => file.rating().severity.to_string(),
        };
        Self {
            id: id.to_owned(),
            severity: Some(severity),
            affected_range: file.affected_range.clone(),
            fixed_in: file.fixed_in.clone(),
            summary: Some(file.summary.clone().unwrap_or_default()),
            sub_package: file.sub_package.clone(),
            aliases: file.aliases.clone(),
        }
    }

    pub fn to_security_file(&self) -> SecurityFile {
        SecurityFile {
            id: Some(self.id.clone()),
            severity: self.severity.clone(),
            affected_range: self.affected_range.clone(),
            fixed_in: self.fixed_in.clone(),
            summary: self.summary.clone(),
            sub_package: self.sub_package.clone(),
            aliases: self.aliases.clone(),
            ..SecurityFile::default()
        }
    }

    /// Zoi writes no sub-package and no aliases here.
    fn in_version_two(&self) -> Self {
        Self {
            sub_package: None,
            aliases: List::default(),
            ..self.clone()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn paths_in(packages: Value) -> Vec<String> {
        let text = json!({ "packages": packages }).to_string();
        let file: PackagesFile = json::read(text.as_bytes()).unwrap();
        file.by_path().into_keys().collect()
    }

    #[test]
    fn every_form_of_key_and_repo_gives_the_same_path() {
        for packages in [
            json!({ "curl": { "repo": "main/curl" } }),
            json!({ "curl": { "repo": "main" } }),
            json!({ "main/curl": { "repo": "main/curl" } }),
            json!({ "@main/curl": { "repo": "main" } }),
        ] {
            assert_eq!(paths_in(packages), ["main/curl"]);
        }
    }

    #[test]
    fn in_version_two_a_sub_repo_may_end_with_the_packages_name() {
        let packages = json!({ "@main/go/go": { "repo": "main/go" } });
        assert_eq!(paths_in(packages), ["main/go/go"]);
    }
}
