//! Zoi's `zoi.lock`, versions "1" and "2". The manifests of installed packages have the shape of
//! its entries, so they are read here too.

mod manifests;
mod package;

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::Value;

use crate::error::Result;
use crate::format::JsonKind;
use crate::format::zoi::Spec;
use crate::input::file::{InputFile, Syntax};
use crate::input::reader::Reader;
use crate::model::{InputFormat, Inventory, ROOT};
use crate::parse::List;
use package::{Package, to_inventory};

pub(crate) use manifests::{ZoiManifest, read_zoi_manifests};

pub(crate) struct ZoiLock;

impl Reader for ZoiLock {
    fn syntaxes(&self) -> &'static [Syntax] {
        &[Syntax::Json]
    }

    fn file_names(&self) -> &'static [&'static str] {
        &["zoi.lock"]
    }

    fn has_signature(&self, file: &InputFile) -> bool {
        file.is(JsonKind::ZoiLock)
    }

    fn read(&self, file: &InputFile) -> Result<Inventory> {
        let json = file.json()?;
        let lockfile: Lockfile = json.parse()?;
        let mut packages: Vec<Package> = lockfile.installed_packages.into_values().collect();

        let is_version_1 = !lockfile.packages.is_empty();
        if is_version_1 {
            let document: Value = json.parse()?;
            for (id, version) in lockfile.packages {
                packages.push(Package {
                    version,
                    resolved_dependencies: version_1_dependencies(&document, &id),
                    ..Package::from_id(&id)
                });
            }
        }

        let mut inventory = to_inventory(InputFormat::ZoiLock, &packages);
        // Version "1" does not say why a package was installed.
        if is_version_1 {
            inventory.incomplete.push(ROOT);
        }
        Ok(inventory)
    }
}

#[derive(Deserialize)]
struct Lockfile {
    /// Reading this refuses a version that is not known.
    #[serde(rename = "version")]
    _version: Option<Spec>,
    /// Version "1" has the version of each package, by its id.
    #[serde(default)]
    packages: BTreeMap<String, String>,
    /// Version "2" has whole entries.
    #[serde(default)]
    installed_packages: BTreeMap<String, Package>,
}

/// Version "1" keeps a package's details under the top-level key `#handle`, then `@repo/name:sub`.
fn version_1_dependencies(document: &Value, id: &str) -> List<String> {
    let Some(offset) = id.find('@') else {
        return List::default();
    };
    let (registry, package) = id.split_at(offset);
    List::deserialize(&document[registry][package]["dependencies"]).unwrap_or_default()
}
