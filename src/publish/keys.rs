//! Making keys, and changing those of a published repository.

use std::io::Write;
use std::path::Path;

use jiff::Timestamp;

use super::{Destination, Standing, commit};
use crate::error::{Context, Result, error, fail};
use crate::fs;
use crate::parse::time::Period;
use crate::parse::{Limits, json};
use crate::trust::{Chain, Descriptor, Fingerprint, KeyEntry, KeyStatus, SigningKey};

/// Writes a new private key that only its owner can read. It never replaces a file.
pub(crate) fn generate(file: &Path) -> Result<Fingerprint> {
    let key = SigningKey::from_seed(&fs::random()?);
    fs::create_folder(fs::folder_of(file))?;
    // A temporary file has mode 0600 from its first moment, and a full disk leaves no half of a key behind.
    let mut staged =
        tempfile::NamedTempFile::new_in(fs::folder_of(file)).in_file(file.display())?;
    staged
        .write_all(key.to_pem()?.as_bytes())
        .and_then(|()| staged.as_file().sync_all())
        .in_file(file.display())?;
    match staged.persist_noclobber(file) {
        Ok(_) => Ok(key.fingerprint()),
        Err(fault) if fault.error.kind() == std::io::ErrorKind::AlreadyExists => {
            Err(error!("it exists already, and a key is never overwritten").in_file(file.display()))
        }
        Err(fault) => Err(fault.error).in_file(file.display()),
    }
}

pub(crate) fn read(file: &Path) -> Result<SigningKey> {
    SigningKey::from_pem(&fs::read(file, Limits::default().envelope())?).in_file(file.display())
}

/// One change of a repository's keys.
pub(crate) struct Change<'a> {
    /// A key of the current set.
    pub key: Option<&'a SigningKey>,
    /// The current offline key, if the repository has one.
    pub offline_key: Option<&'a SigningKey>,
    pub new_key: Option<&'a SigningKey>,
    pub new_offline_key: Option<&'a SigningKey>,
    pub revoke: &'a [Fingerprint],
    /// How long the keys that `new_key` replaces may still sign.
    pub transition: Period,
    pub now: Timestamp,
}

impl Change<'_> {
    fn apply(&self, mut keys: Vec<KeyEntry>) -> Result<Vec<KeyEntry>> {
        for fingerprint in self.revoke {
            let key = keys
                .iter_mut()
                .find(|key| key.fingerprint == *fingerprint)
                .ok_or_else(|| error!("key {fingerprint} is not one of the repository's keys"))?;
            if std::mem::replace(&mut key.status, KeyStatus::Revoked) == KeyStatus::Revoked {
                fail!("key {fingerprint} is revoked already");
            }
            key.valid_until = None;
        }
        let added = [
            self.new_key
                .map(|key| KeyEntry::active(key.public(), false)),
            self.new_offline_key
                .map(|key| KeyEntry::active(key.public(), true)),
        ];
        for new in added.into_iter().flatten() {
            if let Some(known) = keys.iter().find(|key| key.fingerprint == new.fingerprint) {
                fail!(
                    "key {} cannot be added: {}",
                    new.fingerprint,
                    if known.status == KeyStatus::Revoked {
                        "it is revoked, and revocation is permanent"
                    } else {
                        "the repository has it already"
                    }
                );
            }
            for old in keys
                .iter_mut()
                .filter(|key| key.status == KeyStatus::Active && key.offline == new.offline)
            {
                (old.status, old.valid_until) = (
                    KeyStatus::Transitioning,
                    Some(if old.offline {
                        self.now
                    } else {
                        self.transition.after(self.now)
                    }),
                );
            }
            keys.push(new);
        }
        if !keys
            .iter()
            .any(|key| key.status == KeyStatus::Active && !key.offline)
        {
            return Err(error!("that would leave the repository with no active key")
                .hint("give its successor with --new-key"));
        }
        Ok(keys)
    }
}

/// Adds a key set and commits a descriptor that carries it. The data stays as it is.
pub(crate) fn change(
    destination: &Destination,
    change: &Change,
    limits: &Limits,
) -> Result<Descriptor> {
    let held: Vec<&SigningKey> = change.key.into_iter().chain(change.offline_key).collect();
    let fingerprints: Vec<Fingerprint> = held.iter().map(|key| key.fingerprint()).collect();
    let standing = Standing::read(destination, &fingerprints, limits)?.ok_or_else(|| {
        error!("there is no published repository here").in_file(destination.name_of(""))
    })?;
    let current = standing.chain.current();
    if !fingerprints
        .iter()
        .any(|key| current.guardians().contains(&key))
    {
        let has_offline = current
            .keys
            .iter()
            .any(|key| key.offline && key.status == KeyStatus::Active);
        fail!(
            "{}",
            if has_offline {
                "this repository has an offline key, and only that can change its keys; give it with --offline-key"
            } else {
                "only an active key can change the repository's keys"
            }
        );
    }
    let keys = change.apply(current.keys.clone())?;
    let is_usable = |key: &&SigningKey| {
        !current
            .revoked()
            .any(|revoked| *revoked == key.fingerprint())
    };
    let signers: Vec<&SigningKey> = held
        .into_iter()
        .filter(is_usable)
        .chain(change.new_key)
        .chain(change.new_offline_key)
        .collect();
    let chain = Chain::extend(
        Some(&standing.chain),
        &current.repository_id,
        keys,
        &signers,
    )?;
    let signer = change.new_key.or(change.key).ok_or_else(|| {
        error!("an active key must sign the new descriptor").hint("give --signing-key or --new-key")
    })?;
    chain.current().signer(&signer.fingerprint(), change.now)?;
    let old = &standing.descriptor;
    // A revocation resets clients' rollback floors, so a version that a thief has pushed sky-high can start again.
    let index_version = match old.index_version {
        huge if huge >= 1 << 53 && !change.revoke.is_empty() => 1,
        version => version.checked_add(1).ok_or_else(|| {
            error!("the index_version is at its maximum")
                .hint("`vexary key revoke` starts it again")
        })?,
    };
    let descriptor = Descriptor {
        index_version,
        generated_at: change.now,
        expires_at: Period::between(old.generated_at, old.expires_at).after(change.now),
        keys: chain.current().keys.clone(),
        key_sets: chain.signed().to_vec(),
        previous: standing.recent(),
        ..old.clone()
    };
    destination.claim(&json::compact(&descriptor)?, Some(&standing.version))?;
    commit(destination, &descriptor, signer, Some(&standing)).map(|()| descriptor)
}
