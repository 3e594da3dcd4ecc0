//! A repository's keys at one point of its history, and what each of them may sign.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::key::{Fingerprint, PublicKey};
use crate::error::{Result, fail};

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum KeyStatus {
    Active,
    /// Another key has replaced it. It may still sign descriptors until its `valid_until`.
    Transitioning,
    /// It may never sign again.
    Revoked,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct KeyEntry {
    pub fingerprint: Fingerprint,
    pub public_key: PublicKey,
    pub status: KeyStatus,
    /// The last moment at which a transitioning key may sign.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub valid_until: Option<Timestamp>,
    /// An offline key signs key sets and nothing else.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub offline: bool,
}

impl KeyEntry {
    /// An active key that signs descriptors.
    pub fn signing(public_key: PublicKey) -> Self {
        Self {
            fingerprint: public_key.fingerprint(),
            public_key,
            status: KeyStatus::Active,
            valid_until: None,
            offline: false,
        }
    }

    /// An active key that signs only key sets.
    pub fn offline(public_key: PublicKey) -> Self {
        Self {
            offline: true,
            ..Self::signing(public_key)
        }
    }

    pub fn is_active(&self) -> bool {
        self.status == KeyStatus::Active
    }

    pub fn is_revoked(&self) -> bool {
        self.status == KeyStatus::Revoked
    }

    fn is_past_its_transition(&self, now: Timestamp) -> bool {
        self.status == KeyStatus::Transitioning && self.valid_until.is_none_or(|until| until < now)
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct KeySet {
    pub schema_version: u64,
    pub repository_id: String,
    /// The set's place in its chain, from 1.
    pub number: u64,
    /// The SHA-256 of the set before.
    pub previous: Option<String>,
    pub keys: Vec<KeyEntry>,
}

impl KeySet {
    pub(super) const VERSION: u64 = 1;

    pub fn key(&self, fingerprint: &Fingerprint) -> Option<&KeyEntry> {
        self.keys.iter().find(|key| key.fingerprint == *fingerprint)
    }

    pub(super) fn revoked(&self) -> impl Iterator<Item = &Fingerprint> {
        self.keys
            .iter()
            .filter(|key| key.is_revoked())
            .map(|key| &key.fingerprint)
    }

    pub fn revokes(&self, fingerprint: &Fingerprint) -> bool {
        self.revoked().any(|revoked| revoked == fingerprint)
    }

    pub fn has_active_offline_key(&self) -> bool {
        self.keys.iter().any(|key| key.is_active() && key.offline)
    }

    /// The keys that may sign the next set: the active offline keys if there are any, or else all
    /// the active keys.
    pub(super) fn next_set_signers(&self) -> impl Iterator<Item = &Fingerprint> {
        let has_offline_key = self.has_active_offline_key();
        self.keys
            .iter()
            .filter(move |key| key.is_active() && key.offline == has_offline_key)
            .map(|key| &key.fingerprint)
    }

    /// Whether one of `signers` may sign the next set.
    pub fn can_be_changed_by(&self, signers: &[Fingerprint]) -> bool {
        self.next_set_signers().any(|key| signers.contains(key))
    }

    /// The public key of this fingerprint, or the reason why it may not sign a descriptor now.
    pub fn descriptor_signer(
        &self,
        fingerprint: &Fingerprint,
        now: Timestamp,
    ) -> Result<&PublicKey> {
        let Some(key) = self.key(fingerprint) else {
            fail!("key {fingerprint} is not one of the repository's keys");
        };

        if key.is_revoked() {
            fail!("key {fingerprint} is revoked");
        }
        if key.offline {
            fail!("key {fingerprint} is the offline key, which signs only key sets");
        }
        if key.is_past_its_transition(now) {
            fail!("key {fingerprint} was transitioning, and its time has passed");
        }
        Ok(&key.public_key)
    }

    /// Checks that each key is listed once, and under its own fingerprint.
    pub(super) fn check_entries(&self) -> Result<()> {
        for (place, key) in self.keys.iter().enumerate() {
            let is_repeated = self.keys[..place]
                .iter()
                .any(|earlier| earlier.fingerprint == key.fingerprint);

            if is_repeated || key.public_key.fingerprint() != key.fingerprint {
                fail!(
                    "key {} is listed twice or is not the key of that fingerprint",
                    key.fingerprint
                );
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::trust::SigningKey;

    fn public_key(seed: u8) -> PublicKey {
        SigningKey::from_seed(&[seed; 32]).public()
    }

    fn set_of(keys: Vec<KeyEntry>) -> KeySet {
        KeySet {
            schema_version: KeySet::VERSION,
            repository_id: "example".to_owned(),
            number: 1,
            previous: None,
            keys,
        }
    }

    #[test]
    fn an_offline_key_takes_over_the_right_to_change_keys() {
        let signing = [public_key(1).fingerprint()];
        let mut set = set_of(vec![KeyEntry::signing(public_key(1))]);
        assert!(set.can_be_changed_by(&signing));

        set.keys.push(KeyEntry::offline(public_key(2)));
        assert!(!set.can_be_changed_by(&signing));
        assert!(set.can_be_changed_by(&[public_key(2).fingerprint()]));
    }

    #[test]
    fn a_transitioning_key_signs_up_to_and_at_its_last_moment() {
        let key = public_key(1).fingerprint();
        let until = Timestamp::UNIX_EPOCH;
        let mut set = set_of(vec![KeyEntry {
            status: KeyStatus::Transitioning,
            valid_until: Some(until),
            ..KeyEntry::signing(public_key(1))
        }]);
        assert!(set.descriptor_signer(&key, until).is_ok());
        assert!(set.descriptor_signer(&key, Timestamp::MAX).is_err());

        set.keys[0].valid_until = None;
        assert!(set.descriptor_signer(&key, Timestamp::MIN).is_err());
    }

    #[test]
    fn a_key_is_listed_once_and_under_its_own_fingerprint() {
        let key = KeyEntry::signing(public_key(1));
        let misnamed = KeyEntry {
            public_key: public_key(2),
            ..key.clone()
        };

        assert!(set_of(vec![key.clone()]).check_entries().is_ok());
        assert!(set_of(vec![key.clone(), key]).check_entries().is_err());
        assert!(set_of(vec![misnamed]).check_entries().is_err());
    }
}
