//! Walks a folder for the files to audit.

use std::path::{Path, PathBuf};

use ignore::{DirEntry, Walk, WalkBuilder};

use super::disk::Disk;
use crate::error::{Error, Result, error};
use crate::input;
use crate::parse::Limits;

/// These hold history or installed copies, and not the project's own files.
const SKIPPED_FOLDERS: [&str; 5] = [".git", ".hg", ".svn", ".venv", "node_modules"];

pub(super) struct Found {
    pub inputs: Vec<PathBuf>,
    /// An error for each file that Vexary knows by name and cannot read.
    pub unread: Vec<Error>,
}

/// Finds the inputs in a folder and below it. A folder with none is an error.
pub(super) fn search(folder: &Path, limits: &Limits) -> Result<Found> {
    let mut inputs = Vec::new();
    let mut others = Vec::new();
    for entry in walk(folder) {
        let entry = entry.map_err(|fault| error!("cannot read the folder: {fault}"))?;
        let path = entry.path();
        let without_dot = path.strip_prefix(".").unwrap_or(path);

        if path.is_file() && input::is_input(path, &Disk, limits) {
            inputs.push(without_dot.to_owned());
        } else if !path.is_dir() {
            others.push(without_dot.to_owned());
        }
    }

    let unread = input::unread_in_folder(&inputs, &others, &Disk, limits);
    if inputs.is_empty() {
        return Err(nothing_to_audit(folder, unread));
    }
    Ok(Found { inputs, unread })
}

/// Only the project's own `.gitignore` files count, so that every machine audits the same files.
fn walk(folder: &Path) -> Walk {
    WalkBuilder::new(folder)
        .require_git(false)
        .parents(false)
        .ignore(false)
        .git_global(false)
        .git_exclude(false)
        .hidden(false)
        .sort_by_file_name(Ord::cmp)
        .filter_entry(|entry| !is_skipped(entry))
        .build()
}

/// The folder that the user named is searched whatever it is called.
fn is_skipped(entry: &DirEntry) -> bool {
    entry.depth() > 0
        && SKIPPED_FOLDERS
            .iter()
            .any(|name| entry.file_name() == *name)
}

/// Files that cannot be read are the better explanation, and each is named.
fn nothing_to_audit(folder: &Path, mut unread: Vec<Error>) -> Error {
    if unread.len() > 1 {
        let reasons: Vec<String> = unread.iter().map(Error::to_string).collect();
        return error!("nothing in this folder can be read: {}", reasons.join(". "))
            .in_file(folder.display());
    }

    unread.pop().unwrap_or_else(|| {
        error!("there is no SBOM, lockfile or scanner report in this folder")
            .in_file(folder.display())
            .hint("name a file, or see `vexary audit --help`")
    })
}
