//! Keys, signatures and freshness: bytes and one clock reading in, a decision out.
//!
//! `publish` signs a repository with these types, and `source` checks one with them.
//! `docs/trust.md` is the specification. Trust runs one way:
//!
//! 1. The user pins the [`Fingerprint`] of a key.
//! 2. That key has signed a key set of the repository's [`Chain`].
//! 3. A key of the chain's last set has signed the [`Descriptor`].
//! 4. The descriptor has a [`FileRef`], with a size and a hash, for each file.

pub(crate) mod attestation;
mod chain;
mod descriptor;
mod encoding;
mod envelope;
mod file_ref;
mod key;
mod key_set;
mod pinning;

pub(crate) use chain::Chain;
pub(crate) use descriptor::{DESCRIPTOR, Descriptor, envelope_path};
pub(crate) use encoding::sha256_hex;
pub(crate) use envelope::Envelope;
pub(crate) use file_ref::FileRef;
pub(crate) use key::{Fingerprint, SigningKey};
pub(crate) use key_set::{KeyEntry, KeySet, KeyStatus};
pub(crate) use pinning::{Anchor, TrustState};
