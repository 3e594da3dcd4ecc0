//! Rotates and revokes the keys of a published repository.
//!
//! A change adds one key set to the chain, and commits a descriptor that carries it. After a
//! rotation, that descriptor lists the same files as the one before. A revocation must not sign
//! what a thief may have written, so it publishes new content, or what `salvage.rs` keeps.

use jiff::Timestamp;

use super::commit::{PendingCommit, Previous};
use super::content::Content;
use super::destination::{self, Destination};
use super::plan::Plan;
use super::publication::{Publication, Published, Succession};
use super::salvage::{Salvage, Withdrawal};
use crate::error::{Result, error, fail};
use crate::parse::Limits;
use crate::parse::time::Period;
use crate::trust::{Descriptor, Fingerprint, KeyEntry, KeySet, KeyStatus, SigningKey};

/// No honest publisher counts this high, so a version from here up is a thief's doing.
const IMPLAUSIBLE_VERSION: u64 = 1 << 53;

/// One change of a repository's keys.
pub(crate) struct KeyChange<'a> {
    /// A signing key of the current set.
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

/// What a change of keys did.
pub(crate) struct Changed {
    pub descriptor: Descriptor,
    /// It is absent if the content stayed as it was.
    pub withdrawal: Option<Withdrawal>,
    pub warnings: Vec<String>,
}

impl<'a> KeyChange<'a> {
    /// Makes the change in the folder or bucket that `to` names.
    pub fn commit(&self, to: &str, limits: &Limits) -> Result<Changed> {
        let destination = &*destination::open(to)?;
        let previous = self.read_previous(destination, limits)?;
        let succession = self.succession(&previous)?;
        let signer = self.descriptor_signer()?;

        if self.may_sign_again(&previous) {
            let descriptor = self.next_descriptor(&previous, &succession);
            PendingCommit::begin(destination, &descriptor, Some(&previous))?
                .sign_and_commit(signer)?;
            return Ok(Changed {
                descriptor,
                withdrawal: None,
                warnings: Vec::new(),
            });
        }

        let salvage = Salvage::read(destination, &previous.descriptor, limits)?;
        let publication = Publication {
            destination,
            previous: Some(&previous),
            key_change: Some(succession),
            limits,
        };
        let published = publication.write(&salvage.content, &salvage.plan(signer, self.now))?;

        Ok(Changed {
            descriptor: published.descriptor,
            withdrawal: Some(salvage.withdrawal),
            warnings: [salvage.content.warnings, published.warnings].concat(),
        })
    }

    /// Makes the change and publishes `content`, in one commit.
    pub fn commit_with(
        &self,
        content: &Content,
        to: &str,
        plan: &Plan,
        limits: &Limits,
    ) -> Result<Published> {
        let destination = &*destination::open(to)?;
        let previous = self.read_previous(destination, limits)?;

        let publication = Publication {
            destination,
            previous: Some(&previous),
            key_change: Some(self.succession(&previous)?),
            limits,
        };
        publication.write(content, plan)
    }

    /// The key that signs the descriptor which carries the change.
    pub fn descriptor_signer(&self) -> Result<&'a SigningKey> {
        self.new_key.or(self.key).ok_or_else(|| {
            error!("an active key must sign the new descriptor")
                .hint("give --signing-key or --new-key")
        })
    }

    fn read_previous(&self, destination: &dyn Destination, limits: &Limits) -> Result<Previous> {
        let our_keys: Vec<Fingerprint> = self.current_keys().map(SigningKey::fingerprint).collect();
        let Some(previous) = Previous::read(destination, &our_keys, limits)? else {
            let error = error!("there is no published repository here");
            return Err(error.in_file(destination.name_of("")));
        };

        check_right_to_change(previous.chain.current(), &our_keys)?;
        Ok(previous)
    }

    fn succession(&self, previous: &Previous) -> Result<Succession> {
        let current = previous.chain.current();
        let keys = self.next_keys(current.keys.clone())?;
        let chain = previous
            .chain
            .extend(keys, &self.key_set_signers(current))?;

        let signer = self.descriptor_signer()?.fingerprint();
        chain.current().descriptor_signer(&signer, self.now)?;

        Ok(Succession {
            chain,
            index_version: self.next_index_version(previous.descriptor.index_version)?,
        })
    }

    /// A revocation keeps the content only if a key that is at hand, and stays trusted, built it.
    /// Who signed last does not tell: a rotation signs whatever it finds, and a thief may have
    /// added a key.
    fn may_sign_again(&self, previous: &Previous) -> bool {
        if self.revoke.is_empty() {
            return true;
        }
        let Some(our_key) = self.key.map(SigningKey::fingerprint) else {
            return false;
        };
        previous.builder() == Some(&our_key) && !self.revoke.contains(&our_key)
    }

    fn current_keys(&self) -> impl Iterator<Item = &'a SigningKey> {
        self.key.into_iter().chain(self.offline_key)
    }

    /// Applies the change to the keys of the current set.
    fn next_keys(&self, mut keys: Vec<KeyEntry>) -> Result<Vec<KeyEntry>> {
        for fingerprint in self.revoke {
            revoke_key(&mut keys, fingerprint)?;
        }
        if let Some(key) = self.new_key {
            let until = self.transition.after(self.now);
            add_key(&mut keys, KeyEntry::signing(key.public()), until)?;
        }
        if let Some(key) = self.new_offline_key {
            // An offline key signs no descriptors, so the old one needs no time of transition.
            add_key(&mut keys, KeyEntry::offline(key.public()), self.now)?;
        }

        if !keys.iter().any(|key| key.is_active() && !key.offline) {
            return Err(error!("that would leave the repository with no active key")
                .hint("give its successor with --new-key"));
        }
        Ok(keys)
    }

    /// Every key at hand signs the new set, but for those that were revoked before this change.
    fn key_set_signers(&self, current: &KeySet) -> Vec<&'a SigningKey> {
        self.current_keys()
            .filter(|key| !current.revokes(&key.fingerprint()))
            .chain(self.new_key)
            .chain(self.new_offline_key)
            .collect()
    }

    fn next_descriptor(&self, previous: &Previous, succession: &Succession) -> Descriptor {
        let old = &previous.descriptor;
        let lifetime = Period::between(old.generated_at, old.expires_at);

        Descriptor {
            index_version: succession.index_version,
            generated_at: self.now,
            expires_at: lifetime.after(self.now),
            keys: succession.chain.current().keys.clone(),
            key_sets: succession.chain.signed_sets().to_vec(),
            built_by: previous.builder().cloned(),
            previous: previous.recent_digests(),
            ..old.clone()
        }
    }

    fn next_index_version(&self, last: u64) -> Result<u64> {
        // Clients accept a lower version after a revocation, so one that a thief has pushed out of
        // reach can start again.
        if last >= IMPLAUSIBLE_VERSION && !self.revoke.is_empty() {
            return Ok(1);
        }
        last.checked_add(1).ok_or_else(|| {
            error!("the index_version is at its maximum")
                .hint("`vexary key revoke` starts it again")
        })
    }
}

fn check_right_to_change(current: &KeySet, our_keys: &[Fingerprint]) -> Result<()> {
    if current.can_be_changed_by(our_keys) {
        return Ok(());
    }
    if current.has_active_offline_key() {
        fail!(
            "this repository has an offline key, and only that can change its keys; \
             give it with --offline-key"
        );
    }
    fail!("only an active key can change the repository's keys")
}

fn revoke_key(keys: &mut [KeyEntry], fingerprint: &Fingerprint) -> Result<()> {
    let Some(key) = keys.iter_mut().find(|key| key.fingerprint == *fingerprint) else {
        fail!("key {fingerprint} is not one of the repository's keys");
    };
    if key.is_revoked() {
        fail!("key {fingerprint} is revoked already");
    }

    key.status = KeyStatus::Revoked;
    key.valid_until = None;
    Ok(())
}

/// Adds a key. The active keys of its kind, signing or offline, are left transitioning.
fn add_key(keys: &mut Vec<KeyEntry>, new: KeyEntry, transition_end: Timestamp) -> Result<()> {
    if let Some(known) = keys.iter().find(|key| key.fingerprint == new.fingerprint) {
        let reason = if known.is_revoked() {
            "it is revoked, and revocation is permanent"
        } else {
            "the repository has it already"
        };
        fail!("key {} cannot be added: {reason}", new.fingerprint);
    }

    for old in keys.iter_mut() {
        if old.is_active() && old.offline == new.offline {
            old.status = KeyStatus::Transitioning;
            old.valid_until = Some(transition_end);
        }
    }
    keys.push(new);
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn key(seed: u8) -> SigningKey {
        SigningKey::from_seed(&[seed; 32])
    }

    fn no_change() -> KeyChange<'static> {
        KeyChange {
            key: None,
            offline_key: None,
            new_key: None,
            new_offline_key: None,
            revoke: &[],
            transition: Period::days(7),
            now: Timestamp::UNIX_EPOCH,
        }
    }

    #[test]
    fn a_new_signing_key_leaves_the_offline_key_active() {
        let new_key = key(3);
        let rotation = KeyChange {
            new_key: Some(&new_key),
            ..no_change()
        };
        let before = vec![
            KeyEntry::signing(key(1).public()),
            KeyEntry::offline(key(2).public()),
        ];

        let after = rotation.next_keys(before).unwrap();
        assert_eq!(after[0].status, KeyStatus::Transitioning);
        assert_eq!(after[0].valid_until, "1970-01-08T00:00:00Z".parse().ok());
        assert!(after[1].is_active() && after[2].is_active());
    }

    #[test]
    fn only_a_revocation_restarts_a_version_and_only_an_implausible_one() {
        let stolen = [key(1).fingerprint()];
        let revocation = KeyChange {
            revoke: &stolen,
            ..no_change()
        };

        assert_eq!(revocation.next_index_version(7).unwrap(), 8);
        assert_eq!(revocation.next_index_version(1 << 53).unwrap(), 1);
        assert!(no_change().next_index_version(u64::MAX).is_err());
    }
}
