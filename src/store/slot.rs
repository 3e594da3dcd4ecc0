//! One source's folder in the cache.
//!
//! An update takes the folder's lock, writes a new index or patch, and renames it over the old
//! one. Readers take no lock and keep the files that they opened, so a crash leaves the old data or
//! the new.

use std::fs::File;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use tempfile::{NamedTempFile, TempDir};

use super::builder::Builder;
use super::index::Index;
use super::layer::Layer;
use super::provenance::Provenance;
use super::table::{Medium, damaged};
use crate::error::{Context, Result};
use crate::fs::{self, Durability};
use crate::parse::{Limits, json};

/// Each version of the store has a folder of its own, so that releases can share a cache.
const STORE_FOLDER: &str = "store-v1";
const INDEX_FILE: &str = "index";
const PATCH_FILE: &str = "patch";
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
        // The patch is opened first. A full build removes it only once the new base is in place,
        // so an old base is never seen without its patch.
        let patch = self.open_layer(PATCH_FILE)?;
        let Some(base) = self.open_layer(INDEX_FILE)? else {
            return Ok(None);
        };

        let index = Index::new(base, patch);
        let provenance = match self.last_check() {
            Ok(check) if check.generation == index.generation() => check.provenance,
            _ => index.first_provenance()?,
        };
        Ok(Some((index, provenance)))
    }

    fn open_layer(&self, name: &str) -> Result<Option<Layer>> {
        let path = self.path(name);
        let file = fs::optional(File::open(&path).in_file(path.display()))?;
        file.map(|file| Layer::open(Medium::File(file), path.display().to_string()))
            .transpose()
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

    /// Starts a patch, unless the stored index cannot take one. The caller holds the lock.
    pub fn new_patch(&self) -> Option<Builder> {
        let (stored, _) = self.open().ok()??;
        if !stored.can_be_patched() {
            return None;
        }
        Some(Builder::for_patch(self.scratch_file().ok()?, stored))
    }

    /// Finishes a new generation, whole or a patch, and swaps it in.
    pub fn commit(&self, builder: Builder, provenance: &Provenance) -> Result<Index> {
        if builder.stored().is_some() {
            builder.finish_as(&self.path(PATCH_FILE), provenance)?;
            let (index, _) = self.open()?.ok_or_else(damaged)?;
            return Ok(index);
        }

        let base = builder.finish_as(&self.path(INDEX_FILE), provenance)?;
        let index = Index::new(base, None);
        if !index.is_in_memory() {
            // A patch that stays behind is ignored, since it names another base.
            let _ = std::fs::remove_file(self.path(PATCH_FILE));
        }
        Ok(index)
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
