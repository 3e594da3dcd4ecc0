//! Decides whether one of the signers that the user has named signed an attestation.

use super::envelope::{Envelope, IN_TOTO_TYPE, signed_message};
use super::keyless::CertificateIdentity;
use super::public_key::VerifyingKey;
use super::statement::Attestation;
use crate::error::{Result, fail};

/// Each signature costs a pass over the payload, and real envelopes have one or two.
const MAX_SIGNATURES: usize = 16;

/// It is enough that any one of these signed.
pub(crate) struct Verifier {
    pub keys: Vec<VerifyingKey>,
    pub identity: Option<CertificateIdentity>,
}

impl Verifier {
    /// Gives who signed: a key's fingerprint, or a certificate's identity.
    pub fn verify(&self, attestation: &Attestation) -> Result<String> {
        let envelope = attestation.envelope.as_ref();
        let Some(envelope) = envelope.filter(|envelope| !envelope.signatures.is_empty()) else {
            fail!("it is not signed");
        };
        if envelope.payload_type != IN_TOTO_TYPE {
            fail!("what is signed is not an in-toto statement");
        }

        if let Some(key) = self.key_that_signed(envelope) {
            return Ok(key.fingerprint());
        }
        match (&self.identity, &attestation.bundle) {
            (Some(identity), Some(bundle)) => {
                identity.verify(bundle, &envelope.payload, attestation.subject_digests())
            }
            (Some(_), None) if self.keys.is_empty() => {
                fail!("it is a bare envelope, and only a Sigstore bundle can show an identity")
            }
            _ => fail!("its signature does not verify with any --attestation-key"),
        }
    }

    fn key_that_signed(&self, envelope: &Envelope) -> Option<&VerifyingKey> {
        let message = signed_message(&envelope.payload_type, &envelope.payload);

        self.keys.iter().find(|key| {
            let mut signatures = envelope.signatures.iter().take(MAX_SIGNATURES);
            signatures.any(|signature| key.has_signed(&message, signature))
        })
    }
}
