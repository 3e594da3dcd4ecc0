//! The local index: one immutable file for each source, staged and then swapped in by a rename.

mod builder;
mod index;
mod recent;
mod table;

use std::fs::File;
use std::path::{Path, PathBuf};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

pub(crate) use crate::schema::store_v1::Summary;
pub(crate) use builder::Builder;
pub(crate) use index::Index;

use crate::error::{Context, ErrorKind, Result};
use crate::fs;
use crate::parse::time::Period;
use crate::parse::{Limits, json};

/// The store's format. Each version has its own folder, so releases can share a cache.
const FORMAT: &str = "store-v1";

/// How a source's data was got and how long it holds. Unlike the data, it changes at every check.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Provenance {
    /// The last check that succeeded.
    pub checked_at: Option<Timestamp>,
    /// When the publisher last changed it.
    pub updated_at: Option<Timestamp>,
    pub expires_at: Option<Timestamp>,
    pub update_interval: Option<Period>,
    pub verified: bool,
    /// What tells whether the content has changed: a digest, a commit, or a hash of file times.
    pub revision: Option<String>,
    /// For a local source, a hash of its files' sizes and times.
    pub local_stamp: Option<String>,
    pub validators: Option<Validators>,
    /// Git mirrors that the registry has named, as URL and branch.
    pub mirrors: Vec<(String, Option<String>)>,
    pub is_git: bool,
    /// The handle that `registries.json` gave, for when that file cannot be had.
    pub handle: Option<String>,
    /// The limits that it was read under. A record that they made it skip is tried again once they change.
    pub limits: Option<String>,
    /// The revision of the readers that built it.
    pub readers: u32,
    /// The data came over the network, though the source's location may be a local file that points there.
    pub is_remote: bool,
    /// The last check, if it failed.
    pub failure: Option<(Timestamp, String)>,
}

/// What makes an HTTP request conditional.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Validators {
    pub location: String,
    /// Where the redirects ended, less its query.
    pub answered_by: Option<String>,
    pub etag: Option<String>,
    pub last_modified: Option<String>,
}

/// Later checks of one generation. An index has its first check inside, so losing this file loses no data.
#[derive(Serialize, Deserialize)]
struct Checked {
    generation: String,
    provenance: Provenance,
}

/// One source's folder in the store.
pub(crate) struct Slot {
    folder: PathBuf,
}

impl Slot {
    /// `identity` is all that decides what the source's index holds.
    pub fn new(cache: &Path, identity: &str) -> Self {
        Self {
            folder: cache
                .join(FORMAT)
                .join(&blake3::hash(identity.as_bytes()).to_hex()[..24]),
        }
    }

    /// A file or folder for a kind of source's own use.
    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    pub fn exists(&self) -> bool {
        self.path("index").exists()
    }

    /// The current generation, if there is one.
    pub fn open(&self) -> Result<Option<(Index, Provenance)>> {
        let path = self.path("index");
        let Some(file) = fs::optional(File::open(&path).in_file(path.display()))? else {
            return Ok(None);
        };
        let index = Index::open(file, &path)?;
        let checked = fs::read(&self.path("checked.json"), Limits::default().manifest())
            .and_then(|bytes| json::read_exact::<Checked>(&bytes));
        let provenance = match checked {
            Ok(checked) if checked.generation == index.generation() => checked.provenance,
            _ => index.first_provenance()?,
        };
        Ok(Some((index, provenance)))
    }

    /// Waits until no one else is updating this source, and clears away what a killed update left.
    pub fn lock(&self) -> Result<File> {
        let lock = fs::lock(&self.folder)?;
        for entry in std::fs::read_dir(&self.folder)
            .in_file(self.folder.display())?
            .flatten()
        {
            if entry
                .file_name()
                .as_encoded_bytes()
                .starts_with(b".vexary-")
            {
                // Best effort: a leftover only wastes space.
                let _ = std::fs::remove_file(entry.path())
                    .or_else(|_| std::fs::remove_dir_all(entry.path()));
            }
        }
        Ok(lock)
    }

    pub fn scratch_file(&self) -> Result<tempfile::NamedTempFile> {
        fs::stage_in(&self.folder).during(format_args!(
            "cannot write to the cache at {}",
            self.folder.display()
        ))
    }

    pub fn scratch_folder(&self) -> Result<tempfile::TempDir> {
        tempfile::Builder::new()
            .prefix(".vexary-")
            .tempdir_in(&self.folder)
            .during(format_args!(
                "cannot write to the cache at {}",
                self.folder.display()
            ))
    }

    /// Finishes a staged generation and swaps it in. Readers of the old one keep their open file.
    pub fn commit(&self, builder: Builder, provenance: &Provenance) -> Result<Index> {
        builder.finish_as(&self.path("index"), provenance)
    }

    pub fn record(&self, index: &Index, provenance: &Provenance) -> Result<()> {
        let checked = Checked {
            generation: index.generation().to_owned(),
            provenance: provenance.clone(),
        };
        fs::write_with(
            &self.path("checked.json"),
            json::pretty(&checked)?.as_bytes(),
            fs::Durability::Cached,
        )
    }

    pub fn remove(&self) -> Result<()> {
        match std::fs::remove_dir_all(&self.folder).in_file(self.folder.display()) {
            Err(error) if !error.is(ErrorKind::NotFound) => Err(error),
            _ => Ok(()),
        }
    }
}
