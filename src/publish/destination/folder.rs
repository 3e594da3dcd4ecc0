//! A folder as a destination. A lock on the folder keeps other publishers out.

use std::collections::BTreeMap;
use std::fs::{File, TryLockError};
use std::path::PathBuf;

use super::interface::{Destination, ETag, StoredFile, lost_the_race};
use crate::error::{Context, Result};
use crate::fs::{self, Durability};
use crate::parse::{Limit, Limits, yaml};
use crate::trust::{DESCRIPTOR, FileRef, sha256_hex};

struct Folder {
    root: PathBuf,
    /// The lock is released when this is dropped.
    _lock: File,
}

pub(super) fn open(path: &str) -> Result<Box<dyn Destination>> {
    let root = PathBuf::from(path);
    let lock = fs::open_lock_file(&root)?;

    match lock.try_lock() {
        Ok(()) => Ok(Box::new(Folder { root, _lock: lock })),
        Err(TryLockError::WouldBlock) => Err(lost_the_race()),
        Err(TryLockError::Error(cause)) => Err(cause).in_file(path),
    }
}

impl Destination for Folder {
    fn name_of(&self, path: &str) -> String {
        self.root.join(path).display().to_string()
    }

    fn read(&self, path: &str, limit: Limit) -> Result<Option<StoredFile>> {
        let Some(bytes) = fs::optional(fs::read(&self.root.join(path), limit))? else {
            return Ok(None);
        };
        let etag = ETag(sha256_hex(&bytes));
        Ok(Some(StoredFile { bytes, etag }))
    }

    fn list(&self, folder: &str) -> Result<BTreeMap<String, u64>> {
        let files = fs::optional(fs::walk(&self.root.join(folder), &|_| false))?;

        let mut sizes = BTreeMap::new();
        for file in files.unwrap_or_default() {
            let size = file.metadata().map_or(0, |metadata| metadata.len());
            sizes.insert(fs::relative(&self.root, &file), size);
        }
        Ok(sizes)
    }

    fn write(&self, path: &str, bytes: Vec<u8>) -> Result<()> {
        let file = self.root.join(path);

        // A file that is left alone keeps its time, and so the ETag that a web server gives it.
        let old = fs::read(&file, Limit::signed(bytes.len() as u64));
        if old.is_ok_and(|old| old == bytes) {
            return Ok(());
        }
        fs::write_with(&file, &bytes, durability(path))
    }

    fn remove(&self, path: &str) -> Result<()> {
        fs::remove(&self.root.join(path))
    }

    fn is_intact(&self, file: &FileRef) -> bool {
        self.read_signed(file).is_some()
    }

    /// The lock is the claim, and [`open`] has taken it.
    fn claim(&self, _previous: Option<&ETag>) -> Result<()> {
        Ok(())
    }

    fn has_claim(&self) -> Result<bool> {
        Ok(true)
    }

    fn write_under_claim(&self, path: &str, bytes: Vec<u8>) -> Result<()> {
        self.write(path, bytes)
    }

    fn replace_descriptor(&self, bytes: Vec<u8>, previous: Option<&ETag>) -> Result<()> {
        // The lock does not reach across every network file system, so the tag is checked as well.
        let current = self.read(DESCRIPTOR, Limits::default().document())?;
        if current.map(|file| file.etag).as_ref() != previous {
            return Err(lost_the_race());
        }
        fs::write(&self.root.join(DESCRIPTOR), &bytes)
    }
}

/// There can be thousands of pages and advisory files, which is too many to flush one by one.
fn durability(path: &str) -> Durability {
    if path.ends_with(".html") || yaml::is_yaml_name(path) {
        Durability::Cached
    } else {
        Durability::Flushed
    }
}
