//! Walks a folder for the files to audit.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use ignore::{DirEntry, Walk, WalkBuilder};

use super::disk::Disk;
use crate::collections::Set;
use crate::error::{Error, Result, error};
use crate::fs;
use crate::input::{self, FolderFiles};
use crate::parse::Limits;

/// These hold history or installed copies, and not the project's own files.
const SKIPPED_FOLDERS: [&str; 5] = [".git", ".hg", ".svn", ".venv", "node_modules"];

/// A linked folder may be as large as the disk, so only so many of its files are looked at.
const MAX_LINKED_FILES: usize = 10_000;

pub(super) struct Found {
    pub inputs: Vec<PathBuf>,
    /// An error for each file that Vexary knows by name and cannot read.
    pub unread: Vec<Error>,
    pub passed_over: Vec<PassedOver>,
}

/// A lockfile or a folder that the walk leaves out, and that is audited if it is named.
pub(super) struct PassedOver {
    pub path: PathBuf,
    pub error: Error,
}

/// What the walk of a folder has met.
#[derive(Default)]
struct Walked {
    inputs: Vec<PathBuf>,
    others: Vec<PathBuf>,
    /// The folders that were entered. One whose whole content is ignored is not among them.
    folders: BTreeSet<PathBuf>,
    folder_links: Vec<PathBuf>,
}

/// Finds the inputs in a folder and below it. A folder with none is an error.
pub(super) fn search(folder: &Path, limits: &Limits) -> Result<Found> {
    let walked = Walked::of(folder, limits)?;
    let ignored_lockfiles = walked.ignored_lockfiles();

    let files = FolderFiles {
        inputs: &walked.inputs,
        ignored_lockfiles: &ignored_lockfiles,
        others: &walked.others,
    };
    let mut unread = input::unread_in_folder(&files, &Disk, limits);

    let mut passed_over = Vec::new();
    for path in ignored_lockfiles {
        passed_over.push(PassedOver::new(path, "a .gitignore leaves it out"));
    }
    for path in walked.links_to_other_inputs(limits) {
        passed_over.push(PassedOver::new(path, "a link to a folder is not followed"));
    }

    if walked.inputs.is_empty() {
        unread.extend(passed_over.into_iter().map(|passed| passed.error));
        return Err(nothing_to_audit(folder, unread));
    }
    Ok(Found {
        inputs: walked.inputs,
        unread,
        passed_over,
    })
}

impl PassedOver {
    fn new(path: PathBuf, reason: &str) -> Self {
        let error = error!("{reason}")
            .hint(format!("name {} as an input", path.display()))
            .in_file(path.display());
        Self { path, error }
    }
}

impl Walked {
    fn of(folder: &Path, limits: &Limits) -> Result<Self> {
        let mut walked = Self::default();

        for entry in walk(folder) {
            let entry = entry.map_err(|fault| error!("cannot read the folder: {fault}"))?;
            let path = entry.path();
            let is_gits_own = entry.file_name().to_string_lossy().starts_with(".git");
            if entry.depth() > 0 && !is_gits_own {
                walked.folders.insert(fs::folder_of(path).to_owned());
            }

            if path.is_file() && input::is_input(path, &Disk, limits) {
                walked.inputs.push(without_dot(path));
            } else if !path.is_dir() {
                walked.others.push(without_dot(path));
            } else if entry.depth() > 0 && entry.path_is_symlink() {
                walked.folder_links.push(without_dot(path));
            }
        }
        Ok(walked)
    }

    /// The lockfiles that the walk has left out. Git may track them all the same.
    fn ignored_lockfiles(&self) -> Vec<PathBuf> {
        let met: Set<&PathBuf> = self.inputs.iter().chain(&self.others).collect();

        let mut ignored = Vec::new();
        for folder in &self.folders {
            for entry in folder.read_dir().into_iter().flatten().flatten() {
                let path = without_dot(&entry.path());
                if !met.contains(&path) && input::is_named_as_lockfile(&path) && path.is_file() {
                    ignored.push(path);
                }
            }
        }

        ignored.sort();
        ignored
    }

    /// The links behind which there is an input that the walk has not met under its own name.
    fn links_to_other_inputs(&self, limits: &Limits) -> Vec<PathBuf> {
        if self.folder_links.is_empty() {
            return Vec::new();
        }
        let audited: Set<PathBuf> = self
            .inputs
            .iter()
            .flat_map(|it| it.canonicalize())
            .collect();

        let mut links = self.folder_links.clone();
        links.retain(|link| {
            let behind = walk(link).flatten().take(MAX_LINKED_FILES);
            let mut files = behind.flat_map(|entry| entry.path().canonicalize());
            files.any(|file| {
                file.is_file() && !audited.contains(&file) && input::is_input(&file, &Disk, limits)
            })
        });
        links
    }
}

fn without_dot(path: &Path) -> PathBuf {
    path.strip_prefix(".").unwrap_or(path).to_owned()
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
