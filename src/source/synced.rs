//! The result of opening a source: its index, how its update went, and whether it is stale.

use std::sync::Arc;

use jiff::Timestamp;

use crate::config::{Config, Source};
use crate::error::Error;
use crate::parse::time::Period;
use crate::store::{Index, Provenance};

/// What became of a source's update in this run.
#[derive(Debug, Clone)]
pub(crate) enum Outcome {
    NotDue,
    Unchanged,
    Updated,
    /// The update failed, so the last good copy is used.
    Failed(Error),
}

/// A source that is ready for look-ups.
#[derive(Clone)]
pub(crate) struct SyncedSource {
    pub source: Source,
    pub index: Arc<Index>,
    pub provenance: Provenance,
    pub outcome: Outcome,
}

impl SyncedSource {
    /// How long ago the data was last known to be current.
    pub fn age(&self, now: Timestamp) -> Period {
        // A local source is compared with its files at every run.
        let is_current = !self.provenance.is_remote && !matches!(self.outcome, Outcome::Failed(_));
        let current_at = if is_current {
            now
        } else {
            self.provenance.checked_at.unwrap_or(Timestamp::UNIX_EPOCH)
        };
        Period::between(current_at, now)
    }

    /// Why the source is stale, if it is. A stale source's statements should clear nothing.
    pub fn staleness(&self, config: &Config, now: Timestamp) -> Option<String> {
        if let Some(expiry) = self.provenance.expires_at
            && expiry <= now
        {
            let ago = Period::between(expiry, now).roughly();
            return Some(format!("its signed descriptor expired {ago} ago"));
        }

        let age = self.age(now);
        if age > config.settings.sync.max_age {
            let ago = age.roughly();
            return Some(format!("its last successful check was {ago} ago"));
        }
        None
    }
}
