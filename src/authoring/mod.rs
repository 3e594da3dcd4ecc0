//! What a registry's maintainer does: scaffold, write, lint and index.

pub(crate) mod advisory;
pub(crate) mod check;
mod ids;
pub(crate) mod index;
pub(crate) mod init;
pub(crate) mod schema;
pub(crate) mod vex;

use std::path::Path;

use crate::error::{Result, error};
use crate::format::zoi::REPO_FILE;
use crate::parse::Limits;
use crate::zoi::{Files, Registry};

/// The folder's own name, fit for a handle.
fn folder_handle(folder: &Path) -> String {
    let path = std::fs::canonicalize(folder)
        .or_else(|_| std::path::absolute(folder))
        .unwrap_or_default();
    slug(&path.file_name().unwrap_or_default().to_string_lossy())
        .unwrap_or_else(|| "registry".to_owned())
}

/// Lower-case words joined by hyphens.
fn slug(text: &str) -> Option<String> {
    let words: Vec<&str> = text
        .split(|c: char| !c.is_ascii_alphanumeric())
        .filter(|word| !word.is_empty())
        .collect();
    (!words.is_empty()).then(|| words.join("-").to_ascii_lowercase())
}

pub(crate) fn open_registry(folder: &Path, limits: &Limits) -> Result<Registry> {
    if !folder.join(REPO_FILE).exists() {
        return Err(error!("this is not a registry: it has no {REPO_FILE}")
            .in_file(folder.display())
            .hint("start one with `vexary init`"));
    }
    Registry::open(Files::in_folder(folder, *limits)?, &folder_handle(folder))
}
