//! One update of a provider: a patch of what has changed where that can be, or else a full build.

use rayon::prelude::*;

use super::archive::Archive;
use super::catalogue::{Catalogue, Listed};
use super::discovery::Provider;
use super::documents::{Fetched, Fetcher};
use super::ledger::{Held, Ledger};
use super::spool::Spool;
use super::verifier::Verifier;
use super::web;
use crate::error::{Result, error, fail};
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
        ledger.check_none_is_lost(&self.catalogue)?;
        self.check_lists_are_whole(&gone, &ledger)?;

        let is_archive_quicker = ledger.has_archive && due.len() > MAX_SINGLE_DOCUMENTS;
        if is_archive_quicker || ledger.is_due_for_rebuild(time::now()) {
            return Ok(None);
        }

        let fetched = self.only_news(self.fetch(&due)?, &ledger)?;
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
        self.finish(patch, ledger, &listed).map(Some)
    }

    /// When most documents leave the lists at once, and are still served, the lists were cut short.
    fn check_lists_are_whole(&self, gone: &[String], ledger: &Ledger) -> Result<()> {
        let deleted = &self.catalogue.deleted;
        let unlisted: Vec<&String> = gone.iter().filter(|it| !deleted.contains(*it)).collect();
        if unlisted.len() < 2 || unlisted.len() <= ledger.documents.len() / 2 {
            return Ok(());
        }

        let first = unlisted[0];
        if web::head(self.job, &web::resolve(first, None)?)?.is_some() {
            let error =
                error!("most of its documents have left its lists, though {first} is there");
            return Err(error.hint("if the lists are right, remove the source and add it again"));
        }
        Ok(())
    }

    /// Leaves out what the index says already. A document that lags behind its list stays due.
    fn only_news<'a>(
        &self,
        fetched: Vec<Fetched<'a>>,
        ledger: &Ledger,
    ) -> Result<Vec<Fetched<'a>>> {
        let mut news = Vec::new();
        for document in fetched {
            let listed = document.listed;
            if document.problem.is_some() {
                if !ledger.has_skipped(&listed.name) {
                    news.push(document);
                }
            } else if ledger.lags_behind_list(
                listed,
                &self.spool.read_document(listed)?,
                time::now(),
            ) {
                self.spool.remove_document(listed)?;
            } else {
                news.push(document);
            }
        }
        Ok(news)
    }

    fn build(&self) -> Result<Update> {
        let job = self.job;
        let builder = job.new_builder();
        let mut ledger = Ledger {
            built_at: time::now(),
            ..Ledger::default()
        };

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
        self.finish(builder, ledger, &due)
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
        let versions: Vec<Held> = fetched
            .par_iter()
            .map(|document| self.index_document(document, builder))
            .collect::<Result<_>>()?;

        for (document, held) in fetched.iter().zip(versions) {
            ledger.documents.insert(document.listed.name.clone(), held);
        }
        Ok(())
    }

    fn index_document(&self, document: &Fetched, builder: &Builder) -> Result<Held> {
        if let Some(problem) = &document.problem {
            builder.skip(Skipped {
                message: problem.headline(),
                package: None,
            })?;
            return Ok(Held::Skipped);
        }

        let bytes = self.spool.read_document(document.listed)?;
        let held = Held::listed(document.listed, &bytes);
        loose::index_file(&document.listed.name, Ok(bytes), self.job.limits(), builder)?;
        Ok(held)
    }

    /// `spooled` are the documents that the next full build may want again.
    fn finish(
        &self,
        builder: Box<Builder>,
        mut ledger: Ledger,
        spooled: &[&Listed],
    ) -> Result<Update> {
        ledger.distributions = self.catalogue.distributions.clone();
        let revision = self.spool.write_ledger(&ledger)?;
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
