//! Resolves a reference to one platform's manifest, and to the index that lists it.

use super::digest::Digest;
use super::manifest::{Descriptor, StoredManifest};
use super::platform::Platform;
use super::reference::Reference;
use super::repository::Repository;
use crate::error::{Error, Result, error, fail};
use crate::fs;
use crate::parse::json;

pub(crate) struct Image {
    pub(super) manifest: StoredManifest,
    pub(super) index: Option<StoredManifest>,
    pub platform: Option<Platform>,
    /// The name that a layout records for it.
    pub recorded_name: Option<String>,
}

/// What decides between the manifests of an index.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct Choice {
    /// What `--platform` says. The image must be of this platform.
    pub required: Option<Platform>,
    /// Digests that the image is known to have. A manifest that has one of them is the one.
    pub digests: Vec<Digest>,
    /// What an input tells of its platform.
    pub likely: Option<Platform>,
}

impl Image {
    pub(super) fn resolve(
        repository: &dyn Repository,
        reference: &Reference,
        choice: &Choice,
    ) -> Result<Self> {
        let named = named_manifest(repository, reference)?;
        if named.content.is_index() {
            let entry = choose(&named, choice)?;
            return Ok(Self {
                manifest: repository.manifest(&entry.digest)?,
                platform: entry.platform.clone().filter(Platform::is_known),
                index: Some(named),
                recorded_name: None,
            });
        }

        let platform = configured_platform(repository, &named)?;
        if let (Some(required), Some(actual)) = (&choice.required, &platform)
            && !required.accepts(actual)
        {
            fail!("it is an image for {actual}, and not for {required}");
        }

        Ok(Self {
            index: index_at_tag(repository, reference, &named.digest)?,
            manifest: named,
            platform,
            recorded_name: None,
        })
    }

    /// The digest that its tag leads to, and by which Docker and Trivy name it.
    pub fn digest(&self) -> &Digest {
        &self.index.as_ref().unwrap_or(&self.manifest).digest
    }

    /// That of its index if it has one, then that of its manifest.
    pub fn digests(&self) -> impl Iterator<Item = &Digest> {
        let manifests = self.index.iter().chain([&self.manifest]);
        manifests.map(|manifest| &manifest.digest)
    }

    pub fn manifest_digest(&self) -> &Digest {
        &self.manifest.digest
    }

    pub fn has_other_platforms(&self) -> bool {
        let mut entries = self.index.iter().flat_map(|it| it.content.manifests());
        entries.any(|entry| {
            entry.digest != self.manifest.digest && entry.attested_manifest().is_none()
        })
    }

    pub fn has_digest(&self, digest: &str) -> bool {
        self.digests().any(|own| own.as_str() == digest)
    }

    /// Whether its index lists this digest, for whichever platform.
    pub fn lists(&self, digest: &str) -> bool {
        let mut entries = self.index.iter().flat_map(|it| it.content.manifests());
        entries.any(|entry| entry.digest.as_str() == digest)
    }
}

/// A digest settles it, whatever the tag beside it says.
pub(super) fn named_manifest(
    repository: &dyn Repository,
    reference: &Reference,
) -> Result<StoredManifest> {
    let manifest = match &reference.digest {
        Some(digest) => repository.manifest(digest)?,
        None => repository.tagged(reference.tag.as_deref())?,
    };

    if !manifest.content.is_index() && manifest.content.config.is_none() {
        fail!("{} is not the manifest of an image", manifest.digest);
    }
    Ok(manifest)
}

fn choose<'a>(index: &'a StoredManifest, choice: &Choice) -> Result<&'a Descriptor> {
    let mut entries: Vec<&Descriptor> = index.content.manifests().iter().collect();
    entries.retain(|entry| entry.attested_manifest().is_none());

    let mut by_digest = entries.iter().copied();
    if choice.required.is_none() {
        if let Some(entry) = by_digest.find(|entry| choice.digests.contains(&entry.digest)) {
            return Ok(entry);
        }
        if let [only] = entries[..] {
            return Ok(only);
        }
    }

    let wanted = choice.required.as_ref().or(choice.likely.as_ref());
    let wanted = wanted.cloned().unwrap_or_else(Platform::of_this_machine);
    let is_wanted = |entry: &&Descriptor| entry.platform.iter().any(|it| wanted.accepts(it));
    let found = entries.iter().copied().find(is_wanted);
    found.ok_or_else(|| no_such_platform(&wanted, &entries))
}

fn no_such_platform(wanted: &Platform, entries: &[&Descriptor]) -> Error {
    let error = error!("it has no image for {wanted}");

    let platforms = entries.iter().filter_map(|entry| entry.platform.as_ref());
    let names: Vec<String> = platforms.map(Platform::to_string).collect();
    if names.is_empty() {
        return error.hint("name one of its manifests by digest");
    }
    error.hint(format!("give --platform one of {}", names.join(", ")))
}

fn configured_platform(
    repository: &dyn Repository,
    manifest: &StoredManifest,
) -> Result<Option<Platform>> {
    let Some(config) = &manifest.content.config else {
        return Ok(None);
    };

    // A layout may have been copied without the image's own blobs.
    let bytes = fs::optional(repository.described_blob(config, repository.limits().document()))?;
    let platform = bytes.and_then(|bytes| json::read_exact::<Platform>(&bytes).ok());
    Ok(platform.filter(Platform::is_known))
}

/// Syft names an image by its tag and by one platform's digest. Only the tag leads to the index,
/// and it counts only while that index lists the digest.
fn index_at_tag(
    repository: &dyn Repository,
    reference: &Reference,
    digest: &Digest,
) -> Result<Option<StoredManifest>> {
    let (Some(tag), Some(_)) = (&reference.tag, &reference.digest) else {
        return Ok(None);
    };

    let tagged = fs::optional(repository.tagged(Some(tag)))?;
    Ok(tagged.filter(|index| {
        let mut entries = index.content.manifests().iter();
        entries.any(|entry| entry.digest == *digest)
    }))
}
