//! What attestations say of one input. Their statements are a vendor's word on one image, so the
//! engine consults them for that input alone.

use std::sync::Arc;

use crate::engine::{AuditContext, ConsultedSource, SourceTrust};
use crate::model::report::SourceReport;
use crate::model::{ImageName, Inventory};
use crate::store::Index;

#[derive(Clone, Default)]
pub(crate) struct Attested {
    /// The input is an image, and so has what is attached to it already.
    pub is_image: bool,
    /// The verified SBOM of an input that is an attestation. It is read in the file's place.
    pub sbom: Option<Inventory>,
    /// Further names of the input's image, such as the digests that its tag has led to.
    pub image_names: Vec<ImageName>,
    /// Highest priority first.
    pub sources: Vec<Arc<AttestedSource>>,
}

/// What was accepted of one image's attachments, or of one file of attestations.
pub(crate) struct AttestedSource {
    pub report: SourceReport,
    pub index: Index,
}

impl Attested {
    /// Puts these sources into a context: below the user's own files, and above every other.
    pub fn add_to<'a>(&'a self, context: &AuditContext<'a>) -> AuditContext<'a> {
        let mut sources = context.sources.clone();
        let is_own = |source: &&ConsultedSource| source.trust == SourceTrust::Own;
        let place = sources.iter().take_while(is_own).count();

        let attested = self.sources.iter().map(|source| source.consulted());
        sources.splice(place..place, attested);
        AuditContext {
            sources,
            ..*context
        }
    }
}

impl AttestedSource {
    fn consulted(&self) -> ConsultedSource<'_> {
        ConsultedSource {
            name: &self.report.name,
            lookup: &self.index,
            scope: &[],
            trust: if self.report.verified {
                SourceTrust::Verified
            } else {
                SourceTrust::Unverified
            },
            is_stale: self.report.stale,
        }
    }
}
