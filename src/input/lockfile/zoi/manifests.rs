//! The manifests that Zoi keeps beside each installed package, for `--zoi-installed`.

use serde::Deserialize;

use super::package::{Package, to_inventory};
use crate::error::{Context, Result};
use crate::model::{InputFormat, Inventory};
use crate::parse::{List, json, yaml};

/// A `manifest*.json` or `manifest*.yaml` from one of Zoi's stores.
pub(crate) struct ZoiManifest {
    pub path: String,
    pub bytes: Vec<u8>,
}

pub(crate) fn read_zoi_manifests(manifests: &[ZoiManifest]) -> Result<Inventory> {
    let mut packages = Vec::new();
    for manifest in manifests {
        packages.push(read_manifest(manifest).in_file(&manifest.path)?);
    }
    Ok(to_inventory(InputFormat::ZoiInstalled, &packages))
}

fn read_manifest(manifest: &ZoiManifest) -> Result<Package> {
    if yaml::is_yaml_name(&manifest.path) {
        yaml::read(&manifest.bytes).map(YamlManifest::into_package)
    } else {
        json::read(&manifest.bytes)
    }
}

/// In YAML the reason for installing may be a tagged value, which [`Package`] cannot hold. It is
/// left unread, and the package is taken as a direct dependency.
#[derive(Deserialize)]
struct YamlManifest {
    name: String,
    version: String,
    sub_package: Option<String>,
    repo: String,
    registry_handle: String,
    installed_dependencies: List<String>,
}

impl YamlManifest {
    fn into_package(self) -> Package {
        Package {
            name: self.name,
            version: self.version,
            sub_package: self.sub_package,
            repo: self.repo,
            registry: self.registry_handle,
            why: Some("direct".into()),
            resolved_dependencies: self.installed_dependencies,
            dependencies: None,
        }
    }
}
