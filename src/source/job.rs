//! What one update of one source works with, and what it hands back to be committed.

use super::transport::http::Client;
use super::transport::program::Runner;
use crate::config::{Config, Source};
use crate::error::{Result, fail};
use crate::model::Dataset;
use crate::parse::Limits;
use crate::store::{Builder, Provenance, Slot};

/// The context that every step of an update is given.
pub(crate) struct Job<'a> {
    pub config: &'a Config,
    pub source: &'a Source,
    pub slot: &'a Slot,
    /// The stored copy's provenance, if there is a sound copy.
    pub previous: Option<&'a Provenance>,
    pub client: Client<'a>,
}

impl<'a> Job<'a> {
    pub fn limits(&self) -> &'a Limits {
        self.config.limits()
    }

    pub fn runner(&self) -> Runner<'a> {
        Runner::new(self.slot, self.config.settings.sync.deadline)
    }

    /// Starts a new index. With no cache to write to, the index lives in memory for this run.
    pub fn new_builder(&self) -> Box<Builder> {
        Box::new(match self.slot.scratch_file() {
            Ok(file) => Builder::in_file(file),
            Err(_) => Builder::in_memory(),
        })
    }

    /// Starts a patch, whose content is laid over the stored copy when it is committed. Its
    /// `summary` counts only that content.
    ///
    /// It gives `None` if a full build is due: there is no sound copy, the copy's patch has grown
    /// too large, or its provenance has no `revision`, which is how an update is told to read
    /// everything again.
    pub fn new_patch(&self) -> Option<Box<Builder>> {
        self.previous?.revision.as_ref()?;
        self.slot.new_patch().map(Box::new)
    }

    /// The stored copy's provenance, if that copy is of this revision.
    pub fn previous_at(&self, revision: &str) -> Option<&'a Provenance> {
        self.previous
            .filter(|previous| previous.revision.as_deref() == Some(revision))
    }

    /// Whether the stored copy came from git.
    pub fn was_git(&self) -> bool {
        self.previous.is_some_and(|previous| previous.is_git)
    }

    /// Indexes all of a source's data. If no record of it could be read, it must not replace a
    /// remote source's last good copy.
    pub fn index_whole_dataset(&self, dataset: Dataset, builder: &Builder) -> Result<()> {
        let has_good_copy = self.previous.is_some_and(|previous| previous.is_remote);
        let is_empty = dataset.advisories.is_empty() && dataset.statements.is_empty();
        if let Some(first) = dataset.skipped.first()
            && has_good_copy
            && is_empty
        {
            let cause = &first.message;
            fail!("none of its records can be read; the first is {cause}");
        }

        builder.add_dataset(dataset)
    }
}

/// An update that has succeeded, and is yet to be committed.
pub(crate) struct Update {
    /// The staged index, or `None` if the stored one is still current.
    pub builder: Option<Box<Builder>>,
    pub provenance: Provenance,
}

impl Update {
    pub fn built(builder: Box<Builder>, provenance: Provenance) -> Self {
        Self {
            builder: Some(builder),
            provenance,
        }
    }

    pub fn unchanged(provenance: Provenance) -> Self {
        Self {
            builder: None,
            provenance,
        }
    }
}
