//! A repository's key history: a numbered chain of key sets, each signed by a key of the one
//! before. It lets a client keep one pin through any number of rotations.

use serde::{Deserialize, Serialize};

use super::encoding::{decode_base64, encode_base64, sha256_hex};
use super::envelope::Envelope;
use super::key::{Fingerprint, SigningKey};
use super::key_set::{KeyEntry, KeySet};
use crate::error::{Context, Error, Result, error, fail};
use crate::parse::json;

/// A key set as a descriptor carries it: its exact bytes in base64, and their signatures.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct SignedKeySet {
    payload: String,
    signatures: Vec<Envelope>,
}

impl SignedKeySet {
    /// Every key at hand signs, so that a client may pin any of them.
    fn new(set: &KeySet, signers: &[&SigningKey]) -> Result<Self> {
        let bytes = json::compact(set)?;

        let mut signatures: Vec<Envelope> = signers
            .iter()
            .map(|key| Envelope::sign(&bytes, key))
            .collect();
        signatures.dedup();

        Ok(Self {
            payload: encode_base64(&bytes),
            signatures,
        })
    }
}

/// A chain that is consistent in itself. Only a pinned key can say whether it is the right one.
#[derive(Clone)]
pub(crate) struct Chain {
    signed: Vec<SignedKeySet>,
    earlier: Vec<Link>,
    last: Link,
}

impl Chain {
    /// Checks each set against the one before it, by the rules of "Key sets" in `docs/trust.md`.
    pub(super) fn read(signed: &[SignedKeySet], repository_id: &str) -> Result<Self> {
        let mut links = Vec::new();
        for (number, set) in (1..).zip(signed) {
            let link = Link::read(set, number, links.last(), repository_id)
                .during(format_args!("key set {number}"))?;
            links.push(link);
        }

        let Some(last) = links.pop() else {
            fail!("the descriptor has no key set");
        };
        Ok(Self {
            signed: signed.to_vec(),
            earlier: links,
            last,
        })
    }

    /// The chain of a new repository.
    pub fn start(
        repository_id: &str,
        keys: Vec<KeyEntry>,
        signers: &[&SigningKey],
    ) -> Result<Self> {
        let first = KeySet {
            schema_version: KeySet::VERSION,
            repository_id: repository_id.to_owned(),
            number: 1,
            previous: None,
            keys,
        };
        Self::read(&[SignedKeySet::new(&first, signers)?], repository_id)
    }

    /// This chain with one more set. It fails if a client would refuse that set.
    pub fn extend(&self, keys: Vec<KeyEntry>, signers: &[&SigningKey]) -> Result<Self> {
        let next = KeySet {
            schema_version: KeySet::VERSION,
            repository_id: self.current().repository_id.clone(),
            number: self.current().number + 1,
            previous: Some(self.last.digest.clone()),
            keys,
        };

        let mut signed = self.signed.clone();
        signed.push(SignedKeySet::new(&next, signers)?);
        Self::read(&signed, &next.repository_id)
    }

    /// The sets as a descriptor carries them, oldest first.
    pub fn signed_sets(&self) -> &[SignedKeySet] {
        &self.signed
    }

    pub fn current(&self) -> &KeySet {
        &self.last.set
    }

    pub(super) fn current_digest(&self) -> &str {
        &self.last.digest
    }

    /// The set of this number, if it has this digest.
    pub(super) fn find(&self, number: u64, digest: &str) -> Option<&KeySet> {
        self.links()
            .find(|link| link.set.number == number && link.digest == digest)
            .map(|link| &link.set)
    }

    /// Whether one of `keys` has signed a set, and so vouches for the chain. Being listed in a set
    /// proves nothing, because anyone can list a public key.
    pub fn is_signed_by_any(&self, keys: &[Fingerprint]) -> bool {
        self.links()
            .flat_map(|link| &link.signers)
            .any(|signer| keys.contains(signer))
    }

    fn links(&self) -> impl Iterator<Item = &Link> {
        self.earlier.iter().chain([&self.last])
    }
}

/// A key set whose place in the chain and signatures have been checked.
#[derive(Clone)]
struct Link {
    set: KeySet,
    digest: String,
    signers: Vec<Fingerprint>,
}

impl Link {
    fn read(
        signed: &SignedKeySet,
        number: u64,
        previous: Option<&Link>,
        repository_id: &str,
    ) -> Result<Self> {
        let payload = decode_base64(&signed.payload, "its payload")?;
        let set = read_key_set(&payload)?;

        let follows_previous = set.number == number
            && set.previous.as_ref() == previous.map(|link| &link.digest)
            && set.repository_id == repository_id;
        if !follows_previous {
            fail!("it does not follow from the set before it in this repository");
        }
        set.check_entries()?;

        // The first set has none before it, so it is checked against itself.
        let before = previous.map_or(&set, |link| &link.set);
        if let Some(key) = before.revoked().find(|key| !set.revokes(key)) {
            fail!("it restores the revoked key {key}, and revocation is permanent");
        }

        let signers = verify_signatures(&signed.signatures, &payload, &set, before)?;
        let is_authorised = match previous {
            Some(_) => before.can_be_changed_by(&signers),
            None => !signers.is_empty(),
        };
        if !is_authorised {
            return Err(missing_signature(before));
        }

        Ok(Self {
            set,
            digest: sha256_hex(&payload),
            signers,
        })
    }
}

fn read_key_set(payload: &[u8]) -> Result<KeySet> {
    let set: KeySet = json::read_exact(payload)?;
    if set.schema_version != KeySet::VERSION {
        fail!(
            "its format {} is newer than this Vexary reads",
            set.schema_version
        );
    }
    Ok(set)
}

/// Checks every signature of a set's payload, and returns who made them.
fn verify_signatures(
    signatures: &[Envelope],
    payload: &[u8],
    set: &KeySet,
    before: &KeySet,
) -> Result<Vec<Fingerprint>> {
    let mut signers = Vec::new();
    for envelope in signatures {
        let signer = envelope.signer()?;

        // The set before is asked first, so that a key can sign its own revocation.
        let Some(key) = before.key(&signer).or(set.key(&signer)) else {
            fail!("it is signed by the unknown key {signer}");
        };
        if key.is_revoked() {
            fail!("it is signed by the revoked key {signer}");
        }

        envelope.verify(payload, &key.public_key)?;
        signers.push(signer);
    }
    Ok(signers)
}

/// Says which keys of `before` should have signed the set after it.
fn missing_signature(before: &KeySet) -> Error {
    let role = if before.has_active_offline_key() {
        "the offline key"
    } else {
        "an active key"
    };
    let keys = Fingerprint::join_with_or(before.next_set_signers());
    error!("it must be signed by {role} ({keys})")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::trust::KeyStatus;

    fn key(seed: u8) -> SigningKey {
        SigningKey::from_seed(&[seed; 32])
    }

    fn active(seed: u8) -> KeyEntry {
        KeyEntry::signing(key(seed).public())
    }

    fn revoked(seed: u8) -> KeyEntry {
        KeyEntry {
            status: KeyStatus::Revoked,
            ..active(seed)
        }
    }

    fn chain_of(keys: Vec<KeyEntry>) -> Chain {
        Chain::start("example", keys, &[&key(1)]).unwrap()
    }

    #[track_caller]
    fn assert_refused(chain: Result<Chain>, cause: &str) {
        let error = chain.err().expect("it should be refused").to_string();
        assert!(error.contains(cause), "{error}");
    }

    #[test]
    fn a_listed_key_that_never_signed_does_not_vouch_for_the_chain() {
        let chain = chain_of(vec![active(1), active(2)]);
        assert!(chain.is_signed_by_any(&[key(1).fingerprint()]));
        assert!(!chain.is_signed_by_any(&[key(2).fingerprint()]));
    }

    #[test]
    fn the_first_set_needs_a_signature() {
        let unsigned = Chain::start("example", vec![active(1)], &[]);
        assert_refused(unsigned, "must be signed by an active key");
    }

    #[test]
    fn a_new_key_cannot_add_itself() {
        let extended = chain_of(vec![active(1)]).extend(vec![active(1), active(2)], &[&key(2)]);
        assert_refused(extended, "must be signed by an active key");
    }

    #[test]
    fn a_key_signs_its_own_revocation_and_is_never_restored() {
        let chain = chain_of(vec![active(1)])
            .extend(vec![revoked(1), active(2)], &[&key(1)])
            .unwrap();

        for keys in [vec![active(1), active(2)], vec![active(2)]] {
            assert_refused(chain.extend(keys, &[&key(2)]), "revocation is permanent");
        }
    }
}
