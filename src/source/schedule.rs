//! Decides whether a source's stored copy is due for an update. `open` asks before anything is
//! fetched. The rules are under "Updates" in `docs/sources.md`.

use jiff::Timestamp;

use super::cache::StoredCopy;
use super::place::Place;
use super::stamp;
use crate::config::{Config, Source};
use crate::parse::time::{self, Period};
use crate::store::Provenance;

/// The revision of the code that reads sources. Raise it whenever a release reads the same source
/// differently, so that each index is built again at its next check.
pub(super) const READERS: u32 = 3;

/// When to check a source for changes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Refresh {
    /// Only local sources are checked.
    Offline,
    /// When its interval has passed. A check that failed is not repeated at once.
    WhenDue,
    /// When its interval has passed or its last check failed. The index's checksums are verified.
    Sync,
    /// Now.
    Force,
}

impl Refresh {
    /// Whether updating the store is the purpose of the run, and not a step of an audit.
    pub(super) fn is_sync(self) -> bool {
        matches!(self, Self::Sync | Self::Force)
    }
}

pub(super) fn is_due(
    config: &Config,
    source: &Source,
    stored: &StoredCopy,
    refresh: Refresh,
) -> bool {
    let provenance = &stored.provenance;
    if refresh == Refresh::Force || (refresh == Refresh::Sync && provenance.failure.is_some()) {
        return true;
    }

    // The clock is read here and no earlier: a process that held the source's lock meanwhile has
    // recorded a later time.
    let now = time::now();
    let has_expired = provenance.expires_at.is_some_and(|expiry| expiry <= now);

    if !provenance.is_remote {
        return have_files_changed(source, provenance)
            || may_read_skipped_records(config, stored)
            || (provenance.readers < READERS && !has_expired);
    }
    if refresh == Refresh::Offline {
        return false;
    }
    if let Some((failed_at, _)) = provenance.failure {
        return has_passed(config.settings.sync.min_interval, failed_at, now);
    }

    let interval = update_interval(config, provenance);
    may_read_skipped_records(config, stored)
        || has_expired
        || have_files_changed(source, provenance)
        || provenance
            .checked_at
            .is_none_or(|checked_at| has_passed(interval, checked_at, now))
}

/// Whether reading the same bytes again could give another index than the stored one.
pub(super) fn must_read_again(config: &Config, stored: &StoredCopy) -> bool {
    may_read_skipped_records(config, stored) || stored.provenance.readers < READERS
}

/// A record that was skipped for its size may be readable once the limits have changed.
fn may_read_skipped_records(config: &Config, stored: &StoredCopy) -> bool {
    let Some(limits_then) = &stored.provenance.limits else {
        return false;
    };
    stored.index.summary().skipped > 0 && *limits_then != config.limits().summary()
}

fn have_files_changed(source: &Source, provenance: &Provenance) -> bool {
    let Ok(Place::Local(path, _)) = Place::of(source) else {
        return false;
    };
    provenance.local_stamp.is_none() || stamp::of(&path).ok().flatten() != provenance.local_stamp
}

/// The interval that the publisher asks for, within the user's bounds.
fn update_interval(config: &Config, provenance: &Provenance) -> Period {
    let settings = &config.settings.sync;
    provenance
        .update_interval
        .unwrap_or(settings.default_interval)
        .min(settings.max_age)
        .max(settings.min_interval)
}

/// A start in the future means that a clock was wrong, which must not put off updates.
fn has_passed(period: Period, start: Timestamp, now: Timestamp) -> bool {
    start > now || period.after(start) <= now
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(time: &str) -> Timestamp {
        format!("2026-01-01T{time}:00Z").parse().unwrap()
    }

    #[test]
    fn a_period_has_passed_at_its_end() {
        assert!(!has_passed(Period::hours(1), at("10:00"), at("10:59")));
        assert!(has_passed(Period::hours(1), at("10:00"), at("11:00")));
    }

    #[test]
    fn a_check_dated_in_the_future_is_due() {
        assert!(has_passed(Period::hours(1), at("10:01"), at("10:00")));
    }
}
