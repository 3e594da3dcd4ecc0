//! A registry's files: a folder, or what was taken from an archive or a commit.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use crate::error::{Context, ErrorKind, Result, error};
use crate::fs;
use crate::parse::Limits;

pub(crate) struct Files {
    limits: Limits,
    content: Content,
}

enum Content {
    Folder(PathBuf, BTreeSet<String>),
    Memory(BTreeMap<String, Result<Vec<u8>>>),
}

impl Files {
    /// Leaves out hidden files, and any published repository that was written inside.
    pub fn in_folder(root: &Path, limits: Limits) -> Result<Self> {
        let is_output = |folder: &Path| {
            folder.join(crate::trust::DESCRIPTOR).exists()
                || (folder.join("shards").is_dir() && folder.join("signatures").is_dir())
        };
        let paths = fs::walk(root, &|folder| !is_output(folder))?
            .iter()
            .map(|path| fs::relative(root, path))
            .collect();
        Ok(Self {
            limits,
            content: Content::Folder(root.to_owned(), paths),
        })
    }

    pub fn in_memory(files: BTreeMap<String, Result<Vec<u8>>>, limits: Limits) -> Self {
        Self {
            limits,
            content: Content::Memory(files),
        }
    }

    /// Whether a file of an archive or commit is worth keeping in memory. Small ones may be what a definition imports.
    pub fn is_wanted(path: &str, size: u64) -> bool {
        let is_document = [
            ".json", ".yaml", ".yml", ".lua", ".toml", ".asc", ".openvex", ".vex",
        ]
        .iter()
        .any(|ending| path.to_ascii_lowercase().ends_with(ending));
        (is_document || size <= 16 << 10) && !path.split('/').any(|part| part.starts_with('.'))
    }

    /// Sorted.
    pub fn paths(&self) -> Box<dyn Iterator<Item = &str> + '_> {
        match &self.content {
            Content::Folder(_, paths) => Box::new(paths.iter().map(String::as_str)),
            Content::Memory(files) => Box::new(files.keys().map(String::as_str)),
        }
    }

    pub fn has(&self, path: &str) -> bool {
        match &self.content {
            Content::Folder(_, paths) => paths.contains(path),
            Content::Memory(files) => files.contains_key(path),
        }
    }

    /// Reads only a listed file, so no path from a document can lead elsewhere.
    pub fn read(&self, path: &str) -> Result<Vec<u8>> {
        match &self.content {
            Content::Folder(root, paths) if paths.contains(path) => {
                fs::read(&root.join(path), self.limits.for_name(path))
            }
            Content::Memory(files) if files.contains_key(path) => files[path].clone().in_file(path),
            _ => Err(error!("there is no such file in the registry")
                .of_kind(ErrorKind::NotFound)
                .in_file(path)),
        }
    }

    /// Whether a file is really below a folder, and not only linked to from there.
    pub fn is_really_inside(&self, path: &str, folder: &str) -> bool {
        let Content::Folder(root, _) = &self.content else {
            return true;
        };
        std::fs::canonicalize(root.join(path))
            .ok()
            .zip(std::fs::canonicalize(root.join(folder)).ok())
            .is_some_and(|(file, folder)| file.starts_with(folder))
    }

    /// The path as its owner would type it.
    pub fn shown(&self, path: &str) -> String {
        match &self.content {
            Content::Folder(root, _) if root != Path::new(".") => {
                root.join(path).display().to_string()
            }
            _ => path.to_owned(),
        }
    }
}
