//! Brings each source's index up to date. An update is staged, checked and swapped in; a failed one changes nothing.

mod archive;
pub(crate) mod built_in;
mod collection;
mod fetch;
mod git;
mod job;
mod openpgp;
pub(crate) mod signed;
mod stamp;
mod vex_repository;

use std::sync::Arc;

use jiff::Timestamp;

pub(crate) use archive::{Container, is_archive_name};
pub(crate) use fetch::{Client, crypto, install_crypto, is_loopback};
pub(crate) use job::Place;
pub(crate) use vex_repository::speaks_for;

use crate::config::{Config, Origin, Source};
use crate::error::{Error, ErrorKind, Result, error};
use crate::parse::time::{self, Period};
use crate::store::{Index, Provenance, Slot};

/// Raised whenever a release reads the same source differently, so that the next check builds its index again.
const READERS: u32 = 1;

/// Told how downloads go. The command line draws bars with it.
pub(crate) trait Progress: Send + Sync {
    fn downloaded(&self, _source: &str, _bytes: u64, _total: Option<u64>) {}
    fn finished(&self, _source: &str) {}
}

pub(crate) struct NoProgress;

impl Progress for NoProgress {}

/// When to look for news.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Refresh {
    /// Local sources only.
    Offline,
    /// When its interval has passed; a check that failed is not repeated at once.
    WhenDue,
    /// When its interval has passed or the last check failed. The stored index is checked whole, too.
    Sync,
    Force,
}

#[derive(Debug, Clone)]
pub(crate) enum Outcome {
    NotDue,
    Unchanged,
    Updated,
    /// The last good copy serves.
    Failed(Error),
}

/// A source that is ready to be asked.
#[derive(Clone)]
pub(crate) struct SyncedSource {
    pub source: Source,
    pub index: Arc<Index>,
    pub provenance: Provenance,
    pub outcome: Outcome,
}

impl SyncedSource {
    /// How long ago it was last known to be current.
    pub fn age(&self, now: Timestamp) -> Period {
        let is_at_hand = !self.provenance.is_remote && !matches!(self.outcome, Outcome::Failed(_));
        Period::between(
            if is_at_hand {
                now
            } else {
                self.provenance.checked_at.unwrap_or(Timestamp::UNIX_EPOCH)
            },
            now,
        )
    }

    /// Why its statements should clear nothing.
    pub fn staleness(&self, config: &Config, now: Timestamp) -> Option<String> {
        match self.provenance.expires_at {
            Some(expiry) if expiry <= now => Some(format!(
                "its signed descriptor expired {} ago",
                Period::between(expiry, now).roughly()
            )),
            _ => (self.age(now) > config.settings.sync.max_age).then(|| {
                format!(
                    "its last successful check was {} ago",
                    self.age(now).roughly()
                )
            }),
        }
    }
}

/// A source's folder in the store. Whatever changes what is read, or how far it is trusted, makes it another folder.
pub(crate) fn slot(config: &Config, source: &Source) -> Slot {
    let location = if source.is_url() {
        source.location.clone().into()
    } else {
        std::path::absolute(&source.location).unwrap_or_default()
    };
    let keys: Vec<String> = source.keys.iter().map(ToString::to_string).collect();
    let parts = [
        &source.name,
        &*location.to_string_lossy(),
        &keys.join(" "),
        &source.pgp.join(" "),
        &source.repos.join(" "),
    ];
    let choices =
        [&source.handle, &source.branch].map(|choice| choice.as_deref().unwrap_or_default());
    Slot::new(
        &config.cache,
        &[parts.join("\n"), choices.join("\n")].join("\n"),
    )
}

/// Opens sources in parallel, since most of an update is waiting.
pub(crate) fn open_all(
    config: &Config,
    sources: &[Source],
    refresh: Refresh,
    progress: &dyn Progress,
) -> Vec<Result<SyncedSource>> {
    const AT_ONCE: usize = 8;
    let mut results: Vec<_> = sources
        .iter()
        .map(|source| Opening::new(config, source, refresh).ready().map(Ok))
        .collect();
    let mut waiting: Vec<_> = results
        .iter_mut()
        .zip(sources)
        .filter(|(result, _)| result.is_none())
        .collect();
    for batch in waiting.chunks_mut(AT_ONCE) {
        std::thread::scope(|scope| {
            for (result, source) in batch {
                scope.spawn(move || {
                    **result = Some(Opening::new(config, source, refresh).update(progress))
                });
            }
        });
    }
    results.into_iter().flatten().collect()
}

/// Opens a source whose index has failed a checksum, which builds it again.
pub(crate) fn rebuild(
    config: &Config,
    source: &Source,
    refresh: Refresh,
    progress: &dyn Progress,
) -> Result<SyncedSource> {
    Opening::new(config, source, refresh).update(progress)
}

struct Opening<'a> {
    config: &'a Config,
    source: &'a Source,
    refresh: Refresh,
    slot: Slot,
}

impl<'a> Opening<'a> {
    fn new(config: &'a Config, source: &'a Source, refresh: Refresh) -> Self {
        Self {
            config,
            source,
            refresh,
            slot: slot(config, source),
        }
    }

    fn opened(&self, index: Index, provenance: Provenance, outcome: Outcome) -> SyncedSource {
        SyncedSource {
            source: self.source.clone(),
            index: Arc::new(index),
            provenance,
            outcome,
        }
    }

    fn may_read_more(&self, index: &Index, provenance: &Provenance) -> bool {
        index.summary().skipped > 0
            && provenance
                .limits
                .as_ref()
                .is_some_and(|limits| *limits != self.config.limits().summary())
    }

    fn is_due(&self, index: &Index, provenance: &Provenance) -> bool {
        // Read here and not earlier: whoever held the lock meanwhile has written a later time.
        let (settings, now) = (&self.config.settings.sync, time::now());
        let has_passed =
            |since: Timestamp, period: Period| since > now || period.after(since) <= now;
        let has_changed = || match Place::of(self.source) {
            Ok(Place::Local(path, _)) => {
                provenance.local_stamp.is_none()
                    || stamp::of(&path).ok().flatten() != provenance.local_stamp
            }
            _ => false,
        };
        let interval = provenance
            .update_interval
            .unwrap_or(settings.default_interval)
            .min(settings.max_age)
            .max(settings.min_interval);
        let has_expired = provenance.expires_at.is_some_and(|expiry| expiry <= now);
        match (self.refresh, &provenance.failure) {
            (Refresh::Force, _) | (Refresh::Sync, Some(_)) => true,
            _ if !provenance.is_remote => {
                has_changed()
                    || self.may_read_more(index, provenance)
                    || (provenance.readers < READERS && !has_expired)
            }
            (Refresh::Offline, _) => false,
            (_, Some((failed_at, _))) => has_passed(*failed_at, settings.min_interval),
            _ => {
                self.may_read_more(index, provenance)
                    || has_expired
                    || has_changed()
                    || provenance
                        .checked_at
                        .is_none_or(|checked_at| has_passed(checked_at, interval))
            }
        }
    }

    fn stored(&self, check_whole: bool) -> Result<Option<(Index, Provenance)>> {
        let stored = self.slot.open()?;
        stored
            .iter()
            .filter(|_| check_whole)
            .try_for_each(|(index, _)| index.check())?;
        Ok(stored)
    }

    fn not_due(&self, index: Index, provenance: Provenance) -> SyncedSource {
        let failure = provenance.failure.as_ref().filter(|_| provenance.is_remote);
        let outcome = failure.map_or(Outcome::NotDue, |(_, cause)| {
            Outcome::Failed(Error::new(cause))
        });
        self.opened(index, provenance, outcome)
    }

    /// The usual case, which takes no lock and writes nothing.
    fn ready(&self) -> Option<SyncedSource> {
        let (index, provenance) = self.stored(self.refresh == Refresh::Sync).ok()??;
        (!self.is_due(&index, &provenance)).then(|| self.not_due(index, provenance))
    }

    fn update(&self, progress: &dyn Progress) -> Result<SyncedSource> {
        let lock = self.slot.lock();
        // Whoever held the lock may have done the work.
        let (stored, damage) = match self.stored(true) {
            Ok(Some((index, provenance))) if !self.is_due(&index, &provenance) => {
                return Ok(self.not_due(index, provenance));
            }
            Ok(stored) => (stored, None),
            Err(error) => (None, Some(error)),
        };
        let previous = stored.as_ref().map(|(index, provenance)| {
            match self.may_read_more(index, provenance) || provenance.readers < READERS {
                true => Provenance {
                    revision: None,
                    validators: None,
                    ..provenance.clone()
                },
                false => provenance.clone(),
            }
        });
        let job = job::Job::new(
            self.config,
            self.source,
            &self.slot,
            previous.as_ref(),
            self.refresh,
            progress,
        );
        let update = job.run().and_then(|update| match update {
            job::Update::Built(builder, provenance) => {
                Ok((Some(self.slot.commit(*builder, &provenance)?), provenance))
            }
            job::Update::Unchanged(provenance) => Ok((None, provenance)),
        });
        progress.finished(&self.source.name);
        let is_sync = matches!(self.refresh, Refresh::Sync | Refresh::Force);
        // An audit can do without the cache; a sync has no other purpose.
        let (update, _lock) = match lock {
            Err(error) if is_sync => (Err(error), None),
            lock => (update, lock.ok()),
        };
        match (update, stored) {
            (Ok((Some(index), _)), _) if is_sync && index.is_in_memory() => Err(self
                .slot
                .scratch_file()
                .err()
                .unwrap_or_else(|| error!("cannot write to the cache"))),
            (Ok((Some(index), provenance)), _) => {
                built_in::note_use(self.config, self.source);
                Ok(self.opened(index, provenance, Outcome::Updated))
            }
            (Ok((None, provenance)), Some((index, _))) => {
                let unsaved = self
                    .slot
                    .record(&index, &provenance)
                    .err()
                    .filter(|_| is_sync);
                Ok(self.opened(
                    index,
                    provenance,
                    unsaved.map_or(Outcome::Unchanged, Outcome::Failed),
                ))
            }
            // A file named on the command line is meant as it is now, not as it once was.
            (Err(error), Some((index, mut provenance)))
                if provenance.is_remote || self.source.origin != Origin::CommandLine =>
            {
                provenance.failure = Some((time::now(), error.headline()));
                // Best effort: without it the next run merely tries again sooner.
                let _ = self.slot.record(&index, &provenance);
                Ok(self.opened(index, provenance, Outcome::Failed(error)))
            }
            (Err(error), _) => Err(
                match damage.filter(|damage| damage.is(ErrorKind::Damaged)) {
                    Some(_) if self.refresh == Refresh::Offline && self.source.is_url() => error!(
                        "its stored index is damaged, and --offline forbids fetching it again"
                    )
                    .hint("run `vexary sync`"),
                    Some(_) => {
                        error.during("its stored index is damaged, and could not be built again")
                    }
                    None => error,
                },
            ),
            (Ok((None, _)), None) => Err(error!(
                "the server says that nothing has changed, but there is no stored copy"
            )),
        }
    }
}
