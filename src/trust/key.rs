//! Ed25519 keys and the signature envelope.

use std::fmt;

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use ed25519_dalek::pkcs8::spki::der::pem::LineEnding;
use ed25519_dalek::pkcs8::{DecodePrivateKey, EncodePrivateKey, KeypairBytes};
use ed25519_dalek::{Signature, Signer, VerifyingKey};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::error::{Error, Result, error, fail};
use crate::parse::text;

pub(crate) fn sha256_hex(bytes: &[u8]) -> String {
    hex::encode(Sha256::digest(bytes))
}

/// Base64 as the wire conventions want it: the standard alphabet, and no padding.
pub(super) fn decode_base64(text: &str, what: &str) -> Result<Vec<u8>> {
    if text.ends_with('=') {
        fail!("{what} is padded base64, and padding is not allowed");
    }
    STANDARD_NO_PAD
        .decode(text)
        .map_err(|fault| error!("{what} is not base64: {fault}"))
}

pub(super) fn encode_base64(bytes: &[u8]) -> String {
    STANDARD_NO_PAD.encode(bytes)
}

/// The SHA-256 of a raw public key, in lower-case hex.
#[derive(
    Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, schemars::JsonSchema,
)]
#[serde(try_from = "String")]
pub(crate) struct Fingerprint(String);

impl Fingerprint {
    /// Reads one as a person may type it.
    pub fn parse(text: &str) -> Result<Self> {
        let hex = text.trim().to_ascii_lowercase();
        match hex.len() == 64 && hex.bytes().all(|byte| byte.is_ascii_hexdigit()) {
            true => Ok(Self(hex)),
            false => Err(error!("`{text}` is not a key fingerprint")
                .hint("it is 64 hex digits, as `vexary key generate` prints")),
        }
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

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub(crate) struct PublicKey(VerifyingKey);

impl PublicKey {
    pub fn fingerprint(&self) -> Fingerprint {
        Fingerprint(sha256_hex(self.0.as_bytes()))
    }
}

impl TryFrom<String> for PublicKey {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        let key = VerifyingKey::try_from(decode_base64(&text, "a public key")?.as_slice());
        key.map(Self)
            .map_err(|_| error!("a public key is not an Ed25519 key"))
    }
}

impl From<PublicKey> for String {
    fn from(key: PublicKey) -> Self {
        encode_base64(key.0.as_bytes())
    }
}

pub(crate) struct SigningKey(ed25519_dalek::SigningKey);

impl SigningKey {
    pub fn from_seed(seed: &[u8; 32]) -> Self {
        Self(ed25519_dalek::SigningKey::from_bytes(seed))
    }

    /// The error never quotes the text, which may be a secret.
    pub fn from_pem(bytes: &[u8]) -> Result<Self> {
        // CI settings often hold a key on one line, with its newlines written as `\n`.
        let pem = text::decode(bytes)?.replace("\\n", "\n");
        let key = ed25519_dalek::SigningKey::from_pkcs8_pem(pem.trim()).map(Self);
        key.map_err(|_| {
            error!("not an unencrypted Ed25519 private key in PEM")
                .hint("make one with `vexary key generate FILE`")
        })
    }

    /// PKCS#8 version 1, with no public key in it: OpenSSL 3.0 refuses version 2.
    pub fn to_pem(&self) -> Result<String> {
        let secret = KeypairBytes {
            secret_key: self.0.to_bytes(),
            public_key: None,
        };
        secret
            .to_pkcs8_pem(LineEnding::LF)
            .map(|pem| pem.to_string())
            .map_err(Error::new)
    }

    pub fn public(&self) -> PublicKey {
        PublicKey(self.0.verifying_key())
    }

    pub fn fingerprint(&self) -> Fingerprint {
        self.public().fingerprint()
    }

    pub fn sign(&self, bytes: &[u8]) -> Envelope {
        Envelope {
            schema_version: 1,
            algorithm: ALGORITHM.to_owned(),
            key_fingerprint: self.fingerprint().0,
            signature: encode_base64(&self.0.sign(&Sha256::digest(bytes)).to_bytes()),
        }
    }
}

const ALGORITHM: &str = "ed25519";

/// A detached signature over the SHA-256 digest of a file. Unlike every other document, it may have no unknown field.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Envelope {
    schema_version: u64,
    algorithm: String,
    key_fingerprint: String,
    signature: String,
}

impl Envelope {
    pub fn signer(&self) -> Result<Fingerprint> {
        let fingerprint = Fingerprint::parse(&self.key_fingerprint)
            .ok()
            .filter(|parsed| parsed.0 == self.key_fingerprint);
        fingerprint
            .ok_or_else(|| error!("the envelope's key_fingerprint is not 64 lower-case hex digits"))
    }

    pub fn verify(&self, bytes: &[u8], key: &PublicKey) -> Result<()> {
        if self.schema_version != 1 || self.algorithm != ALGORITHM {
            fail!(
                "the envelope has schema_version {} and algorithm `{}`; only 1 and `{ALGORITHM}` are known",
                self.schema_version,
                self.algorithm
            );
        }
        let signature = Signature::from_slice(&decode_base64(&self.signature, "the signature")?)
            .map_err(|_| error!("the signature is not 64 bytes long"))?;
        key.0
            .verify_strict(&Sha256::digest(bytes), &signature)
            .map_err(|_| {
                error!(
                    "the signature by key {} does not match the content",
                    self.key_fingerprint
                )
            })
    }
}
