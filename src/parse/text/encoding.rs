//! Bytes to text, in the encodings that editors and shells save. This comes before any parser.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Error, Result, error};

const BYTE_ORDER_MARK: char = '\u{feff}';

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark.
///
/// Anything else is taken as Windows-1252: the names and versions that decide a verdict are ASCII,
/// which all legacy code pages share.
pub(crate) fn decode(bytes: &[u8]) -> Result<Cow<'_, str>> {
    if matches!(bytes, [0xFF, 0xFE, 0, 0, ..] | [0, 0, ..]) {
        return Err(error!("the file is UTF-32 or binary").hint("save it as UTF-8"));
    }

    let (encoding, body) = detect_encoding(bytes);
    match encoding.decode_without_bom_handling_and_without_replacement(body) {
        Some(text) => Ok(normalise(text)),
        None if encoding == UTF_8 => {
            let (text, _had_errors) = WINDOWS_1252.decode_without_bom_handling(body);
            Ok(normalise(text))
        }
        None => Err(error!("the file is not valid {}", encoding.name()).hint("save it as UTF-8")),
    }
}

/// The encoding, and the bytes after the byte-order mark.
fn detect_encoding(bytes: &[u8]) -> (&'static Encoding, &[u8]) {
    if let Some((encoding, mark_length)) = Encoding::for_bom(bytes) {
        return (encoding, &bytes[mark_length..]);
    }

    // A document starts with an ASCII character, which UTF-16 pads with a zero byte.
    let encoding = match bytes {
        [_, 0, ..] => UTF_16LE,
        [0, _, ..] => UTF_16BE,
        _ => UTF_8,
    };
    (encoding, bytes)
}

fn normalise(mut text: Cow<'_, str>) -> Cow<'_, str> {
    // A file that was converted from one encoding to another may have several marks.
    if text.starts_with(BYTE_ORDER_MARK) {
        text = text.trim_start_matches(BYTE_ORDER_MARK).to_owned().into();
    }

    // Line-based readers would take a file with bare carriage returns for one long line.
    if memchr::memchr(b'\n', text.as_bytes()).is_none() && text.contains('\r') {
        text = text.replace('\r', "\n").into();
    }

    text
}

/// Whether the bytes are in a legacy code page, which [`decode`] has to guess at.
fn is_legacy(bytes: &[u8]) -> bool {
    let is_utf16 = matches!(
        bytes,
        [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..] | [_, 0, ..] | [0, _, ..]
    );
    !is_utf16 && str::from_utf8(bytes).is_err()
}

/// Encodes an edited text to replace `original`. Whatever a legacy code page really was, its bytes
/// come back as they were. Anything else becomes UTF-8.
pub(crate) fn encode_like<'a>(original: &[u8], edited: &'a str) -> Cow<'a, [u8]> {
    if !is_legacy(original) {
        return edited.as_bytes().into();
    }

    let (bytes, ..) = WINDOWS_1252.encode(edited);
    bytes
}

/// Decodes the bytes, and parses the text with `parse`.
pub(crate) fn parse_with<T>(bytes: &[u8], parse: impl FnOnce(&str) -> Result<T>) -> Result<T> {
    let text = decode(bytes)?;
    parse(&text).map_err(|error| with_encoding_hint(error, bytes))
}

/// In a double-byte code page, half a character may pass for a backslash and break the syntax.
fn with_encoding_hint(error: Error, bytes: &[u8]) -> Error {
    if error.position().is_some() && is_legacy(bytes) {
        error.hint("the file is not UTF-8, which may be the cause; save it as UTF-8")
    } else {
        error
    }
}

/// Decodes a signed file. Its bytes are exact, and the wire conventions say that they are UTF-8.
pub(crate) fn exact(bytes: &[u8]) -> Result<&str> {
    str::from_utf8(bytes).map_err(|cause| error!("not valid UTF-8 at byte {}", cause.valid_up_to()))
}

/// Undoes a URL's percent-encoding.
pub(crate) fn percent_decode(text: &str) -> Cow<'_, str> {
    // Most purls have no escape, and this spares them a second check of their UTF-8.
    if memchr::memchr(b'%', text.as_bytes()).is_none() {
        return text.into();
    }

    percent_encoding::percent_decode_str(text).decode_utf8_lossy()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_encoding_gives_the_same_text() {
        let encodings: [&[u8]; 6] = [
            b"a\xC3\xA9",
            b"\xEF\xBB\xBF\xEF\xBB\xBFa\xC3\xA9",
            b"\xFF\xFEa\0\xE9\0",
            b"a\0\xE9\0",
            b"\0a\0\xE9",
            b"a\xE9",
        ];
        for bytes in encodings {
            assert_eq!(decode(bytes).unwrap(), "aé", "{bytes:?}");
        }
    }

    #[test]
    fn carriage_returns_end_lines_only_in_a_file_with_no_line_feed() {
        assert_eq!(decode(b"a\rb").unwrap(), "a\nb");
        assert_eq!(decode(b"a\r\nb").unwrap(), "a\r\nb");
    }

    #[test]
    fn a_legacy_code_page_survives_an_edit() {
        let shift_jis = b"name: \x93\xFA\x96\x7B";
        let text = decode(shift_jis).unwrap();

        assert_eq!(*encode_like(shift_jis, &text), *shift_jis);
    }
}
