//! Writes a signed static repository. `docs/trust.md` specifies what is written.

mod content;
mod destination;
pub(crate) mod keys;
mod plain;
mod s3;
mod shards;
mod tidy;
pub(crate) mod verify;

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

use jiff::Timestamp;
use rayon::prelude::*;

pub(crate) use content::Content;
pub(crate) use destination::Destination;
pub(crate) use plain::ArchiveFormat;

use crate::error::{Context, Result, error, fail};
use crate::parse::time::Period;
use crate::parse::{Limits, json};
use crate::trust::{
    Chain, DESCRIPTOR, Descriptor, FileRef, Fingerprint, KeyEntry, SigningKey, envelope_path,
    sha256_hex,
};
use destination::Version;

/// How many earlier descriptors keep their files when pruning, for clients that are in the middle of a sync.
const RECENT: usize = 3;
/// Files in these folders are named by their hash and never change.
const IMMUTABLE: [&str; 3] = ["shards/", "signatures/", "descriptors/"];

pub(crate) struct Plan<'a> {
    /// With no slash at the end.
    pub base_urls: Vec<String>,
    pub key: &'a SigningKey,
    pub offline_key: Option<&'a SigningKey>,
    pub archive: ArchiveFormat,
    pub lifetime: Period,
    pub update_interval: Period,
    pub prune: bool,
    pub now: Timestamp,
}

/// What the site's pages are made from.
pub(crate) struct SiteFacts<'a> {
    pub content: &'a Content,
    pub base_url: &'a str,
    pub fingerprint: &'a Fingerprint,
    pub updated_at: Timestamp,
}

/// Takes a file's path and bytes, from any thread.
pub(crate) type Sink<'a> = &'a (dyn Fn(String, Vec<u8>) -> Result<()> + Sync);
pub(crate) type SiteWriter<'a> = &'a dyn Fn(&SiteFacts, Sink) -> Result<()>;

pub(crate) struct Published {
    pub descriptor: Descriptor,
    pub new_shards: usize,
    pub pruned: usize,
    pub warnings: Vec<String>,
}

/// The repository as it stands at the destination.
struct Standing {
    descriptor: Descriptor,
    chain: Chain,
    digest: String,
    version: Version,
}

impl Standing {
    /// Whoever can write to the destination must not be able to get their own keys signed by ours. So the chain is
    /// built upon only if one of `ours` has signed it.
    fn read(
        destination: &Destination,
        ours: &[Fingerprint],
        limits: &Limits,
    ) -> Result<Option<Self>> {
        let Some((bytes, version)) = destination.read(DESCRIPTOR, limits.manifest())? else {
            return Ok(None);
        };
        let open = || {
            let (envelope, _) = destination
                .read(&envelope_path(&bytes), limits.envelope())?
                .ok_or_else(|| error!("its signature is missing"))?;
            // A transitioning key may have signed it, at a time when it still could.
            let (descriptor, chain) = Descriptor::open(&bytes, &envelope, Timestamp::MIN)?;
            if !ours.iter().any(|key| chain.is_signed_by(key)) {
                return Err(error!("it belongs to other keys than this one").hint(
                    "use its key, add this one with `vexary key rotate`, or publish somewhere else",
                ));
            }
            Ok(Some(Self {
                descriptor,
                chain,
                digest: sha256_hex(&bytes),
                version,
            }))
        };
        open().during(format_args!(
            "cannot build on {}",
            destination.name_of(DESCRIPTOR)
        ))
    }

    fn recent(&self) -> Vec<String> {
        [&self.digest]
            .into_iter()
            .chain(&self.descriptor.previous)
            .take(RECENT)
            .cloned()
            .collect()
    }
}

/// Stores the envelope, then replaces the descriptor if no one else has. That last write is the commit.
fn commit(
    destination: &Destination,
    descriptor: &Descriptor,
    key: &SigningKey,
    standing: Option<&Standing>,
) -> Result<()> {
    let bytes = json::compact(descriptor)?;
    destination.write(
        &envelope_path(&bytes),
        json::pretty(&key.sign(&bytes))?.into_bytes(),
    )?;
    destination.write(
        &format!("descriptors/{}.json", sha256_hex(&bytes)),
        bytes.clone(),
    )?;
    destination.commit(
        DESCRIPTOR,
        bytes,
        standing.map(|standing| &standing.version),
    )
}

/// With no id in `repo.yaml`, one is derived from all that makes this first publication what it is. So it differs
/// between repositories, and a publication can still be repeated byte for byte.
fn first_chain(content: &Content, plan: &Plan, shards: &[FileRef]) -> Result<Chain> {
    let origin = json::compact(&(
        plan.key.fingerprint(),
        &content.name,
        &plan.base_urls,
        plan.now,
        shards,
    ))?;
    let id = content
        .repository_id
        .clone()
        .unwrap_or_else(|| sha256_hex(&origin)[..32].to_owned());
    let keys = [KeyEntry::active(plan.key.public(), false)]
        .into_iter()
        .chain(
            plan.offline_key
                .map(|key| KeyEntry::active(key.public(), true)),
        );
    let signers: Vec<&SigningKey> = [plan.key].into_iter().chain(plan.offline_key).collect();
    Chain::extend(None, &id, keys.collect(), &signers)
}

pub(crate) fn publish(
    content: &Content,
    destination: &Destination,
    plan: &Plan,
    site: Option<SiteWriter>,
    limits: &Limits,
) -> Result<Published> {
    let standing = Standing::read(destination, &[plan.key.fingerprint()], limits)?;
    if plan
        .offline_key
        .is_some_and(|key| key.fingerprint() == plan.key.fingerprint())
    {
        fail!("the offline key must differ from the signing key");
    }
    if standing.is_none() {
        tidy::refuse_to_overwrite(destination, site.is_some(), limits)?;
    }
    let shards = shards::cut(&content.data)?;
    let references: Vec<FileRef> = shards
        .iter()
        .map(|(reference, _)| reference.clone())
        .collect();
    let started;
    let chain = match &standing {
        Some(standing) => &standing.chain,
        None => {
            started = first_chain(content, plan, &references)?;
            &started
        }
    };
    chain.current().signer(&plan.key.fingerprint(), plan.now)?;
    if plan
        .offline_key
        .is_some_and(|key| chain.current().key(&key.fingerprint()).is_none())
    {
        return Err(
            error!("the repository exists already, without this offline key")
                .hint("add it with `vexary key rotate --new-offline-key`"),
        );
    }
    let previous = standing.as_ref().map(|standing| &standing.descriptor);
    let Some(index_version) =
        previous.map_or(Some(1), |previous| previous.index_version.checked_add(1))
    else {
        return Err(error!("the index_version is at its maximum")
            .hint("if a thief put it there, `vexary key revoke` starts it again"));
    };
    let updated_at = previous
        .filter(|previous| previous.shards == references)
        .map_or(plan.now, |previous| previous.updated_at);
    let plain = plain::write(content, plan, updated_at)?;
    let Some(((archive_name, archive), others)) = plain.files.split_first() else {
        fail!("there is no archive to publish")
    };
    let descriptor = Descriptor {
        schema_version: Descriptor::VERSION,
        repository_id: chain.current().repository_id.clone(),
        name: content.name.clone(),
        index_version,
        generated_at: plan.now,
        expires_at: plan.lifetime.after(plan.now),
        updated_at,
        update_interval: plan.update_interval,
        keys: chain.current().keys.clone(),
        key_sets: chain.signed().to_vec(),
        previous: standing.as_ref().map(Standing::recent).unwrap_or_default(),
        archive: FileRef::new(archive_name.clone(), archive),
        files: others
            .iter()
            .filter(|(_, bytes)| !bytes.is_empty())
            .map(|(name, bytes)| FileRef::new(name.clone(), bytes))
            .collect(),
        shards: references,
    };

    destination.claim(
        &json::compact(&descriptor)?,
        standing.as_ref().map(|standing| &standing.version),
    )?;
    let old_advisories = previous
        .map(|previous| tidy::advisory_files(destination, previous))
        .unwrap_or_default();
    let present = destination.list("shards/")?;
    let is_sound = |reference: &FileRef| {
        present.get(&reference.url) == Some(&reference.size) && destination.is_intact(reference)
    };
    let missing: Vec<_> = shards
        .into_iter()
        .filter(|(reference, _)| !is_sound(reference))
        .collect();
    let new_shards = missing.len();
    missing
        .into_par_iter()
        .try_for_each(|(reference, bytes)| destination.write(&reference.url, bytes))?;
    let written = Mutex::new(BTreeSet::new());
    let sink = |path: String, bytes: Vec<u8>| {
        destination.write(&path, bytes)?;
        written
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .insert(path);
        Ok(())
    };
    destination.check_claim()?;
    content
        .advisory_files
        .par_iter()
        .try_for_each(|(path, bytes)| sink(path.clone(), bytes.clone()))?;
    let facts = SiteFacts {
        content,
        base_url: plan.base_urls.first().map_or("", String::as_str),
        fingerprint: &plan.key.fingerprint(),
        updated_at,
    };
    site.map_or(Ok(()), |write| write(&facts, &sink))?;
    // The manifests go after the archives that they point to.
    for (path, bytes) in plain.files {
        destination.write_as_publisher(&path, bytes)?;
        written
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .insert(path);
    }
    destination.check_claim()?;
    commit(destination, &descriptor, plan.key, standing.as_ref())?;

    let written = written.into_inner().unwrap_or_else(PoisonError::into_inner);
    if let Some(previous) = previous {
        tidy::remove_outdated(destination, &written, previous, old_advisories, limits)?;
    }
    let pruned = if plan.prune {
        tidy::prune(destination, &descriptor, limits)?
    } else {
        0
    };
    Ok(Published {
        descriptor,
        new_shards,
        pruned,
        warnings: plain.warnings,
    })
}

/// How long a cache may keep a published file.
pub(crate) fn cache_control(path: &str) -> &'static str {
    if IMMUTABLE.iter().any(|folder| path.starts_with(folder)) {
        "public, max-age=31536000, immutable"
    } else {
        "no-cache"
    }
}
