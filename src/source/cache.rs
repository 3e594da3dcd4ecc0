//! Where a source's data is kept in the store, and what is there now.

use crate::config::{Config, Source};
use crate::error::Result;
use crate::store::{Index, Provenance, Slot};

/// A source's folder in the store.
///
/// Every setting that changes what is read, or how far it is trusted, leads to another folder. So
/// data that was fetched without a key cannot pass for verified once a key is pinned.
pub(crate) fn slot(config: &Config, source: &Source) -> Slot {
    let location = if source.is_url() {
        source.location.clone()
    } else {
        let path = std::path::absolute(&source.location).unwrap_or_default();
        path.to_string_lossy().into_owned()
    };
    let keys: Vec<String> = source.keys.iter().map(ToString::to_string).collect();

    let identity = [
        source.name.as_str(),
        &location,
        &keys.join(" "),
        &source.pgp.join(" "),
        &source.repos.join(" "),
        source.handle.as_deref().unwrap_or_default(),
        source.branch.as_deref().unwrap_or_default(),
    ];
    Slot::new(&config.cache, &identity.join("\n"))
}

/// A source's data as the store has it.
pub(super) struct StoredCopy {
    pub index: Index,
    pub provenance: Provenance,
}

impl StoredCopy {
    /// Gives `None` if the source was never synced.
    pub fn open(slot: &Slot) -> Result<Option<Self>> {
        let stored = slot.open()?;
        Ok(stored.map(|(index, provenance)| Self { index, provenance }))
    }

    /// Also verifies every checksum, which reads the whole index.
    pub fn open_checked(slot: &Slot) -> Result<Option<Self>> {
        let stored = Self::open(slot)?;
        if let Some(stored) = &stored {
            stored.index.check()?;
        }
        Ok(stored)
    }
}
