//! Fetches single documents into the spool, a few at a time.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use super::catalogue::Listed;
use super::spool::Spool;
use super::verifier::{Beside, Verifier};
use super::web;
use crate::error::{Context, Error, ErrorKind, Result, error, fail};
use crate::format::JsonKind;
use crate::parse::json::Json;
use crate::parse::text;
use crate::source::job::Job;
use crate::source::kind::vex_repository::may_mean_absent;
use crate::source::openpgp::Signed;
use crate::source::transport::urls::shown;

/// As many connections as a browser opens to one host.
const CONNECTIONS: usize = 6;

pub(super) struct Fetcher<'a> {
    pub job: &'a Job<'a>,
    pub spool: &'a Spool<'a>,
    pub verifier: &'a Verifier<'a>,
}

pub(super) struct Fetched<'a> {
    pub listed: &'a Listed,
    /// Why it is not in the spool: it is absent, or is not CSAF. Real providers list such files,
    /// and one of them must not hold up all others.
    pub problem: Option<Error>,
}

impl Fetcher<'_> {
    /// Stops at the first failure. What was fetched until then stays in the spool.
    pub fn fetch_all<'a>(&self, due: &[&'a Listed]) -> Result<Vec<Fetched<'a>>> {
        let next = AtomicUsize::new(0);

        thread::scope(|scope| {
            let workers: Vec<_> = (0..CONNECTIONS.min(due.len()))
                .map(|_| scope.spawn(|| self.work_through(due, &next)))
                .collect();

            let mut all = Vec::with_capacity(due.len());
            for worker in workers {
                let result = worker.join().map_err(|_| error!("a download failed"))?;
                all.extend(result?);
            }
            all.sort_by_key(|fetched| &fetched.listed.name);
            Ok(all)
        })
    }

    fn work_through<'a>(&self, due: &[&'a Listed], next: &AtomicUsize) -> Result<Vec<Fetched<'a>>> {
        let mut done = Vec::new();
        while let Some(&listed) = due.get(next.fetch_add(1, Ordering::Relaxed)) {
            match self.fetch(listed) {
                Ok(problem) => done.push(Fetched { listed, problem }),
                Err(error) => {
                    next.store(due.len(), Ordering::Relaxed);
                    return Err(error);
                }
            }
        }
        Ok(done)
    }

    /// Gives the document's problem, if it has one.
    fn fetch(&self, listed: &Listed) -> Result<Option<Error>> {
        let spooled = self.spool.read_document(listed);
        if self.may_reuse(listed) && spooled.is_ok_and(|bytes| check_is_csaf(&bytes).is_ok()) {
            return Ok(None);
        }

        let bytes = match self.job.client.bytes(&listed.url, self.job.limits().vex()) {
            Err(error) if self.means_absent(&error) => return Ok(Some(error)),
            other => other?,
        };
        let proofs = self.verifier.fetch_proofs(&Beside::Web {
            url: &listed.url,
            hash_url: listed.hash_url.as_ref(),
            signature_url: listed.signature_url.as_ref(),
        })?;

        let name = shown(&listed.url);
        let checked = self.verifier.check(Signed::Bytes(&bytes), &proofs);
        checked.in_file(&name)?;
        if let Err(problem) = check_is_csaf(&bytes) {
            return Ok(Some(problem.in_file(name)));
        }

        self.spool.write_document(listed, &bytes)?;
        Ok(None)
    }

    /// A spooled document that has no time is good only for resuming the first sync.
    fn may_reuse(&self, listed: &Listed) -> bool {
        !listed.is_always_due && (listed.changed.is_some() || self.job.previous.is_none())
    }

    /// A bucket answers 403 for a file that it lacks. With credentials, that is about those.
    fn means_absent(&self, error: &Error) -> bool {
        error.is(ErrorKind::NotFound) || (may_mean_absent(error) && !web::has_credentials(self.job))
    }
}

/// An API's error message is JSON too, and must not take a document's place.
fn check_is_csaf(bytes: &[u8]) -> Result<()> {
    text::parse_with(bytes, |text| {
        let json = Json::new(text)?;
        json.check_syntax()?;

        if JsonKind::of(&json) != JsonKind::Csaf {
            fail!("not a CSAF document");
        }
        Ok(())
    })
}
