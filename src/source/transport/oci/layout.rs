//! An OCI image layout: a folder with `index.json`, and with every blob under its digest.

use std::path::Path;

use super::digest::Digest;
use super::manifest::{Descriptor, Manifest, StoredManifest};
use super::repository::Repository;
use crate::error::{Context, Error, ErrorKind, Result, error};
use crate::fs;
use crate::parse::{Limit, Limits, json};

pub(super) struct Layout<'a> {
    folder: &'a Path,
    limits: &'a Limits,
    index: Manifest,
}

impl<'a> Layout<'a> {
    pub fn open(folder: &'a Path, limits: &'a Limits) -> Result<Self> {
        let file = folder.join("index.json");
        let Some(bytes) = fs::optional(fs::read(&file, limits.document()))? else {
            return Err(error!("not an OCI layout: there is no {}", file.display()));
        };

        Ok(Self {
            folder,
            limits,
            index: json::read(&bytes).in_file(file.display())?,
        })
    }

    /// The name that the layout records for an image, if it has more than a tag.
    pub fn name_of(&self, digest: &Digest) -> Option<&str> {
        let mut entries = self.index.manifests().iter();
        let annotations = &entries.find(|entry| entry.digest == *digest)?.annotations;

        let listed = annotations.get("org.opencontainers.image.ref.name");
        let listed = listed.filter(|name| name.contains(['/', ':']));
        annotations.get("io.containerd.image.name").or(listed)
    }

    /// The entries that are images, and not attached to one or part of one.
    fn images(&self) -> Result<Vec<&Descriptor>> {
        let mut images: Vec<&Descriptor> = Vec::new();
        let mut parts = Vec::new();

        for entry in self.index.manifests() {
            let is_attached = tag_of(entry).is_some_and(|tag| tag.starts_with("sha256-"))
                || matches!(cosign_kind(entry), Some("atts" | "sigs"))
                || entry.attested_manifest().is_some();
            if is_attached || images.iter().any(|image| image.digest == entry.digest) {
                continue;
            }

            let manifest = self.manifest(&entry.digest)?.content;
            if manifest.subject.is_none() {
                images.push(entry);
                parts.extend(manifest.manifests().iter().map(|part| part.digest.clone()));
            }
        }

        images.retain(|image| !parts.contains(&image.digest));
        Ok(images)
    }

    fn only_image(&self) -> Result<StoredManifest> {
        match self.images()?[..] {
            [image] => self.manifest(&image.digest),
            [] => Err(error!("the layout holds no image")),
            ref images => Err(several_images(images)),
        }
    }

    /// `cosign save` writes the manifests of its bundles as blobs, and lists them nowhere.
    fn unlisted_referrers(&self, subject: &Digest) -> Result<Vec<Digest>> {
        let mut referrers = Vec::new();
        let mut entries = self.index.manifests().iter();
        if !entries.any(|entry| cosign_kind(entry).is_some()) {
            return Ok(referrers);
        }

        let folder = self.folder.join("blobs/sha256");
        for blob in std::fs::read_dir(&folder).in_file(folder.display())? {
            let name = blob.in_file(folder.display())?.file_name();

            // Most blobs are layers, which are too large for a manifest or do not parse as one.
            if let Ok(digest) = Digest::parse(&format!("sha256:{}", name.display()))
                && let Ok(manifest) = self.manifest(&digest)
                && manifest.content.refers_to(subject)
            {
                referrers.push(digest);
            }
        }

        referrers.sort_by(|left, right| left.as_str().cmp(right.as_str()));
        Ok(referrers)
    }

    /// `cosign save` gives the attestations no tag, and marks them with an annotation.
    fn saved_by_cosign(&self, tag: &str) -> Option<&Descriptor> {
        let entries = self.index.manifests();
        let has_kind = |kinds: &[&str]| {
            let mut entries = entries.iter();
            entries.find(|entry| cosign_kind(entry).is_some_and(|kind| kinds.contains(&kind)))
        };

        let image = has_kind(&["image", "imageIndex"])?;
        has_kind(&["atts"]).filter(|_| image.digest.attestation_tag() == tag)
    }
}

impl Repository for Layout<'_> {
    fn limits(&self) -> &Limits {
        self.limits
    }

    fn tagged(&self, tag: Option<&str>) -> Result<StoredManifest> {
        let Some(tag) = tag else {
            return self.only_image();
        };

        let mut entries = self.index.manifests().iter();
        let entry = entries.rfind(|entry| tag_of(entry) == Some(tag));
        match entry.or_else(|| self.saved_by_cosign(tag)) {
            Some(entry) => self.manifest(&entry.digest),
            None => Err(error!("the layout has no tag `{tag}`").of_kind(ErrorKind::NotFound)),
        }
    }

    fn manifest(&self, digest: &Digest) -> Result<StoredManifest> {
        StoredManifest::read(digest.clone(), self.blob(digest, self.limits.manifest())?)
    }

    fn blob(&self, digest: &Digest, limit: Limit) -> Result<Vec<u8>> {
        let file = self.folder.join(digest.blob_path());
        let bytes = fs::read(&file, limit)?;
        digest.check(&bytes).in_file(file.display())?;
        Ok(bytes)
    }

    fn referrers(&self, subject: &Digest) -> Result<Vec<Digest>> {
        let mut referrers = self.unlisted_referrers(subject)?;
        for entry in self.index.manifests() {
            if let Some(manifest) = fs::optional(self.manifest(&entry.digest))?
                && manifest.content.refers_to(subject)
            {
                referrers.push(manifest.digest);
            }
        }
        Ok(referrers)
    }
}

/// Some tools write the image's whole name where the tag belongs.
fn tag_of(entry: &Descriptor) -> Option<&str> {
    let name = entry.annotations.get("org.opencontainers.image.ref.name")?;
    name.rsplit(':').next()
}

fn cosign_kind(entry: &Descriptor) -> Option<&str> {
    let kind = entry.annotations.get("kind")?;
    kind.strip_prefix("dev.cosignproject.cosign/")
}

fn several_images(images: &[&Descriptor]) -> Error {
    let mut endings = Vec::new();
    for image in images {
        endings.push(match tag_of(image) {
            Some(tag) => format!(":{tag}"),
            None => format!("@{}", image.digest),
        });
    }

    error!("the layout holds {} images", images.len())
        .hint(format!("end its name with one of {}", endings.join(", ")))
}
