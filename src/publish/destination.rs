//! Where a repository is written: a folder, or S3-compatible storage.

use std::collections::BTreeMap;
use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};

use super::s3::Bucket;
use crate::error::{Context, Error, ErrorKind, Result, error};
use crate::fs::{self, Durability};
use crate::parse::Limit;
use crate::trust::{FileRef, sha256_hex};

/// What tells whether a file has been replaced since it was read.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Version(pub String);

pub(crate) enum Destination {
    /// Locked for as long as this lives.
    Folder(
        PathBuf,
        #[expect(dead_code, reason = "held for its lock")] File,
    ),
    Bucket(Box<Bucket>),
}

pub(super) fn lost_the_race() -> Error {
    error!(
        "another publisher is writing to this repository at the same time, and this one has lost"
    )
    .hint("nothing was committed; publish again once the other has finished")
    .of_kind(ErrorKind::Transient)
}

impl Destination {
    pub fn open(to: &str) -> Result<Self> {
        if let Some(path) = to.strip_prefix("s3://") {
            return Bucket::open(path)
                .map(|bucket| Self::Bucket(Box::new(bucket)))
                .in_file(to);
        }
        if to.contains("://") {
            return Err(
                error!("cannot publish to `{to}`").hint("give a folder or s3://BUCKET/PREFIX")
            );
        }
        let lock = fs::folder_lock(Path::new(to))?;
        match lock.try_lock() {
            Ok(()) => Ok(Self::Folder(to.into(), lock)),
            Err(TryLockError::WouldBlock) => Err(lost_the_race()),
            Err(TryLockError::Error(fault)) => Err(fault).in_file(to),
        }
    }

    pub(super) fn name_of(&self, path: &str) -> String {
        match self {
            Self::Folder(folder, _) => folder.join(path).display().to_string(),
            Self::Bucket(bucket) => bucket.name_of(path),
        }
    }

    pub(super) fn read(&self, path: &str, limit: Limit) -> Result<Option<(Vec<u8>, Version)>> {
        match self {
            Self::Folder(folder, _) => Ok(fs::optional(fs::read(&folder.join(path), limit))?
                .map(|bytes| (Version(sha256_hex(&bytes)), bytes))
                .map(|(version, bytes)| (bytes, version))),
            Self::Bucket(bucket) => bucket.read(path, limit),
        }
    }

    /// A file's bytes, if it can be read and is as it was signed.
    pub(super) fn read_signed(&self, file: &FileRef) -> Option<Vec<u8>> {
        let (bytes, _) = self.read(&file.url, Limit::signed(file.size)).ok()??;
        file.check(&bytes).is_ok().then_some(bytes)
    }

    /// Whether a file of the right size has the right content. Reading a bucket back would cost what sharding saves.
    pub(super) fn is_intact(&self, file: &FileRef) -> bool {
        matches!(self, Self::Bucket(_)) || self.read_signed(file).is_some()
    }

    pub(super) fn write(&self, path: &str, bytes: Vec<u8>) -> Result<()> {
        match self {
            // A file that is left alone keeps its time, and so its ETag.
            Self::Folder(folder, _)
                if fs::read(&folder.join(path), Limit::signed(bytes.len() as u64))
                    .is_ok_and(|old| old == bytes) =>
            {
                Ok(())
            }
            Self::Folder(folder, _) => {
                let is_page = path.ends_with(".html") || crate::parse::yaml::is_yaml_name(path);
                fs::write_with(
                    &folder.join(path),
                    &bytes,
                    if is_page {
                        Durability::Cached
                    } else {
                        Durability::Flushed
                    },
                )
            }
            Self::Bucket(bucket) => bucket.write(path, bytes),
        }
    }

    /// Writes a file that a publisher who has lost must not replace, however slow its upload.
    pub(super) fn write_as_publisher(&self, path: &str, bytes: Vec<u8>) -> Result<()> {
        if let Self::Bucket(bucket) = self {
            bucket.write_as_publisher(path, &bytes)
        } else {
            self.write(path, bytes)
        }
    }

    /// Replaces a file only if it is still at `expected`, or still absent.
    pub(super) fn commit(
        &self,
        path: &str,
        bytes: Vec<u8>,
        expected: Option<&Version>,
    ) -> Result<()> {
        match self {
            // The lock does not reach across every network file system, so this is checked as well.
            Self::Folder(..)
                if self
                    .read(path, Limit::signed(u64::MAX))?
                    .map(|(_, version)| version)
                    .as_ref()
                    != expected =>
            {
                Err(lost_the_race())
            }
            Self::Folder(folder, _) => fs::write(&folder.join(path), &bytes),
            Self::Bucket(bucket) => bucket.commit(path, bytes, expected),
        }
    }

    /// Becomes the one publisher, before any file is written that a loser must not overwrite. A folder's lock does that already.
    pub(super) fn claim(&self, intent: &[u8], descriptor: Option<&Version>) -> Result<()> {
        if let Self::Bucket(bucket) = self {
            bucket.claim(intent, descriptor)
        } else {
            Ok(())
        }
    }

    pub(super) fn check_claim(&self) -> Result<()> {
        if let Self::Bucket(bucket) = self {
            bucket.check_claim()
        } else {
            Ok(())
        }
    }

    /// The files below a folder, with their sizes.
    pub(super) fn list(&self, folder: &str) -> Result<BTreeMap<String, u64>> {
        match self {
            Self::Folder(root, _) => {
                let files =
                    fs::optional(fs::walk(&root.join(folder), &|_| false))?.unwrap_or_default();
                Ok(files
                    .iter()
                    .map(|file| {
                        (
                            fs::relative(root, file),
                            file.metadata().map_or(0, |metadata| metadata.len()),
                        )
                    })
                    .collect())
            }
            Self::Bucket(bucket) => bucket.list(folder),
        }
    }

    pub(super) fn remove(&self, path: &str) -> Result<()> {
        match self {
            Self::Folder(folder, _) => fs::remove(&folder.join(path)),
            Self::Bucket(bucket) => bucket.remove(path),
        }
    }
}
