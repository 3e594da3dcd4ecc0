//! S3-compatible storage as a destination.
//!
//! A bucket has no locks, so publishers keep out of each other's way with conditional writes.

mod objects;
mod settings;
mod uploads;

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use object_store::PutMode;

use super::interface::{Destination, ETag, StoredFile, overtaken};
use crate::error::{Error, ErrorKind, Result, error};
use crate::fs;
use crate::parse::Limit;
use crate::publish::layout;
use crate::trust::{DESCRIPTOR, FileRef};
use objects::Objects;
use uploads::Uploads;

/// Whoever last replaced this object is the publisher. It is never released and needs no timeout:
/// the next publisher simply replaces it, and one that finds it replaced stops.
const CLAIM: &str = ".publisher";

/// How often a publisher writes an object before it gives up on a rival's uploads.
const WRITE_ATTEMPTS: usize = 3;

/// A well-formed tag that no object has.
const WRONG_ETAG: &str = "\"00000000000000000000000000000000\"";

struct Bucket {
    objects: Objects,
    uploads: Uploads,
    expected: Mutex<ClaimState>,
}

/// The two objects that a rival would replace. This publisher goes on while neither has changed.
#[derive(Default, PartialEq)]
struct ClaimState {
    claim: Option<ETag>,
    /// The descriptor that this publisher builds on, or has committed.
    descriptor: Option<ETag>,
}

pub(super) fn open(bucket_and_prefix: &str) -> Result<Box<dyn Destination>> {
    let objects = Objects::open(bucket_and_prefix)?;

    Ok(Box::new(Bucket {
        uploads: Uploads::read(&objects)?,
        objects,
        expected: Mutex::default(),
    }))
}

impl Bucket {
    fn claim_state(&self) -> Result<ClaimState> {
        Ok(ClaimState {
            claim: self.objects.etag_of(CLAIM)?,
            descriptor: self.objects.etag_of(DESCRIPTOR)?,
        })
    }

    fn expected(&self) -> MutexGuard<'_, ClaimState> {
        self.expected.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The last request of a killed publisher may land at any time, so a claim that gets in
    /// between is replaced like any other.
    fn replace_claim(&self, token: &[u8], previous: Option<&ETag>) -> Result<ETag> {
        for _ in 0..WRITE_ATTEMPTS {
            // A publisher that has already lost must not take the claim away from the next one.
            let state = self.claim_state()?;
            if state.descriptor.as_ref() != previous {
                break;
            }

            match self.objects.put_unique(CLAIM, token, state.claim.as_ref()) {
                Err(error) if error.is(ErrorKind::Transient) => {}
                result => return result,
            }
        }
        Err(overtaken())
    }

    /// Some stores take a conditional write whatever its condition. This makes two that must be
    /// refused, and that would change nothing if they were not.
    fn check_conditions_hold(&self, token: &[u8]) -> Result<()> {
        let wrong_etag = ETag(WRONG_ETAG.to_owned());

        for (header, expected) in [("If-Match", Some(&wrong_etag)), ("If-None-Match", None)] {
            match self
                .objects
                .put_if_unchanged(CLAIM, token.to_vec(), expected)
            {
                Err(error) if error.is(ErrorKind::Transient) => {}
                Err(error) => return Err(error),
                Ok(_) => return Err(ignores_condition(header).in_file(self.name_of(""))),
            }
        }
        Ok(())
    }
}

fn ignores_condition(header: &str) -> Error {
    error!("this store ignores {header}, so two publishers could undo each other's work").hint(
        "nothing was published; use a store with conditional writes, \
         or publish to a folder and copy that",
    )
}

impl Destination for Bucket {
    fn name_of(&self, path: &str) -> String {
        self.objects.name_of(path)
    }

    fn read(&self, path: &str, limit: Limit) -> Result<Option<StoredFile>> {
        self.objects.read(path, limit)
    }

    fn list(&self, folder: &str) -> Result<BTreeMap<String, u64>> {
        let objects = self.objects.list(folder)?.into_iter();
        Ok(objects.map(|(path, object)| (path, object.size)).collect())
    }

    fn write(&self, path: &str, bytes: Vec<u8>) -> Result<()> {
        // A signature or a descriptor's copy is new each time, so there is nothing to compare.
        if layout::is_named_by_hash(path) && !path.starts_with(layout::SHARDS) {
            self.objects.put(path, bytes, PutMode::Overwrite)?;
            return Ok(());
        }

        let file = FileRef::new(path.to_owned(), &bytes);
        if !self.uploads.is_stored(&file, &self.objects)? {
            let etag = self.objects.put(path, bytes, PutMode::Overwrite)?;
            self.uploads.note(&file, &etag);
        }
        Ok(())
    }

    fn remove(&self, path: &str) -> Result<()> {
        self.objects.remove(path)
    }

    fn is_intact(&self, file: &FileRef) -> bool {
        self.uploads.is_stored(file, &self.objects).unwrap_or(false)
    }

    fn claim(&self, previous: Option<&ETag>) -> Result<()> {
        // A tag follows from the content, so no two publishers may write the same claim.
        let token = fs::random_hex::<16>()?.into_bytes();
        let claim = self.replace_claim(&token, previous)?;
        *self.expected() = ClaimState {
            claim: Some(claim),
            descriptor: previous.cloned(),
        };

        self.check_conditions_hold(&token)?;
        self.check_claim()
    }

    fn has_claim(&self) -> Result<bool> {
        Ok(self.claim_state()? == *self.expected())
    }

    fn write_under_claim(&self, path: &str, bytes: Vec<u8>) -> Result<()> {
        let file = FileRef::new(path.to_owned(), &bytes);

        for _ in 0..WRITE_ATTEMPTS {
            let current = self.objects.metadata(path)?;
            if let Some(object) = &current
                && self.uploads.holds(object, &file, &self.objects)?
            {
                return Ok(());
            }
            self.check_claim()?;

            let expected = current.as_ref().map(|object| &object.etag);
            match self.objects.put_if_unchanged(path, bytes.clone(), expected) {
                Ok(etag) => {
                    self.uploads.note(&file, &etag);
                    return Ok(());
                }
                // A loser's upload may have got in between. The holder of the claim writes again.
                Err(error) if error.is(ErrorKind::Transient) => {}
                Err(error) => return Err(error),
            }
        }
        Err(overtaken())
    }

    fn replace_descriptor(&self, bytes: Vec<u8>, previous: Option<&ETag>) -> Result<()> {
        self.uploads.save(&self.objects)?;

        let etag = self.objects.put_unique(DESCRIPTOR, &bytes, previous)?;
        self.expected().descriptor = Some(etag);
        Ok(())
    }
}
