//! Reads an attestation down to its in-toto statement, and keeps what a signature covers.
//!
//! The subjects and the document are taken from the very payload that is verified, so that nothing
//! unsigned beside it can stand in for them.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::json;
use serde_json::value::RawValue;

use super::envelope::{EncodedEnvelope, Envelope};
use crate::error::{Context, Result};
use crate::format::attestation::IN_PAYLOAD;
use crate::parse::json::{self, Json};
use crate::parse::text;

pub(crate) struct Attestation {
    pub subjects: Vec<Subject>,
    pub predicate_type: String,
    /// The predicate: an SBOM, VEX or anything else.
    pub document: String,
    pub(super) envelope: Option<Envelope>,
    /// The whole text, if it is a Sigstore bundle.
    pub(super) bundle: Option<String>,
}

/// What an attestation is about.
#[derive(Deserialize)]
pub(crate) struct Subject {
    #[serde(default)]
    pub name: String,
    #[serde(default)]
    digest: BTreeMap<String, String>,
}

impl Subject {
    /// Each as `sha256:…`.
    pub fn digests(&self) -> impl Iterator<Item = String> {
        let digests = self.digest.iter();
        digests.map(|(algorithm, hex)| format!("{algorithm}:{hex}").to_ascii_lowercase())
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Bundle {
    dsse_envelope: EncodedEnvelope,
}

#[derive(Deserialize)]
struct Statement<'a> {
    subject: Option<Vec<Subject>>,
    #[serde(rename = "predicateType")]
    predicate_type: Option<String>,
    #[serde(borrow)]
    predicate: Option<&'a RawValue>,
}

/// cosign wraps a predicate of the type `custom` once more.
#[derive(Deserialize)]
struct CustomPredicate<'a> {
    #[serde(borrow, rename = "Data")]
    data: &'a RawValue,
}

impl Attestation {
    /// The attestations of a file, which has one, or one on each line. Any other document has none.
    pub fn read_all(text: &str) -> Result<Vec<Self>> {
        let lines: Vec<&str> = text.lines().filter(|it| !it.trim().is_empty()).collect();
        if lines.len() > 1 && is_attestation(lines[0]) {
            return lines.into_iter().map(Self::read).collect();
        }

        if is_attestation(text) {
            Ok(vec![Self::read(text)?])
        } else {
            Ok(Vec::new())
        }
    }

    fn read(text: &str) -> Result<Self> {
        let json = Json::new(text)?;

        if json.has("dsseEnvelope") {
            let envelope = json.parse::<Bundle>()?.dsse_envelope;
            Ok(Self {
                bundle: Some(text.to_owned()),
                ..Self::from_envelope(envelope.decode()?)?
            })
        } else if json.has("payloadType") {
            Self::from_envelope(json.parse::<EncodedEnvelope>()?.decode()?)
        } else {
            Self::from_statement(&json)
        }
    }

    fn from_envelope(envelope: Envelope) -> Result<Self> {
        let statement = text::parse_with(&envelope.payload, |payload| {
            Self::from_statement(&Json::new(payload)?)
        });
        Ok(Self {
            envelope: Some(envelope),
            ..statement.during(IN_PAYLOAD)?
        })
    }

    fn from_statement(json: &Json) -> Result<Self> {
        let statement: Statement = json.parse()?;
        Ok(Self {
            subjects: statement.subject.unwrap_or_default(),
            predicate_type: statement.predicate_type.unwrap_or_default(),
            document: statement.predicate.map(document_in).unwrap_or_default(),
            envelope: None,
            bundle: None,
        })
    }

    pub fn subject_digests(&self) -> impl Iterator<Item = String> {
        self.subjects.iter().flat_map(Subject::digests)
    }
}

fn is_attestation(text: &str) -> bool {
    Json::new(text).is_ok_and(|json| {
        let keys = ["dsseEnvelope", "payloadType", "predicate"];
        keys.iter().any(|key| json.has(key)) && json.check_syntax().is_ok()
    })
}

/// A predicate is an object, or a string that holds a document of any format.
fn document_in(predicate: &RawValue) -> String {
    let inner = match serde_json::from_str::<CustomPredicate>(predicate.get()) {
        Ok(custom) => custom.data.get(),
        Err(_) => predicate.get(),
    };
    serde_json::from_str(inner).unwrap_or_else(|_| inner.to_owned())
}

/// The statement that `predicate` is about the image of this repository and digest.
pub(crate) fn in_toto_statement(
    repository: &str,
    digest: &str,
    predicate_type: &str,
    predicate: &serde_json::Value,
) -> Result<Vec<u8>> {
    let (algorithm, hex) = digest.split_once(':').unwrap_or_default();
    json::compact(&json!({
        "_type": "https://in-toto.io/Statement/v1",
        "subject": [{"name": repository, "digest": {algorithm: hex}}],
        "predicateType": predicate_type,
        "predicate": predicate,
    }))
}

#[cfg(test)]
mod tests {
    use base64::Engine;
    use base64::engine::general_purpose::STANDARD as BASE64;

    use super::*;

    #[test]
    fn nothing_beside_the_payload_is_taken_for_the_statement() {
        let payload = in_toto_statement("shop", "sha256:AB", "type", &json!({"a": 1})).unwrap();
        let envelope = json!({
            "payloadType": "",
            "payload": BASE64.encode(payload),
            "subject": [{"digest": {"sha256": "cd"}}],
            "predicate": {"unsigned": true},
        });

        let read = Attestation::read_all(&envelope.to_string()).unwrap();
        assert_eq!(read[0].document, r#"{"a":1}"#);
        assert!(read[0].subject_digests().eq(["sha256:ab"]));
    }

    #[test]
    fn a_file_may_have_one_on_each_line() {
        let line = "{\"predicate\": {\"Data\": \"SPDXVersion: SPDX-2.3\"}}\n";

        let read = Attestation::read_all(&line.repeat(2)).unwrap();
        assert_eq!(read.len(), 2);
        assert_eq!(read[1].document, "SPDXVersion: SPDX-2.3");
        assert!(Attestation::read_all("{\"a\": 1}").unwrap().is_empty());
    }
}
