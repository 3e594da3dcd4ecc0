//! Opens sources, which is where a sync starts and ends: takes the lock of a source that is due,
//! has `update` stage a new index, and commits it. If that fails, the last good copy is used.

use std::sync::Arc;

use super::cache::{self, StoredCopy};
use super::job::Job;
use super::progress::Progress;
use super::schedule::{self, Refresh};
use super::synced::{Outcome, SyncedSource};
use super::transport::http::Client;
use super::transport::policy::Network;
use super::{back_off, built_in, cleaning, one_off, update};
use crate::config::{Config, Origin, Source};
use crate::error::{Error, ErrorKind, Result, error, fail};
use crate::parse::time;
use crate::store::{Provenance, Slot};

/// Most of an update is waiting for the network, so several run in parallel.
const UPDATES_AT_ONCE: usize = 8;

/// Opens each source, and first updates those that are due. The results are in the same order.
pub(crate) fn open_all(
    config: &Config,
    sources: &[Source],
    refresh: Refresh,
    progress: &dyn Progress,
) -> Vec<Result<SyncedSource>> {
    let mut results = Vec::with_capacity(sources.len());
    for source in sources {
        let opener = Opener::new(config, source, refresh);
        one_off::record_use(source, &opener.slot);
        results.push(opener.open_unless_due().map(Ok));
    }

    let mut due: Vec<_> = results
        .iter_mut()
        .zip(sources)
        .filter(|(result, _)| result.is_none())
        .collect();
    for batch in due.chunks_mut(UPDATES_AT_ONCE) {
        std::thread::scope(|scope| {
            for (result, source) in batch {
                let opener = Opener::new(config, source, refresh);
                scope.spawn(move || **result = Some(opener.update_or_back_off(progress)));
            }
        });
    }

    // An audit that has nothing to update does not look through the cache.
    if !due.is_empty() || refresh.is_sync() {
        cleaning::collect_expired(config);
    }
    results.into_iter().flatten().collect()
}

/// Opens a source whose index has failed a checksum, which builds that index again.
pub(crate) fn rebuild(
    config: &Config,
    source: &Source,
    refresh: Refresh,
    progress: &dyn Progress,
) -> Result<SyncedSource> {
    Opener::new(config, source, refresh).update(progress)
}

/// The result of an update that succeeded.
enum Committed {
    NewCopy(Box<StoredCopy>),
    /// The stored index is still current, and only its provenance is new.
    Unchanged(Box<Provenance>),
}

struct Opener<'a> {
    config: &'a Config,
    source: &'a Source,
    refresh: Refresh,
    slot: Slot,
}

impl<'a> Opener<'a> {
    fn new(config: &'a Config, source: &'a Source, refresh: Refresh) -> Self {
        Self {
            config,
            source,
            refresh,
            slot: cache::slot(config, source),
        }
    }

    /// The usual case, which takes no lock.
    fn open_unless_due(&self) -> Option<SyncedSource> {
        let stored = StoredCopy::open(&self.slot).ok()??;
        if self.is_due(&stored) {
            return None;
        }

        if self.refresh == Refresh::Sync {
            stored.index.check().ok()?;
        }
        Some(self.use_as_it_is(stored))
    }

    fn update_or_back_off(&self, progress: &dyn Progress) -> Result<SyncedSource> {
        let may_back_off = self.refresh == Refresh::WhenDue
            && built_in::is_exploitation(self.source)
            && self.source.is_url()
            && !self.slot.exists();
        if !may_back_off {
            return self.update(progress);
        }

        match back_off::recent_failure(self.config, &self.slot) {
            Some(error) => Err(error),
            None => self
                .update(progress)
                .inspect_err(|error| back_off::record_failure(&self.slot, error)),
        }
    }

    fn update(&self, progress: &dyn Progress) -> Result<SyncedSource> {
        let lock = self.slot.lock();
        if lock.is_ok() {
            one_off::mark_if_new(self.source, &self.slot);
        }

        // The process that held the lock may have done the update.
        let (stored, unreadable) = match StoredCopy::open_checked(&self.slot) {
            Ok(Some(stored)) if !self.is_due(&stored) => return Ok(self.use_as_it_is(stored)),
            Ok(stored) => (stored, None),
            Err(error) => (None, Some(error)),
        };

        let mut result = self.fetch_and_commit(stored.as_ref(), progress);
        progress.finished(&self.source.name);

        // An audit can do without the cache, but a sync has no other purpose.
        if let Err(error) = &lock
            && self.refresh.is_sync()
        {
            result = Err(error.clone());
        }

        match (result, stored) {
            (Ok(Committed::NewCopy(new)), _) => self.use_new_copy(*new),
            (Ok(Committed::Unchanged(provenance)), Some(stored)) => {
                Ok(self.use_unchanged(stored, *provenance))
            }
            (Ok(Committed::Unchanged(_)), None) => {
                fail!("the server says that nothing has changed, but there is no stored copy")
            }
            (Err(error), Some(stored)) if self.may_fall_back_to(&stored) => {
                Ok(self.use_last_good_copy(stored, error))
            }
            (Err(error), _) => Err(self.mention_damage(error, unreadable)),
        }
    }

    fn fetch_and_commit(
        &self,
        stored: Option<&StoredCopy>,
        progress: &dyn Progress,
    ) -> Result<Committed> {
        let previous = stored.map(|stored| self.provenance_to_compare(stored));
        let network = match self.refresh {
            Refresh::Offline => Network::Offline,
            _ => Network::Online,
        };
        let job = Job {
            config: self.config,
            source: self.source,
            slot: &self.slot,
            previous: previous.as_ref(),
            client: Client::new(self.config, self.source, network, progress),
        };

        let update = update::run(&job)?;
        let provenance = update.provenance;
        let Some(builder) = update.builder else {
            return Ok(Committed::Unchanged(Box::new(provenance)));
        };

        let index = self.slot.commit(*builder, &provenance)?;
        let new = StoredCopy { index, provenance };
        Ok(Committed::NewCopy(Box::new(new)))
    }

    /// Leaves out what would let the update answer "unchanged", if the data must be read again.
    fn provenance_to_compare(&self, stored: &StoredCopy) -> Provenance {
        let mut provenance = stored.provenance.clone();
        if schedule::must_read_again(self.config, stored) {
            provenance.revision = None;
            provenance.validators = None;
        }
        provenance
    }

    fn is_due(&self, stored: &StoredCopy) -> bool {
        schedule::is_due(self.config, self.source, stored, self.refresh)
    }

    /// A remote source's last failure is reported until a later check succeeds.
    fn use_as_it_is(&self, stored: StoredCopy) -> SyncedSource {
        let outcome = match &stored.provenance.failure {
            Some((_, cause)) if stored.provenance.is_remote => Outcome::Failed(Error::new(cause)),
            _ => Outcome::NotDue,
        };
        self.synced(stored, outcome)
    }

    fn use_new_copy(&self, new: StoredCopy) -> Result<SyncedSource> {
        if self.refresh.is_sync() && new.index.is_in_memory() {
            // Trying the cache once more gives the reason why it cannot be written.
            self.slot.scratch_file()?;
            fail!("cannot write to the cache");
        }

        built_in::record_use(self.config, self.source);
        Ok(self.synced(new, Outcome::Updated))
    }

    fn use_unchanged(&self, mut stored: StoredCopy, provenance: Provenance) -> SyncedSource {
        stored.provenance = provenance;
        let outcome = match self.slot.record(&stored.index, &stored.provenance) {
            Err(error) if self.refresh.is_sync() => Outcome::Failed(error),
            _ => Outcome::Unchanged,
        };
        self.synced(stored, outcome)
    }

    /// A file that is named on the command line is meant as it is now, not as it once was.
    fn may_fall_back_to(&self, stored: &StoredCopy) -> bool {
        stored.provenance.is_remote || self.source.origin != Origin::CommandLine
    }

    fn use_last_good_copy(&self, mut stored: StoredCopy, error: Error) -> SyncedSource {
        stored.provenance.failure = Some((time::now(), error.headline()));
        // If the failure cannot be recorded, the next run merely tries again sooner.
        let _ = self.slot.record(&stored.index, &stored.provenance);
        self.synced(stored, Outcome::Failed(error))
    }

    /// Adds to a failed update's error that the stored copy is damaged, if it is. `unreadable` is
    /// the error from opening that copy.
    fn mention_damage(&self, error: Error, unreadable: Option<Error>) -> Error {
        if !unreadable.is_some_and(|cause| cause.is(ErrorKind::Damaged)) {
            return error;
        }
        if self.refresh == Refresh::Offline && self.source.is_url() {
            return error!("its stored index is damaged, and --offline forbids fetching it again")
                .hint("run `vexary sync`");
        }
        error.during("its stored index is damaged, and could not be built again")
    }

    fn synced(&self, mut stored: StoredCopy, outcome: Outcome) -> SyncedSource {
        // A record in npm's feed may name a PyPI package too, but that does not cover PyPI.
        if let Some(ecosystem) = built_in::ecosystem_of_feed(self.source) {
            stored.index.cover_only(ecosystem.osv_name);
        }

        SyncedSource {
            source: self.source.clone(),
            index: Arc::new(stored.index),
            provenance: stored.provenance,
            outcome,
        }
    }
}
