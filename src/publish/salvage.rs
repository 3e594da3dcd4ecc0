//! What a revocation keeps of content that a thief may have written: all that can give a finding,
//! and nothing that can clear one.
//!
//! The result is published like any other content. So it needs no new rule in a client, and holds
//! for released clients and plain ones alike.

use std::time::Duration;

use jiff::Timestamp;

use super::archive::ArchiveFormat;
use super::content::{Content, ContentOrigin};
use super::destination::Destination;
use super::layout;
use super::plan::Plan;
use crate::error::Result;
use crate::format::vex_repository::{MANIFEST, Manifest, WELL_KNOWN_MANIFEST};
use crate::model::{Dataset, Skipped};
use crate::parse::time::Period;
use crate::parse::{Limit, Limits, json};
use crate::render::site;
use crate::source::signed::unpack_shard;
use crate::trust::{Descriptor, FileRef, SigningKey};

/// The periods in the old descriptor may be the thief's, so these take their place.
const LIFETIME: Period = Period(Duration::from_secs(30 * 24 * 60 * 60));
const UPDATE_INTERVAL: Period = Period(Duration::from_secs(60 * 60));

/// Every client warns of a skipped record, so this reaches released ones too.
const NOTICE: &str = "its clearances: a key was revoked, and until its owner publishes again, \
     this source clears nothing and may lack advisories";

/// What the owner must be told of a salvage.
pub(crate) struct Withdrawal {
    pub clearances: usize,
    /// Where the manifest sends plain clients. A thief may have chosen these.
    pub base_urls: Vec<String>,
}

pub(super) struct Salvage {
    pub content: Content,
    pub withdrawal: Withdrawal,
    archive: ArchiveFormat,
    has_site: bool,
}

impl Salvage {
    pub fn read(
        destination: &dyn Destination,
        descriptor: &Descriptor,
        limits: &Limits,
    ) -> Result<Self> {
        let mut content = Content {
            name: descriptor.name.clone(),
            origin: ContentOrigin::Salvage,
            ..Content::default()
        };
        read_shards(destination, descriptor, limits, &mut content)?;
        let clearances = withdraw_clearances(&mut content.data);
        content.sort();
        content.data.skipped.dedup();

        let mut base_urls = Vec::new();
        if let Some(manifest) = read_manifest(destination, limits) {
            base_urls = base_urls_in(&manifest);
            content.description = manifest.description;
        }

        let assets = destination.list(site::ASSETS)?;
        Ok(Self {
            content,
            withdrawal: Withdrawal {
                clearances,
                base_urls,
            },
            archive: extra_archive_format(descriptor),
            has_site: assets.contains_key(site::SEARCH_INDEX),
        })
    }

    /// Writes the same kinds of files as are there, so that each is replaced.
    pub fn plan<'a>(&'a self, key: &'a SigningKey, now: Timestamp) -> Plan<'a> {
        Plan {
            base_urls: &self.withdrawal.base_urls,
            key,
            offline_key: None,
            archive: self.archive,
            lifetime: LIFETIME,
            update_interval: UPDATE_INTERVAL,
            with_site: self.has_site,
            prune: false,
            now,
        }
    }
}

/// A shard that is missing or damaged is left out, or a thief could block the revocation with one.
fn read_shards(
    destination: &dyn Destination,
    descriptor: &Descriptor,
    limits: &Limits,
    content: &mut Content,
) -> Result<()> {
    let sizes = destination.list(layout::SHARDS)?;

    for file in descriptor.complete_shards() {
        let is_there = sizes.get(&file.url) == Some(&file.size);
        let shard = if is_there && limits.document().check(file.size).is_ok() {
            read_shard(destination, file, limits)?
        } else {
            None
        };

        match shard {
            Some(shard) => add_shard(&mut content.data, shard),
            None => content.warnings.push(format!(
                "{} is missing or damaged, so its advisories are left out",
                destination.name_of(&file.url)
            )),
        }
    }
    Ok(())
}

/// Returns `None` for a damaged shard, and an error if the destination fails to answer.
fn read_shard(
    destination: &dyn Destination,
    file: &FileRef,
    limits: &Limits,
) -> Result<Option<Dataset>> {
    let stored = destination.read(&file.url, Limit::signed(file.size))?;
    let intact = stored.filter(|stored| file.check(&stored.bytes).is_ok());
    Ok(intact.and_then(|stored| unpack_shard(file, &stored.bytes, limits).ok()))
}

fn add_shard(data: &mut Dataset, shard: Dataset) {
    data.advisories.extend(shard.advisories);
    data.statements.extend(shard.statements);
    data.listings.extend(shard.listings);
    data.packages.extend(shard.packages);
    data.coverage.merge(shard.coverage);
    data.skipped.extend(shard.skipped);
    data.exploitation.extend(shard.exploitation);
}

/// Returns how many statements that removes. Open statements stay, because they may be all that
/// holds back another source's clearance.
fn withdraw_clearances(data: &mut Dataset) -> usize {
    let before = data.statements.len();
    data.statements
        .retain(|statement| !statement.status().is_cleared());

    // Marking an advisory as withdrawn clears its findings as surely as a statement does.
    for advisory in &mut data.advisories {
        advisory.withdrawn = false;
    }

    data.skipped.push(Skipped {
        message: NOTICE.to_owned(),
        package: None,
    });
    before - data.statements.len()
}

fn read_manifest(destination: &dyn Destination, limits: &Limits) -> Option<Manifest> {
    [WELL_KNOWN_MANIFEST, MANIFEST].iter().find_map(|path| {
        let stored = destination.read(path, limits.manifest()).ok()??;
        json::read(&stored.bytes).ok()
    })
}

/// The folders of those locations that name one of our archives.
fn base_urls_in(manifest: &Manifest) -> Vec<String> {
    let versions = manifest.versions.0.iter();

    let mut base_urls: Vec<String> = Vec::new();
    for location in versions.flat_map(|version| &version.locations.0) {
        if let Some((base_url, name)) = location.url.rsplit_once('/')
            && layout::archive_format(name).is_some()
            && !base_urls.iter().any(|known| known == base_url)
        {
            base_urls.push(base_url.to_owned());
        }
    }
    base_urls
}

fn extra_archive_format(descriptor: &Descriptor) -> ArchiveFormat {
    let files = descriptor.files.iter().chain([&descriptor.archive]);
    files
        .filter_map(|file| layout::archive_format(&file.url))
        .find(|format| *format != ArchiveFormat::TarGz)
        .unwrap_or_default()
}
