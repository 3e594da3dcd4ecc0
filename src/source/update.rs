//! One update of one source, from its location to a staged index.
//!
//! A kind of source that finds only a pointer, such as a manifest, returns a [`Link`]. The loop in
//! [`follow_links`] is the one place where such links are fetched.

use std::path::Path;

use super::detect;
use super::job::{Job, Update};
use super::kind::interface::{JsonContent, JsonOrigin, Step};
use super::kind::link::{Archives, Expected, Link, LocalFile, OnFailure, Target};
use super::kind::{osv_changes, zoi_git};
use super::place::Place;
use super::schedule::READERS;
use super::stamp;
use super::transport::download::{self, Download, RemoteFile};
use super::transport::file::{self, starts_as_json};
use super::transport::urls::shown;
use crate::error::{Context, Error, ErrorKind, Result, error, fail};
use crate::format::vex_repository::MANIFEST;
use crate::fs;
use crate::parse::time;
use crate::store::Provenance;
use crate::trust::DESCRIPTOR;

pub(super) fn run(job: &Job) -> Result<Update> {
    let place = Place::of(job.source)?;

    // The stamp is taken first, so that a change during the read is seen next time.
    let local_stamp = match &place {
        Place::Local(path, _) => stamp::of(path)?,
        Place::Web(..) | Place::Git(_) => None,
    };

    let mut update = detect::by_place(job, &place)
        .and_then(|step| follow_links(job, step))
        .map_err(|error| explain_rollback(error, &place))?;
    if !job.source.pgp.is_empty() && !update.provenance.verified {
        fail!(
            "an OpenPGP key is pinned, but the source is not a git repository or a CSAF provider"
        );
    }

    update.provenance.local_stamp = local_stamp;
    record_check(job, &mut update.provenance);
    Ok(update)
}

/// A rollback is refused whatever its cause, but on the web its usual cause is harmless.
fn explain_rollback(error: Error, place: &Place) -> Error {
    // A rollback to older keys comes with advice of its own.
    let is_bare_rollback = error.cause_text().contains("a rollback") && error.hint_text().is_none();
    if !is_bare_rollback || !matches!(place, Place::Web(..)) {
        return error;
    }
    error.hint(
        "most likely a CDN or mirror lags behind and still serves its cached copy, so try again \
         in a few minutes; if it lasts, tell the publisher, since old data may have been put back",
    )
}

fn follow_links(job: &Job, mut step: Step) -> Result<Update> {
    let mut followed = Vec::new();
    loop {
        let Link { target, on_failure } = match step {
            Step::Done(update) => return Ok(*update),
            Step::Follow(link) => link,
        };
        followed.push(on_failure);

        step = match visit(job, target) {
            Ok(next) => next,
            Err(error) => return handle_failure(job, error, followed),
        };
    }
}

fn visit(job: &Job, target: Target) -> Result<Step> {
    match target {
        Target::Local(local) => read_local(job, &local),
        Target::Remote(remote) => read_remote(job, &remote),
        Target::Archives(archives) => read_first_archive(job, archives).map(Step::done),
        Target::Git(remote) => zoi_git::update(job, Ok(remote)).map(Step::done),
    }
}

/// Passes an error back through the links that led to it, the latest first.
fn handle_failure(job: &Job, mut error: Error, followed: Vec<OnFailure>) -> Result<Update> {
    for on_failure in followed.into_iter().rev() {
        match on_failure {
            OnFailure::Report => {}
            OnFailure::ReportIn(document) => error = error.in_file(document),
            OnFailure::ReportInstead(earlier) => error = earlier,
            OnFailure::TryGitMirrors => {
                if is_down_or_absent(&error) {
                    return zoi_git::update(job, Err(error));
                }
            }
        }
    }
    Err(error)
}

fn is_down_or_absent(error: &Error) -> bool {
    [
        ErrorKind::Transient,
        ErrorKind::NotFound,
        ErrorKind::Refused,
    ]
    .into_iter()
    .any(|kind| error.is(kind))
}

fn read_local(job: &Job, local: &LocalFile) -> Result<Step> {
    if file::is_json_file(&local.path, &local.name)? {
        let bytes = read_json_file(job, &local.path, &local.name)?;
        let origin = JsonOrigin::Local(&local.path);
        match detect::by_json(job, &bytes, &local.name, origin, None)? {
            Some(JsonContent::Data(update)) => return Ok(Step::Done(update)),
            Some(JsonContent::Pointer(step)) => return Ok(step),
            None => {}
        }
    }

    detect::by_files(job, local).map(Step::done)
}

fn read_remote(job: &Job, remote: &RemoteFile) -> Result<Step> {
    if let Some(update) = osv_changes::update(job, remote) {
        return Ok(Step::done(update));
    }

    let Some(mut download) = fetch_if_modified(job, remote)? else {
        return Ok(Step::done(not_modified(job)));
    };

    let mut indexed = None;
    if starts_as_json(download.file.as_file_mut())? {
        let name = shown(&remote.url);
        let bytes = read_json_file(job, download.file.path(), &name)?;
        let origin = JsonOrigin::Web(download.route.published_url(&[MANIFEST, DESCRIPTOR]));
        match detect::by_json(job, &bytes, &name, origin, Some(&download.route))? {
            Some(JsonContent::Data(update)) => indexed = Some(*update),
            // The data may change while its pointer stays the same, so the pointer's validators
            // are not kept.
            Some(JsonContent::Pointer(step)) => return Ok(step),
            None => {}
        }
    }

    let update = match (job.previous_at(&download.revision), indexed) {
        (Some(previous), _) => Update::unchanged(previous.clone()),
        (None, Some(update)) => update,
        (None, None) => index_download(job, remote, &download, Expected::AnyKind)?,
    };
    Ok(Step::done(with_validators(update, download)))
}

fn read_json_file(job: &Job, path: &Path, name: &str) -> Result<Vec<u8>> {
    fs::read_document(path, name, job.limits()).in_file(name)
}

/// Tries a manifest's locations in order, as the VEX Repository specification asks.
fn read_first_archive(job: &Job, archives: Archives) -> Result<Update> {
    let mut failures = Vec::new();
    for location in archives.locations {
        let is_fallback = !failures.is_empty();
        match location.and_then(|remote| read_archive(job, &remote)) {
            Ok(update) if is_fallback && is_behind(&update.provenance, job.previous) => {
                let number = failures.len() + 1;
                failures.push(error!(
                    "fallback location {number} is behind the stored copy"
                ));
            }
            Ok(mut update) => {
                update.provenance.update_interval = archives.update_interval;
                return Ok(update);
            }
            Err(error) => failures.push(error),
        }
    }

    match &failures[..] {
        [] => fail!("the manifest lists no location"),
        // The manifest was reached, so the source as a whole is neither absent nor down.
        [only] => Err(only.clone().of_kind(ErrorKind::Other)),
        all => {
            let causes: Vec<String> = all.iter().map(Error::headline).collect();
            fail!("every location failed: {}", causes.join("; "))
        }
    }
}

fn read_archive(job: &Job, remote: &RemoteFile) -> Result<Update> {
    let Some(download) = fetch_if_modified(job, remote)? else {
        return Ok(not_modified(job));
    };

    let update = match job.previous_at(&download.revision) {
        Some(previous) => Update::unchanged(previous.clone()),
        None => index_download(job, remote, &download, Expected::VexRepository)?,
    };
    Ok(with_validators(update, download))
}

/// Whether a location other than the stored copy's has older data. Taking that data would undo
/// the statements that were made since.
fn is_behind(fetched: &Provenance, stored: Option<&Provenance>) -> bool {
    let Some(stored) = stored else {
        return false;
    };
    let is_older = match (fetched.updated_at, stored.updated_at) {
        (Some(fetched_time), Some(stored_time)) => fetched_time < stored_time,
        _ => false,
    };
    is_older && downloaded_from(fetched) != downloaded_from(stored)
}

fn downloaded_from(provenance: &Provenance) -> Option<&str> {
    Some(&provenance.validators.as_ref()?.location)
}

fn fetch_if_modified(job: &Job, remote: &RemoteFile) -> Result<Option<Download>> {
    let known = job
        .previous
        .and_then(|previous| previous.validators.as_ref());
    download::to_cache(&job.client, job.slot, job.limits(), remote, known)
}

fn not_modified(job: &Job) -> Update {
    Update::unchanged(job.previous.cloned().unwrap_or_default())
}

fn index_download(
    job: &Job,
    remote: &RemoteFile,
    download: &Download,
    expected: Expected,
) -> Result<Update> {
    let saved = LocalFile {
        path: download.file.path().to_owned(),
        name: shown(&remote.url),
        subdirectory: remote.subdirectory.clone(),
        expected,
    };
    detect::by_files(job, &saved)
}

/// Records what the next update needs to tell whether the file has changed.
fn with_validators(mut update: Update, download: Download) -> Update {
    update.provenance.revision = Some(download.revision);
    update.provenance.validators = Some(download.validators);
    update.provenance.is_remote = true;
    update
}

fn record_check(job: &Job, provenance: &mut Provenance) {
    let now = time::now();
    provenance.checked_at = Some(now);
    provenance.failure = None;
    provenance.readers = READERS;
    provenance.limits = Some(job.limits().summary());

    // Data that has no date of its own is dated by the check that first saw it.
    if provenance.updated_at.is_none() {
        let first_seen = job
            .previous
            .filter(|previous| has_same_local_files(previous, provenance))
            .and_then(|previous| previous.updated_at);
        provenance.updated_at = Some(first_seen.unwrap_or(now));
    }
}

fn has_same_local_files(previous: &Provenance, current: &Provenance) -> bool {
    !previous.is_remote
        && previous.local_stamp.is_some()
        && previous.local_stamp == current.local_stamp
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::Validators;

    fn copy(location: &str, year: u32) -> Provenance {
        Provenance {
            updated_at: Some(format!("{year}-01-01T00:00:00Z").parse().unwrap()),
            validators: Some(Validators {
                location: location.to_owned(),
                ..Validators::default()
            }),
            ..Provenance::default()
        }
    }

    #[test]
    fn only_older_data_from_another_location_is_behind() {
        let stored = copy("first", 2026);
        assert!(is_behind(&copy("second", 2025), Some(&stored)));
        assert!(!is_behind(&copy("second", 2026), Some(&stored)));
        assert!(!is_behind(&copy("first", 2025), Some(&stored)));
        assert!(!is_behind(&copy("second", 2025), None));
    }
}
