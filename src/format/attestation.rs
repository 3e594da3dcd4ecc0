//! Takes an SBOM or a VEX document out of an attestation. No signature is checked.
//!
//! A Sigstore bundle holds a DSSE envelope, whose payload is an in-toto statement, whose predicate
//! is the document. A file may start at any of these layers.

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use serde::Deserialize;
use serde_json::value::RawValue;

use super::json_kind::JsonKind;
use crate::error::{Result, error, fail};
use crate::parse::json::Json;
use crate::parse::text;

/// Goes in front of an error whose line and column are those of the payload, not of the file.
pub(crate) const IN_PAYLOAD: &str = "in the attestation's payload";

/// Real attestations have at most four layers around the document.
const MAX_LAYERS: usize = 6;

/// An object with any of these keys is a layer, and not yet the document.
const LAYER_KEYS: [&str; 4] = ["payloadType", "predicate", "dsseEnvelope", "Data"];

/// Any one layer. Each kind keeps what it wraps in a different field.
#[derive(Deserialize)]
struct Layer<'a> {
    #[serde(borrow, rename = "dsseEnvelope")]
    envelope: Option<&'a RawValue>,
    payload: Option<String>,
    #[serde(borrow)]
    predicate: Option<&'a RawValue>,
    /// Older versions of cosign wrap the predicate once more.
    #[serde(borrow, rename = "Data")]
    data: Option<&'a RawValue>,
}

impl Layer<'_> {
    /// The JSON text of what this layer wraps.
    fn content(&self) -> Result<String> {
        if let Some(inner) = self.envelope.or(self.predicate).or(self.data) {
            // It may be an object, or a string that holds one.
            let unquoted = serde_json::from_str::<String>(inner.get());
            return Ok(unquoted.unwrap_or_else(|_| inner.get().to_owned()));
        }

        match &self.payload {
            Some(payload) => decode_payload(payload),
            None => fail!("the attestation has no payload"),
        }
    }
}

/// DSSE allows both the standard and the URL-safe alphabet of base64.
fn decode_payload(payload: &str) -> Result<String> {
    let standard = payload
        .replace('-', "+")
        .replace('_', "/")
        .replace(['=', '\r', '\n'], "");
    let bytes = STANDARD_NO_PAD
        .decode(standard)
        .map_err(|fault| error!("the envelope's payload is not base64: {fault}"))?;

    Ok(text::decode(&bytes)?.into_owned())
}

/// The document inside an attestation, as JSON text.
pub(crate) fn open(attestation: &Json) -> Result<String> {
    let mut text = attestation.text().to_owned();

    for _ in 0..MAX_LAYERS {
        let json = Json::new(&text)?;
        if !LAYER_KEYS.iter().any(|key| json.has(key)) {
            return Ok(text);
        }
        text = json.parse::<Layer>()?.content()?;
    }
    fail!("the attestation is wrapped too many times")
}

/// The documents inside a JSON Lines file of several attestations, or `None` for any other text.
pub(crate) fn open_lines(text: &str) -> Result<Option<Vec<String>>> {
    if !has_several_attestations(text) {
        return Ok(None);
    }

    let mut documents = Vec::new();
    for line in non_blank_lines(text) {
        documents.push(open(&Json::new(line)?)?);
    }
    Ok(Some(documents))
}

fn non_blank_lines(text: &str) -> impl Iterator<Item = &str> {
    text.lines().filter(|line| !line.trim().is_empty())
}

/// The cheap checks come first, so that a large document on a single line is not scanned here.
fn has_several_attestations(text: &str) -> bool {
    let mut lines = non_blank_lines(text);
    let Some(first) = lines.next() else {
        return false;
    };
    first.trim_end().ends_with('}') && lines.next().is_some() && is_attestation(first)
}

fn is_attestation(text: &str) -> bool {
    Json::new(text).is_ok_and(|json| {
        json.check_syntax().is_ok() && JsonKind::of(&json) == JsonKind::Attestation
    })
}

#[cfg(test)]
mod tests {
    use base64::engine::general_purpose::URL_SAFE;
    use serde_json::{Value, json};

    use super::*;

    fn opened(attestation: &Value) -> Result<String> {
        open(&Json::new(&attestation.to_string())?)
    }

    #[test]
    fn every_layer_of_a_bundle_is_opened() {
        let document = r#"{"name":"???>>>"}"#;
        let statement = json!({"predicate": {"Data": document}});
        let payload = URL_SAFE.encode(statement.to_string());
        let bundle = json!({"dsseEnvelope": {"payloadType": "", "payload": payload}});

        assert_eq!(opened(&bundle).unwrap(), document);
    }

    #[test]
    fn the_number_of_layers_is_limited() {
        let nested = (0..MAX_LAYERS).fold(json!({}), |inner, _| json!({"predicate": inner}));

        let error = opened(&nested).unwrap_err();
        assert_eq!(
            error.to_string(),
            "the attestation is wrapped too many times"
        );
    }

    #[test]
    fn json_lines_takes_more_than_one_line() {
        let line = "{\"predicate\": {}}\n\n";

        assert_eq!(open_lines(line).unwrap(), None);
        assert_eq!(open_lines(&line.repeat(2)).unwrap().unwrap(), ["{}", "{}"]);
    }
}
