//! One publication from end to end: prepare it in memory, write its files, commit, and clean up.

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

use jiff::Timestamp;
use rayon::prelude::*;

use super::cleanup::{self, Cleanup, Ledger};
use super::commit::{PendingCommit, Previous};
use super::content::{Content, ContentOrigin, OutputFile};
use super::destination::{self, Destination};
use super::plain::{self, PlainFiles, csaf_provider};
use super::plan::Plan;
use super::shards::{self, Shard};
use super::{layout, overwrite};
use crate::error::{Error, Result, error, fail};
use crate::parse::{Limits, json};
use crate::render::site::{self, SiteFacts};
use crate::trust::{Chain, Descriptor, FileRef, KeyEntry, sha256_hex};

const OUTDATED_FILES_STAY: &str = "another publisher has started, so outdated files were left \
     in place; publish again to remove them";

/// What a publication did.
pub(crate) struct Published {
    pub descriptor: Descriptor,
    /// How many of the descriptor's shards had to be written.
    pub new_shards: usize,
    pub pruned_files: usize,
    pub warnings: Vec<String>,
}

/// Publishes `content` to the folder or bucket that `to` names, building on what is there.
pub(crate) fn publish(
    content: &Content,
    to: &str,
    plan: &Plan,
    limits: &Limits,
) -> Result<Published> {
    let destination = &*destination::open(to)?;
    let previous = Previous::read(destination, &[plan.key.fingerprint()], limits)?;
    let previous = previous.as_ref();

    check_keys_differ(plan)?;
    if previous.is_none() {
        overwrite::check_holds_no_registry(destination, limits)?;
    }
    if plan.with_site {
        overwrite::check_front_page_is_ours(destination, limits)?;
    }

    let publication = Publication {
        destination,
        previous,
        key_change: None,
        limits,
    };
    publication.write(content, plan)
}

/// Where a publication goes, and what it builds on there.
pub(super) struct Publication<'a> {
    pub destination: &'a dyn Destination,
    pub previous: Option<&'a Previous>,
    /// A change of keys that the same commit makes.
    pub key_change: Option<Succession>,
    pub limits: &'a Limits,
}

/// A descriptor's place in its repository's history.
#[derive(Clone)]
pub(super) struct Succession {
    pub chain: Chain,
    pub index_version: u64,
}

impl Publication<'_> {
    pub fn write(&self, content: &Content, plan: &Plan) -> Result<Published> {
        let destination = self.destination;
        let Prepared {
            descriptor,
            shards,
            plain,
        } = prepare(content, plan, self)?;

        let pending = PendingCommit::begin(destination, &descriptor, self.previous)?;
        let ledger = self.update_ledger(content, &plain)?;
        let new_shards = write_missing_shards(destination, shards)?;
        let site = plan
            .with_site
            .then(|| site_facts(content, plan, &descriptor));
        let mut current = write_other_files(
            destination,
            content,
            site.as_ref(),
            plain.csaf_documents,
            plain.files,
        )?;
        pending.sign_and_commit(plan.key)?;

        // Zoi's files cannot be made from shards, and hold no statement, so they stay as they are.
        if content.origin == ContentOrigin::Salvage {
            current.extend(ledger.zoi_files());
        }
        let mut warnings = plain.warnings;
        warnings.extend(self.other_registry_warning(content));
        let cleanup = ledger
            .remove_all_but(&current)
            .map_err(|error| after_commit(error, &descriptor))?;
        if cleanup == Cleanup::Overtaken {
            warnings.push(OUTDATED_FILES_STAY.to_owned());
        }

        let pruned_files = if plan.prune {
            cleanup::prune(destination, &descriptor, self.limits)
                .map_err(|error| after_commit(error, &descriptor))?
        } else {
            0
        };
        Ok(Published {
            descriptor,
            new_shards,
            pruned_files,
            warnings,
        })
    }

    fn other_registry_warning(&self, content: &Content) -> Option<String> {
        let published = &self.previous?.descriptor.repository_id;
        let own = content.repository_id.as_ref()?;

        (own != published).then(|| {
            format!(
                "this has replaced the content of the repository {published}, but the \
                 registry's repository_id is {own}; check --to, or correct repo.yaml"
            )
        })
    }

    /// This reads the old `advisories.json`, so it must come before any file is replaced.
    fn update_ledger(&self, content: &Content, plain: &PlainFiles) -> Result<Ledger<'_>> {
        let mut ledger = Ledger::read(self.destination, self.previous, self.limits)?;

        let files = content
            .advisory_files
            .iter()
            .chain(&plain.files)
            .chain(&plain.csaf_documents);
        ledger.add(files.map(|file| file.path.clone()));
        if self.key_change.is_some() {
            ledger.add_every_archive();
        }

        ledger.save()?;
        Ok(ledger)
    }

    fn succession(&self, content: &Content, plan: &Plan, shards: &[FileRef]) -> Result<Succession> {
        if let Some(succession) = &self.key_change {
            return Ok(succession.clone());
        }

        let chain = match self.previous {
            Some(previous) => previous.chain.clone(),
            None => first_chain(content, plan, shards)?,
        };
        check_keys_belong(plan, &chain)?;

        Ok(Succession {
            chain,
            index_version: next_index_version(self.previous)?,
        })
    }
}

fn after_commit(error: Error, descriptor: &Descriptor) -> Error {
    let version = descriptor.index_version;
    error
        .during(format_args!(
            "version {version} is published, but outdated files are still there"
        ))
        .hint("publish again to remove them")
}

/// A descriptor and the files that it lists, all still in memory.
struct Prepared {
    descriptor: Descriptor,
    shards: Vec<Shard>,
    plain: PlainFiles,
}

fn prepare(content: &Content, plan: &Plan, publication: &Publication) -> Result<Prepared> {
    let previous = publication.previous;
    let shards = shards::build(&content.data)?;
    let complete = shards.complete.clone();

    let Succession {
        chain,
        index_version,
    } = publication.succession(content, plan, &complete)?;
    let updated_at = last_change(&complete, previous, plan.now);
    let mut plain = plain::build(content, plan, updated_at)?;
    if plan.with_csaf {
        let csaf = csaf_provider::build(content, plan, publication.destination, publication.limits);
        plain.add_csaf(csaf?);
    }
    let [archive, other_files @ ..] = plain.files.as_slice() else {
        fail!("there is no archive to publish");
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
        key_sets: chain.signed_sets().to_vec(),
        built_by: (content.origin == ContentOrigin::Registry).then(|| plan.key.fingerprint()),
        previous: previous.map(Previous::recent_digests).unwrap_or_default(),
        archive: file_ref(archive),
        files: non_empty_file_refs(other_files),
        shards_v2: if complete == shards.version_1 {
            Vec::new()
        } else {
            complete
        },
        shards: shards.version_1,
    };
    Ok(Prepared {
        descriptor,
        shards: shards.files,
        plain,
    })
}

fn check_keys_differ(plan: &Plan) -> Result<()> {
    if let Some(offline_key) = plan.offline_key
        && offline_key.fingerprint() == plan.key.fingerprint()
    {
        fail!("the offline key must differ from the signing key");
    }
    Ok(())
}

/// A publication changes no keys, so the repository must have those that it is given.
fn check_keys_belong(plan: &Plan, chain: &Chain) -> Result<()> {
    let keys = chain.current();
    keys.descriptor_signer(&plan.key.fingerprint(), plan.now)?;

    if let Some(offline_key) = plan.offline_key
        && keys.key(&offline_key.fingerprint()).is_none()
    {
        let error = error!("the repository exists already, without this offline key");
        return Err(error.hint("add it with `vexary key rotate --new-offline-key`"));
    }
    Ok(())
}

fn first_chain(content: &Content, plan: &Plan, shards: &[FileRef]) -> Result<Chain> {
    let repository_id = match &content.repository_id {
        Some(id) => id.clone(),
        None => derive_repository_id(content, plan, shards)?,
    };

    let mut keys = vec![KeyEntry::signing(plan.key.public())];
    let mut signers = vec![plan.key];
    if let Some(offline_key) = plan.offline_key {
        keys.push(KeyEntry::offline(offline_key.public()));
        signers.push(offline_key);
    }
    Chain::start(&repository_id, keys, &signers)
}

/// Hashes all that makes a first publication what it is. Like a random id, the result differs
/// between repositories; unlike one, it lets a publication be repeated byte for byte.
fn derive_repository_id(content: &Content, plan: &Plan, shards: &[FileRef]) -> Result<String> {
    let key = plan.key.fingerprint();
    let inputs = json::compact(&(key, &content.name, plan.base_urls, plan.now, shards))?;
    Ok(sha256_hex(&inputs)[..32].to_owned())
}

fn next_index_version(previous: Option<&Previous>) -> Result<u64> {
    let last = previous.map_or(0, |previous| previous.descriptor.index_version);
    last.checked_add(1).ok_or_else(|| {
        error!("the index_version is at its maximum")
            .hint("if a thief put it there, `vexary key revoke` starts it again")
    })
}

/// When the data last changed. The plain files and the pages are dated by this, so a publication
/// that only renews the expiry leaves them as they are.
fn last_change(shards: &[FileRef], previous: Option<&Previous>, now: Timestamp) -> Timestamp {
    match previous {
        Some(previous) if previous.descriptor.complete_shards() == shards => {
            previous.descriptor.updated_at
        }
        _ => now,
    }
}

fn file_ref(file: &OutputFile) -> FileRef {
    FileRef::new(file.path.clone(), &file.bytes)
}

fn non_empty_file_refs(files: &[OutputFile]) -> Vec<FileRef> {
    files
        .iter()
        .filter(|file| !file.bytes.is_empty())
        .map(file_ref)
        .collect()
}

fn site_facts<'a>(content: &'a Content, plan: &'a Plan, descriptor: &Descriptor) -> SiteFacts<'a> {
    SiteFacts {
        name: &content.name,
        description: &content.description,
        data: &content.data,
        base_url: plan.main_url(),
        fingerprint: plan.key.fingerprint(),
        updated_at: descriptor.updated_at,
    }
}

/// Writes the shards that the destination lacks or has damaged, and returns how many that is.
fn write_missing_shards(destination: &dyn Destination, mut shards: Vec<Shard>) -> Result<usize> {
    let sizes = destination.list(layout::SHARDS)?;
    shards.retain(|Shard { file, .. }| {
        let is_there = sizes.get(&file.url) == Some(&file.size) && destination.is_intact(file);
        !is_there
    });

    let count = shards.len();
    shards
        .into_par_iter()
        .try_for_each(|shard| destination.write(&shard.file.url, shard.bytes))?;
    Ok(count)
}

/// Writes the advisory files, the pages and the plain files, and returns their paths. Unlike
/// shards, these replace what clients may be reading, so the claim is checked before and after.
fn write_other_files(
    destination: &dyn Destination,
    content: &Content,
    site: Option<&SiteFacts>,
    csaf_documents: Vec<OutputFile>,
    plain_files: Vec<OutputFile>,
) -> Result<BTreeSet<String>> {
    destination.check_claim()?;

    let writer = RecordingWriter {
        destination,
        written: Mutex::default(),
    };
    content
        .advisory_files
        .par_iter()
        .try_for_each(|file| writer.write(file.path.clone(), file.bytes.clone()))?;
    csaf_documents
        .into_par_iter()
        .try_for_each(|file| writer.write(file.path, file.bytes))?;
    if let Some(facts) = site {
        site::write(facts, &|path, bytes| writer.write(path, bytes))?;
    }

    // These go one by one, so that a manifest never comes before the archive that it points to.
    let mut written = writer.into_paths();
    for file in plain_files {
        destination.write_under_claim(&file.path, file.bytes)?;
        written.insert(file.path);
    }

    destination.check_claim()?;
    Ok(written)
}

/// Writes files from many threads, and keeps their paths.
struct RecordingWriter<'a> {
    destination: &'a dyn Destination,
    written: Mutex<BTreeSet<String>>,
}

impl RecordingWriter<'_> {
    fn write(&self, path: String, bytes: Vec<u8>) -> Result<()> {
        self.destination.write(&path, bytes)?;

        let mut written = self.written.lock().unwrap_or_else(PoisonError::into_inner);
        written.insert(path);
        Ok(())
    }

    fn into_paths(self) -> BTreeSet<String> {
        self.written
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner)
    }
}
