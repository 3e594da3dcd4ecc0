//! JSON under the wire conventions.
//!
//! `serde_json` checks syntax, but it does not look for duplicate keys, depth or broken escapes in the fields that it
//! skips. One scan of the whole text does that first.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::{MAX_DEPTH, text};
use crate::collections::Set;
use crate::error::{Error, Position, Result, error};

/// JSON text that has passed the scan.
pub(crate) struct Json<'a> {
    text: &'a str,
    top_level_keys: Vec<Cow<'a, str>>,
}

impl<'a> Json<'a> {
    pub fn new(text: &'a str) -> Result<Self> {
        if let Some(error) = text::detect_placeholder(text.as_bytes()) {
            return Err(error);
        }
        match scan(text) {
            Ok(top_level_keys) => Ok(Self {
                text,
                top_level_keys,
            }),
            // After a syntax error the scan may mistake text for keys, so the earlier of the two is the true one.
            Err((offset, error)) => {
                let position = Position::of(text, offset);
                let is_earlier = |syntax: &Error| {
                    syntax
                        .position()
                        .is_some_and(|at| at.offset_in(text) < offset)
                };
                Err(syntax_of(text)
                    .err()
                    .filter(is_earlier)
                    .unwrap_or(error.at(position)))
            }
        }
    }

    /// Whether the top-level object has this key. Formats are told apart by these.
    pub fn has(&self, key: &str) -> bool {
        self.top_level_keys.iter().any(|known| known == key)
    }

    pub fn text(&self) -> &'a str {
        self.text
    }

    pub fn parse<T: Deserialize<'a>>(&self) -> Result<T> {
        serde_json::from_str(self.text).map_err(|fault| located(self.text, &fault))
    }

    /// For a document that is about to be called unrecognised: broken syntax is the better explanation.
    pub fn check_syntax(&self) -> Result<()> {
        syntax_of(self.text)
    }
}

/// Reads a document whose type is known, in any text encoding.
pub(crate) fn read<T: serde::de::DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    text::parse_with(bytes, |text| Json::new(text)?.parse())
}

/// Reads a document that is signed or that we wrote.
pub(crate) fn read_exact<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Result<T> {
    Json::new(text::exact(bytes)?)?.parse()
}

/// Indented, with a final newline.
pub(crate) fn pretty(value: &impl Serialize) -> Result<String> {
    serde_json::to_string_pretty(value)
        .map(|text| text + "\n")
        .map_err(Error::new)
}

pub(crate) fn compact(value: &impl Serialize) -> Result<Vec<u8>> {
    serde_json::to_vec(value).map_err(Error::new)
}

fn syntax_of(text: &str) -> Result<()> {
    serde_json::from_str::<serde::de::IgnoredAny>(text)
        .map(drop)
        .map_err(|fault| located(text, &fault))
}

fn located(text: &str, fault: &serde_json::Error) -> Error {
    let message = fault.to_string();
    let cause = message
        .rsplit_once(" at line ")
        .map_or(message.as_str(), |(cause, _)| cause);
    let error = match fault.classify() {
        serde_json::error::Category::Data => Error::new(cause),
        serde_json::error::Category::Eof => error!("the JSON is cut off: {cause}"),
        _ => error!("not valid JSON: {cause}"),
    };
    // serde_json counts columns in bytes.
    error.at(Position::of(
        text,
        Position::line(fault.line()).offset_in(text) + fault.column().saturating_sub(1),
    ))
}

/// Objects with more keys than this are checked with a hash set.
const FEW_KEYS: usize = 24;

struct Open<'a> {
    first_key: usize,
    many_keys: Option<Set<Cow<'a, str>>>,
}

fn scan(text: &str) -> Result<Vec<Cow<'_, str>>, (usize, Error)> {
    let bytes = text.as_bytes();
    let mut keys: Vec<Cow<str>> = Vec::new();
    let mut open: Vec<Open> = Vec::new();
    let mut at = 0;
    while let Some(&byte) = bytes.get(at) {
        match byte {
            b' ' => at = skip_spaces(bytes, at) - 1,
            b'"' => {
                let (end, escaped) = end_of_string(bytes, at + 1)?;
                let is_key = bytes
                    .get(end + 1..)
                    .is_some_and(|rest| rest.trim_ascii_start().first() == Some(&b':'));
                if is_key && let Some(object) = open.last_mut() {
                    let key = match escaped {
                        true => serde_json::from_str::<String>(&text[at..=end])
                            .unwrap_or_default()
                            .into(),
                        false => Cow::Borrowed(&text[at + 1..end]),
                    };
                    if is_repeated(object, &keys[object.first_key..], &key) {
                        return Err((
                            at,
                            error!("duplicate key `{key}`").hint("keep one of the two"),
                        ));
                    }
                    keys.push(key);
                }
                at = end;
            }
            b'{' | b'[' if open.len() == MAX_DEPTH => {
                return Err((
                    at,
                    error!("nested deeper than the limit of {MAX_DEPTH} levels"),
                ));
            }
            b'{' | b'[' => open.push(Open {
                first_key: keys.len(),
                many_keys: None,
            }),
            b'}' | b']' => match open.pop() {
                Some(closed) if !open.is_empty() => keys.truncate(closed.first_key),
                _ => break,
            },
            _ => {}
        }
        at += 1;
    }
    Ok(keys)
}

#[expect(
    clippy::ptr_arg,
    reason = "a borrowed key is cloned without copying its text"
)]
fn is_repeated<'a>(object: &mut Open<'a>, earlier: &[Cow<'a, str>], key: &Cow<'a, str>) -> bool {
    if earlier.len() < FEW_KEYS {
        return earlier.contains(key);
    }
    !object
        .many_keys
        .get_or_insert_with(|| earlier.iter().cloned().collect())
        .insert(key.clone())
}

/// Indentation is about half of a typical document, so it is skipped a word at a time.
fn skip_spaces(bytes: &[u8], mut at: usize) -> usize {
    while let Some(word) = bytes[at..].first_chunk::<8>() {
        let others = u64::from_le_bytes(*word) ^ u64::from_le_bytes([b' '; 8]);
        if others != 0 {
            return at + others.trailing_zeros() as usize / 8;
        }
        at += 8;
    }
    at + bytes[at..].iter().take_while(|&&byte| byte == b' ').count()
}

/// The offset of the closing quote (the end of the text, if there is none), and whether there were escapes.
fn end_of_string(bytes: &[u8], mut at: usize) -> Result<(usize, bool), (usize, Error)> {
    let mut escaped = false;
    while let Some(found) = bytes
        .get(at..)
        .and_then(|rest| memchr::memchr2(b'"', b'\\', rest))
    {
        at += found;
        if bytes[at] == b'"' {
            return Ok((at, escaped));
        }
        escaped = true;
        at += match code_unit(bytes, at) {
            Some(0xD800..=0xDBFF) if matches!(code_unit(bytes, at + 6), Some(0xDC00..=0xDFFF)) => {
                12
            }
            Some(unit @ 0xD800..=0xDFFF) => {
                return Err((
                    at,
                    error!("the escape \\u{unit:04x} is a lone surrogate, not a Unicode character"),
                ));
            }
            _ => 2,
        };
    }
    Ok((bytes.len(), escaped))
}

fn code_unit(bytes: &[u8], at: usize) -> Option<u16> {
    let digits = bytes.get(at..at + 6)?.strip_prefix(b"\\u")?;
    u16::from_str_radix(std::str::from_utf8(digits).ok()?, 16).ok()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parse::Integer;

    #[derive(Debug, Deserialize)]
    struct Narrow {
        version: Option<Integer>,
    }

    fn refusal(text: &str) -> String {
        read::<Narrow>(text.as_bytes()).unwrap_err().to_string()
    }

    #[test]
    fn duplicate_keys_are_refused_anywhere() {
        assert!(
            refusal("{\"x\": [{\"a\": 1,\n \"\\u0061\": 2}]}")
                .starts_with("line 2, column 2: duplicate key `a`")
        );
        let many: String = (0..100).map(|n| format!("\"k{n}\": 0,")).collect();
        assert!(refusal(&format!("{{{many} \"k3\": 0}}")).contains("duplicate key `k3`"));
        assert!(read::<Narrow>(br#"{"a": {"a": "a"}, "b": [{"a": 1}, {"a": "\"a\":"}]}"#).is_ok());
    }

    #[test]
    fn depth_is_capped_at_64() {
        let nested = |depth: usize| {
            format!(
                "{{\"x\":{}{}}}",
                "[".repeat(depth - 1),
                "]".repeat(depth - 1)
            )
        };
        assert!(read::<Narrow>(nested(64).as_bytes()).is_ok());
        assert!(refusal(&nested(65)).contains("64"));
    }

    #[test]
    fn integers_fit_u64_with_no_exponent() {
        let largest =
            read::<Narrow>(br#"{"version": 18446744073709551615, "score": 1e3}"#).unwrap();
        assert_eq!(largest.version, Some(Integer(u64::MAX)));
        for number in ["1e0", "1.0", "-1", "18446744073709551616"] {
            assert!(
                refusal(&format!("{{\"version\": {number}}}")).contains("unsigned 64-bit"),
                "{number}"
            );
        }
    }

    #[test]
    fn escapes_must_be_characters_in_ignored_fields_too() {
        assert!(read::<Narrow>(br#"{"x": "\ud83d\ude00 \\ud800"}"#).is_ok());
        for escape in [r"\ud800", r"\udc00", r"\ud800\u0041", r"\u12", r"\q"] {
            assert!(
                refusal(&format!("{{\"x\": \"{escape}\"}}")).contains("escape"),
                "{escape}"
            );
        }
    }

    #[test]
    fn broken_syntax_is_placed() {
        assert!(refusal("{\"é\": 1,\n\"é2\" 2}").starts_with("line 2, column 6: not valid JSON"));
        assert!(refusal("{\"a\": \"b").contains("cut off"));
        assert!(refusal("{} {}").contains("trailing"));
    }
}
