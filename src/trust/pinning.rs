//! Whether a client accepts a descriptor: steps 4 to 7 of "The client's steps" in `docs/trust.md`.
//!
//! The descriptor must descend from a key that the user pinned, must follow the last one that the
//! client accepted, and must not have expired.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::chain::Chain;
use super::descriptor::Descriptor;
use super::encoding::sha256_hex;
use super::key::Fingerprint;
use crate::error::{Result, error, fail};

const START_AFRESH: &str =
    "if the publisher really started again, remove the source and add it anew";

/// What a client knows before it fetches a descriptor.
#[derive(Clone, Copy)]
pub(crate) struct Anchor<'a> {
    /// The keys that the user trusts. With none, a descriptor is only checked against itself.
    pub pins: &'a [Fingerprint],
    pub remembered: Option<&'a TrustState>,
    pub allow_expired: bool,
}

/// What a client remembers of the last descriptor that it accepted from a source.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct TrustState {
    pub schema_version: u64,
    /// The fingerprints that the user had pinned then.
    pub pins: Vec<Fingerprint>,
    pub repository_id: String,
    pub key_set_number: u64,
    pub key_set_digest: String,
    /// A lower version than this is a rollback.
    pub index_version: u64,
    pub descriptor_digest: String,
}

impl Descriptor {
    /// Returns the descriptor if a client may accept it, with what that client must remember.
    pub fn accept(
        bytes: &[u8],
        envelope: &[u8],
        anchor: Anchor,
        now: Timestamp,
    ) -> Result<(Self, TrustState)> {
        let (descriptor, chain) = Self::open(bytes, envelope, now)?;
        anchor.check_pins(&chain)?;

        let offered = TrustState {
            schema_version: 1,
            pins: anchor.pins.to_vec(),
            repository_id: descriptor.repository_id.clone(),
            key_set_number: chain.current().number,
            key_set_digest: chain.current_digest().to_owned(),
            index_version: descriptor.index_version,
            descriptor_digest: sha256_hex(bytes),
        };
        if let Some(remembered) = anchor.remembered
            && remembered.still_applies(anchor.pins, &chain)
        {
            remembered.check_successor(&offered, &chain)?;
        }

        anchor.check_expiry(descriptor.expires_at, now)?;
        Ok((descriptor, offered))
    }
}

impl Anchor<'_> {
    fn check_pins(&self, chain: &Chain) -> Result<()> {
        if self.pins.is_empty() || chain.is_signed_by_any(self.pins) {
            return Ok(());
        }

        let pins = Fingerprint::join_with_or(self.pins);
        let error = error!("it is not signed by the pinned key {pins}, nor by a successor of it");
        Err(error.hint("check the fingerprint with the publisher"))
    }

    fn check_expiry(&self, expires_at: Timestamp, now: Timestamp) -> Result<()> {
        if now < expires_at || self.allow_expired {
            return Ok(());
        }
        Err(error!("the descriptor expired at {expires_at}").hint(
            "its publisher must publish again, though an audit takes it under --allow-stale; \
                   also check this machine's clock",
        ))
    }
}

impl TrustState {
    /// What was learnt under a pin holds while the user keeps that pin, or while the chain has its
    /// signature. A user who replaces every pin with an unrelated one starts afresh.
    fn still_applies(&self, pins: &[Fingerprint], chain: &Chain) -> bool {
        self.pins.iter().any(|pin| pins.contains(pin)) || chain.is_signed_by_any(&self.pins)
    }

    /// Checks that `offered` is this state or a later one of the same repository.
    fn check_successor(&self, offered: &Self, chain: &Chain) -> Result<()> {
        if offered.repository_id != self.repository_id {
            let error = error!(
                "it is another repository: its id is {}, and {} is pinned",
                offered.repository_id, self.repository_id
            );
            return Err(error.hint(START_AFRESH));
        }

        let Some(known_set) = chain.find(self.key_set_number, &self.key_set_digest) else {
            let error = error!(
                "it lacks key set {}, which was accepted before: \
                 it is a rollback to older keys, or signed by a key since revoked",
                self.key_set_number
            );
            return Err(error.hint(format!(
                "a CDN or mirror may lag behind, so try again later; {START_AFRESH}"
            )));
        };

        // A thief may have pushed the version to its maximum, so a revocation lets it start again.
        let has_new_revocation = chain.current().revoked().count() > known_set.revoked().count();
        if has_new_revocation {
            return Ok(());
        }
        self.check_index_version(offered)
    }

    fn check_index_version(&self, offered: &Self) -> Result<()> {
        let version = offered.index_version;
        if version < self.index_version {
            fail!(
                "it is a rollback: its index_version {version} is older than {}, \
                 which was accepted before",
                self.index_version
            );
        }

        if version == self.index_version && offered.descriptor_digest != self.descriptor_digest {
            fail!(
                "it has the same index_version {version} as the one accepted before, \
                 but other content"
            );
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pinned(index_version: u64, descriptor_digest: &str) -> TrustState {
        TrustState {
            schema_version: 1,
            pins: Vec::new(),
            repository_id: "example".to_owned(),
            key_set_number: 1,
            key_set_digest: String::new(),
            index_version,
            descriptor_digest: descriptor_digest.to_owned(),
        }
    }

    #[test]
    fn only_the_same_descriptor_or_a_higher_version_may_follow() {
        let remembered = pinned(2, "same");
        assert!(remembered.check_index_version(&pinned(2, "same")).is_ok());
        assert!(remembered.check_index_version(&pinned(3, "other")).is_ok());
        assert!(remembered.check_index_version(&pinned(2, "other")).is_err());
        assert!(remembered.check_index_version(&pinned(1, "same")).is_err());
    }

    #[test]
    fn a_descriptor_has_expired_at_the_moment_that_it_names() {
        let anchor = Anchor {
            pins: &[],
            remembered: None,
            allow_expired: false,
        };
        let expires_at = Timestamp::UNIX_EPOCH;
        assert!(anchor.check_expiry(expires_at, Timestamp::MIN).is_ok());
        assert!(anchor.check_expiry(expires_at, expires_at).is_err());
    }
}
