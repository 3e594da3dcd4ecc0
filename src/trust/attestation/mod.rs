//! Attestations of images: who signed one, and which image it is about.
//!
//! An [`Attestation`] is an in-toto statement, perhaps in a DSSE envelope, perhaps in a Sigstore
//! bundle. A [`Verifier`] checks its signature against the user's keys, or has Sigstore's own crate
//! check a keyless bundle. An [`AttestationKey`] signs one for `vexary vex attach`.

mod envelope;
#[cfg(feature = "sigstore")]
mod keyless;
#[cfg(not(feature = "sigstore"))]
#[path = "no_keyless.rs"]
mod keyless;
mod pem;
mod public_key;
mod signing;
mod statement;
mod verifier;

pub(crate) use keyless::CertificateIdentity;
pub(crate) use public_key::VerifyingKey;
pub(crate) use signing::{AttestationKey, BUNDLE_TYPE};
pub(crate) use statement::{Attestation, in_toto_statement};
pub(crate) use verifier::Verifier;
