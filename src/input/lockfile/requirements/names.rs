//! What a file's name says. `requirements-dev.txt` is pip's, but `system-requirements.txt` may be
//! prose, so that one is audited only if its content is pip's too.

use std::path::Path;

use crate::input::file::{file_name, folder_of};
use crate::input::reader::Discovery;

/// A name made of these words alone is never that of prose.
const USUAL_WORDS: [&str; 15] = [
    "requirements",
    "constraints",
    "base",
    "build",
    "ci",
    "common",
    "dev",
    "docs",
    "lint",
    "local",
    "lock",
    "prod",
    "production",
    "test",
    "tests",
];

pub(super) fn discovery(path: &Path) -> Discovery {
    let name = file_name(path).to_ascii_lowercase();
    if is_ryes(&name) {
        return Discovery::ByName;
    }
    let Some(stem) = stem(&name) else {
        return Discovery::No;
    };

    let mut words = stem.split(['-', '_', '.']);
    if !has_usual_name(&name) && file_name(folder_of(path)) != "requirements" {
        Discovery::No
    } else if words.all(|word| USUAL_WORDS.contains(&word)) {
        Discovery::ByName
    } else {
        Discovery::ByContent
    }
}

pub(super) fn has_usual_name(file_name: &str) -> bool {
    let name = file_name.to_ascii_lowercase();
    let has_usual_word = name.contains("requirements") || name.contains("constraints");
    (stem(&name).is_some() && has_usual_word) || is_ryes(&name)
}

fn stem(name: &str) -> Option<&str> {
    name.strip_suffix(".txt").or(name.strip_suffix(".pip"))
}

/// Rye writes `requirements.lock` and `requirements-dev.lock`.
fn is_ryes(name: &str) -> bool {
    name.starts_with("requirements") && name.ends_with(".lock")
}
