//! in-toto statements, DSSE envelopes and Sigstore bundles. They are opened, not verified.

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use serde::Deserialize;
use serde_json::value::RawValue;

use crate::error::{Result, error, fail};
use crate::parse::json::Json;
use crate::parse::text;

#[derive(Deserialize)]
struct Layer<'a> {
    payload: Option<String>,
    #[serde(borrow)]
    predicate: Option<&'a RawValue>,
    #[serde(borrow, rename = "dsseEnvelope")]
    envelope: Option<&'a RawValue>,
    /// Older cosign wraps the predicate once more.
    #[serde(borrow, rename = "Data")]
    data: Option<&'a RawValue>,
}

/// The document inside, as JSON text.
pub(super) fn open(json: &Json) -> Result<String> {
    let mut text = json.text().to_owned();
    // A bundle holds an envelope, which holds a statement, which holds a wrapped predicate.
    for _ in 0..6 {
        let json = Json::new(&text)?;
        if !["payloadType", "predicate", "dsseEnvelope", "Data"]
            .iter()
            .any(|key| json.has(key))
        {
            return Ok(text);
        }
        let layer: Layer = json.parse()?;
        text = match (
            layer.envelope.or(layer.predicate).or(layer.data),
            layer.payload,
        ) {
            (Some(inner), _) => {
                serde_json::from_str(inner.get()).unwrap_or_else(|_| inner.get().to_owned())
            }
            (None, Some(payload)) => {
                // DSSE allows either base64 alphabet.
                let standard = payload
                    .replace('-', "+")
                    .replace('_', "/")
                    .replace(['=', '\r', '\n'], "");
                let bytes = STANDARD_NO_PAD
                    .decode(standard)
                    .map_err(|fault| error!("the envelope's payload is not base64: {fault}"))?;
                text::decode(&bytes)?.into_owned()
            }
            (None, None) => fail!("the attestation has no payload"),
        };
    }
    fail!("the attestation is wrapped too many times")
}

/// The documents inside a JSON Lines file of several attestations; `None` if the text is anything else.
pub(super) fn open_lines(text: &str) -> Result<Option<Vec<String>>> {
    let mut lines = text
        .lines()
        .filter(|line| !line.trim().is_empty())
        .peekable();
    let is_attestation = |json: Json| {
        json.check_syntax().is_ok() && super::JsonKind::of(&json) == super::JsonKind::Attestation
    };
    let first = lines
        .next()
        .filter(|first| first.trim_end().ends_with('}') && lines.peek().is_some());
    match first.filter(|first| Json::new(first).is_ok_and(is_attestation)) {
        Some(first) => std::iter::once(first)
            .chain(lines)
            .map(|line| open(&Json::new(line)?))
            .collect::<Result<_>>()
            .map(Some),
        None => Ok(None),
    }
}
