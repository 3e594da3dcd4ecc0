//! The numbered chain of key sets, each signed by a key of the one before.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::key::{decode_base64, encode_base64};
use super::{Envelope, Fingerprint, PublicKey, SigningKey, sha256_hex};
use crate::error::{Context, Result, error, fail};
use crate::parse::json;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum KeyStatus {
    Active,
    Transitioning,
    Revoked,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct KeyEntry {
    pub fingerprint: Fingerprint,
    pub public_key: PublicKey,
    pub status: KeyStatus,
    /// For a transitioning key, the end of its time.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub valid_until: Option<Timestamp>,
    /// It signs key sets and nothing else.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub offline: bool,
}

impl KeyEntry {
    pub fn active(public_key: PublicKey, offline: bool) -> Self {
        Self {
            fingerprint: public_key.fingerprint(),
            public_key,
            status: KeyStatus::Active,
            valid_until: None,
            offline,
        }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct KeySet {
    pub schema_version: u64,
    pub repository_id: String,
    /// From 1.
    pub number: u64,
    /// The SHA-256 of the set before.
    pub previous: Option<String>,
    pub keys: Vec<KeyEntry>,
}

impl KeySet {
    pub fn key(&self, fingerprint: &Fingerprint) -> Option<&KeyEntry> {
        self.keys.iter().find(|key| key.fingerprint == *fingerprint)
    }

    pub fn revoked(&self) -> impl Iterator<Item = &Fingerprint> {
        self.keys
            .iter()
            .filter(|key| key.status == KeyStatus::Revoked)
            .map(|key| &key.fingerprint)
    }

    /// The keys that may sign the next set: the offline ones if there are any, else the active ones.
    pub fn guardians(&self) -> Vec<&Fingerprint> {
        let active = || {
            self.keys
                .iter()
                .filter(|key| key.status == KeyStatus::Active)
        };
        let has_offline = active().any(|key| key.offline);
        active()
            .filter(|key| key.offline == has_offline)
            .map(|key| &key.fingerprint)
            .collect()
    }

    /// The key, if it may sign a descriptor now.
    pub fn signer(&self, fingerprint: &Fingerprint, now: Timestamp) -> Result<&PublicKey> {
        let key = self
            .key(fingerprint)
            .ok_or_else(|| error!("key {fingerprint} is not one of the repository's keys"))?;
        match (key.status, key.valid_until) {
            (KeyStatus::Revoked, _) => fail!("key {fingerprint} is revoked"),
            _ if key.offline => {
                fail!("key {fingerprint} is the offline key, which signs only key sets")
            }
            (KeyStatus::Transitioning, until) if until.is_none_or(|until| until < now) => {
                fail!("key {fingerprint} was transitioning, and its time has passed")
            }
            _ => Ok(&key.public_key),
        }
    }
}

/// A key set's exact bytes, with its signatures.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct SignedKeySet {
    payload: String,
    signatures: Vec<Envelope>,
}

struct Link {
    set: KeySet,
    digest: String,
    signers: Vec<Fingerprint>,
}

/// A chain that is sound in itself. Whether it is the right chain is for a pin to say.
pub(crate) struct Chain {
    signed: Vec<SignedKeySet>,
    earlier: Vec<Link>,
    last: Link,
}

impl Chain {
    pub fn read(signed: &[SignedKeySet], repository_id: &str) -> Result<Self> {
        let mut links: Vec<Link> = Vec::new();
        for (number, one) in (1..).zip(signed) {
            links.push(
                Link::read(one, number, links.last(), repository_id)
                    .during(format_args!("key set {number}"))?,
            );
        }
        let last = links
            .pop()
            .ok_or_else(|| error!("the descriptor has no key set"))?;
        Ok(Self {
            signed: signed.to_vec(),
            earlier: links,
            last,
        })
    }

    /// Starts a chain, or extends `previous`. Every key at hand signs, so that a client may pin any of them.
    pub fn extend(
        previous: Option<&Self>,
        repository_id: &str,
        keys: Vec<KeyEntry>,
        signers: &[&SigningKey],
    ) -> Result<Self> {
        let mut signed = previous
            .map(|chain| chain.signed.clone())
            .unwrap_or_default();
        let set = KeySet {
            schema_version: 1,
            repository_id: repository_id.to_owned(),
            number: signed.len() as u64 + 1,
            previous: previous.map(|chain| chain.last.digest.clone()),
            keys,
        };
        let bytes = json::compact(&set)?;
        let mut signatures: Vec<Envelope> = signers.iter().map(|key| key.sign(&bytes)).collect();
        signatures.dedup();
        signed.push(SignedKeySet {
            payload: encode_base64(&bytes),
            signatures,
        });
        Self::read(&signed, repository_id)
    }

    pub fn signed(&self) -> &[SignedKeySet] {
        &self.signed
    }

    pub fn current(&self) -> &KeySet {
        &self.last.set
    }

    pub fn current_digest(&self) -> &str {
        &self.last.digest
    }

    fn links(&self) -> impl Iterator<Item = &Link> {
        self.earlier.iter().chain([&self.last])
    }

    /// The set of this number, if it has this digest.
    pub fn find(&self, number: u64, digest: &str) -> Option<&KeySet> {
        self.links()
            .find(|link| link.set.number == number && link.digest == digest)
            .map(|link| &link.set)
    }

    /// Whether this key has signed a set, and so vouches for the chain. Merely being listed proves nothing: anyone
    /// can list a public key.
    pub fn is_signed_by(&self, key: &Fingerprint) -> bool {
        self.links().any(|link| link.signers.contains(key))
    }
}

impl Link {
    fn read(
        signed: &SignedKeySet,
        number: u64,
        previous: Option<&Link>,
        repository_id: &str,
    ) -> Result<Self> {
        let bytes = decode_base64(&signed.payload, "its payload")?;
        let set: KeySet = json::read_exact(&bytes)?;
        if set.schema_version != 1 {
            fail!(
                "its format {} is newer than this Vexary reads",
                set.schema_version
            );
        }
        if set.number != number
            || set.previous.as_ref() != previous.map(|link| &link.digest)
            || set.repository_id != repository_id
        {
            fail!("it does not follow from the set before it in this repository");
        }
        let is_unique = |key: &KeyEntry| {
            set.key(&key.fingerprint)
                .is_some_and(|first| std::ptr::eq(first, key))
        };
        if let Some(key) = set
            .keys
            .iter()
            .find(|key| key.public_key.fingerprint() != key.fingerprint || !is_unique(key))
        {
            fail!(
                "key {} is listed twice or is not the key of that fingerprint",
                key.fingerprint
            );
        }
        let before = previous.map_or(&set, |link| &link.set);
        if let Some(key) = before
            .revoked()
            .find(|key| !set.revoked().any(|still| still == *key))
        {
            fail!("it restores the revoked key {key}, and revocation is permanent");
        }
        let mut signers = Vec::new();
        for envelope in &signed.signatures {
            let signer = envelope.signer()?;
            let key = before
                .key(&signer)
                .or(set.key(&signer))
                .ok_or_else(|| error!("it is signed by the unknown key {signer}"))?;
            if key.status == KeyStatus::Revoked {
                fail!("it is signed by the revoked key {signer}");
            }
            envelope.verify(&bytes, &key.public_key)?;
            signers.push(signer);
        }
        let guardians = before.guardians();
        if signers.is_empty()
            || (previous.is_some() && !signers.iter().any(|signer| guardians.contains(&signer)))
        {
            let names: Vec<String> = guardians.iter().map(ToString::to_string).collect();
            let role = if before
                .keys
                .iter()
                .any(|key| key.offline && key.status == KeyStatus::Active)
            {
                "the offline key"
            } else {
                "an active key"
            };
            fail!("it must be signed by {role} ({})", names.join(" or "));
        }
        Ok(Self {
            set,
            digest: sha256_hex(&bytes),
            signers,
        })
    }
}
