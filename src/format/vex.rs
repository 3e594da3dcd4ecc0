//! Reads a VEX document in whichever format it is: OpenVEX, CSAF, CycloneDX or SPDX 3, bare or
//! attested.

use super::json_kind::{JsonKind, unrecognised_json};
use super::{attestation, csaf, cyclonedx, openvex, spdx3};
use crate::error::{Context, Result, error};
use crate::model::{Document, VexDocument};
use crate::parse::json::Json;
use crate::parse::{self, text};

/// Reads a file in any text encoding. Each statement will name `document` as its origin.
pub(crate) fn read_vex(bytes: &[u8], document: Document) -> Result<VexDocument> {
    text::parse_with(bytes, |text| {
        read_text(text, document).map_err(|error| text::blame_wrapping(error, text))
    })
}

fn read_text(text: &str, document: Document) -> Result<VexDocument> {
    if let Some(payloads) = attestation::open_lines(text)? {
        return read_payloads(&payloads, &document);
    }

    if is_xml(text) {
        let bom = cyclonedx::read_xml(&parse::xml(text)?)?;
        return cyclonedx::read_vex(&bom, document);
    }

    read_vex_json(&Json::new(text)?, document)
}

/// Whether a file's name, apart from any ending of compression, is one that a VEX document may have.
pub(crate) fn has_vex_extension(name: &str) -> bool {
    const EXTENSIONS: [&str; 6] = [".json", ".jsonld", ".jsonl", ".xml", ".openvex", ".vex"];

    let name = text::without_compression_ending(name).to_ascii_lowercase();
    EXTENSIONS.iter().any(|extension| name.ends_with(extension))
}

/// An HTML page is left to the JSON scan, which says that it is one.
pub(crate) fn is_xml(text: &str) -> bool {
    text.trim_start().starts_with('<') && text::detect_placeholder(text.as_bytes()).is_none()
}

/// Like [`read_vex`], for a caller that has scanned the JSON already.
pub(crate) fn read_vex_json(json: &Json, document: Document) -> Result<VexDocument> {
    match JsonKind::of(json) {
        JsonKind::OpenVex => openvex::read(json, document),
        JsonKind::Csaf => csaf::read(json, document),
        JsonKind::CycloneDx => cyclonedx::read_vex(&json.parse()?, document),
        JsonKind::Attestation => read_payloads(&[attestation::open(json)?], &document),
        _ if spdx3::is_document(json) => spdx3::read_vex(json, document),
        _ => {
            let error =
                error!("not a VEX document").hint("expected OpenVEX, CSAF, CycloneDX or SPDX 3");
            Err(unrecognised_json(json, error))
        }
    }
}

/// Gathers the statements of one file's attestations. Each counts as a document of its own.
fn read_payloads(payloads: &[String], file: &Document) -> Result<VexDocument> {
    let mut all = VexDocument {
        enveloped: true,
        ..VexDocument::default()
    };

    for (line, payload) in (1..).zip(payloads) {
        let mut document = file.clone();
        if line > 1 {
            document.name = format!("{} (line {line})", file.name);
        }

        let vex = Json::new(payload)
            .and_then(|json| read_vex_json(&json, document))
            .during(attestation::IN_PAYLOAD)?;
        all.statements.extend(vex.statements);
        all.unmatchable.extend(vex.unmatchable);
    }
    Ok(all)
}
