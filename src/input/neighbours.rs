//! How a reader gets at the files around its input, such as a manifest or an included file.

use std::path::{Path, PathBuf};

use crate::error::{Context, Result};
use crate::model::Inventory;
use crate::parse::{Limit, Limits, text};

/// The I/O that reading an input needs. The caller supplies it.
pub(crate) trait FileSystem {
    fn read(&self, path: &Path, limit: Limit) -> Result<Vec<u8>>;

    /// Whether the path leads to a regular file, and not to a folder, a pipe or nothing.
    fn is_file(&self, path: &Path) -> bool;

    /// The names of the folders in a folder, in order. There are none if it cannot be read.
    fn subfolders(&self, path: &Path) -> Vec<String>;

    /// The absolute path with every link resolved, if it leads anywhere.
    fn canonical(&self, path: &Path) -> Option<PathBuf>;
}

/// The bytes of an input, decompressed if need be.
pub(super) fn read_document(
    path: &Path,
    files: &dyn FileSystem,
    limits: &Limits,
) -> Result<Vec<u8>> {
    let bytes = files.read(path, limits.document())?;
    let unpacked = text::decompress(bytes, limits.document()).in_file(path.display())?;
    Ok(unpacked.into_owned())
}

/// The surroundings of one input.
pub(super) struct Neighbours<'a> {
    /// The input's own path.
    pub input: &'a Path,
    pub files: &'a dyn FileSystem,
    pub limits: &'a Limits,
    /// Reads another file as an input. It is handed in because the list of formats, which it needs,
    /// is built on this module.
    pub read_input: fn(&str, &[u8]) -> Result<Inventory>,
}

impl Neighbours<'_> {
    /// Parses the file of this name in the input's folder, or gives `None` if there is none.
    pub fn manifest<T>(&self, name: &str, parse: fn(&str) -> Result<T>) -> Result<Option<T>> {
        let path = self.input.with_file_name(name);
        if !self.files.is_file(&path) {
            return Ok(None);
        }

        let bytes = self.files.read(&path, self.limits.yaml())?;
        text::parse_with(&bytes, parse)
            .map(Some)
            .in_file(path.display())
    }

    /// Reads the file at `path` as an input, as though it were called `name`.
    pub fn read_as(&self, path: &Path, name: &str) -> Result<Inventory> {
        let bytes = read_document(path, self.files, self.limits)?;
        (self.read_input)(name, &bytes)
    }
}
