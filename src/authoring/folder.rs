//! The folder that a maintainer works in: opening it as a registry, and deriving names for it.

use std::path::{self, Path};

use crate::error::{Result, error};
use crate::format::zoi::REPO_FILE;
use crate::parse::Limits;
use crate::zoi::{Files, Registry};

pub(crate) fn open_registry(folder: &Path, limits: &Limits) -> Result<Registry> {
    if !folder.join(REPO_FILE).exists() {
        return Err(error!("this is not a registry: it has no {REPO_FILE}")
            .in_file(folder.display())
            .hint("start one with `vexary init`"));
    }
    Registry::open(Files::in_folder(folder, *limits)?, &default_handle(folder))
}

/// The handle of a registry that states none: its folder's name. The folder need not exist yet.
pub(super) fn default_handle(folder: &Path) -> String {
    let absolute = folder
        .canonicalize()
        .or_else(|_| path::absolute(folder))
        .unwrap_or_default();
    let name = absolute.file_name().unwrap_or_default().to_string_lossy();

    slug(&name).unwrap_or_else(|| "registry".to_owned())
}

/// The ASCII words of a text, in lower case and joined by hyphens. `None` if it has none.
pub(super) fn slug(text: &str) -> Option<String> {
    let words: Vec<&str> = text
        .split(|c: char| !c.is_ascii_alphanumeric())
        .filter(|word| !word.is_empty())
        .collect();

    if words.is_empty() {
        return None;
    }
    Some(words.join("-").to_ascii_lowercase())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slug_keeps_only_letters_and_digits() {
        assert_eq!(slug("Acme: \"Tools\" 2").as_deref(), Some("acme-tools-2"));
        assert_eq!(slug("…"), None);
    }
}
