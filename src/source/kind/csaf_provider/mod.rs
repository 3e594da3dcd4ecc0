//! A CSAF provider: directories and ROLIE feeds of documents, of which few change each day.
//!
//! `discovery` finds the provider's distributions, and `catalogue` reads what they list. `update`
//! compares that with the `ledger` of what the stored index holds. It has `archive` and `documents`
//! fetch the rest, which `verifier` checks and `spool` keeps. `local` reads a copy on disk.

mod archive;
mod catalogue;
mod discovery;
mod documents;
mod ledger;
mod local;
mod spool;
mod update;
mod verifier;
mod web;

use discovery::Provider;
use spool::Spool;

use super::interface::{JsonContent, JsonFile, JsonOrigin, Kind, Recognition, Step};
use crate::error::{Context, ErrorKind, Result, error};
use crate::format::csaf::provider::{Feed, Metadata};
use crate::fs;
use crate::source::job::Job;
use crate::source::place::Place;
use crate::source::transport::git;

/// A provider that was synced before, or that a key is pinned for.
pub(super) struct ExpectedCsafProvider;

impl Kind for ExpectedCsafProvider {
    fn claim_place(&self, job: &Job, place: &Place) -> Result<Recognition> {
        if let Some(site) = place.site()
            && Spool::of(job).is_of_stored_copy()
        {
            let gone = error!("it no longer has CSAF provider metadata or a changes.csv");
            let provider = discovery::find(job, site)?.ok_or(gone.of_kind(ErrorKind::NotFound))?;
            return claim(job, &provider);
        }
        if job.source.pgp.is_empty() || job.source.branch.is_some() || job.was_git() {
            return Ok(Recognition::NotMine);
        }

        let Some(site) = place.site() else {
            return CsafProvider.claim_place(job, place);
        };
        // A git host may answer an unknown path with anything.
        match discovery::find(job, site) {
            Ok(None) => Ok(Recognition::NotMine),
            _ if git::is_served_at(&job.client, site) => Ok(Recognition::NotMine),
            Ok(Some(provider)) => claim(job, &provider),
            Err(error) => Err(error),
        }
    }
}

pub(super) struct CsafProvider;

impl Kind for CsafProvider {
    fn claim_place(&self, job: &Job, place: &Place) -> Result<Recognition> {
        if let Place::Local(folder, None) = place
            && local::is_copy(job, folder)
        {
            return Ok(Recognition::Mine(Step::done(local::update(job, folder)?)));
        }

        // A source that has been synced as another kind is not asked for a provider's files.
        let Some(site) = place.site().filter(|_| job.previous.is_none()) else {
            return Ok(Recognition::NotMine);
        };
        match discovery::find(job, site) {
            Ok(Some(provider)) => claim(job, &provider),
            Ok(None) => Ok(Recognition::NotMine),
            Err(_) if git::is_served_at(&job.client, site) => Ok(Recognition::NotMine),
            Err(error) => Err(error),
        }
    }

    fn claim_json(&self, job: &Job, file: &JsonFile) -> Result<Option<JsonContent>> {
        let base = file.route.map(|route| &route.answered);

        let update = if Metadata::is(file.json) {
            match file.origin {
                JsonOrigin::Local(path) if local::has_lists(fs::folder_of(path)) => {
                    local::update(job, fs::folder_of(path))?
                }
                _ => {
                    let provider = Provider::of_metadata(file.json, base).in_file(file.name)?;
                    update::run(job, &provider)?
                }
            }
        } else if let Some(route) = file.route
            && file.json.has("feed")
            && Feed::is(file.json)
        {
            update::run(job, &Provider::of_feed(&route.asked))?
        } else {
            return Ok(None);
        };
        Ok(Some(JsonContent::Pointer(Step::done(update))))
    }
}

fn claim(job: &Job, provider: &Provider) -> Result<Recognition> {
    Ok(Recognition::Mine(Step::done(update::run(job, provider)?)))
}
