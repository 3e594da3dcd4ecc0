//! The digest by which a registry names a manifest or a blob.

use std::fmt;

use serde::{Deserialize, Serialize};
use sha2::{Digest as _, Sha256, Sha512};

use crate::error::{Error, Result, error, fail};

/// `sha256:…` or `sha512:…`. It is checked as it is read, so it is safe in a path or a URL.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Digest(String);

impl Digest {
    pub fn parse(text: &str) -> Result<Self> {
        let (algorithm, hex) = text.split_once(':').unwrap_or_default();
        let is_known = matches!((algorithm, hex.len()), ("sha256", 64) | ("sha512", 128));

        if !is_known || !hex.bytes().all(|byte| byte.is_ascii_hexdigit()) {
            return Err(error!("`{text}` is not a digest").hint("it is sha256: and 64 hex digits"));
        }
        Ok(Self(text.to_ascii_lowercase()))
    }

    pub fn of(bytes: &[u8]) -> Self {
        Self(format!("sha256:{}", hex::encode(Sha256::digest(bytes))))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// Its first twelve digits, as Docker shows it.
    pub fn short(&self) -> &str {
        &self.0[.."sha256:".len() + 12]
    }

    /// The tag under which a registry with no referrers API lists this digest's referrers.
    pub(super) fn as_tag(&self) -> String {
        // The distribution specification cuts the digits to 64.
        self.0[.."sha256:".len() + 64].replace(':', "-")
    }

    /// The tag under which cosign keeps this digest's attestations as bare envelopes.
    pub(super) fn attestation_tag(&self) -> String {
        format!("{}.att", self.as_tag())
    }

    /// Its file's path in an OCI layout.
    pub(super) fn blob_path(&self) -> String {
        format!("blobs/{}", self.0.replace(':', "/"))
    }

    pub(super) fn check(&self, bytes: &[u8]) -> Result<()> {
        let actual = if self.0.starts_with("sha512:") {
            Self(format!("sha512:{}", hex::encode(Sha512::digest(bytes))))
        } else {
            Self::of(bytes)
        };

        if actual != *self {
            fail!("the content of {self} does not match its digest");
        }
        Ok(())
    }
}

impl TryFrom<String> for Digest {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        Self::parse(&text)
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_digest_cannot_hold_a_path() {
        let climbing = format!("sha256:{}a", "../".repeat(21));

        for text in [climbing.as_str(), "sha256:ab", "md5:", ""] {
            assert!(Digest::parse(text).is_err(), "{text}");
        }
    }

    #[test]
    fn only_its_own_content_passes() {
        let digest = Digest::of(b"{}");

        assert_eq!(digest.short(), "sha256:44136fa355b3");
        assert!(digest.check(b"{}").is_ok());
        assert!(digest.check(b"{ }").is_err());
    }
}
