//! The two ends of every change to a repository: reading the descriptor that it builds on, and
//! replacing that descriptor with the next. Publications and key changes both go through here.

use std::iter;

use jiff::Timestamp;

use super::destination::{Destination, ETag, StoredFile};
use super::layout;
use crate::error::{Context, Result, error, fail};
use crate::parse::{Limits, json};
use crate::trust::{
    Chain, DESCRIPTOR, Descriptor, Envelope, Fingerprint, SigningKey, envelope_path, sha256_hex,
};

/// How many earlier descriptors keep their files through pruning, for the sake of clients that are
/// in the middle of a sync.
const RECENT_DESCRIPTORS: usize = 3;

/// The publication that is at the destination, and that the next descriptor builds on.
pub(super) struct Previous {
    pub descriptor: Descriptor,
    pub chain: Chain,
    signer: Fingerprint,
    digest: String,
    etag: ETag,
}

impl Previous {
    /// Returns `None` if nothing is published there.
    ///
    /// One of `our_keys` must have signed its chain. Otherwise, whoever can write to the
    /// destination could get their own keys signed by ours.
    pub fn read(
        destination: &dyn Destination,
        our_keys: &[Fingerprint],
        limits: &Limits,
    ) -> Result<Option<Self>> {
        let Some(stored) = destination.read(DESCRIPTOR, limits.manifest())? else {
            return Ok(None);
        };

        let name = destination.name_of(DESCRIPTOR);
        let previous = open_our_own(stored, destination, our_keys, limits)
            .during(format_args!("cannot build on {name}"))?;
        Ok(Some(previous))
    }

    /// The key that built the content. A thief can name any key in `built_by`, so that field
    /// counts only if the key that it names has signed it.
    pub fn builder(&self) -> Option<&Fingerprint> {
        let named = self.descriptor.built_by.as_ref();
        named.filter(|key| **key == self.signer)
    }

    /// The `previous` field of the next descriptor: this one's digest, then those before it.
    pub fn recent_digests(&self) -> Vec<String> {
        iter::once(&self.digest)
            .chain(&self.descriptor.previous)
            .take(RECENT_DESCRIPTORS)
            .cloned()
            .collect()
    }
}

fn open_our_own(
    stored: StoredFile,
    destination: &dyn Destination,
    our_keys: &[Fingerprint],
    limits: &Limits,
) -> Result<Previous> {
    let bytes = &stored.bytes;
    let Some(envelope) = destination.read(&envelope_path(bytes), limits.envelope())? else {
        fail!("its signature is missing");
    };

    // The clock is left out: a transitioning key may have signed at a time when it still could.
    let (descriptor, chain) = Descriptor::open(bytes, &envelope.bytes, Timestamp::MIN)?;

    if !chain.is_signed_by_any(our_keys) {
        return Err(error!("it belongs to other keys than this one").hint(
            "use its key, add this one with `vexary key rotate`, or publish somewhere else",
        ));
    }

    Ok(Previous {
        descriptor,
        chain,
        signer: Envelope::read(&envelope.bytes)?.signer()?,
        digest: sha256_hex(bytes),
        etag: stored.etag,
    })
}

/// The next descriptor, between the claim on the destination and the commit. Until the commit,
/// Vexary's clients see the previous publication.
pub(super) struct PendingCommit<'a> {
    destination: &'a dyn Destination,
    descriptor: Vec<u8>,
    replaces: Option<&'a ETag>,
}

impl<'a> PendingCommit<'a> {
    /// Becomes the destination's one publisher. This comes before any file is written.
    pub fn begin(
        destination: &'a dyn Destination,
        next: &Descriptor,
        previous: Option<&'a Previous>,
    ) -> Result<Self> {
        let descriptor = json::compact(next)?;
        let replaces = previous.map(|previous| &previous.etag);
        destination.claim(replaces)?;

        Ok(Self {
            destination,
            descriptor,
            replaces,
        })
    }

    /// Stores the signature and a copy of the descriptor, then replaces the previous descriptor if
    /// no one else has. That last write is the commit.
    pub fn sign_and_commit(self, key: &SigningKey) -> Result<()> {
        let destination = self.destination;
        let digest = sha256_hex(&self.descriptor);
        let envelope = json::pretty(&Envelope::sign(&self.descriptor, key))?;

        destination.write(&layout::envelope(&digest), envelope.into_bytes())?;
        destination.write(&layout::descriptor_copy(&digest), self.descriptor.clone())?;
        destination.replace_descriptor(self.descriptor, self.replaces)
    }
}
