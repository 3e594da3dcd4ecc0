//! How digests, keys and signatures are written as text. See "Encodings" in `docs/trust.md`.

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use sha2::{Digest, Sha256};

use crate::error::{Result, error, fail};

pub(crate) fn sha256_hex(bytes: &[u8]) -> String {
    hex::encode(Sha256::digest(bytes))
}

/// Whether `text` is 64 lower-case hex digits.
pub(super) fn is_digest(text: &str) -> bool {
    text.len() == 64
        && text
            .bytes()
            .all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'))
}

pub(super) fn encode_base64(bytes: &[u8]) -> String {
    STANDARD_NO_PAD.encode(bytes)
}

/// Reads the standard alphabet with no padding. `what` names the value in an error.
pub(super) fn decode_base64(text: &str, what: &str) -> Result<Vec<u8>> {
    if text.ends_with('=') {
        fail!("{what} is padded base64, and padding is not allowed");
    }
    STANDARD_NO_PAD
        .decode(text)
        .map_err(|cause| error!("{what} is not base64: {cause}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_digest_is_64_lower_case_hex_digits() {
        let digest = sha256_hex(b"");
        assert!(is_digest(&digest));
        assert!(!is_digest(&digest[1..]));
        assert!(!is_digest(&digest.to_ascii_uppercase()));
    }

    #[test]
    fn base64_has_no_padding() {
        assert_eq!(encode_base64(b"a"), "YQ");
        assert_eq!(decode_base64("YQ", "it").unwrap(), b"a");

        let error = decode_base64("YQ==", "it").unwrap_err();
        assert!(error.to_string().contains("padding is not allowed"));
    }
}
