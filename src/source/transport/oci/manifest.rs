//! Manifests and indexes, as the OCI image specification and Docker write them.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::digest::Digest;
use super::platform::Platform;
use crate::error::{Context, Result};
use crate::parse::json;

pub(super) const MANIFEST_TYPE: &str = "application/vnd.oci.image.manifest.v1+json";
pub(super) const INDEX_TYPE: &str = "application/vnd.oci.image.index.v1+json";

/// The annotations in which cosign's envelopes, its bundles and BuildKit name a predicate's type.
pub(super) const ENVELOPE_PREDICATE_TYPE: &str = "predicateType";
pub(super) const BUNDLE_PREDICATE_TYPE: &str = "dev.sigstore.bundle.predicateType";
const BUILDKIT_PREDICATE_TYPE: &str = "in-toto.io/predicate-type";

/// A manifest or an index, with the bytes that its digest covers.
pub(super) struct StoredManifest {
    pub digest: Digest,
    pub bytes: Vec<u8>,
    pub content: Manifest,
}

impl StoredManifest {
    pub fn read(digest: Digest, bytes: Vec<u8>) -> Result<Self> {
        let content = json::read_exact(&bytes).during(format_args!("the manifest {digest}"))?;
        Ok(Self {
            digest,
            bytes,
            content,
        })
    }

    pub fn media_type(&self) -> &str {
        match &self.content.media_type {
            Some(media_type) => media_type,
            None if self.content.is_index() => INDEX_TYPE,
            None => MANIFEST_TYPE,
        }
    }
}

/// A manifest, which has `layers`, or an index, which has `manifests`. Go writes an empty list as
/// `null`.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Manifest {
    media_type: Option<String>,
    pub artifact_type: Option<String>,
    pub config: Option<Descriptor>,
    layers: Option<Vec<Descriptor>>,
    manifests: Option<Vec<Descriptor>>,
    /// What a referrer is attached to.
    pub subject: Option<Descriptor>,
    #[serde(default)]
    pub annotations: Annotations,
}

impl Manifest {
    pub fn is_index(&self) -> bool {
        self.manifests.is_some()
    }

    pub fn layers(&self) -> &[Descriptor] {
        self.layers.as_deref().unwrap_or_default()
    }

    pub fn manifests(&self) -> &[Descriptor] {
        self.manifests.as_deref().unwrap_or_default()
    }

    pub fn refers_to(&self, digest: &Digest) -> bool {
        self.subject.as_ref().map(|subject| &subject.digest) == Some(digest)
    }
}

/// What one manifest says of a blob or of another manifest.
#[derive(Clone, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Descriptor {
    #[serde(default)]
    pub media_type: String,
    pub digest: Digest,
    #[serde(default)]
    pub size: u64,
    pub platform: Option<Platform>,
    #[serde(default)]
    pub annotations: Annotations,
}

impl Descriptor {
    /// The manifest that this one holds BuildKit's attestations of.
    pub fn attested_manifest(&self) -> Option<&str> {
        if self.annotations.get("vnd.docker.reference.type")? != "attestation-manifest" {
            return None;
        }
        self.annotations.get("vnd.docker.reference.digest")
    }
}

#[derive(Clone, Default, Deserialize)]
pub(super) struct Annotations(Option<BTreeMap<String, String>>);

impl Annotations {
    pub fn get(&self, key: &str) -> Option<&str> {
        self.0.as_ref()?.get(key).map(String::as_str)
    }

    pub fn predicate_type(&self) -> Option<&str> {
        self.get(ENVELOPE_PREDICATE_TYPE)
            .or(self.get(BUNDLE_PREDICATE_TYPE))
            .or(self.get(BUILDKIT_PREDICATE_TYPE))
    }
}
