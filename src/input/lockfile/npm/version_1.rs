//! Flattens version 1's tree, which nests as `node_modules` does, into the list of later versions.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::Value;

use super::package::{Names, Package, Packages};
use crate::input::common::npm::{origin_of, version_of};
use crate::input::common::origin::Origin;

#[derive(Deserialize)]
pub(super) struct Dependency {
    /// A version, an alias such as `npm:lib@1.0.0`, or an address such as `git+ssh://…`.
    version: Option<String>,
    resolved: Option<Value>,
    dev: Option<bool>,
    /// What the package depends on.
    requires: Option<Value>,
    /// What is installed in the package's own `node_modules`.
    dependencies: Option<BTreeMap<String, Dependency>>,
}

pub(super) fn flatten(top_level: BTreeMap<String, Dependency>) -> Packages {
    let mut packages = Packages::new();
    add_installed("", top_level, &mut packages);
    packages
}

fn add_installed(prefix: &str, installed: BTreeMap<String, Dependency>, packages: &mut Packages) {
    for (name, mut dependency) in installed {
        let folder = format!("{prefix}node_modules/{name}");
        if let Some(nested) = dependency.dependencies.take() {
            add_installed(&format!("{folder}/"), nested, packages);
        }
        packages.insert(folder, dependency.into_package(&name));
    }
}

impl Dependency {
    fn into_package(self, name: &str) -> Package {
        let mut package = Package {
            dependencies: self.required_names(),
            resolved: self.resolved,
            dev: self.dev,
            ..Package::default()
        };
        let Some(version) = self.version else {
            return package;
        };

        let alias = version.strip_prefix("npm:");
        if let Some((name, version)) = alias.and_then(|alias| alias.rsplit_once('@')) {
            package.name = Some(name.to_owned());
            package.version = Some(version.to_owned());
        } else if version.contains(':') {
            if origin_of(&version) == Origin::Registry && version.ends_with(".tgz") {
                package.version = version_of(name, &version).map(str::to_owned);
            }
            package.resolved = Some(Value::String(version));
        } else {
            package.version = Some(version);
        }
        package
    }

    fn required_names(&self) -> Option<Names> {
        let names = self.requires.as_ref()?.as_object()?.keys();
        Some(names.map(|name| (name.clone(), IgnoredAny)).collect())
    }
}
