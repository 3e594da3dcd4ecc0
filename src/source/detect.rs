//! Finds out which kind a source is, by asking each of [`KINDS`] in turn.
//!
//! There are three chances, from the cheapest evidence to the dearest: the location, a JSON file
//! that is found there, and the files of a folder or archive. The first kind to claim a source
//! reads it.

use std::ops::ControlFlow;

use url::Url;

use super::job::{Job, Update};
use super::kind::KINDS;
use super::kind::collection::Collection;
use super::kind::interface::{Fit, JsonContent, JsonFile, JsonOrigin, Layout, Recognition, Step};
use super::kind::link::{Link, LocalFile, OnFailure, Target};
use super::place::Place;
use super::transport::download::RemoteFile;
use super::transport::git;
use super::transport::urls::Route;
use crate::error::{Context, Error, Result, fail};
use crate::format::JsonKind;
use crate::parse::json::Json;
use crate::parse::text;
use crate::store::Provenance;

/// The first step of an update. If no kind claims the location, that step is to fetch it.
pub(super) fn by_place(job: &Job, place: &Place) -> Result<Step> {
    let mut not_found = None;
    for kind in KINDS {
        match kind.claim_place(job, place)? {
            Recognition::Mine(step) => return Ok(step),
            Recognition::NotFound(error) => not_found = not_found.or(Some(error)),
            Recognition::NotMine => {}
        }
    }

    let link = match (place, not_found) {
        (Place::Git(url), _) => Link::to_git(url.clone(), job.source),
        (Place::Local(path, subdirectory), _) => {
            Link::to(Target::Local(LocalFile::new(path, subdirectory.clone())))
        }
        (Place::Web(url, _), Some(not_found)) => link_to_unclaimed_site(job, url, not_found)?,
        (Place::Web(url, subdirectory), None) => link_to_web_file(job, url, subdirectory.clone()),
    };
    Ok(Step::Follow(link))
}

fn link_to_web_file(job: &Job, url: &Url, subdirectory: Option<String>) -> Link {
    let url = url.clone();
    let link = Link::to(Target::Remote(RemoteFile { url, subdirectory }));

    // While `registries.json` is down, the mirrors that its registry has named can still be used.
    if job.was_git() {
        link.on_failure(OnFailure::TryGitMirrors)
    } else {
        link
    }
}

/// A URL with no well-known file below it may be a git repository, or a file whose name does not
/// tell what it is.
fn link_to_unclaimed_site(job: &Job, url: &Url, not_found: Error) -> Result<Link> {
    if job.previous.is_none() && git::is_served_at(&job.client, url) {
        return Ok(Link::to_git(url.to_string(), job.source));
    }

    // If the stored copy came from another URL, a manifest led there and has now gone missing.
    let validators = job
        .previous
        .and_then(|previous| previous.validators.as_ref());
    if validators.is_some_and(|known| known.location != url.as_str()) {
        return Err(not_found);
    }

    let file = RemoteFile {
        url: url.clone(),
        subdirectory: None,
    };
    Ok(Link::to(Target::Remote(file)).on_failure(OnFailure::ReportInstead(not_found)))
}

/// Offers a JSON file to each kind. One that none claims, or that cannot be decoded, is left for
/// [`by_files`], which reads it as a record or says what is wrong with it.
pub(super) fn by_json(
    job: &Job,
    bytes: &[u8],
    name: &str,
    origin: JsonOrigin,
    route: Option<&Route>,
) -> Result<Option<JsonContent>> {
    let Ok(text) = text::decode(bytes) else {
        return Ok(None);
    };
    let Ok(json) = Json::new(&text) else {
        return Ok(None);
    };
    let file = JsonFile {
        kind: JsonKind::of(&json),
        json: &json,
        size: bytes.len() as u64,
        name,
        origin,
        route,
    };

    for kind in KINDS {
        if let Some(content) = kind.claim_json(job, &file)? {
            return Ok(Some(content));
        }
    }
    Ok(None)
}

/// Indexes a folder, an archive or a single document as the kind that its files fit best.
pub(super) fn by_files(job: &Job, local: &LocalFile) -> Result<Update> {
    let builder = job.new_builder();
    let collection = Collection::new(local, *job.limits());

    let updated_at = best_layout(&collection)
        .and_then(|layout| layout.index(job, &collection, &builder))
        .during(&local.name)?;

    let provenance = Provenance {
        updated_at,
        ..Provenance::default()
    };
    Ok(Update::built(builder, provenance))
}

fn best_layout(collection: &Collection) -> Result<Box<dyn Layout>> {
    let mut layouts: Vec<_> = KINDS
        .iter()
        .filter_map(|kind| kind.layout(collection))
        .collect();
    if !is_settled(&layouts) {
        show_files(collection, &mut layouts)?;
    }

    for fit in [Fit::Certain, Fit::Possible] {
        if let Some(position) = layouts.iter().position(|layout| layout.fit() == fit) {
            return Ok(layouts.swap_remove(position));
        }
    }
    fail!("it is no kind of source that Vexary reads")
}

/// All layouts share one pass over the files, since a compressed archive is slow to go through.
fn show_files(collection: &Collection, layouts: &mut [Box<dyn Layout>]) -> Result<()> {
    collection.container.each(|path, _, content| {
        for layout in layouts.iter_mut() {
            layout.observe(collection, path, &mut *content)?;
        }

        if is_settled(layouts) {
            Ok(ControlFlow::Break(()))
        } else {
            Ok(ControlFlow::Continue(()))
        }
    })
}

fn is_settled(layouts: &[Box<dyn Layout>]) -> bool {
    layouts.iter().any(|layout| layout.fit() == Fit::Certain)
}
