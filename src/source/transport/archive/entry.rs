//! What the readers of tar and zip share: how an entry is handed over, and the checks on it.

use std::io::Read;
use std::ops::ControlFlow;

use crate::error::{Context, Error, Result, error, fail};
use crate::fs;
use crate::parse::{Limit, Limits};

/// Reads a file's content, if it is called. The outer error means that the whole container is
/// unreadable, and the inner one that only this file is.
pub(crate) type Content<'a> = &'a mut dyn FnMut() -> Result<Result<Vec<u8>>>;

/// Is given each file's path, its size if the archive declares one, and its content.
pub(super) type Visit<'a> =
    &'a mut dyn FnMut(&str, Option<u64>, Content) -> Result<ControlFlow<()>>;

/// Reports a failure to unpack. An error with a hint is a limit's, and explains itself.
pub(super) fn damaged(fault: impl Into<Error>) -> Error {
    let error = fault.into();
    if error.hint_text().is_some() {
        return error;
    }
    error.during("the archive is damaged or cut off")
}

/// An entry that is too large fails alone. One that is larger than it declares damages the archive.
pub(super) fn read_content(entry: impl Read, size: u64, limit: Limit) -> Result<Result<Vec<u8>>> {
    if let Err(too_large) = limit.check(size) {
        return Ok(Err(too_large));
    }
    let content = Limit::signed(size).read(entry, Some(size));
    Ok(Ok(content.map_err(damaged)?))
}

/// An entry's name with single forward slashes. A name that would leave the archive's folder
/// refuses the archive, since whoever made it is not to be believed.
pub(super) fn checked_name(name: &[u8]) -> Result<String> {
    let name = String::from_utf8_lossy(name);
    if !fs::stays_inside(&name) {
        fail!("the archive is refused: its entry `{name}` has an absolute name or `..`");
    }

    let parts: Vec<&str> = name
        .split(['/', '\\'])
        .filter(|part| !matches!(*part, "" | "."))
        .collect();
    Ok(parts.join("/"))
}

/// Links are never followed. One that could stand for data, or that points outside, refuses the
/// archive.
pub(super) fn check_link(name: &str, target: &[u8]) -> Result<()> {
    if !is_prose(name) || !fs::stays_inside(&String::from_utf8_lossy(target)) {
        fail!("the archive is refused: its entry `{name}` is a link");
    }
    Ok(())
}

fn is_prose(path: &str) -> bool {
    let name = path.rsplit('/').next().unwrap_or(path).to_ascii_lowercase();
    let starts = ["readme", "license", "copying", "notice"];
    name.ends_with(".md") || starts.iter().any(|start| name.starts_with(start))
}

pub(super) fn check_entry_count(count: u64, limits: &Limits) -> Result<()> {
    let most = limits.archive_entries;
    if count > most {
        return Err(
            error!("the archive has more than the limit of {most} entries")
                .hint("if it is genuine, raise `limits.archive_entries` in the config"),
        );
    }
    Ok(())
}

/// The sum of the sizes that entries declare, by which a bomb is refused before it is unpacked.
#[derive(Default)]
pub(super) struct UnpackedSize(u64);

impl UnpackedSize {
    pub fn add(&mut self, size: u64, limits: &Limits) -> Result<()> {
        self.0 = self.0.saturating_add(size);
        let limit = limits.archive();
        limit.check(self.0).during("the archive, unpacked")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_has_one_spelling() {
        assert_eq!(checked_name(br"./a//b\c.json").unwrap(), "a/b/c.json");
    }

    #[test]
    fn only_a_link_to_prose_inside_the_archive_is_ignored() {
        assert!(check_link("docs/LICENSE", b"COPYING").is_ok());
        assert!(check_link("README.md", b"../README.md").is_err());
        assert!(check_link("vex.json", b"other.json").is_err());
    }
}
