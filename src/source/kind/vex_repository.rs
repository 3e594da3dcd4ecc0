//! A repository of the VEX Repository specification, such as Aqua's VEX Hub.
//!
//! Its manifest lists the locations of an archive, and the archive's `index.json` lists a document
//! for each package. This file goes from the manifest to the index; `vex_index` reads the
//! documents.

use std::path::{Path, PathBuf};

use jiff::Timestamp;
use url::Url;

use super::collection::{Collection, split_path};
use super::interface::{Fit, JsonContent, JsonFile, JsonOrigin, Kind, Layout, Recognition, Step};
use super::link::{Archives, Expected, Link, LocalFile, OnFailure, Target};
use super::{signed, vex_index};
use crate::error::{Context, Error, ErrorKind, Result, error, fail};
use crate::format::JsonKind;
use crate::format::vex_repository::{
    INDEX, Index, MANIFEST, Manifest, WELL_KNOWN_MANIFEST, split_subdirectory,
};
use crate::format::zoi::REPO_FILE;
use crate::fs;
use crate::parse::json::{self, Json};
use crate::parse::text;
use crate::source::job::Job;
use crate::source::place::Place;
use crate::source::transport::archive::Content;
use crate::source::transport::download::RemoteFile;
use crate::source::transport::git;
use crate::source::transport::urls::{GITHUB_RAW_HOST, Route, inside, shown};
use crate::store::Builder;

pub(super) struct VexRepository;

impl Kind for VexRepository {
    fn claim_place(&self, job: &Job, place: &Place) -> Result<Recognition> {
        if let Some(site) = place.site() {
            return claim_site(job, site);
        }

        if let Place::Local(folder, subdirectory) = place
            && let Some(manifest) = lone_manifest_in(folder)
        {
            let file = LocalFile {
                path: manifest,
                ..LocalFile::new(folder, subdirectory.clone())
            };
            return Ok(Recognition::Mine(Step::Follow(Link::to(Target::Local(
                file,
            )))));
        }
        Ok(Recognition::NotMine)
    }

    fn claim_json(&self, job: &Job, file: &JsonFile) -> Result<Option<JsonContent>> {
        let step = match file.kind {
            JsonKind::Manifest => read_manifest_file(job, file),
            JsonKind::Index => link_to_folder_of_index(file),
            _ => return Ok(None),
        };
        Ok(Some(JsonContent::Pointer(step.in_file(file.name)?)))
    }

    fn layout(&self, _collection: &Collection) -> Option<Box<dyn Layout>> {
        Some(Box::new(IndexLayout { found: None }))
    }
}

/// The manifest of a folder that holds no data itself. Data at hand is read in place.
fn lone_manifest_in(folder: &Path) -> Option<PathBuf> {
    if folder.join(INDEX).exists() || folder.join(REPO_FILE).exists() {
        return None;
    }
    [MANIFEST, WELL_KNOWN_MANIFEST]
        .iter()
        .map(|name| folder.join(name))
        .find(|manifest| manifest.exists())
}

fn claim_site(job: &Job, site: &Url) -> Result<Recognition> {
    let mut absences = Vec::new();
    for url in manifest_urls(site) {
        match fetch_manifest(job, &url) {
            Ok((manifest, route)) => {
                return follow_manifest(job, &manifest, Some(&route), &shown(&url))
                    .map(Recognition::Mine);
            }
            Err(error) if may_mean_absent(&error) => absences.push(error),
            Err(error) => return fall_back_to_git(job, site, error).map(Recognition::Mine),
        }
    }

    // A refusal or a login page tells the user more than "not found" does.
    let most_telling = absences
        .into_iter()
        .min_by_key(|error| error.is(ErrorKind::NotFound));
    let error = most_telling.unwrap_or_else(|| error!("there is no manifest"));
    Ok(Recognition::NotFound(error))
}

/// For a missing file, S3 and CloudFront answer 403, and a single-page host sends its page.
pub(super) fn may_mean_absent(error: &Error) -> bool {
    [
        ErrorKind::NotFound,
        ErrorKind::Refused,
        ErrorKind::Unrecognised,
    ]
    .into_iter()
    .any(|kind| error.is(kind))
}

/// Where a repository's manifest may be, in the order to try.
fn manifest_urls(site: &Url) -> Vec<Url> {
    let segments: Vec<&str> = site
        .path()
        .split('/')
        .filter(|segment| !segment.is_empty())
        .collect();

    // The specification puts a GitHub repository's manifest at the root of its main branch.
    if let (Some("github.com"), [owner, name]) = (site.host_str(), &segments[..]) {
        let name = name.trim_end_matches(".git");
        let url = format!("https://{GITHUB_RAW_HOST}/{owner}/{name}/main/{MANIFEST}");
        return Url::parse(&url).into_iter().collect();
    }
    vec![inside(site, WELL_KNOWN_MANIFEST), inside(site, MANIFEST)]
}

fn fetch_manifest(job: &Job, url: &Url) -> Result<(Manifest, Route)> {
    let fetched = job.client.json_bytes(url, job.limits().manifest())?;
    let manifest = json::read(&fetched.body).in_file(shown(url))?;
    Ok((manifest, fetched.route))
}

/// A git host may answer an unknown path with anything, such as a JSON error or endless redirects.
fn fall_back_to_git(job: &Job, site: &Url, error: Error) -> Result<Step> {
    let is_down = error.is(ErrorKind::Transient) || error.is(ErrorKind::Stalled);
    let may_be_git = job.previous.is_none() && !is_down;
    if !may_be_git || !git::is_served_at(&job.client, site) {
        return Err(error);
    }

    let link = Link::to_git(site.to_string(), job.source);
    Ok(Step::Follow(
        link.on_failure(OnFailure::ReportInstead(error)),
    ))
}

fn read_manifest_file(job: &Job, file: &JsonFile) -> Result<Step> {
    job.limits().manifest().check(file.size)?;
    follow_manifest(job, &file.json.parse()?, file.route, file.name)
}

/// A local manifest has no `route`. `name` is what messages call it.
fn follow_manifest(
    job: &Job,
    manifest: &Manifest,
    route: Option<&Route>,
    name: &str,
) -> Result<Step> {
    let version = manifest.supported_version().in_file(name)?;

    // A signed repository has more in its shards than its archive can hold, such as advisories.
    if let Some(url) = route.map(|route| route.published_url(&[MANIFEST]))
        && version.has_descriptor()
        && is_where_it_was_published(url)
    {
        return signed::update(job, &signed::Location::of_url(url)).map(Step::done);
    }

    let base = route.map(|route| &route.answered);
    let locations = version.locations.iter();
    let archives = Archives {
        locations: locations
            .map(|location| resolve_location(job, &location.url, base))
            .collect(),
        update_interval: version.interval(),
    };
    let link = Link::to(Target::Archives(archives));
    Ok(Step::Follow(
        link.on_failure(OnFailure::ReportIn(name.to_owned())),
    ))
}

/// A manifest that was renamed, or copied into a GitHub repository, has no descriptor beside it.
fn is_where_it_was_published(manifest: &Url) -> bool {
    manifest.path().ends_with(MANIFEST) && manifest.host_str() != Some(GITHUB_RAW_HOST)
}

fn resolve_location(job: &Job, location: &str, manifest: Option<&Url>) -> Result<RemoteFile> {
    let (address, subdirectory) = split_subdirectory(location.trim());
    let Ok(url) = Url::options().base_url(manifest).parse(&address) else {
        fail!("`{address}` is not a URL");
    };

    job.client.policy.check_scheme(&url).in_file(shown(&url))?;
    Ok(RemoteFile { url, subdirectory })
}

fn link_to_folder_of_index(index: &JsonFile) -> Result<Step> {
    let JsonOrigin::Local(path) = index.origin else {
        return Err(error!("an index alone is not a source")
            .hint("give the repository's URL or its archive's"));
    };

    Ok(Step::Follow(Link::to(Target::Local(LocalFile {
        path: fs::folder_of(path).to_owned(),
        name: index.name.to_owned(),
        subdirectory: None,
        expected: Expected::VexRepository,
    }))))
}

/// Looks for the repository's `index.json` among the files of a folder or archive.
struct IndexLayout {
    found: Option<FoundIndex>,
}

struct FoundIndex {
    folder: String,
    index: Index,
}

impl Layout for IndexLayout {
    fn observe(&mut self, collection: &Collection, path: &str, content: Content) -> Result<()> {
        let (folder, name) = split_path(path);
        if !collection.may_be_index(folder, name) {
            return Ok(());
        }

        let bytes = content()?.in_file(path)?;
        if let Some(index) = read_index(&bytes).in_file(path)? {
            let folder = folder.to_owned();
            self.found = Some(FoundIndex { folder, index });
        }
        Ok(())
    }

    fn fit(&self) -> Fit {
        match self.found {
            Some(_) => Fit::Certain,
            None => Fit::No,
        }
    }

    fn index(
        &self,
        _job: &Job,
        collection: &Collection,
        builder: &Builder,
    ) -> Result<Option<Timestamp>> {
        let Some(FoundIndex { folder, index }) = &self.found else {
            return Err(collection.missing_index());
        };
        vex_index::index_documents(collection, folder, index, builder)?;
        Ok(index.updated_at)
    }
}

/// Gives `None` for valid JSON that only shares the name `index.json`.
fn read_index(bytes: &[u8]) -> Result<Option<Index>> {
    let text = text::decode(bytes)?;
    let json = Json::new(&text)?;
    json.check_syntax()?;

    if json.has("packages") || json.has("updated_at") {
        json.parse().map(Some)
    } else {
        Ok(None)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn first_manifest_url(site: &str) -> String {
        manifest_urls(&site.parse().unwrap())[0].to_string()
    }

    #[test]
    fn a_github_repositorys_manifest_is_on_its_main_branch() {
        assert_eq!(
            first_manifest_url("https://github.com/acme/hub/"),
            "https://raw.githubusercontent.com/acme/hub/main/vex-repository.json"
        );
        assert_eq!(
            first_manifest_url("https://example.com/acme/hub"),
            "https://example.com/acme/hub/.well-known/vex-repository.json"
        );
    }

    #[test]
    fn another_programs_index_is_not_a_repositorys() {
        assert!(read_index(br#"{"pages": []}"#).unwrap().is_none());
        assert!(read_index(br#"{"packages": []}"#).unwrap().is_some());
    }
}
