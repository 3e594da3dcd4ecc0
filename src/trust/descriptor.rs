//! The descriptor, `vexary.json`: the signed root of a published repository.
//!
//! This file checks a descriptor against its own keys. `pinning.rs` decides whether a client
//! trusts those keys.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::chain::{Chain, SignedKeySet};
use super::encoding::{is_digest, sha256_hex};
use super::envelope::Envelope;
use super::file_ref::FileRef;
use super::key::Fingerprint;
use super::key_set::KeyEntry;
use crate::error::{Context, Result, error, fail};
use crate::parse::json;
use crate::parse::time::Period;

/// The descriptor's path in a repository.
pub(crate) const DESCRIPTOR: &str = "vexary.json";

/// The path of the envelope that signs the descriptor with these bytes.
pub(crate) fn envelope_path(descriptor: &[u8]) -> String {
    format!("signatures/{}.json", sha256_hex(descriptor))
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Descriptor {
    pub schema_version: u64,
    pub repository_id: String,
    pub name: String,
    /// It rises with each descriptor, which lets a client notice a rollback.
    pub index_version: u64,
    pub generated_at: Timestamp,
    pub expires_at: Timestamp,
    /// When the shards last changed. A publication that only renews the expiry leaves it alone.
    pub updated_at: Timestamp,
    pub update_interval: Period,
    /// The last key set's keys, repeated for people who read the file.
    pub keys: Vec<KeyEntry>,
    pub key_sets: Vec<SignedKeySet>,
    /// The key whose holder built the content from a registry. A key that only signed the content
    /// again, or took some of it from other sources, is never named here.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub built_by: Option<Fingerprint>,
    /// The digests of recent descriptors, newest first. Pruning keeps their files.
    pub previous: Vec<String>,
    /// The archive for plain clients, which are those that check no signatures.
    pub archive: FileRef,
    /// The other files for plain clients. Only `verify` reads them.
    pub files: Vec<FileRef>,
    /// The data, as far as version 1 of the shards can say it.
    pub shards: Vec<FileRef>,
    /// All of the data, if that is more. A shard that version 1 can say whole is in both lists.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub shards_v2: Vec<FileRef>,
}

impl Descriptor {
    pub const VERSION: u64 = 1;

    /// Reads a descriptor, and checks that it is signed as its own key sets demand. That does not
    /// say whose it is; [`Self::accept`] does.
    pub fn open(bytes: &[u8], envelope: &[u8], now: Timestamp) -> Result<(Self, Chain)> {
        let envelope = Envelope::read(envelope)?;
        check_schema_version(bytes)?;
        let descriptor: Self = json::read_exact(bytes)?;
        let chain = Chain::read(&descriptor.key_sets, &descriptor.repository_id)?;

        let key = chain
            .current()
            .descriptor_signer(&envelope.signer()?, now)
            .during("the descriptor's signer is refused")?;
        envelope.verify(bytes, key)?;

        if descriptor.keys != chain.current().keys {
            fail!(
                "its keys are not those of its last signed key set; \
                 a revoked key cannot be restored by listing it"
            );
        }
        descriptor.check_digests()?;

        Ok((descriptor, chain))
    }

    /// The shards that a client of this release reads.
    pub fn complete_shards(&self) -> &[FileRef] {
        if self.shards_v2.is_empty() {
            &self.shards
        } else {
            &self.shards_v2
        }
    }

    /// The shards of both lists, each once.
    pub fn all_shards(&self) -> Vec<&FileRef> {
        let only_v2 = self
            .shards_v2
            .iter()
            .filter(|shard| !self.shards.contains(shard));
        self.shards.iter().chain(only_v2).collect()
    }

    /// These digests become parts of file names, so they must hold nothing but hex digits.
    fn check_digests(&self) -> Result<()> {
        let of_shards = self
            .shards
            .iter()
            .chain(&self.shards_v2)
            .map(|shard| &shard.hash);
        for digest in of_shards.chain(&self.previous) {
            if !is_digest(digest) {
                fail!("a hash is not 64 lower-case hex digits");
            }
        }
        Ok(())
    }
}

/// Reads the version alone, since a later format may have other fields.
fn check_schema_version(descriptor: &[u8]) -> Result<()> {
    #[derive(Deserialize)]
    struct Versioned {
        schema_version: u64,
    }

    let version = json::read_exact::<Versioned>(descriptor)?.schema_version;
    if version != Descriptor::VERSION {
        let error = error!("repository format {version} is newer than this Vexary reads");
        return Err(error.hint("upgrade Vexary"));
    }
    Ok(())
}
