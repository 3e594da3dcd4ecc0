//! What is removed from the destination after a commit.
//!
//! A page, archive or advisory that is no longer written would go on saying what is no longer
//! true, so it always goes. Old shards do no harm, and go only with `--prune`.
//!
//! A publisher may be killed, or be refused a removal. So a file enters a ledger at the destination
//! before it is written, and leaves it only once it is gone. Pages need no ledger, since they have
//! folders of their own and say who wrote them.

use std::collections::BTreeSet;

use super::archive::ArchiveFormat;
use super::commit::Previous;
use super::destination::Destination;
use super::layout::{self, LEDGER};
use super::overwrite::is_foreign_page;
use crate::error::{Context, Result};
use crate::format::zoi::{ADVISORIES_FILE, AdvisoriesFile, PACKAGES_FILE, REPO_FILE};
use crate::fs;
use crate::parse::{Limits, json, yaml};
use crate::render::site;
use crate::trust::{Descriptor, sha256_hex};

/// The archives and Zoi files that some publication may have left at the destination.
pub(super) struct Ledger<'a> {
    destination: &'a dyn Destination,
    limits: &'a Limits,
    paths: BTreeSet<String>,
    /// The paths as the destination has them.
    stored: BTreeSet<String>,
}

/// How a clean-up ended.
#[derive(PartialEq)]
pub(super) enum Cleanup {
    Finished,
    /// Another publisher has the claim, and what is outdated for this one may be its new files.
    Overtaken,
}

impl<'a> Ledger<'a> {
    /// Reads the ledger, and adds what `previous` signed for, since earlier releases kept none.
    pub fn read(
        destination: &'a dyn Destination,
        previous: Option<&Previous>,
        limits: &'a Limits,
    ) -> Result<Self> {
        let file = destination.read(LEDGER, limits.document())?;
        let stored: BTreeSet<String> = file
            .and_then(|file| json::read_exact(&file.bytes).ok())
            .unwrap_or_default();

        let mut ledger = Self {
            destination,
            limits,
            paths: BTreeSet::new(),
            stored: stored.clone(),
        };
        ledger.add(stored);
        if let Some(previous) = previous {
            ledger.add(signed_paths(destination, &previous.descriptor));
        }
        Ok(ledger)
    }

    /// Adds those of `paths` that a later publication may have to remove.
    pub fn add(&mut self, paths: impl IntoIterator<Item = String>) {
        let optional = paths
            .into_iter()
            .filter(|path| is_zoi_file(path) || layout::archive_format(path).is_some());
        self.paths.extend(optional);
    }

    /// A thief need not have listed the archive that holds a false clearance.
    pub fn add_every_archive(&mut self) {
        self.add(ArchiveFormat::all().map(layout::archive));
    }

    pub fn zoi_files(&self) -> impl Iterator<Item = String> {
        self.paths.iter().filter(|path| is_zoi_file(path)).cloned()
    }

    pub fn save(&mut self) -> Result<()> {
        if self.paths != self.stored {
            let text = json::pretty(&self.paths)?;
            self.destination
                .write_under_claim(LEDGER, text.into_bytes())?;
            self.stored.clone_from(&self.paths);
        }
        Ok(())
    }

    /// Removes the files of the ledger and the pages that are not `current`.
    pub fn remove_all_but(mut self, current: &BTreeSet<String>) -> Result<Cleanup> {
        let destination = self.destination;
        let pages = site_files(destination)?;

        for path in self.paths.iter().chain(&pages) {
            if current.contains(path) || is_foreign_page(destination, path, self.limits)? {
                continue;
            }
            if !destination.has_claim()? {
                return Ok(Cleanup::Overtaken);
            }
            destination.remove(path)?;
        }

        // A publisher that has taken over needs the ledger as it is.
        if destination.has_claim()? {
            self.paths.retain(|path| current.contains(path));
            self.save()?;
        }
        Ok(Cleanup::Finished)
    }
}

fn is_zoi_file(path: &str) -> bool {
    let is_index = [REPO_FILE, ADVISORIES_FILE, PACKAGES_FILE].contains(&path);
    is_index || (yaml::is_yaml_name(path) && fs::stays_inside(path))
}

/// The plain files that a descriptor lists, and the advisory files that they list in turn.
fn signed_paths(destination: &dyn Destination, descriptor: &Descriptor) -> Vec<String> {
    let files = descriptor.files.iter().chain([&descriptor.archive]);
    let mut paths: Vec<String> = files.map(|file| file.url.clone()).collect();

    if let Some(index) = signed_advisory_index(destination, descriptor) {
        paths.extend(index.paths().map(|(_id, path)| path.to_owned()));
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

/// The files that hold a site's content, or none if no site was published here. The search index
/// tells which, so it comes last, and is there until all the others are gone.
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
            if !destination.has_claim()? {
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
    descriptor
        .all_shards()
        .into_iter()
        .map(|shard| shard.url.clone())
}
