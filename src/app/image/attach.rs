//! `vexary vex attach`: signs a VEX document as an attestation of an image, and pushes it.

use std::path::Path;

use serde_json::Value;

use crate::error::{Context, Result, error, fail};
use crate::format::{self, JsonKind};
use crate::fs;
use crate::model::Document;
use crate::parse::json::Json;
use crate::parse::text;
use crate::source::transport::oci::{Access, Digest, Platform, Reference, SignedAttestation};
use crate::trust::attestation::{AttestationKey, BUNDLE_TYPE, in_toto_statement};

/// A VEX document as an attestation holds it.
struct Predicate {
    type_uri: &'static str,
    document: Value,
}

/// Gives the digest that the document now is attached to.
pub(crate) fn attach(
    file: &Path,
    reference: &Reference,
    platform: Option<Platform>,
    key: &AttestationKey,
    access: &Access,
) -> Result<Digest> {
    let bytes = fs::read_unpacked(file, access.config.limits().document())?;
    let predicate = text::parse_with(&bytes, read_predicate).in_file(file.display())?;
    let repository = reference.repository().unwrap_or_default();

    access.attach(reference, platform, |digest| {
        let Predicate { type_uri, document } = &predicate;
        let statement = in_toto_statement(&repository, digest.as_str(), type_uri, document)?;

        Ok(SignedAttestation {
            predicate_type: type_uri,
            envelope: key.envelope(&statement)?,
            bundle: key.bundle(&statement)?,
            bundle_type: BUNDLE_TYPE,
        })
    })
}

/// Nothing is signed that an audit could not read.
fn read_predicate(text: &str) -> Result<Predicate> {
    if text.trim_start().starts_with("<?xml") {
        fail!("an attestation holds JSON, and this is XML");
    }

    let json = Json::new(text)?;
    let vex = format::read_vex_json(&json, Document::default())?;
    if vex.statements.is_empty() {
        fail!("it has no statement that a product can match");
    }

    let type_uri = match JsonKind::of(&json) {
        JsonKind::OpenVex => "https://openvex.dev/ns",
        JsonKind::CycloneDx => "https://cyclonedx.org/vex",
        JsonKind::Csaf => "https://docs.oasis-open.org/csaf/csaf/v2.0",
        _ => return Err(error!("it is an attestation already").hint("give the document itself")),
    };
    Ok(Predicate {
        type_uri,
        document: json.parse()?,
    })
}
