//! Finds the files that are attached to an image, in each of the ways that tools attach them.
//!
//! - As referrers: cosign 3's bundles, and what `oras attach` pushes. A registry lists them by its
//!   referrers API, or clients keep the list under the tag `sha256-…`.
//! - Under the tag `sha256-….att`, where cosign 2 keeps its envelopes.
//! - In the image's own index, where BuildKit puts its attestations.
//!
//! Only what may be an SBOM or VEX is downloaded.

use super::digest::Digest;
use super::image::Image;
use super::manifest::{Descriptor, Manifest};
use super::repository::Repository;
use crate::collections::Set;
use crate::error::{Context, Result, fail};
use crate::fs;

const MAX_REFERRERS: usize = 2000;
const MAX_FILES: usize = 2000;

/// A file is downloaded if its media type, its name or its artifact's type has one of these.
const PROMISING_WORDS: [&str; 11] = [
    "sbom",
    "spdx",
    "cyclonedx",
    "cdx",
    "syft",
    "vex",
    "csaf",
    "in-toto",
    "dsse",
    "sigstore",
    "json",
];

/// Signatures, provenance and scan results are not downloaded.
const OTHER_PREDICATES: [&str; 4] = [
    "https://slsa.dev/",
    "https://sigstore.dev/cosign/sign/",
    "https://cosign.sigstore.dev/attestation/vuln/",
    "https://in-toto.io/attestation/vulns",
];

pub(crate) struct Attachment {
    pub digest: Digest,
    pub bytes: Vec<u8>,
    pub binding: Binding,
    /// It was found at the image's index, and so may be about any of its platforms.
    pub is_on_index: bool,
}

/// What ties a file to the image, apart from the file's own content.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Binding {
    /// The image's own index lists it, so the image's digest covers it.
    Index,
    /// Its manifest names the image's digest as its subject.
    Subject,
    /// It is under a tag, to which anything can be copied.
    Tag,
}

#[derive(Default)]
pub(crate) struct Attachments {
    pub files: Vec<Attachment>,
    /// Why each referrer that is listed was left out.
    pub refused: Vec<String>,
}

/// A manifest whose layers are attached files.
struct Holder {
    manifest: Manifest,
    binding: Binding,
}

impl Attachments {
    pub(super) fn find(repository: &dyn Repository, image: &Image) -> Result<Self> {
        let mut found = Self::default();

        // The manifest comes first, since a file that is attached twice is taken only once.
        let digests: Vec<&Digest> = image.digests().collect();
        let mut seen = Set::default();
        for subject in digests.into_iter().rev() {
            let mut holders = found.referrers(repository, subject)?;
            holders.extend(under_attestation_tag(repository, subject)?);
            holders.extend(in_index(repository, image, subject)?);

            for holder in &holders {
                for layer in holder.manifest.layers() {
                    if !is_promising(&holder.manifest, layer) || !seen.insert(layer.digest.clone())
                    {
                        continue;
                    }
                    found.add(Attachment {
                        bytes: download(repository, layer)?,
                        digest: layer.digest.clone(),
                        binding: holder.binding,
                        is_on_index: *subject != image.manifest.digest,
                    })?;
                }
            }
        }
        Ok(found)
    }

    /// All files are held in memory at once, so there is a limit to their number.
    fn add(&mut self, file: Attachment) -> Result<()> {
        if self.files.len() == MAX_FILES {
            fail!("more than {MAX_FILES} files are attached to it");
        }
        self.files.push(file);
        Ok(())
    }

    fn referrers(&mut self, repository: &dyn Repository, subject: &Digest) -> Result<Vec<Holder>> {
        let mut holders = Vec::new();

        for digest in listed_referrers(repository, subject)? {
            let name = digest.short();
            match fs::optional(repository.manifest(&digest))? {
                Some(referrer) if referrer.content.refers_to(subject) => holders.push(Holder {
                    manifest: referrer.content,
                    binding: Binding::Subject,
                }),
                Some(_) => {
                    let reason = format!("{name}: its subject is not this image");
                    self.refused.push(reason);
                }
                None => self.refused.push(format!("{name}: it is listed, but gone")),
            }
        }
        Ok(holders)
    }
}

/// The tag is read even where the API answers, since a copy from another registry may bring it.
fn listed_referrers(repository: &dyn Repository, subject: &Digest) -> Result<Vec<Digest>> {
    let mut listed = repository.referrers(subject)?;
    if let Some(index) = fs::optional(repository.tagged(Some(&subject.as_tag())))? {
        let entries = index.content.manifests().iter();
        listed.extend(entries.map(|entry| entry.digest.clone()));
    }

    let mut seen = Set::default();
    listed.retain(|digest| seen.insert(digest.clone()));
    if listed.len() > MAX_REFERRERS {
        fail!("it has more than {MAX_REFERRERS} referrers");
    }
    Ok(listed)
}

fn under_attestation_tag(repository: &dyn Repository, subject: &Digest) -> Result<Option<Holder>> {
    let tagged = fs::optional(repository.tagged(Some(&subject.attestation_tag())))?;
    Ok(tagged.map(|tagged| Holder {
        manifest: tagged.content,
        binding: Binding::Tag,
    }))
}

fn in_index(repository: &dyn Repository, image: &Image, subject: &Digest) -> Result<Vec<Holder>> {
    let mut holders = Vec::new();
    for entry in image.index.iter().flat_map(|it| it.content.manifests()) {
        if entry.attested_manifest() == Some(subject.as_str()) {
            holders.push(Holder {
                manifest: repository.manifest(&entry.digest)?.content,
                binding: Binding::Index,
            });
        }
    }
    Ok(holders)
}

fn is_promising(holder: &Manifest, layer: &Descriptor) -> bool {
    let predicate_type = layer.annotations.predicate_type();
    if let Some(predicate_type) = predicate_type.or(holder.annotations.predicate_type()) {
        let mut others = OTHER_PREDICATES.iter();
        return !others.any(|other| predicate_type.starts_with(other));
    }

    // Before artifacts had a type, their config's media type stood for it.
    let config_type = holder.config.as_ref().map(|config| &*config.media_type);
    let descriptions = [
        Some(layer.media_type.as_str()),
        layer.annotations.get("org.opencontainers.image.title"),
        holder.artifact_type.as_deref().or(config_type),
    ];
    descriptions.into_iter().flatten().any(|description| {
        let description = description.to_ascii_lowercase();
        PROMISING_WORDS
            .iter()
            .any(|word| description.contains(word))
    })
}

/// A file that cannot be had may be the VEX that takes a clearance back, so that ends the audit.
fn download(repository: &dyn Repository, layer: &Descriptor) -> Result<Vec<u8>> {
    repository
        .described_blob(layer, repository.limits().document())
        .during(format_args!("the attached file {}", layer.digest.short()))
}
