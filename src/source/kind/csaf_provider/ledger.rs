//! Which version of each document an index holds, and so what an update has to do.

use std::collections::{BTreeMap, BTreeSet};

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use super::catalogue::{Catalogue, Listed};
use crate::error::{Result, error};
use crate::format::csaf::provider::CHANGES;

/// A cache in front of a provider may serve a document's old version for this long.
const LONGEST_CACHE_LAG: SignedDuration = SignedDuration::from_hours(3 * 24);
/// Only a full build finds a change to a document that no list gives a time for.
const REBUILD_INTERVAL: SignedDuration = SignedDuration::from_hours(30 * 24);

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Ledger {
    /// Whether the last full build took an archive.
    pub has_archive: bool,
    /// The time of the last full build.
    pub built_at: Timestamp,
    /// The URLs of the directories and feeds that have been read.
    pub distributions: BTreeSet<String>,
    /// By the documents' names.
    pub documents: BTreeMap<String, Held>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Held {
    /// The version that was listed with this time.
    Listed {
        changed: Option<Timestamp>,
        checksum: u32,
    },
    /// It was in the archive and in no list, as some of SUSE's are.
    Unlisted,
    /// The version that is listed could not be had. The index says so, and may have an older one.
    Skipped,
}

impl Held {
    pub fn listed(listed: &Listed, content: &[u8]) -> Self {
        Self::Listed {
            changed: listed.changed,
            checksum: crc32fast::hash(content),
        }
    }
}

impl Ledger {
    /// The documents to fetch. Any other time counts as a change, since providers also set times
    /// back.
    pub fn due<'a>(&self, catalogue: &'a Catalogue) -> Result<Vec<&'a Listed>> {
        let mut due = Vec::new();
        for (name, listed) in &catalogue.documents {
            let Some(&Held::Listed { changed, .. }) = self.documents.get(name) else {
                due.push(listed);
                continue;
            };

            if listed.is_always_due && changed.is_some() {
                return Err(error!("its directory no longer has a {CHANGES}").in_file(name));
            }
            if listed.is_always_due || changed != listed.changed {
                due.push(listed);
            }
        }
        Ok(due)
    }

    pub fn is_due_for_rebuild(&self, now: Timestamp) -> bool {
        let has_no_time =
            |held: &Held| matches!(held, Held::Unlisted | Held::Listed { changed: None, .. });

        now.duration_since(self.built_at) > REBUILD_INTERVAL
            && self.documents.values().any(has_no_time)
    }

    /// Whether a document that has lately been listed as changed is still the one that is held.
    pub fn lags_behind_list(&self, listed: &Listed, content: &[u8], now: Timestamp) -> bool {
        let Some(Held::Listed { checksum, .. }) = self.documents.get(&listed.name) else {
            return false;
        };

        let age = listed.changed.map(|changed| now.duration_since(changed));
        age.is_some_and(|age| age < LONGEST_CACHE_LAG) && *checksum == crc32fast::hash(content)
    }

    /// A directory or feed that was read before must not lose its documents by being refused once.
    pub fn check_none_is_lost(&self, catalogue: &Catalogue) -> Result<()> {
        for (url, cause) in &catalogue.unavailable {
            if self.distributions.contains(url) {
                return Err(cause.clone());
            }
        }
        Ok(())
    }

    /// The documents that have been deleted, or have left the lists.
    pub fn gone(&self, catalogue: &Catalogue) -> Vec<String> {
        let mut gone = Vec::new();
        for (name, held) in &self.documents {
            let was_listed = *held != Held::Unlisted;
            if !catalogue.documents.contains_key(name)
                && (was_listed || catalogue.deleted.contains(name))
            {
                gone.push(name.clone());
            }
        }
        gone
    }

    pub fn has_skipped(&self, name: &str) -> bool {
        self.documents.get(name) == Some(&Held::Skipped)
    }
}
