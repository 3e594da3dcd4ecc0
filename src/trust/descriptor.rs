//! `vexary.json`, and whether a client may accept it.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::chain::SignedKeySet;
use super::{Chain, Envelope, Fingerprint, KeyEntry, sha256_hex};
use crate::error::{Context, Result, error, fail};
use crate::parse::json;
use crate::parse::time::Period;

pub(crate) const DESCRIPTOR: &str = "vexary.json";

/// Where the signature of a descriptor with these bytes is kept.
pub(crate) fn envelope_path(descriptor: &[u8]) -> String {
    format!("signatures/{}.json", sha256_hex(descriptor))
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
enum HashAlgorithm {
    #[serde(rename = "SHA-256")]
    Sha256,
    #[serde(rename = "BLAKE3")]
    Blake3,
}

/// A file that the descriptor vouches for.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct FileRef {
    /// Resolved against the descriptor's URL.
    pub url: String,
    pub size: u64,
    algorithm: HashAlgorithm,
    pub hash: String,
}

impl FileRef {
    pub fn new(url: String, bytes: &[u8]) -> Self {
        Self {
            url,
            size: bytes.len() as u64,
            algorithm: HashAlgorithm::Sha256,
            hash: sha256_hex(bytes),
        }
    }

    pub fn check(&self, bytes: &[u8]) -> Result<()> {
        if bytes.len() as u64 != self.size {
            fail!(
                "its size is {} bytes, and the signed size is {}",
                bytes.len(),
                self.size
            );
        }
        let actual = match self.algorithm {
            HashAlgorithm::Sha256 => sha256_hex(bytes),
            HashAlgorithm::Blake3 => blake3::hash(bytes).to_hex().to_string(),
        };
        if actual != self.hash {
            fail!("its hash is {actual}, and the signed hash is {}", self.hash);
        }
        Ok(())
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Descriptor {
    pub schema_version: u64,
    pub repository_id: String,
    pub name: String,
    pub index_version: u64,
    pub generated_at: Timestamp,
    pub expires_at: Timestamp,
    /// When the shards last changed; a renewal leaves it alone.
    pub updated_at: Timestamp,
    pub update_interval: Period,
    /// The last key set's keys, repeated for whoever reads the file.
    pub keys: Vec<KeyEntry>,
    pub key_sets: Vec<SignedKeySet>,
    /// The digests of recent descriptors, newest first. Pruning keeps their files.
    pub previous: Vec<String>,
    /// The archive for plain clients.
    pub archive: FileRef,
    /// Other files for plain clients. Only `verify` reads them.
    pub files: Vec<FileRef>,
    pub shards: Vec<FileRef>,
}

/// What a client remembers of a source between syncs.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Pinned {
    pub schema_version: u64,
    /// The fingerprints that the user gave.
    pub pins: Vec<Fingerprint>,
    pub repository_id: String,
    pub key_set_number: u64,
    pub key_set_digest: String,
    /// The rollback floor.
    pub index_version: u64,
    pub descriptor_digest: String,
}

/// Where trust starts from.
#[derive(Clone, Copy)]
pub(crate) struct Anchor<'a> {
    /// With none, the descriptor is only checked against itself.
    pub pins: &'a [Fingerprint],
    pub remembered: Option<&'a Pinned>,
    pub allow_expired: bool,
}

impl Descriptor {
    pub const VERSION: u64 = 1;

    /// Reads a descriptor and checks that it is signed as its own keys demand. This says nothing yet of whose it is.
    pub fn open(bytes: &[u8], envelope: &[u8], now: Timestamp) -> Result<(Self, Chain)> {
        #[derive(Deserialize)]
        struct Versioned {
            schema_version: u64,
        }
        // serde would take a list of the four values as well.
        if envelope.trim_ascii_start().starts_with(b"[") {
            fail!("the signature envelope must be an object");
        }
        let envelope: Envelope = json::read_exact(envelope).during("the signature envelope")?;
        let Versioned { schema_version } = json::read_exact(bytes)?;
        if schema_version != Self::VERSION {
            return Err(error!(
                "repository format {schema_version} is newer than this Vexary reads"
            )
            .hint("upgrade Vexary"));
        }
        let descriptor: Self = json::read_exact(bytes)?;
        let chain = Chain::read(&descriptor.key_sets, &descriptor.repository_id)?;
        envelope.verify(
            bytes,
            chain
                .current()
                .signer(&envelope.signer()?, now)
                .during("the descriptor's signer is refused")?,
        )?;
        if descriptor.keys != chain.current().keys {
            fail!(
                "its keys are not those of its last signed key set; a revoked key cannot be restored by listing it"
            );
        }
        let is_digest = |text: &str| {
            text.len() == 64
                && text
                    .bytes()
                    .all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'))
        };
        if !descriptor
            .shards
            .iter()
            .map(|shard| &shard.hash)
            .chain(&descriptor.previous)
            .all(|hash| is_digest(hash))
        {
            fail!("a hash is not 64 lower-case hex digits");
        }
        Ok((descriptor, chain))
    }

    /// Decides whether a client takes this descriptor, and gives what it must remember if it does.
    pub fn accept(
        bytes: &[u8],
        envelope: &[u8],
        anchor: Anchor,
        now: Timestamp,
    ) -> Result<(Self, Pinned)> {
        let (descriptor, chain) = Self::open(bytes, envelope, now)?;
        let accepted = Pinned {
            schema_version: 1,
            pins: anchor.pins.to_vec(),
            repository_id: descriptor.repository_id.clone(),
            key_set_number: chain.current().number,
            key_set_digest: chain.current_digest().to_owned(),
            index_version: descriptor.index_version,
            descriptor_digest: sha256_hex(bytes),
        };
        if !anchor.pins.is_empty() && !anchor.pins.iter().any(|pin| chain.is_signed_by(pin)) {
            let pins: Vec<String> = anchor.pins.iter().map(ToString::to_string).collect();
            return Err(error!(
                "it is not signed by the pinned key {}, nor by a successor of it",
                pins.join(" or ")
            )
            .hint("check the fingerprint with the publisher"));
        }
        // A user who replaces every pin starts afresh. One who keeps any keeps all that was learnt under it.
        if let Some(remembered) = anchor.remembered.filter(|earlier| {
            earlier
                .pins
                .iter()
                .any(|pin| anchor.pins.contains(pin) || chain.is_signed_by(pin))
        }) {
            check_succession(remembered, &accepted, &chain)?;
        }
        if descriptor.expires_at <= now && !anchor.allow_expired {
            return Err(
                error!("the descriptor expired at {}", descriptor.expires_at)
                    .hint("its publisher must publish again; also check this machine's clock"),
            );
        }
        Ok((descriptor, accepted))
    }
}

fn check_succession(remembered: &Pinned, offered: &Pinned, chain: &Chain) -> Result<()> {
    const START_AFRESH: &str =
        "if the publisher really started again, remove the source and add it anew";
    if offered.repository_id != remembered.repository_id {
        return Err(error!(
            "it is another repository: its id is {}, and {} is pinned",
            offered.repository_id, remembered.repository_id
        )
        .hint(START_AFRESH));
    }
    let Some(known) = chain.find(remembered.key_set_number, &remembered.key_set_digest) else {
        let number = remembered.key_set_number;
        return Err(error!("it lacks key set {number}, which was accepted before: it is a rollback to older keys, or signed by a key since revoked").hint(START_AFRESH));
    };
    // A thief may have pushed the floor to the maximum, so a revocation resets it.
    if chain.current().revoked().count() > known.revoked().count() {
        return Ok(());
    }
    if offered.index_version < remembered.index_version {
        fail!(
            "it is a rollback: its index_version {} is older than {}, which was accepted before",
            offered.index_version,
            remembered.index_version
        );
    }
    if offered.index_version == remembered.index_version
        && offered.descriptor_digest != remembered.descriptor_digest
    {
        fail!(
            "it has the same index_version {} as the one accepted before, but other content",
            offered.index_version
        );
    }
    Ok(())
}
