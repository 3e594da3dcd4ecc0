//! Stands in for `keyless` in a build without the `sigstore` feature.

use crate::error::{Result, error};

/// This build can have none.
pub(crate) enum CertificateIdentity {}

impl CertificateIdentity {
    pub fn new(_name: &str, _issuer: &str, _trusted_root: Option<&[u8]>) -> Result<Self> {
        Err(error!("this build cannot verify keyless signatures")
            .hint("build it with the `sigstore` feature, or give --attestation-key"))
    }

    pub(super) fn verify(
        &self,
        _bundle: &str,
        _payload: &[u8],
        _subjects: impl Iterator<Item = String>,
    ) -> Result<String> {
        match *self {}
    }
}
