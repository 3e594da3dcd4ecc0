//! The syntax of a package URL: `pkg:type/namespace/name@version?qualifiers#subpath`.
//!
//! An audit parses thousands of these, so the separators are found with `memchr`, which costs a
//! fraction of `str::split_once` on text this short.

use std::borrow::Cow;

use memchr::{memchr, memrchr};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use crate::parse::text::percent_decode;

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'.')
    .remove(b'-')
    .remove(b'_')
    .remove(b'~')
    .remove(b':');
const ESCAPED_IN_PATH: &AsciiSet = &ESCAPED.remove(b'/');

/// Why some text is no package URL.
type Reason = &'static str;

/// All of a package URL but its type, decoded.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Parts {
    /// The namespace and the name, joined by a slash.
    pub path: String,
    pub version: Option<String>,
    /// Keys and values, sorted by key.
    pub qualifiers: Vec<(String, String)>,
    pub subpath: Option<String>,
}

/// Gives the type, in lower case, and the other parts.
pub(super) fn parse(text: &str) -> Result<(Cow<'_, str>, Parts), Reason> {
    let rest = strip_scheme(text.trim()).ok_or("it does not start with `pkg:`")?;
    let (rest, subpath) = split_at_first(b'#', rest).unwrap_or((rest, ""));
    let (rest, query) = split_at_first(b'?', rest).unwrap_or((rest, ""));

    let (package_type, rest) =
        split_at_first(b'/', rest.trim_start_matches('/')).ok_or("it has no type or no name")?;
    if !is_word(package_type, b".+-") {
        return Err("its type is not a word");
    }

    let (path, version) = split_version(rest)?;
    let path = decode_segments(path, |segment| segment.is_empty());
    if path.is_empty() {
        return Err("it has no name");
    }

    let parts = Parts {
        path,
        version: (!version.is_empty()).then(|| percent_decode(version).into_owned()),
        qualifiers: parse_qualifiers(query)?,
        subpath: parse_subpath(subpath),
    };
    Ok((in_lower_case(package_type), parts))
}

/// What follows `pkg:`, which may be in any letter case.
pub(super) fn strip_scheme(text: &str) -> Option<&str> {
    let (scheme, rest) = text.split_at_checked("pkg:".len())?;
    scheme.eq_ignore_ascii_case("pkg:").then_some(rest)
}

fn split_at_first(separator: u8, text: &str) -> Option<(&str, &str)> {
    let at = memchr(separator, text.as_bytes())?;
    Some((&text[..at], &text[at + 1..]))
}

/// Splits `path@version`. The version is empty if there is none.
fn split_version(text: &str) -> Result<(&str, &str), Reason> {
    let Some(at) = memrchr(b'@', text.as_bytes()) else {
        return Ok((text, ""));
    };
    let path = &text[..at];
    let version = &text[at + 1..];

    // In `@babel/core`, the `@` is that of an npm scope that was left unescaped.
    if path.is_empty() && version.contains('/') {
        return Ok((text, ""));
    }
    if path.ends_with('/') {
        return Err("it has no name");
    }
    Ok((path, version))
}

fn parse_qualifiers(query: &str) -> Result<Vec<(String, String)>, Reason> {
    let mut qualifiers = Vec::new();
    if query.is_empty() {
        return Ok(qualifiers);
    }

    for pair in query.split('&').filter(|pair| !pair.is_empty()) {
        let (key, value) = pair.split_once('=').ok_or("a qualifier has no `=`")?;
        if !is_word(key, b".-_") {
            return Err("a qualifier's key is not a word");
        }
        if !value.is_empty() {
            qualifiers.push((key.to_ascii_lowercase(), percent_decode(value).into_owned()));
        }
    }

    qualifiers.sort();
    qualifiers.dedup();
    if qualifiers.windows(2).any(|pair| pair[0].0 == pair[1].0) {
        return Err("a qualifier is given twice");
    }
    Ok(qualifiers)
}

fn parse_subpath(text: &str) -> Option<String> {
    if text.is_empty() {
        return None;
    }
    let subpath = decode_segments(text, |segment| matches!(segment, b"" | b"." | b".."));
    (!subpath.is_empty()).then_some(subpath)
}

/// Decodes a path, and drops the segments that the specification says to ignore.
fn decode_segments(path: &str, is_ignored: impl Fn(&[u8]) -> bool) -> String {
    let path = percent_decode(path);
    if !path.as_bytes().split(|&byte| byte == b'/').any(&is_ignored) {
        return path.into_owned();
    }

    let kept: Vec<&str> = path
        .split('/')
        .filter(|segment| !is_ignored(segment.as_bytes()))
        .collect();
    kept.join("/")
}

/// Whether the text is a letter followed by letters, digits and the given punctuation.
fn is_word(text: &str, punctuation: &[u8]) -> bool {
    text.starts_with(|first: char| first.is_ascii_alphabetic())
        && text
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || punctuation.contains(&byte))
}

fn in_lower_case(text: &str) -> Cow<'_, str> {
    if text.bytes().any(|byte| byte.is_ascii_uppercase()) {
        text.to_ascii_lowercase().into()
    } else {
        text.into()
    }
}

/// The specification's encoding of the parts.
pub(super) fn write(package_type: &str, parts: &Parts) -> String {
    /// Enough for most, so that the text is seldom moved as it grows.
    const USUAL_LENGTH: usize = 96;

    let mut text = String::with_capacity(USUAL_LENGTH);
    text.extend(["pkg:", package_type, "/"]);
    text.extend(utf8_percent_encode(&parts.path, ESCAPED_IN_PATH));

    if let Some(version) = &parts.version {
        text.push('@');
        text.extend(utf8_percent_encode(version, ESCAPED));
    }

    for (index, (key, value)) in parts.qualifiers.iter().enumerate() {
        text.extend([if index == 0 { "?" } else { "&" }, key, "="]);
        text.extend(utf8_percent_encode(value, ESCAPED));
    }

    if let Some(subpath) = &parts.subpath {
        text.push('#');
        text.extend(utf8_percent_encode(subpath, ESCAPED_IN_PATH));
    }
    text
}
