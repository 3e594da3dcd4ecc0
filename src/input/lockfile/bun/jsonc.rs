//! Turns the JSON with comments and trailing commas that Bun writes into plain JSON.

use memchr::{memchr, memchr2, memmem};

/// Puts spaces in place of comments and trailing commas, so that every line keeps its number.
pub(super) fn to_json(text: &str) -> String {
    let mut bytes = text.as_bytes().to_vec();
    let mut last_comma = None;
    let mut at = 0;

    while let Some(&byte) = bytes.get(at) {
        if let Some(length) = comment_length(&bytes[at..]) {
            blank(&mut bytes[at..at + length]);
            at += length;
            continue;
        }

        if let (b'}' | b']', Some(comma)) = (byte, last_comma) {
            bytes[comma] = b' ';
        }
        if !byte.is_ascii_whitespace() {
            last_comma = (byte == b',').then_some(at);
        }
        at = match byte {
            b'"' => string_end(&bytes, at),
            _ => at + 1,
        };
    }

    // Only whole characters were replaced, so the bytes are still UTF-8.
    String::from_utf8(bytes).unwrap_or_default()
}

fn comment_length(rest: &[u8]) -> Option<usize> {
    let length = match rest {
        [b'/', b'/', ..] => memchr(b'\n', rest),
        [b'/', b'*', inside @ ..] => memmem::find(inside, b"*/").map(|length| length + 4),
        _ => return None,
    };
    Some(length.unwrap_or(rest.len()))
}

fn blank(comment: &mut [u8]) {
    for byte in comment.iter_mut().filter(|byte| **byte != b'\n') {
        *byte = b' ';
    }
}

/// The offset after the closing quote, or the end of the text.
fn string_end(bytes: &[u8], opening_quote: usize) -> usize {
    let mut at = opening_quote + 1;
    while let Some(distance) = bytes.get(at..).and_then(|rest| memchr2(b'"', b'\\', rest)) {
        if bytes[at + distance] == b'"' {
            return at + distance + 1;
        }
        at += distance + 2;
    }
    bytes.len()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn strings_are_left_as_they_are() {
        assert_eq!(
            to_json("[\"\\\",] //\", // é\n/*,*/]"),
            "[\"\\\",] //\"       \n     ]"
        );
    }
}
