//! `vexary check`: finds every problem of a file, a registry or a VEX repository, all at once.
//!
//! `registry` and `repository` find the files to check, and `file` tells what each one is and hands
//! it to that format's rules in `rules`. The rules walk a tree that knows where each value stands,
//! and report to a `lint::Lint`. `render::problems` shows the result.

mod conflicts;
mod fields;
mod file;
mod lint;
mod registry;
mod repository;
mod results;
mod rules;
mod xml;

use std::path::{Path, PathBuf};

pub(super) use self::registry::check_draft as draft;
pub(crate) use self::registry::check_registry as registry;

use self::file::File;
use self::results::Results;
use crate::error::{Context, Result};
use crate::format::zoi::REPO_FILE;
use crate::fs;
use crate::model::problem::Checked;
use crate::parse::Limits;
use crate::source::is_archive_name;
use crate::trust::DESCRIPTOR;

/// Checks files, folders and archives. Fails only if one of them cannot be checked at all.
pub(crate) fn check(paths: &[PathBuf], limits: &Limits) -> Result<Checked> {
    let mut results = Results::default();
    for path in paths {
        results.merge(check_path(path, limits)?);
    }
    Ok(results.finish())
}

fn check_path(path: &Path, limits: &Limits) -> Result<Results> {
    let name = path.display().to_string();
    let is_folder = path.metadata().in_file(&name)?.is_dir();

    if is_folder && is_registry(path) {
        Ok(registry(path, limits)?.into())
    } else if is_folder || is_archive_name(&name) {
        repository::check_container(path, limits).in_file(&name)
    } else {
        Ok(check_single_file(
            &name,
            fs::read(path, limits.for_name(&name)),
        ))
    }
}

/// A published repository has a copy of `repo.yaml` too, but is checked as a VEX repository.
fn is_registry(folder: &Path) -> bool {
    folder.join(REPO_FILE).exists() && !folder.join(DESCRIPTOR).exists()
}

fn check_single_file(name: &str, bytes: Result<Vec<u8>>) -> Results {
    File::new(name, &name.replace('\\', "/")).check(bytes)
}

/// Checks one file's bytes, with no I/O.
#[cfg(any(test, fuzzing))]
pub(crate) fn document(name: &str, bytes: Result<Vec<u8>>) -> Checked {
    check_single_file(name, bytes).finish()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::problem::Code;

    fn codes(name: &str, text: &str) -> Vec<Code> {
        let checked = document(name, Ok(text.into()));
        checked
            .problems
            .iter()
            .map(|problem| problem.code)
            .collect()
    }

    #[test]
    fn a_well_known_name_decides_the_kind_before_the_content_does() {
        assert_eq!(codes("packages.json", "{}"), [Code::MissingField]);
        assert_eq!(codes("other.json", "{}"), [Code::Unreadable]);
    }

    #[test]
    fn the_readers_error_is_left_out_once_a_rule_has_found_the_fault() {
        let text = r#"{"last_id": [], "year": 2026, "advisories": {}}"#;
        assert_eq!(codes("advisories.json", text), [Code::WrongType]);
    }
}
