//! What has been fetched from one repository, kept so that it serves `--offline`.
//!
//! Manifests and blobs never change, and are kept under their digests. Tags and lists of referrers
//! do, so the last answer to each is kept too, and used only offline. The folder is that of a
//! one-off source, which `vexary cache` lists and cleans. A write that fails only costs a download.

use std::path::PathBuf;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::digest::Digest;
use crate::config::{Config, Source};
use crate::fs::{self, Durability};
use crate::parse::time::Period;
use crate::parse::{Limit, Limits, json};
use crate::source::{cache, one_off};
use crate::store::Slot;

pub(super) struct Cache<'a> {
    pub slot: Slot,
    source: &'a Source,
}

/// An earlier answer of the registry.
pub(super) struct Recalled<T> {
    pub answer: T,
    pub age: Period,
}

impl<'a> Cache<'a> {
    pub fn new(config: &Config, source: &'a Source) -> Self {
        let slot = cache::slot(config, source);
        one_off::record_use(source, &slot);
        Self { slot, source }
    }

    /// A file that has been damaged counts as absent.
    pub fn blob(&self, digest: &Digest, limit: Limit) -> Option<Vec<u8>> {
        let bytes = fs::read(&self.slot.path(&digest.blob_path()), limit).ok()?;
        digest.check(&bytes).is_ok().then_some(bytes)
    }

    pub fn keep_blob(&self, digest: &Digest, bytes: &[u8]) {
        self.write(self.slot.path(&digest.blob_path()), bytes);
    }

    pub fn recall<T: DeserializeOwned>(&self, question: &str) -> Option<Recalled<T>> {
        let file = self.answer_file(question);
        let bytes = fs::read(&file, Limits::default().manifest()).ok()?;
        let written_at = file.metadata().ok()?.modified().ok()?;

        Some(Recalled {
            answer: json::read_exact(&bytes).ok()?,
            age: Period(written_at.elapsed().unwrap_or_default()),
        })
    }

    pub fn keep_answer(&self, question: &str, answer: &impl Serialize) {
        if let Ok(bytes) = json::compact(answer) {
            self.write(self.answer_file(question), &bytes);
        }
    }

    /// Tags differ by letter case, which file names may not.
    fn answer_file(&self, question: &str) -> PathBuf {
        let name = blake3::hash(question.as_bytes()).to_hex();
        self.slot.path(&format!("answers/{name}.json"))
    }

    /// Makes the folder, if this is its first use.
    pub fn prepare(&self) {
        let folder = self.slot.path("");
        if !folder.is_dir() && fs::create_folder(&folder).is_ok() {
            one_off::mark_if_new(self.source, &self.slot);
        }
    }

    fn write(&self, file: PathBuf, bytes: &[u8]) {
        self.prepare();
        let _ = fs::create_folder(fs::folder_of(&file));
        let _ = fs::write_with(&file, bytes, Durability::Cached);
    }
}
