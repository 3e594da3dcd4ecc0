//! What a registry and a layout on disk have in common: manifests and blobs, by digest and by tag.

use super::digest::Digest;
use super::manifest::{Descriptor, StoredManifest};
use crate::error::Result;
use crate::parse::{Limit, Limits};

/// What is missing gives an error of the kind `NotFound`. Whatever is asked for by digest has been
/// checked against it.
pub(super) trait Repository {
    fn limits(&self) -> &Limits;

    /// The manifest that has this tag. With no tag, the one that a user means by giving none.
    fn tagged(&self, tag: Option<&str>) -> Result<StoredManifest>;

    fn manifest(&self, digest: &Digest) -> Result<StoredManifest>;

    fn blob(&self, digest: &Digest, limit: Limit) -> Result<Vec<u8>>;

    /// The manifests that are said to have this subject. Only they themselves can confirm it.
    fn referrers(&self, subject: &Digest) -> Result<Vec<Digest>>;

    /// A blob that is known to be too large is refused before it is asked for.
    fn described_blob(&self, descriptor: &Descriptor, limit: Limit) -> Result<Vec<u8>> {
        limit.check(descriptor.size)?;
        self.blob(&descriptor.digest, limit)
    }
}
