//! What is removed from the destination after a commit.
//!
//! A page, archive or advisory that is no longer written would go on saying what is no longer
//! true, so it always goes. Old shards do no harm, and go only with `--prune`.

use std::collections::BTreeSet;

use super::commit::Previous;
use super::destination::Destination;
use super::layout;
use super::overwrite::is_foreign_page;
use crate::error::{Context, Result};
use crate::format::zoi::{ADVISORIES_FILE, AdvisoriesFile, PACKAGES_FILE, REPO_FILE};
use crate::fs;
use crate::parse::{Limits, json, yaml};
use crate::render::site;
use crate::trust::{Descriptor, sha256_hex};

/// The files of the previous publication that the next one may not write again.
pub(super) struct OldFiles(Vec<String>);

impl OldFiles {
    /// Lists the files that the previous publication signed for. Its pages are found later.
    pub fn list(destination: &dyn Destination, previous: &Previous) -> Self {
        let mut paths = optional_plain_files(&previous.descriptor);
        if let Some(index) = signed_advisory_index(destination, &previous.descriptor) {
            paths.extend(advisory_files(&index));
        }
        Self(paths)
    }

    /// Removes the old files and pages that this publication has not `written`.
    pub fn remove_all_but(
        self,
        written: &BTreeSet<String>,
        destination: &dyn Destination,
        limits: &Limits,
    ) -> Result<()> {
        for path in site_files(destination)?.into_iter().chain(self.0) {
            if !written.contains(&path) && !is_foreign_page(destination, &path, limits)? {
                destination.remove(&path)?;
            }
        }
        Ok(())
    }
}

/// The archives and Zoi files that a descriptor lists. Every publication writes the other files.
fn optional_plain_files(descriptor: &Descriptor) -> Vec<String> {
    let mut paths = Vec::new();
    for file in descriptor.files.iter().chain([&descriptor.archive]) {
        let path = file.url.as_str();
        let is_archive = path.starts_with(layout::ARCHIVE_PREFIX) && !path.contains('/');
        if is_archive || [REPO_FILE, ADVISORIES_FILE, PACKAGES_FILE].contains(&path) {
            paths.push(path.to_owned());
        }
    }
    paths
}

/// The destination's `advisories.json`, only if it is the one that the descriptor signed. Whoever
/// has edited it must not get to choose what is removed.
fn signed_advisory_index(
    destination: &dyn Destination,
    descriptor: &Descriptor,
) -> Option<AdvisoriesFile> {
    let file = descriptor
        .files
        .iter()
        .find(|file| file.url == ADVISORIES_FILE)?;
    json::read(&destination.read_signed(file)?).ok()
}

fn advisory_files(index: &AdvisoriesFile) -> Vec<String> {
    index
        .paths()
        .map(|(_id, path)| path)
        .filter(|path| yaml::is_yaml_name(path) && fs::stays_inside(path))
        .map(str::to_owned)
        .collect()
}

/// The files that hold a site's content, or none if no site was published here.
fn site_files(destination: &dyn Destination) -> Result<Vec<String>> {
    let mut paths = Vec::new();
    for folder in [site::ADVISORY_PAGES, site::PACKAGE_PAGES] {
        let files = destination.list(folder)?.into_keys();
        paths.extend(files.filter(|path| is_page_in_top_folder(path)));
    }
    paths.extend([site::FRONT_PAGE, site::FEED, site::SEARCH_INDEX].map(str::to_owned));

    let assets = destination.list(site::ASSETS)?;
    if !assets.contains_key(site::SEARCH_INDEX) {
        return Ok(Vec::new());
    }
    Ok(paths)
}

fn is_page_in_top_folder(path: &str) -> bool {
    path.ends_with(".html") && path.matches('/').count() == 1
}

/// Removes the shards, signatures and descriptors that neither `current` nor a recent descriptor
/// uses, and returns how many that is.
pub(super) fn prune(
    destination: &dyn Destination,
    current: &Descriptor,
    limits: &Limits,
) -> Result<usize> {
    let in_use = files_in_use(destination, current, limits)?;

    let mut pruned = 0;
    for folder in layout::IMMUTABLE_FOLDERS {
        for path in destination.list(folder)?.into_keys() {
            if !layout::is_named_by_hash(&path) || in_use.contains(&path) {
                continue;
            }
            // A publisher that has started since may be counting on this very file.
            if destination.check_claim().is_err() {
                return Ok(pruned);
            }
            destination.remove(&path)?;
            pruned += 1;
        }
    }
    Ok(pruned)
}

fn files_in_use(
    destination: &dyn Destination,
    current: &Descriptor,
    limits: &Limits,
) -> Result<BTreeSet<String>> {
    let mut in_use: BTreeSet<String> = shard_paths(current).collect();
    let current_digest = sha256_hex(&json::compact(current)?);

    for digest in current.previous.iter().chain([&current_digest]) {
        let copy = layout::descriptor_copy(digest);
        if let Some(stored) = destination.read(&copy, limits.manifest())? {
            let descriptor: Descriptor =
                json::read_exact(&stored.bytes).in_file(destination.name_of(&copy))?;
            in_use.extend(shard_paths(&descriptor));
        }
        in_use.insert(copy);
        in_use.insert(layout::envelope(digest));
    }
    Ok(in_use)
}

fn shard_paths(descriptor: &Descriptor) -> impl Iterator<Item = String> {
    descriptor.shards.iter().map(|shard| shard.url.clone())
}
