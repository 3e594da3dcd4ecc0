//! One source's folder in the cache.
//!
//! An update takes the folder's lock, writes a new index and renames it over the old one. Readers
//! take no lock and keep the file that they opened, so a crash leaves the old data or the new.

use std::fs::File;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use tempfile::{NamedTempFile, TempDir};

use super::builder::Builder;
use super::index::Index;
use super::provenance::Provenance;
use crate::error::{Context, Result};
use crate::fs::{self, Durability};
use crate::parse::{Limits, json};

/// Each version of the store has a folder of its own, so that releases can share a cache.
const STORE_FOLDER: &str = "store-v1";
const INDEX_FILE: &str = "index";
const LAST_CHECK_FILE: &str = "checked.json";
const SCRATCH_PREFIX: &str = ".vexary-";

pub(crate) struct Slot {
    folder: PathBuf,
}

/// The latest check of one generation. An index has its first check inside, so to lose this file
/// loses no data.
#[derive(Serialize, Deserialize)]
struct LastCheck {
    generation: String,
    provenance: Provenance,
}

impl Slot {
    /// `identity` is all that decides what the source's index holds.
    pub fn new(cache: &Path, identity: &str) -> Self {
        let hash = blake3::hash(identity.as_bytes()).to_hex();
        Self {
            folder: cache.join(STORE_FOLDER).join(&hash[..24]),
        }
    }

    /// A file or folder for a kind of source's own use.
    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    pub fn exists(&self) -> bool {
        self.path(INDEX_FILE).exists()
    }

    /// The current generation, if there is one.
    pub fn open(&self) -> Result<Option<(Index, Provenance)>> {
        let path = self.path(INDEX_FILE);
        let Some(file) = fs::optional(File::open(&path).in_file(path.display()))? else {
            return Ok(None);
        };

        let index = Index::open(file, &path)?;
        let provenance = match self.last_check() {
            Ok(check) if check.generation == index.generation() => check.provenance,
            _ => index.first_provenance()?,
        };
        Ok(Some((index, provenance)))
    }

    fn last_check(&self) -> Result<LastCheck> {
        let bytes = fs::read(&self.path(LAST_CHECK_FILE), Limits::default().manifest())?;
        json::read_exact(&bytes)
    }

    /// Waits until no one else is updating this source, and clears away what a killed update left.
    pub fn lock(&self) -> Result<File> {
        let lock = fs::lock(&self.folder)?;

        let entries = std::fs::read_dir(&self.folder).in_file(self.folder.display())?;
        for entry in entries.flatten() {
            if entry
                .file_name()
                .as_encoded_bytes()
                .starts_with(SCRATCH_PREFIX.as_bytes())
            {
                // A leftover only wastes space, so a failure to remove it is ignored.
                let path = entry.path();
                let _ = std::fs::remove_file(&path).or_else(|_| std::fs::remove_dir_all(&path));
            }
        }
        Ok(lock)
    }

    pub fn scratch_file(&self) -> Result<NamedTempFile> {
        fs::stage_in(&self.folder).during(self.cannot_write())
    }

    pub fn scratch_folder(&self) -> Result<TempDir> {
        tempfile::Builder::new()
            .prefix(SCRATCH_PREFIX)
            .tempdir_in(&self.folder)
            .during(self.cannot_write())
    }

    fn cannot_write(&self) -> String {
        format!("cannot write to the cache at {}", self.folder.display())
    }

    /// Finishes a new generation and swaps it in.
    pub fn commit(&self, builder: Builder, provenance: &Provenance) -> Result<Index> {
        builder.finish_as(&self.path(INDEX_FILE), provenance)
    }

    /// Notes a check that left the index as it was.
    pub fn record(&self, index: &Index, provenance: &Provenance) -> Result<()> {
        let check = LastCheck {
            generation: index.generation().to_owned(),
            provenance: provenance.clone(),
        };
        let text = json::pretty(&check)?;
        fs::write_with(
            &self.path(LAST_CHECK_FILE),
            text.as_bytes(),
            Durability::Cached,
        )
    }

    pub fn remove(&self) -> Result<()> {
        fs::optional(std::fs::remove_dir_all(&self.folder).in_file(self.folder.display()))?;
        Ok(())
    }
}
