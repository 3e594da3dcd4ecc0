//! Finds the manifests of the packages that Zoi has installed, for `--zoi-installed`.
//!
//! A store is `pkgs/store` in one of Zoi's data folders. It has a folder for each package, and in
//! that a folder for each version and a link to the current one, called `latest`.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use etcetera::BaseStrategy;
use etcetera::base_strategy::choose_native_strategy;

use crate::error::{Context, Result, fail};
use crate::fs;
use crate::input::ZoiManifest;
use crate::parse::Limits;

const SYSTEM_FOLDER: &str = if cfg!(windows) {
    "C:\\ProgramData\\zoi"
} else if cfg!(target_os = "macos") {
    "/Library/Application Support/zoi"
} else {
    "/var/lib/zoi"
};

const PROJECT_FOLDER: &str = ".zoi";

/// The manifests of the current version of each package, in every store.
pub(super) fn current_manifests(limits: &Limits) -> Result<Vec<ZoiManifest>> {
    let stores = stores();
    if stores.is_empty() {
        fail!("no Zoi store (pkgs/store) was found in the user, system or project folder");
    }

    let mut manifests = Vec::new();
    for store in &stores {
        for package in package_folders(store)? {
            for path in manifest_paths(&package)? {
                manifests.push(ZoiManifest {
                    bytes: fs::read(&path, limits.yaml())?,
                    path: path.display().to_string(),
                });
            }
        }
    }
    Ok(manifests)
}

/// The stores that exist, each once, even where two data folders are the same one.
fn stores() -> BTreeSet<PathBuf> {
    data_folders()
        .iter()
        .filter_map(|folder| folder.join("pkgs/store").canonicalize().ok())
        .collect()
}

fn data_folders() -> Vec<PathBuf> {
    let mut folders = vec![PathBuf::from(SYSTEM_FOLDER), PathBuf::from(PROJECT_FOLDER)];

    let platform = choose_native_strategy().ok();
    let user_data = std::env::var_os("XDG_DATA_HOME")
        .map(PathBuf::from)
        .filter(|path| path.is_absolute())
        .or_else(|| platform.as_ref().map(BaseStrategy::data_dir));

    if let Some(user_data) = user_data {
        folders.push(user_data.join("zoi"));
    }
    if let Some(platform) = platform {
        folders.push(platform.home_dir().join(".zoi"));
    }
    folders
}

fn package_folders(store: &Path) -> Result<BTreeSet<PathBuf>> {
    let entries = std::fs::read_dir(store).in_file(store.display())?;
    let paths = entries.flatten().map(|entry| entry.path());
    Ok(paths.filter(|path| path.is_dir()).collect())
}

/// Older versions are kept for rollback and are not what runs, so only `latest` counts. Without
/// that link, any version may be the current one.
fn manifest_paths(package: &Path) -> Result<Vec<PathBuf>> {
    let latest = package.join("latest");
    let mut files = if latest.is_dir() {
        fs::walk(&latest, &|_| false)?
    } else {
        fs::walk(package, &|folder| folder.parent() == Some(package))?
    };

    files.retain(|file| is_manifest(file));
    Ok(files)
}

/// Where a manifest is there in both forms, the JSON one is the current one.
fn is_manifest(file: &Path) -> bool {
    let name = file.file_name().and_then(|name| name.to_str());
    match name.filter(|name| name.starts_with("manifest")) {
        Some(name) if name.ends_with(".json") => true,
        Some(name) if name.ends_with(".yaml") => !file.with_extension("json").exists(),
        _ => false,
    }
}
