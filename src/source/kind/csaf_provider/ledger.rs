//! Which version of each document an index holds, and so what an update has to do.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::catalogue::{Catalogue, Listed};
use crate::error::{Result, error};
use crate::format::csaf::provider::CHANGES;

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Ledger {
    /// Whether the last full build took an archive.
    pub has_archive: bool,
    /// By the documents' names.
    pub documents: BTreeMap<String, Held>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Held {
    /// The version that was listed with this time.
    Listed(Option<Timestamp>),
    /// It was in the archive and in no list, as some of SUSE's are.
    Unlisted,
    /// The version that is listed could not be had. The index says so, and may have an older one.
    Skipped,
}

impl Ledger {
    /// The documents to fetch. Any other time counts as a change, since providers also set times
    /// back.
    pub fn due<'a>(&self, catalogue: &'a Catalogue) -> Result<Vec<&'a Listed>> {
        let mut due = Vec::new();
        for (name, listed) in &catalogue.documents {
            let held = self.documents.get(name).copied();
            if listed.is_always_due && matches!(held, Some(Held::Listed(Some(_)))) {
                return Err(error!("its directory no longer has a {CHANGES}").in_file(name));
            }
            if listed.is_always_due || held != Some(Held::Listed(listed.changed)) {
                due.push(listed);
            }
        }
        Ok(due)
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
