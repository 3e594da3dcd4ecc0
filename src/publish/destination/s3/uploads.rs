//! Tells which objects already hold what a publication would write, so that they are not uploaded.
//!
//! A tag is not always a hash of the content: under KMS encryption, for one, it is not. So the
//! bucket keeps a record of the digest that went with each tag. An object that anyone has replaced
//! since has another tag, and one that the record does not know is read and compared.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use object_store::PutMode;
use serde::{Deserialize, Serialize};

use super::objects::{Metadata, Objects};
use crate::error::Result;
use crate::parse::{Limit, Limits, json};
use crate::publish::destination::ETag;
use crate::trust::FileRef;

const RECORD: &str = ".uploads.json";

#[derive(PartialEq, Serialize, Deserialize)]
struct Upload {
    etag: String,
    sha256: String,
}

impl Upload {
    fn new(file: &FileRef, ETag(etag): &ETag) -> Self {
        Self {
            // Some stores quote a tag in a header, and not in a listing.
            etag: etag.trim_matches('"').to_owned(),
            sha256: file.hash.clone(),
        }
    }
}

/// A folder's objects, by path.
type Listing = BTreeMap<String, Metadata>;

pub(super) struct Uploads {
    /// The record that the last publication left, by path.
    earlier: BTreeMap<String, Upload>,
    /// What this publication has written, or found in place.
    current: Mutex<BTreeMap<String, Upload>>,
    /// Each top folder is listed once, which saves a request for each of its objects.
    listings: Mutex<BTreeMap<String, Listing>>,
}

impl Uploads {
    /// A record that is missing or damaged costs only time.
    pub fn read(objects: &Objects) -> Result<Self> {
        let record = objects.read(RECORD, Limits::default().document())?;
        let earlier = record.and_then(|record| json::read_exact(&record.bytes).ok());

        Ok(Self {
            earlier: earlier.unwrap_or_default(),
            current: Mutex::default(),
            listings: Mutex::default(),
        })
    }

    /// Whether the bucket has this file already.
    pub fn is_stored(&self, file: &FileRef, objects: &Objects) -> Result<bool> {
        match self.look_up(&file.url, objects)? {
            Some(object) => self.holds(&object, file, objects),
            None => Ok(false),
        }
    }

    /// Whether `object`, which is at the file's path, has the file's content.
    pub fn holds(&self, object: &Metadata, file: &FileRef, objects: &Objects) -> Result<bool> {
        if object.size != file.size {
            return Ok(false);
        }

        let wanted = Upload::new(file, &object.etag);
        let is_same = match self.earlier.get(&file.url) {
            Some(known) if known.etag == wanted.etag && !known.etag.is_empty() => *known == wanted,
            _ => {
                let stored = objects.read(&file.url, Limit::signed(file.size))?;
                stored.is_some_and(|stored| file.check(&stored.bytes).is_ok())
            }
        };

        if is_same {
            self.note(file, &object.etag);
        }
        Ok(is_same)
    }

    pub fn note(&self, file: &FileRef, etag: &ETag) {
        let mut current = self.current.lock().unwrap_or_else(PoisonError::into_inner);
        current.insert(file.url.clone(), Upload::new(file, etag));
    }

    /// Stores the record, unless it would tell the next publisher nothing new.
    pub fn save(&self, objects: &Objects) -> Result<()> {
        let current = self.current.lock().unwrap_or_else(PoisonError::into_inner);
        let has_news = current
            .iter()
            .any(|(path, upload)| self.earlier.get(path) != Some(upload));

        if has_news {
            objects.put(RECORD, json::compact(&*current)?, PutMode::Overwrite)?;
        }
        Ok(())
    }

    fn look_up(&self, path: &str, objects: &Objects) -> Result<Option<Metadata>> {
        let Some((folder, _)) = path.split_once('/') else {
            return objects.metadata(path);
        };

        let mut listings = self.listings.lock().unwrap_or_else(PoisonError::into_inner);
        if !listings.contains_key(folder) {
            listings.insert(folder.to_owned(), objects.list(folder)?);
        }
        Ok(listings[folder].get(path).cloned())
    }
}
