//! What the readers of tar and zip share: how an entry is handed over, and the checks on it.

use std::io::Read;
use std::ops::ControlFlow;

use super::link::Link;
use crate::error::{Context, Error, Result, error, fail};
use crate::fs;
use crate::parse::{Limit, Limits};

/// Reads a file's content, if it is called. The outer error means that the whole container is
/// unreadable, and the inner one that only this file is.
pub(crate) type Content<'a> = &'a mut dyn FnMut() -> Result<Result<Vec<u8>>>;

pub(super) enum Entry<'a> {
    File {
        path: &'a str,
        /// Only an archive declares one.
        size: Option<u64>,
        content: Content<'a>,
    },
    Link(Link<'a>),
}

pub(super) type Visit<'a> = &'a mut dyn FnMut(Entry) -> Result<ControlFlow<()>>;

/// Reports a failure to unpack. An error with a hint is a limit's, and explains itself.
pub(super) fn damaged(fault: impl Into<Error>) -> Error {
    let error = fault.into();
    if error.hint_text().is_some() {
        return error;
    }
    error.during("the archive is damaged or cut off")
}

/// An entry that is too large fails alone. One that is larger than it declares damages the archive.
pub(super) fn read_content(
    mut entry: impl Read,
    path: &str,
    size: u64,
    limits: &Limits,
) -> Result<Result<Vec<u8>>> {
    // An entry unpacks faster in one piece, so its head is read apart only where its kind matters.
    let head = if limits.allows_any_content(path, size) {
        Vec::new()
    } else {
        Limits::read_head(&mut entry).map_err(damaged)?
    };

    let limit = limits.for_content(path, &head);
    if let Err(too_large) = limit.check(size) {
        return Ok(Err(too_large));
    }

    let whole = Limit::signed(size).guard(head.as_slice().chain(entry));
    Ok(Ok(limit.read(whole, Some(size)).map_err(damaged)?))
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
}
