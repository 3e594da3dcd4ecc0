//! Takes a key's DER bytes out of its PEM text.

use super::envelope::decode_base64;

/// The content of the first block with this label, such as `PUBLIC KEY`.
pub(super) fn block(text: &str, label: &str) -> Option<Vec<u8>> {
    let (_, rest) = text.split_once(&format!("-----BEGIN {label}-----"))?;
    let (body, _) = rest.split_once(&format!("-----END {label}-----"))?;

    // CI settings often hold a key on one line, with its newlines written as `\n`.
    let digits: String = body.replace("\\n", "").split_whitespace().collect();
    decode_base64(&digits)
}
