//! Attaches a signed attestation to an image, in both of the ways that cosign has had.
//!
//! cosign 3 looks for a bundle among the referrers. cosign 2, and Trivy before it read referrers,
//! look for an envelope under the `.att` tag. Trivy applies only the first VEX that it finds, so
//! the new one goes first in each list.

use reqwest::Method;
use reqwest::header::{self, HeaderName};
use serde_json::{Value, json};

use super::digest::Digest;
use super::manifest::{
    BUNDLE_PREDICATE_TYPE, ENVELOPE_PREDICATE_TYPE, INDEX_TYPE, MANIFEST_TYPE, StoredManifest,
};
use super::registry::Registry;
use super::repository::Repository;
use crate::error::{Error, Result, fail};
use crate::fs;
use crate::parse::json;
use crate::source::transport::exchange::{Answer, Request};

/// The OCI image specification's media type for the config of an artifact that has none.
const EMPTY_TYPE: &str = "application/vnd.oci.empty.v1+json";
const CONFIG_TYPE: &str = "application/vnd.oci.image.config.v1+json";
const ENVELOPE_TYPE: &str = "application/vnd.dsse.envelope.v1+json";
const BYTES_TYPE: &str = "application/octet-stream";

/// The header by which a registry says that it lists a pushed manifest as a referrer itself.
const OCI_SUBJECT: HeaderName = HeaderName::from_static("oci-subject");

/// One attestation in its two forms.
pub(crate) struct SignedAttestation {
    pub predicate_type: &'static str,
    pub envelope: Vec<u8>,
    pub bundle: Vec<u8>,
    pub bundle_type: &'static str,
}

impl Registry<'_> {
    pub(super) fn attach(&self, image: &StoredManifest, signed: &SignedAttestation) -> Result<()> {
        self.attach_bundle(image, signed)?;
        self.attach_envelope(&image.digest, signed)
    }

    fn attach_bundle(&self, image: &StoredManifest, signed: &SignedAttestation) -> Result<()> {
        let annotations = json!({
            "dev.sigstore.bundle.content": "dsse-envelope",
            BUNDLE_PREDICATE_TYPE: signed.predicate_type,
        });
        let manifest = json::compact(&json!({
            "schemaVersion": 2,
            "mediaType": MANIFEST_TYPE,
            "artifactType": signed.bundle_type,
            "config": self.push_blob(EMPTY_TYPE, b"{}")?,
            "layers": [self.push_blob(signed.bundle_type, &signed.bundle)?],
            "subject": {
                "mediaType": image.media_type(),
                "digest": image.digest,
                "size": image.bytes.len(),
            },
            "annotations": annotations,
        }))?;

        let digest = Digest::of(&manifest);
        let answer = self.push_manifest(digest.as_str(), MANIFEST_TYPE, &manifest)?;
        if !answer.header_list(OCI_SUBJECT).is_empty() {
            return Ok(());
        }

        // The registry has no referrers API, so the list is the clients' to keep.
        let mut entry = describe(MANIFEST_TYPE, &manifest);
        entry["artifactType"] = signed.bundle_type.into();
        entry["annotations"] = annotations;

        let tag = image.digest.as_tag();
        let index = json!({
            "schemaVersion": 2,
            "mediaType": INDEX_TYPE,
            "manifests": self.list_with(entry, &tag, "manifests")?,
        });
        self.push_manifest(&tag, INDEX_TYPE, &json::compact(&index)?)?;
        Ok(())
    }

    fn attach_envelope(&self, image: &Digest, signed: &SignedAttestation) -> Result<()> {
        let mut layer = self.push_blob(ENVELOPE_TYPE, &signed.envelope)?;
        // cosign refuses a layer that lacks the first annotation, although it is always empty.
        layer["annotations"] = json!({
            "dev.cosignproject.cosign/signature": "",
            ENVELOPE_PREDICATE_TYPE: signed.predicate_type,
        });

        let tag = image.attestation_tag();
        let layers = self.list_with(layer, &tag, "layers")?;
        let digests: Vec<&Value> = layers.iter().map(|layer| &layer["digest"]).collect();
        let config = json!({
            "architecture": "",
            "os": "",
            "config": {},
            "rootfs": {"type": "layers", "diff_ids": digests},
        });

        let manifest = json!({
            "schemaVersion": 2,
            "mediaType": MANIFEST_TYPE,
            "config": self.push_blob(CONFIG_TYPE, &json::compact(&config)?)?,
            "layers": layers,
        });
        self.push_manifest(&tag, MANIFEST_TYPE, &json::compact(&manifest)?)?;
        Ok(())
    }

    /// A new descriptor, then all others in the `field` of the manifest that has this tag.
    fn list_with(&self, new: Value, tag: &str, field: &str) -> Result<Vec<Value>> {
        let Some(tagged) = fs::optional(self.tagged(Some(tag)))? else {
            return Ok(vec![new]);
        };

        let mut manifest: Value = json::read_exact(&tagged.bytes)?;
        let Some(Value::Array(mut list)) = manifest.get_mut(field).map(Value::take) else {
            fail!("the tag `{tag}` holds something other than attestations, and is left as it is");
        };
        list.retain(|entry| entry["digest"] != new["digest"]);
        list.insert(0, new);
        Ok(list)
    }

    /// Uploads a blob in one piece, and gives its descriptor.
    fn push_blob(&self, media_type: &str, bytes: &[u8]) -> Result<Value> {
        let limit = self.limits.manifest();
        let start = Request::new(Method::POST, self.session.url("blobs/uploads/")?, limit);
        let started = self.session.require(&start.with_body(BYTES_TYPE, b""))?;

        let location = started.header_list(header::LOCATION);
        if location.is_empty() {
            fail!("the registry does not say where to upload to");
        }
        let mut url = started.url.join(&location).map_err(Error::new)?;
        url.query_pairs_mut()
            .append_pair("digest", Digest::of(bytes).as_str());

        let upload = Request::new(Method::PUT, url, limit).with_body(BYTES_TYPE, bytes);
        self.session.require(&upload)?;
        Ok(describe(media_type, bytes))
    }

    fn push_manifest(&self, name: &str, media_type: &str, bytes: &[u8]) -> Result<Answer> {
        let url = self.session.url(&format!("manifests/{name}"))?;
        let request = Request::new(Method::PUT, url, self.limits.manifest());
        self.session.require(&request.with_body(media_type, bytes))
    }
}

fn describe(media_type: &str, bytes: &[u8]) -> Value {
    json!({"mediaType": media_type, "digest": Digest::of(bytes), "size": bytes.len()})
}
