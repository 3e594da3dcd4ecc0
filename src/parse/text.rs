//! Bytes to text, in the encodings that editors and shells save.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Error, Result, error, fail};

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark. Anything else is taken as Windows-1252: the names
/// and versions that decide a verdict are ASCII, which all legacy code pages share.
pub(crate) fn decode(bytes: &[u8]) -> Result<Cow<'_, str>> {
    if bytes.starts_with(&[0xFF, 0xFE, 0, 0]) || bytes.starts_with(&[0, 0]) {
        return Err(error!("the file is UTF-32 or binary").hint("save it as UTF-8"));
    }
    let (encoding, mark_length) = Encoding::for_bom(bytes).unwrap_or(match bytes {
        [_, 0, ..] => (UTF_16LE, 0),
        [0, _, ..] => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    });
    let body = &bytes[mark_length..];
    let mut text = match encoding.decode_without_bom_handling_and_without_replacement(body) {
        Some(text) => text,
        None if encoding == UTF_8 => WINDOWS_1252.decode_without_bom_handling(body).0,
        None => {
            return Err(
                error!("the file is not valid {}", encoding.name()).hint("save it as UTF-8")
            );
        }
    };
    if text.starts_with('\u{feff}') {
        text = text.trim_start_matches('\u{feff}').to_owned().into();
    }
    // Line-based readers would take a file with bare carriage returns for one long line.
    if memchr::memchr(b'\n', text.as_bytes()).is_none() && text.contains('\r') {
        text = text.replace('\r', "\n").into();
    }
    Ok(text)
}

/// Whether `decode` has to guess at a code page.
pub(crate) fn is_legacy(bytes: &[u8]) -> bool {
    let is_utf16 = matches!(
        bytes,
        [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..] | [_, 0, ..] | [0, _, ..]
    );
    !is_utf16 && std::str::from_utf8(bytes).is_err()
}

/// The bytes of an edited text. Whatever a legacy code page really was, its bytes come back as they were.
pub(crate) fn encode_like<'a>(original: &[u8], edited: &'a str) -> Cow<'a, [u8]> {
    if is_legacy(original) {
        WINDOWS_1252.encode(edited).0
    } else {
        edited.as_bytes().into()
    }
}

/// Decodes and parses. In a double-byte code page, half a character may pass for a backslash, so a failure says so.
pub(crate) fn parse_with<T>(bytes: &[u8], parse: impl FnOnce(&str) -> Result<T>) -> Result<T> {
    let is_mendable = |error: &Error| error.position().is_some() && is_legacy(bytes);
    parse(&decode(bytes)?).map_err(|error| {
        if is_mendable(&error) {
            error.hint("the file is not UTF-8, which may be the cause; save it as UTF-8")
        } else {
            error
        }
    })
}

/// Signed files are exact bytes, and the conventions say that those are UTF-8.
pub(crate) fn exact(bytes: &[u8]) -> Result<&str> {
    match std::str::from_utf8(bytes) {
        Ok(text) => Ok(text),
        Err(fault) => fail!("not valid UTF-8 at byte {}", fault.valid_up_to()),
    }
}

/// Names the things that commonly arrive in place of a document.
pub(crate) fn detect_placeholder(bytes: &[u8]) -> Option<Error> {
    let start = bytes.trim_ascii_start();
    let opens_with = |prefix: &[u8]| {
        start
            .get(..prefix.len())
            .is_some_and(|head| head.eq_ignore_ascii_case(prefix))
    };
    if start.is_empty() {
        Some(error!("the file is empty"))
    } else if opens_with(b"version https://git-lfs") {
        Some(
            error!("this is a Git LFS pointer, not the file that it stands for")
                .hint("fetch the file with `git lfs pull`"),
        )
    } else if opens_with(b"<!doctype html")
        || opens_with(b"<html")
        || opens_with(b"<head")
        || opens_with(b"<body")
    {
        Some(
            error!("this is an HTML page, perhaps a login page")
                .hint("check the URL and the credentials"),
        )
    } else {
        None
    }
}

/// Whether a character controls a terminal, or reorders or hides the text around it.
pub(crate) fn is_active(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Text from a document, made safe to show.
pub(crate) fn escape_controls(text: &str) -> Cow<'_, str> {
    if !text.contains(is_active) {
        return text.into();
    }
    let replace = |c: char| if c.is_whitespace() { ' ' } else { '\u{fffd}' };
    text.chars()
        .map(|c| if is_active(c) { replace(c) } else { c })
        .collect()
}

/// `1 finding`, `2 findings`, `2 advisories`.
pub(crate) fn count(number: usize, noun: &str) -> String {
    match noun
        .strip_suffix('y')
        .filter(|stem| !stem.ends_with('e') && !stem.ends_with('a'))
    {
        _ if number == 1 => format!("1 {noun}"),
        Some(stem) => format!("{number} {stem}ies"),
        None => format!("{number} {noun}s"),
    }
}

pub(crate) fn percent_decode(text: &str) -> Cow<'_, str> {
    if memchr::memchr(b'%', text.as_bytes()).is_some() {
        percent_encoding::percent_decode_str(text).decode_utf8_lossy()
    } else {
        text.into()
    }
}

/// A summary for a record that has only a long description.
pub(crate) fn first_sentence(text: &str) -> String {
    const LONGEST: usize = 160;
    let paragraph = text.trim().split("\n\n").next().unwrap_or_default();
    let line = paragraph
        .split_whitespace()
        .take(LONGEST)
        .collect::<Vec<_>>()
        .join(" ");
    let sentence = line.find(". ").map_or(line.as_str(), |end| &line[..=end]);
    match sentence.char_indices().nth(LONGEST) {
        Some((cut, _)) => format!("{}…", &sentence[..cut]),
        None => sentence.to_owned(),
    }
}
