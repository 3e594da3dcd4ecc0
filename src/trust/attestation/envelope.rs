//! The DSSE envelope: a payload, and signatures over it and its type.

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use serde::Deserialize;

use crate::error::{Result, error};

pub(super) const IN_TOTO_TYPE: &str = "application/vnd.in-toto+json";

pub(super) struct Envelope {
    pub payload_type: String,
    pub payload: Vec<u8>,
    pub signatures: Vec<Vec<u8>>,
}

/// An envelope as JSON has it.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct EncodedEnvelope {
    payload_type: String,
    payload: String,
    signatures: Option<Vec<EncodedSignature>>,
}

#[derive(Deserialize)]
struct EncodedSignature {
    #[serde(default)]
    sig: String,
}

impl EncodedEnvelope {
    pub fn decode(self) -> Result<Envelope> {
        let payload = decode_base64(&self.payload)
            .ok_or_else(|| error!("the envelope's payload is not base64"))?;

        // A signature that cannot be decoded is merely one that does not verify.
        let signatures = self.signatures.iter().flatten();
        Ok(Envelope {
            signatures: signatures.filter_map(|it| decode_base64(&it.sig)).collect(),
            payload_type: self.payload_type,
            payload,
        })
    }
}

/// What is signed: DSSE's pre-authentication encoding of a payload and its type.
pub(super) fn signed_message(payload_type: &str, payload: &[u8]) -> Vec<u8> {
    let head = format!(
        "DSSEv1 {} {payload_type} {} ",
        payload_type.len(),
        payload.len()
    );
    [head.as_bytes(), payload].concat()
}

/// DSSE allows both the standard and the URL-safe alphabet.
pub(super) fn decode_base64(text: &str) -> Option<Vec<u8>> {
    let standard = text
        .replace('-', "+")
        .replace('_', "/")
        .replace(['=', '\r', '\n'], "");
    STANDARD_NO_PAD.decode(standard).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_message_is_that_of_the_specifications_example() {
        assert_eq!(
            signed_message("http://example.com/HelloWorld", b"hello world"),
            b"DSSEv1 29 http://example.com/HelloWorld 11 hello world"
        );
    }
}
