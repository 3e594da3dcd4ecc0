//! Keeps each audit from waiting again for a source that it can do without and has never reached.
//!
//! A source with a stored copy notes its last failure there. One with none has only this file.

use crate::config::Config;
use crate::error::Error;
use crate::fs::{self, Durability};
use crate::store::Slot;

const FAILURE_FILE: &str = "first-failure.txt";

/// Why the first fetch failed, if that was less than `sync.min_interval` ago.
pub(super) fn recent_failure(config: &Config, slot: &Slot) -> Option<Error> {
    let path = slot.path(FAILURE_FILE);
    let age = path.metadata().ok()?.modified().ok()?.elapsed().ok()?;
    if age >= config.settings.sync.min_interval.0 {
        return None;
    }

    let cause = fs::read(&path, config.limits().manifest()).ok()?;
    Some(Error::new(String::from_utf8_lossy(&cause)))
}

pub(super) fn record_failure(slot: &Slot, error: &Error) {
    // If this cannot be written, the next audit merely tries again.
    let _ = fs::write_with(
        &slot.path(FAILURE_FILE),
        error.headline().as_bytes(),
        Durability::Cached,
    );
}
