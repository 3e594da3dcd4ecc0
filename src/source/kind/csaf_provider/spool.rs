//! A provider's own folder in its slot: the ledgers, and what has been fetched and checked.
//!
//! An update that was interrupted finds here what it had fetched, and so does a full build. A
//! ledger is filed under its hash, which the index's provenance names. So whenever an update is
//! killed, the ledger that is read next is that of the committed index.

use std::path::{Path, PathBuf};

use super::catalogue::Listed;
use super::ledger::Ledger;
use crate::collections::Set;
use crate::error::{Context, Result};
use crate::fs::{self, Durability};
use crate::parse::{Limits, json};
use crate::source::job::Job;

const FOLDER: &str = "csaf";
/// How the name of a ledger's file starts. That name is also the source's revision.
const LEDGER_PREFIX: &str = "csaf-ledger-";

pub(super) struct Spool<'a> {
    job: &'a Job<'a>,
    folder: PathBuf,
}

impl<'a> Spool<'a> {
    pub fn of(job: &'a Job<'a>) -> Self {
        let folder = job.slot.path(FOLDER);
        Self { job, folder }
    }

    /// Whether the stored copy is a provider's. One that must be read again has no revision.
    pub fn is_of_stored_copy(&self) -> bool {
        match self.job.previous.map(|previous| &previous.revision) {
            Some(Some(revision)) => revision.starts_with(LEDGER_PREFIX),
            Some(None) => self.folder.exists(),
            None => false,
        }
    }

    fn stored_ledger_file(&self) -> Option<PathBuf> {
        let revision = self.job.previous?.revision.as_ref()?;
        let is_ledger = revision.starts_with(LEDGER_PREFIX);
        is_ledger.then(|| self.folder.join(revision))
    }

    /// `None` calls for a full build.
    pub fn stored_ledger(&self) -> Option<Ledger> {
        let bytes = read_compressed(&self.stored_ledger_file()?).ok()?;
        json::read_exact(&bytes).ok()
    }

    /// Gives the revision by which the ledger is found again.
    pub fn write_ledger(&self, ledger: &Ledger) -> Result<String> {
        let bytes = json::compact(ledger)?;
        let revision = format!("{LEDGER_PREFIX}{}", blake3::hash(&bytes).to_hex());
        fs::write(&self.folder.join(&revision), &compress(&bytes)?)?;
        Ok(revision)
    }

    pub fn read_document(&self, listed: &Listed) -> Result<Vec<u8>> {
        read_compressed(&self.document_file(listed))
    }

    pub fn write_document(&self, listed: &Listed, bytes: &[u8]) -> Result<()> {
        let file = self.document_file(listed);
        fs::write_with(&file, &compress(bytes)?, Durability::Cached)
    }

    pub fn remove_document(&self, listed: &Listed) -> Result<()> {
        fs::remove(&self.document_file(listed))
    }

    /// Each version of a document has a file of its own.
    fn document_file(&self, listed: &Listed) -> PathBuf {
        let time = listed.changed.map(|time| time.to_string());
        self.file_for(&format!("{} {}", listed.name, time.unwrap_or_default()))
    }

    pub fn file_for(&self, key: &str) -> PathBuf {
        let hash = blake3::hash(key.as_bytes()).to_hex();
        self.folder.join(&hash[..32])
    }

    /// Removes all but these documents, this revision's ledger and the stored copy's.
    pub fn keep_only(&self, documents: &[&Listed], revision: &str) -> Result<()> {
        let mut kept: Set<PathBuf> = documents.iter().map(|it| self.document_file(it)).collect();
        kept.insert(self.folder.join(revision));
        kept.extend(self.stored_ledger_file());

        let entries = std::fs::read_dir(&self.folder).in_file(self.folder.display())?;
        for entry in entries.flatten() {
            if !kept.contains(&entry.path()) {
                fs::remove(&entry.path())?;
            }
        }
        Ok(())
    }
}

fn compress(bytes: &[u8]) -> Result<Vec<u8>> {
    let mut compressor = zstd::bulk::Compressor::new(zstd::DEFAULT_COMPRESSION_LEVEL)?;
    compressor.include_checksum(true)?;
    Ok(compressor.compress(bytes)?)
}

/// What is here has passed the user's limits already.
fn read_compressed(file: &Path) -> Result<Vec<u8>> {
    fs::read_unpacked(file, Limits::default().archive())
}
