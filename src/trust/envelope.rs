//! The envelope: a detached signature of a descriptor or of a key set.

use ed25519_dalek::Signature;
use serde::{Deserialize, Serialize};

use super::encoding::{decode_base64, encode_base64, is_digest};
use super::key::{Fingerprint, PublicKey, SigningKey};
use crate::error::{Context, Result, fail};
use crate::parse::json;

const VERSION: u64 = 1;
const ALGORITHM: &str = "ed25519";

/// A signature and who made it. Unlike every other document, it may have no unknown field.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Envelope {
    schema_version: u64,
    algorithm: String,
    key_fingerprint: String,
    signature: String,
}

impl Envelope {
    pub fn sign(bytes: &[u8], key: &SigningKey) -> Self {
        Self {
            schema_version: VERSION,
            algorithm: ALGORITHM.to_owned(),
            key_fingerprint: key.fingerprint().to_string(),
            signature: encode_base64(&key.sign(bytes).to_bytes()),
        }
    }

    /// Reads an envelope that is a file of its own.
    pub fn read(bytes: &[u8]) -> Result<Self> {
        // serde would also take an array of the four values.
        if bytes.trim_ascii_start().starts_with(b"[") {
            fail!("the signature envelope must be an object");
        }
        json::read_exact(bytes).during("the signature envelope")
    }

    /// The key that the envelope names. Only [`Self::verify`] shows that this key signed.
    pub fn signer(&self) -> Result<Fingerprint> {
        if !is_digest(&self.key_fingerprint) {
            fail!("the envelope's key_fingerprint is not 64 lower-case hex digits");
        }
        Fingerprint::parse(&self.key_fingerprint)
    }

    /// Checks that this is `key`'s signature of `bytes`.
    pub(super) fn verify(&self, bytes: &[u8], key: &PublicKey) -> Result<()> {
        if self.schema_version != VERSION || self.algorithm != ALGORITHM {
            fail!(
                "the envelope has schema_version {} and algorithm `{}`; \
                 only {VERSION} and `{ALGORITHM}` are known",
                self.schema_version,
                self.algorithm
            );
        }

        let signature = decode_base64(&self.signature, "the signature")?;
        let Ok(signature) = Signature::from_slice(&signature) else {
            fail!("the signature is not 64 bytes long");
        };

        if !key.has_signed(bytes, &signature) {
            fail!(
                "the signature by key {} does not match the content",
                self.key_fingerprint
            );
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_signature_holds_only_for_its_own_bytes_and_key() {
        let key = SigningKey::from_seed(&[1; 32]);
        let other = SigningKey::from_seed(&[2; 32]);
        let envelope = Envelope::sign(b"signed", &key);

        assert!(envelope.verify(b"signed", &key.public()).is_ok());
        assert!(envelope.verify(b"changed", &key.public()).is_err());
        assert!(envelope.verify(b"signed", &other.public()).is_err());
    }

    #[test]
    fn the_signer_must_be_named_in_lower_case() {
        let key = SigningKey::from_seed(&[1; 32]);
        let mut envelope = Envelope::sign(b"signed", &key);
        assert_eq!(envelope.signer().unwrap(), key.fingerprint());

        envelope.key_fingerprint.make_ascii_uppercase();
        assert!(envelope.signer().is_err());
    }
}
