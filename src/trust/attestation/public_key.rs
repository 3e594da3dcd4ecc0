//! The public keys of `--attestation-key`: ECDSA P-256, which cosign makes, and Ed25519.

use ring::signature::{ECDSA_P256_SHA256_ASN1, UnparsedPublicKey};
use sha2::{Digest, Sha512};

use super::pem;
use crate::error::{Result, error};
use crate::parse::text;
use crate::trust::encoding::sha256_hex;

/// All that comes before the key itself in a SubjectPublicKeyInfo (RFC 5480 and RFC 8410).
const P256_PREFIX: &[u8] = b"\x30\x59\x30\x13\x06\x07\x2a\x86\x48\xce\x3d\x02\x01\
    \x06\x08\x2a\x86\x48\xce\x3d\x03\x01\x07\x03\x42\x00";
const ED25519_PREFIX: &[u8] = b"\x30\x2a\x30\x05\x06\x03\x2b\x65\x70\x03\x21\x00";

/// A byte that marks the form, then both coordinates.
const P256_POINT_SIZE: usize = 65;

pub(crate) enum VerifyingKey {
    /// An uncompressed point.
    P256(Vec<u8>),
    Ed25519(ed25519_dalek::VerifyingKey),
}

impl VerifyingKey {
    pub fn from_pem(bytes: &[u8]) -> Result<Self> {
        let text = text::decode(bytes)?;
        let Some(der) = pem::block(&text, "PUBLIC KEY") else {
            return Err(if text.contains("PRIVATE KEY") {
                error!("it is a private key, and the public one is needed")
                    .hint("give cosign.pub, or what `openssl pkey -pubout -in FILE` prints")
            } else {
                error!("not a public key in PEM").hint("give a file such as cosign.pub")
            });
        };

        Self::from_der(&der).ok_or_else(|| error!("the key is neither ECDSA P-256 nor Ed25519"))
    }

    fn from_der(der: &[u8]) -> Option<Self> {
        if let Some(point) = der.strip_prefix(P256_PREFIX) {
            return (point.len() == P256_POINT_SIZE).then(|| Self::P256(point.to_vec()));
        }
        let key = der.strip_prefix(ED25519_PREFIX)?.try_into().ok()?;
        Some(Self::Ed25519(key))
    }

    pub(super) fn to_der(&self) -> Vec<u8> {
        match self {
            Self::P256(point) => [P256_PREFIX, point].concat(),
            Self::Ed25519(key) => [ED25519_PREFIX, key.as_bytes()].concat(),
        }
    }

    /// An Ed25519 key has the one that `vexary key fingerprint` prints. A P-256 key has the SHA-256
    /// of its DER form, as cosign's key hints do.
    pub fn fingerprint(&self) -> String {
        match self {
            Self::P256(_) => sha256_hex(&self.to_der()),
            Self::Ed25519(key) => sha256_hex(key.as_bytes()),
        }
    }

    pub(super) fn has_signed(&self, message: &[u8], signature: &[u8]) -> bool {
        match self {
            Self::P256(point) => UnparsedPublicKey::new(&ECDSA_P256_SHA256_ASN1, point)
                .verify(message, signature)
                .is_ok(),
            Self::Ed25519(key) => has_signed_with_ed25519(key, message, signature),
        }
    }
}

/// cosign signs an envelope with plain Ed25519, and a bundle with Ed25519ph.
fn has_signed_with_ed25519(
    key: &ed25519_dalek::VerifyingKey,
    message: &[u8],
    signature: &[u8],
) -> bool {
    let Ok(signature) = ed25519_dalek::Signature::from_slice(signature) else {
        return false;
    };

    key.verify_strict(message, &signature).is_ok()
        || key
            .verify_prehashed_strict(Sha512::new_with_prefix(message), None, &signature)
            .is_ok()
}
