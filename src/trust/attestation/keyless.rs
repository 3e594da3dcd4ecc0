//! Has `sigstore-verify` check a keyless bundle, offline: the certificate's chain and identity, the
//! transparency log's entry, the timestamps and the signature.

use sigstore_verify::trust_root::{SIGSTORE_PRODUCTION_TRUSTED_ROOT, TrustedRoot};
use sigstore_verify::types::{
    Bundle, KindVersion, Sha256Hash, SignatureContent, TransparencyLogEntry,
};
use sigstore_verify::{VerificationPolicy, Verifier};

use crate::error::{Context, Error, Result, fail};
use crate::parse::json::Json;
use crate::parse::text;

/// Whom a signing certificate must have been issued to.
pub(crate) struct CertificateIdentity {
    name: String,
    policy: VerificationPolicy,
    verifier: Verifier,
}

impl CertificateIdentity {
    /// With no `trusted_root`, that of Sigstore's public instance is used, as this build has it.
    pub fn new(name: &str, issuer: &str, trusted_root: Option<&[u8]>) -> Result<Self> {
        let root = trusted_root.unwrap_or(SIGSTORE_PRODUCTION_TRUSTED_ROOT.as_bytes());
        let verifier = text::parse_with(root, |text| {
            Json::new(text)?.check_syntax()?;
            verifier_for(text).during("not a Sigstore trusted root")
        })?;

        Ok(Self {
            name: name.to_owned(),
            policy: VerificationPolicy::new(name, issuer),
            verifier,
        })
    }

    /// Gives the identity, if it signed `payload`. Whether the `subjects` of that payload are the
    /// image in question is for the caller to decide.
    pub(super) fn verify(
        &self,
        bundle: &str,
        payload: &[u8],
        mut subjects: impl Iterator<Item = String>,
    ) -> Result<String> {
        let bundle = Bundle::from_json(bundle).map_err(|fault| refusal(&fault))?;

        // The crate has read the bundle for itself, and must have found the same statement.
        let SignatureContent::DsseEnvelope(envelope) = &bundle.content else {
            fail!("the bundle holds no envelope");
        };
        if envelope.payload.as_bytes() != payload {
            fail!("the bundle holds two statements");
        }

        let Some(subject) = subjects.find_map(|digest| sha256_of(&digest)) else {
            fail!("it has no subject with a SHA-256 digest");
        };
        let verified = self.verifier.verify(subject, &bundle, &self.policy);
        verified.map_err(|fault| refusal(&fault))?;

        let mut entries = bundle.verification_material.tlog_entries.iter();
        if entries.any(contradicts_itself) {
            fail!("its bundle does not verify: the inclusion proof contradicts its checkpoint");
        }
        Ok(self.name.clone())
    }
}

fn verifier_for(trusted_root: &str) -> Result<Verifier> {
    let root = TrustedRoot::from_json(trusted_root).map_err(|fault| Error::from_chain(&fault))?;
    if root.certificate_authorities.is_empty() {
        fail!("it has no certificate authority");
    }
    Verifier::new(&root).map_err(|fault| Error::from_chain(&fault))
}

/// For Rekor v2 the crate goes by the signed checkpoint, and never reads the proof's copies of the
/// same facts. A bundle in which they differ has been altered all the same.
fn contradicts_itself(entry: &TransparencyLogEntry) -> bool {
    if entry.kind_version == KindVersion::HashedRekordV002
        && let Some(proof) = &entry.inclusion_proof
        && let Some(checkpoint) = proof.checkpoint.checkpoint()
    {
        return proof.root_hash != *checkpoint.root_hash()
            || proof.tree_size != checkpoint.tree_size()
            || proof.log_index != entry.log_index;
    }
    false
}

fn sha256_of(digest: &str) -> Option<Sha256Hash> {
    let bytes = hex::decode(digest.strip_prefix("sha256:")?).ok()?;
    Sha256Hash::try_from(bytes.as_slice()).ok()
}

fn refusal(fault: &dyn std::error::Error) -> Error {
    Error::from_chain(fault).during("its bundle does not verify")
}
