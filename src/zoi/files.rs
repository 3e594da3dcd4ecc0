//! A registry's files, whether they are in a folder or were taken from an archive or a commit.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use crate::error::{Context, ErrorKind, Result, error};
use crate::format::has_vex_extension;
use crate::fs;
use crate::parse::{Limits, text};
use crate::trust::DESCRIPTOR;

const DOCUMENT_EXTENSIONS: [&str; 8] = [
    ".json", ".yaml", ".yml", ".lua", ".toml", ".asc", ".openvex", ".vex",
];

/// A file up to this size is kept whatever its name, because a definition may `IMPORT` it.
const SMALL_FILE_BYTES: u64 = 16 << 10;

pub(crate) struct Files {
    limits: Limits,
    storage: Storage,
}

enum Storage {
    Folder {
        root: PathBuf,
        paths: BTreeSet<String>,
    },
    /// Each file's bytes, or the reason why they could not be taken.
    Memory(BTreeMap<String, Result<Vec<u8>>>),
}

impl Files {
    /// Lists a folder, but for hidden files and any repository that was published inside it.
    pub fn in_folder(root: &Path, limits: Limits) -> Result<Self> {
        let paths = fs::walk(root, &|folder| !is_published_repository(folder))?
            .iter()
            .map(|path| fs::relative(root, path))
            .collect();

        let root = root.to_owned();
        Ok(Self {
            limits,
            storage: Storage::Folder { root, paths },
        })
    }

    pub fn in_memory(files: BTreeMap<String, Result<Vec<u8>>>, limits: Limits) -> Self {
        Self {
            limits,
            storage: Storage::Memory(files),
        }
    }

    /// Whether a file of an archive or a commit is worth keeping in memory.
    pub fn is_wanted(path: &str, size: Option<u64>) -> bool {
        let lower_case = path.to_ascii_lowercase();
        let is_document = DOCUMENT_EXTENSIONS
            .iter()
            .any(|extension| lower_case.ends_with(extension));
        let is_hidden = path.split('/').any(|part| part.starts_with('.'));

        (is_document
            || has_vex_extension(path)
            || size.is_some_and(|size| size <= SMALL_FILE_BYTES))
            && !is_hidden
    }

    /// Every file's path, in sorted order.
    pub fn paths(&self) -> Box<dyn Iterator<Item = &str> + '_> {
        match &self.storage {
            Storage::Folder { paths, .. } => Box::new(paths.iter().map(String::as_str)),
            Storage::Memory(files) => Box::new(files.keys().map(String::as_str)),
        }
    }

    pub fn has(&self, path: &str) -> bool {
        match &self.storage {
            Storage::Folder { paths, .. } => paths.contains(path),
            Storage::Memory(files) => files.contains_key(path),
        }
    }

    /// Reads only a file that was listed, so a path from a document cannot lead anywhere else.
    pub fn read(&self, path: &str) -> Result<Vec<u8>> {
        if !self.has(path) {
            return Err(error!("there is no such file in the registry")
                .of_kind(ErrorKind::NotFound)
                .in_file(path));
        }

        match &self.storage {
            Storage::Folder { root, .. } => fs::read(&root.join(path), self.limits.for_name(path)),
            Storage::Memory(files) => files[path].clone().in_file(path),
        }
    }

    /// Reads a file that may be compressed.
    pub fn read_unpacked(&self, path: &str) -> Result<Vec<u8>> {
        let unpacked = text::decompress(self.read(path)?, self.limits.for_name(path));
        Ok(unpacked.in_file(path)?.into_owned())
    }

    /// The folder that the files are in, unless they are in memory.
    pub fn root(&self) -> Option<&Path> {
        match &self.storage {
            Storage::Folder { root, .. } => Some(root),
            Storage::Memory(_) => None,
        }
    }

    /// The path for messages, as the user would type it.
    pub fn display(&self, path: &str) -> String {
        match self.root() {
            Some(root) if root != Path::new(".") => root.join(path).display().to_string(),
            _ => path.to_owned(),
        }
    }
}

/// The descriptor is written late, so an interrupted publication is known by its folders.
fn is_published_repository(folder: &Path) -> bool {
    folder.join(DESCRIPTOR).exists()
        || (folder.join("shards").is_dir() && folder.join("signatures").is_dir())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn documents_and_small_files_are_wanted_unless_hidden() {
        assert!(Files::is_wanted("vex/app.JSON", Some(1 << 20)));
        assert!(Files::is_wanted("main/curl/version.txt", Some(10)));
        assert!(!Files::is_wanted("main/curl/logo.png", Some(1 << 20)));
        assert!(!Files::is_wanted(".github/ci.yml", Some(10)));
    }
}
