//! The real file system, for the readers of inputs.

use std::path::{Path, PathBuf};

use crate::error::Result;
use crate::fs;
use crate::input::FileSystem;
use crate::parse::Limit;

pub(super) struct Disk;

impl FileSystem for Disk {
    fn read(&self, path: &Path, limit: Limit) -> Result<Vec<u8>> {
        fs::read(path, limit)
    }

    fn is_file(&self, path: &Path) -> bool {
        path.is_file()
    }

    fn subfolders(&self, path: &Path) -> Vec<String> {
        fs::subfolders(path)
    }

    fn canonical(&self, path: &Path) -> Option<PathBuf> {
        path.canonicalize().ok()
    }
}
