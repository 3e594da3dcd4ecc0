//! Ed25519 keys, and the fingerprints by which users and key sets name them.

use std::fmt;

use ed25519_dalek::pkcs8::spki::der::pem::LineEnding;
use ed25519_dalek::pkcs8::{DecodePrivateKey, EncodePrivateKey, KeypairBytes};
use ed25519_dalek::{Signature, Signer, VerifyingKey};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::encoding::{decode_base64, encode_base64, is_digest, sha256_hex};
use crate::error::{Error, Result, error};
use crate::parse::text;

/// The SHA-256 of a raw public key, in lower-case hex.
#[derive(
    Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, schemars::JsonSchema,
)]
#[serde(try_from = "String")]
pub(crate) struct Fingerprint(String);

impl Fingerprint {
    /// Reads a fingerprint as a person may type it: in any letter case, with spaces around it.
    pub fn parse(text: &str) -> Result<Self> {
        let hex = text.trim().to_ascii_lowercase();
        if !is_digest(&hex) {
            return Err(error!("`{text}` is not a key fingerprint")
                .hint("it is 64 hex digits, as `vexary key generate` prints"));
        }
        Ok(Self(hex))
    }

    /// Lists fingerprints for a message, as "A or B".
    pub(super) fn join_with_or<'a>(fingerprints: impl IntoIterator<Item = &'a Self>) -> String {
        let texts: Vec<&str> = fingerprints.into_iter().map(|key| &*key.0).collect();
        texts.join(" or ")
    }
}

impl TryFrom<String> for Fingerprint {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        Self::parse(&text)
    }
}

impl fmt::Display for Fingerprint {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.0)
    }
}

/// A public key. In JSON it is its 32 raw bytes in base64.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub(crate) struct PublicKey(VerifyingKey);

impl PublicKey {
    pub fn fingerprint(&self) -> Fingerprint {
        Fingerprint(sha256_hex(self.0.as_bytes()))
    }

    /// The check is strict: it refuses small-order keys and non-canonical signatures.
    pub(super) fn has_signed(&self, bytes: &[u8], signature: &Signature) -> bool {
        let digest = Sha256::digest(bytes);
        self.0.verify_strict(&digest, signature).is_ok()
    }
}

impl TryFrom<String> for PublicKey {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        let bytes = decode_base64(&text, "a public key")?;
        VerifyingKey::try_from(bytes.as_slice())
            .map(Self)
            .map_err(|_| error!("a public key is not an Ed25519 key"))
    }
}

impl From<PublicKey> for String {
    fn from(key: PublicKey) -> Self {
        encode_base64(key.0.as_bytes())
    }
}

/// A private key.
pub(crate) struct SigningKey(ed25519_dalek::SigningKey);

impl SigningKey {
    pub fn from_seed(seed: &[u8; 32]) -> Self {
        Self(ed25519_dalek::SigningKey::from_bytes(seed))
    }

    /// Reads PKCS#8 in PEM. An error never quotes the text, which may be a secret.
    pub fn from_pem(bytes: &[u8]) -> Result<Self> {
        // CI settings often hold a key on one line, with its newlines written as `\n`.
        let pem = text::decode(bytes)?.replace("\\n", "\n");

        let Ok(key) = ed25519_dalek::SigningKey::from_pkcs8_pem(pem.trim()) else {
            return Err(error!("not an unencrypted Ed25519 private key in PEM")
                .hint("make one with `vexary key generate FILE`"));
        };
        Ok(Self(key))
    }

    /// Writes PKCS#8 version 1, which has no public key in it. OpenSSL 3.0 refuses version 2.
    pub fn to_pem(&self) -> Result<String> {
        let secret = KeypairBytes {
            secret_key: self.0.to_bytes(),
            public_key: None,
        };
        let pem = secret.to_pkcs8_pem(LineEnding::LF).map_err(Error::new)?;
        Ok(pem.to_string())
    }

    pub fn public(&self) -> PublicKey {
        PublicKey(self.0.verifying_key())
    }

    pub fn fingerprint(&self) -> Fingerprint {
        self.public().fingerprint()
    }

    /// Signs the SHA-256 digest of `bytes` with plain Ed25519, not Ed25519ph.
    pub(super) fn sign(&self, bytes: &[u8]) -> Signature {
        self.0.sign(&Sha256::digest(bytes))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fingerprint_may_be_typed_in_capitals_with_spaces_around_it() {
        let fingerprint = SigningKey::from_seed(&[1; 32]).fingerprint();
        let typed = format!(" {}\n", fingerprint.0.to_ascii_uppercase());

        assert_eq!(Fingerprint::parse(&typed).unwrap(), fingerprint);
        assert!(Fingerprint::parse(&fingerprint.0[1..]).is_err());
    }

    #[test]
    fn a_key_reads_back_from_pem_on_one_line() {
        let key = SigningKey::from_seed(&[1; 32]);
        let one_line = key.to_pem().unwrap().replace('\n', "\\n");

        let read = SigningKey::from_pem(one_line.as_bytes()).unwrap();
        assert_eq!(read.fingerprint(), key.fingerprint());
    }
}
