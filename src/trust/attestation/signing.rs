//! Signs an in-toto statement, as a DSSE envelope and as a Sigstore bundle with no log entry.

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use ed25519_dalek::Signer;
use ed25519_dalek::pkcs8::DecodePrivateKey;
use ring::rand::SystemRandom;
use ring::signature::{ECDSA_P256_SHA256_ASN1_SIGNING, EcdsaKeyPair, KeyPair};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::envelope::{IN_TOTO_TYPE, signed_message};
use super::pem;
use super::public_key::VerifyingKey;
use crate::error::{Error, Result, error};
use crate::parse::{json, text};

pub(crate) const BUNDLE_TYPE: &str = "application/vnd.dev.sigstore.bundle.v0.3+json";

/// A private key.
pub(crate) enum AttestationKey {
    P256(Box<EcdsaKeyPair>),
    Ed25519(Box<ed25519_dalek::SigningKey>),
}

impl AttestationKey {
    /// Reads PKCS#8 in PEM. An error never quotes the text, which may be a secret.
    pub fn from_pem(bytes: &[u8]) -> Result<Self> {
        let text = text::decode(bytes)?;
        let key = pem::block(&text, "PRIVATE KEY").and_then(|der| Self::from_der(&der));
        key.ok_or_else(|| why_unreadable(&text))
    }

    fn from_der(der: &[u8]) -> Option<Self> {
        if let Ok(key) = ed25519_dalek::SigningKey::from_pkcs8_der(der) {
            return Some(Self::Ed25519(Box::new(key)));
        }
        let algorithm = &ECDSA_P256_SHA256_ASN1_SIGNING;
        let key = EcdsaKeyPair::from_pkcs8(algorithm, der, &SystemRandom::new()).ok()?;
        Some(Self::P256(Box::new(key)))
    }

    pub fn public(&self) -> VerifyingKey {
        match self {
            Self::P256(key) => VerifyingKey::P256(key.public_key().as_ref().to_vec()),
            Self::Ed25519(key) => VerifyingKey::Ed25519(key.verifying_key()),
        }
    }

    pub fn envelope(&self, statement: &[u8]) -> Result<Vec<u8>> {
        json::compact(&self.sign(statement)?)
    }

    pub fn bundle(&self, statement: &[u8]) -> Result<Vec<u8>> {
        let hint = BASE64.encode(Sha256::digest(self.public().to_der()));
        json::compact(&json!({
            "mediaType": BUNDLE_TYPE,
            "verificationMaterial": {"publicKey": {"hint": hint}},
            "dsseEnvelope": self.sign(statement)?,
        }))
    }

    fn sign(&self, statement: &[u8]) -> Result<Value> {
        let message = signed_message(IN_TOTO_TYPE, statement);
        let signature = match self {
            Self::P256(key) => {
                let signature = key.sign(&SystemRandom::new(), &message);
                BASE64.encode(signature.map_err(|_| error!("the system gives no random bytes"))?)
            }
            Self::Ed25519(key) => BASE64.encode(key.sign(&message).to_bytes()),
        };

        Ok(json!({
            "payloadType": IN_TOTO_TYPE,
            "payload": BASE64.encode(statement),
            "signatures": [{"sig": signature}],
        }))
    }
}

fn why_unreadable(text: &str) -> Error {
    let error = error!("not an unencrypted Ed25519 or ECDSA P-256 private key in PKCS#8");

    if text.contains("SIGSTORE PRIVATE KEY") || text.contains("COSIGN PRIVATE KEY") {
        error.hint(
            "only cosign opens its encrypted keys: sign with `cosign attest --type openvex`, \
             or make a key with `vexary key generate FILE`",
        )
    } else if text.contains("EC PRIVATE KEY") || text.contains("ENCRYPTED PRIVATE KEY") {
        error.hint("`openssl pkey -in FILE` converts it")
    } else {
        error.hint("make one with `vexary key generate FILE`")
    }
}
