//! Whether a file that is attached to an image may count.
//!
//! It counts only if its subject is the image's digest and, once the user has named a signer, only
//! if that signer signed it.

use crate::error::{Error, Result, error, fail};
use crate::source::transport::oci::{Attachment, Binding, Image};
use crate::trust::attestation::{Attestation, Verifier};

pub(super) enum Admission {
    /// It has a signer if the user has named any.
    Admitted { signer: Option<String> },
    /// It is not known to be about this image.
    OtherSubject(Error),
    /// It is about this image, but no named signer signed it.
    Unverified(Error),
}

pub(super) struct Rules<'a> {
    pub image: &'a Image,
    pub verifier: Option<&'a Verifier>,
}

impl Rules<'_> {
    /// `attestation` is `None` for a file that is a bare document.
    pub fn admit(&self, file: &Attachment, attestation: Option<&Attestation>) -> Admission {
        if let Err(error) = self.check_subject(file, attestation) {
            return Admission::OtherSubject(error);
        }

        let signer = match (self.verifier, attestation) {
            (None, _) => Ok(None),
            (Some(_), None) => Err(error!("it is not signed")),
            (Some(verifier), Some(attestation)) => verifier.verify(attestation).map(Some),
        };
        match signer {
            Ok(signer) => Admission::Admitted { signer },
            Err(error) => Admission::Unverified(error),
        }
    }

    fn check_subject(&self, file: &Attachment, attestation: Option<&Attestation>) -> Result<()> {
        let subjects: Vec<String> = attestation
            .iter()
            .flat_map(|it| it.subject_digests())
            .collect();

        match subjects.first() {
            Some(first) if !subjects.iter().any(|it| self.image.has_digest(it)) => {
                fail!("its subject is {first}, and not this image's digest")
            }
            Some(_) => Ok(()),
            // BuildKit gives no subject to an image that it has no name for.
            None if file.binding == Binding::Index && self.verifier.is_none() => Ok(()),
            None if file.binding == Binding::Subject && attestation.is_none() => Ok(()),
            None => fail!("it names no subject"),
        }
    }

    pub fn is_for_another_platform(&self, attestation: &Attestation) -> bool {
        let subjects: Vec<String> = attestation.subject_digests().collect();
        subjects.iter().any(|digest| self.image.lists(digest))
            && !subjects.iter().any(|digest| self.image.has_digest(digest))
    }
}
