//! Keys, envelopes and freshness: bytes and one clock reading in, a decision out. `docs/trust.md` is the specification.

mod chain;
mod descriptor;
mod key;

pub(crate) use chain::{Chain, KeyEntry, KeyStatus};
pub(crate) use descriptor::{Anchor, DESCRIPTOR, Descriptor, FileRef, Pinned, envelope_path};
pub(crate) use key::{Envelope, Fingerprint, PublicKey, SigningKey, sha256_hex};
