//! One update of a provider: a patch of what has changed where that can be, or else a full build.

use rayon::prelude::*;

use super::archive::Archive;
use super::catalogue::{Catalogue, Listed};
use super::discovery::Provider;
use super::documents::{Fetched, Fetcher};
use super::ledger::{Held, Ledger};
use super::spool::Spool;
use super::verifier::Verifier;
use crate::error::{Result, fail};
use crate::model::Skipped;
use crate::parse::time;
use crate::source::job::{Job, Update};
use crate::source::kind::loose;
use crate::store::{Builder, Provenance};

/// With more changes than this, an archive is quicker, and kinder to the server.
const MAX_SINGLE_DOCUMENTS: usize = 5000;

pub(super) fn run(job: &Job, provider: &Provider) -> Result<Update> {
    let updater = Updater {
        job,
        spool: Spool::of(job),
        verifier: Verifier::new(job, || fetch_keys(job, provider))?,
        catalogue: Catalogue::fetch(job, provider)?,
    };

    if let Some(ledger) = updater.spool.stored_ledger()
        && let Some(update) = updater.patch(ledger)?
    {
        return Ok(update);
    }
    updater.build()
}

fn fetch_keys(job: &Job, provider: &Provider) -> Vec<Result<Vec<u8>>> {
    match provider.key_urls(job) {
        Ok(urls) => urls
            .iter()
            .map(|url| job.client.bytes(url, job.limits().manifest()))
            .collect(),
        Err(error) => vec![Err(error)],
    }
}

struct Updater<'a> {
    job: &'a Job<'a>,
    spool: Spool<'a>,
    verifier: Verifier<'a>,
    catalogue: Catalogue,
}

impl Updater<'_> {
    /// Gives `None` if it is time for a full build.
    fn patch(&self, mut ledger: Ledger) -> Result<Option<Update>> {
        let due = ledger.due(&self.catalogue)?;
        let gone = ledger.gone(&self.catalogue);
        if ledger.has_archive && due.len() > MAX_SINGLE_DOCUMENTS {
            return Ok(None);
        }

        let mut fetched = self.fetch(&due)?;
        fetched.retain(|it| it.problem.is_none() || !ledger.has_skipped(&it.listed.name));
        if fetched.is_empty() && gone.is_empty() {
            return Ok(self.job.previous.cloned().map(Update::unchanged));
        }

        let Some(patch) = self.job.new_patch() else {
            return Ok(None);
        };
        for name in gone {
            patch.replace_document(&name);
            ledger.documents.remove(&name);
        }
        for document in fetched.iter().filter(|it| it.problem.is_none()) {
            patch.replace_document(&document.listed.name);
        }
        self.index(&fetched, &patch, &mut ledger)?;

        let listed: Vec<_> = self.catalogue.documents.values().collect();
        self.finish(patch, &ledger, &listed).map(Some)
    }

    fn build(&self) -> Result<Update> {
        let job = self.job;
        let builder = job.new_builder();
        let mut ledger = Ledger::default();

        for directory in &self.catalogue.directories {
            if let Some(archive) = Archive::fetch(job, &self.spool, &self.verifier, directory)? {
                archive.index(job, &self.catalogue, &builder, &mut ledger)?;
                ledger.has_archive = true;
            }
        }

        let due = ledger.due(&self.catalogue)?;
        let fetched = self.fetch(&due)?;
        self.check_may_replace_stored_copy(&fetched)?;
        self.index(&fetched, &builder, &mut ledger)?;

        loose::check_has_data(&builder)?;
        self.finish(builder, &ledger, &due)
    }

    fn fetch<'a>(&self, due: &[&'a Listed]) -> Result<Vec<Fetched<'a>>> {
        let fetcher = Fetcher {
            job: self.job,
            spool: &self.spool,
            verifier: &self.verifier,
        };
        fetcher.fetch_all(due)
    }

    /// A server that has lost most of its documents must not take the last good copy with it.
    fn check_may_replace_stored_copy(&self, fetched: &[Fetched]) -> Result<()> {
        let problems: Vec<_> = fetched.iter().flat_map(|it| &it.problem).collect();
        if self.job.previous.is_some() && problems.len() > self.catalogue.documents.len() / 2 {
            let first = problems[0].headline();
            fail!("most of its documents cannot be had; the first is {first}");
        }
        Ok(())
    }

    fn index(&self, fetched: &[Fetched], builder: &Builder, ledger: &mut Ledger) -> Result<()> {
        fetched
            .par_iter()
            .try_for_each(|document| self.index_document(document, builder))?;

        for Fetched { listed, problem } in fetched {
            let held = match problem {
                Some(_) => Held::Skipped,
                None => Held::Listed(listed.changed),
            };
            ledger.documents.insert(listed.name.clone(), held);
        }
        Ok(())
    }

    fn index_document(&self, document: &Fetched, builder: &Builder) -> Result<()> {
        if let Some(problem) = &document.problem {
            return builder.skip(Skipped {
                message: problem.headline(),
                package: None,
            });
        }

        let bytes = self.spool.read_document(document.listed)?;
        loose::index_file(&document.listed.name, Ok(bytes), self.job.limits(), builder)
    }

    /// `spooled` are the documents that the next full build may want again.
    fn finish(
        &self,
        builder: Box<Builder>,
        ledger: &Ledger,
        spooled: &[&Listed],
    ) -> Result<Update> {
        let revision = self.spool.write_ledger(ledger)?;
        self.spool.keep_only(spooled, &revision)?;

        let last_change = self.catalogue.last_change();
        let provenance = Provenance {
            updated_at: last_change.map(|changed| changed.min(time::now())),
            verified: self.verifier.is_pinned(),
            revision: Some(revision),
            is_remote: true,
            ..Provenance::default()
        };
        Ok(Update::built(builder, provenance))
    }
}
