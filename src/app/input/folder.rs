//! Walks a folder for the files to audit.

use std::path::{Path, PathBuf};

use ignore::{DirEntry, Walk, WalkBuilder};

use super::disk::Disk;
use crate::collections::Set;
use crate::error::{Error, Result, error};
use crate::input::{self, FolderFiles};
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
    let mut folders = Vec::new();
    let mut unread = Vec::new();

    for entry in walk(folder) {
        let entry = entry.map_err(|fault| error!("cannot read the folder: {fault}"))?;
        let path = entry.path();

        if path.is_file() && input::is_input(path, &Disk, limits) {
            inputs.push(without_dot(path));
        } else if !path.is_dir() {
            others.push(without_dot(path));
        } else if entry.depth() == 0 || !entry.path_is_symlink() {
            folders.push(path.to_owned());
        } else if leads_outside(path, folder) {
            let error = error!("it is a link to a folder elsewhere, and is not followed");
            let error = error.hint("name it as an input, or add it to .gitignore");
            unread.push(error.in_file(without_dot(path).display()));
        }
    }

    let ignored = ignored_lockfiles(&folders, &inputs, &others);
    let files = FolderFiles {
        inputs: &inputs,
        ignored_lockfiles: &ignored,
        others: &others,
    };
    unread.extend(input::unread_in_folder(&files, &Disk, limits));

    if inputs.is_empty() {
        return Err(nothing_to_audit(folder, unread));
    }
    Ok(Found { inputs, unread })
}

fn without_dot(path: &Path) -> PathBuf {
    path.strip_prefix(".").unwrap_or(path).to_owned()
}

/// What a link within the folder leads to is searched under its own name.
fn leads_outside(link: &Path, folder: &Path) -> bool {
    match (link.canonicalize(), folder.canonicalize()) {
        (Ok(target), Ok(folder)) => !target.starts_with(folder),
        _ => true,
    }
}

/// The lockfiles that the walk has left out of these folders. Git may track them all the same.
fn ignored_lockfiles(folders: &[PathBuf], inputs: &[PathBuf], others: &[PathBuf]) -> Vec<PathBuf> {
    let walked: Set<&PathBuf> = inputs.iter().chain(others).collect();

    let mut ignored = Vec::new();
    for folder in folders {
        for entry in folder.read_dir().into_iter().flatten().flatten() {
            let path = without_dot(&entry.path());
            if !walked.contains(&path) && input::is_named_as_lockfile(&path) && path.is_file() {
                ignored.push(path);
            }
        }
    }

    ignored.sort();
    ignored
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
