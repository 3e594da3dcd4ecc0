//! One pass over JSON text that refuses duplicate keys, deep nesting and lone surrogates.
//!
//! The scan looks only at strings and brackets, and leaves syntax to `serde_json`. Every byte of
//! every document comes through here, so keys are borrowed and no value is built.

use std::borrow::Cow;

use crate::collections::Set;
use crate::error::{Error, error};
use crate::parse::depth::{MAX_DEPTH, too_deep};
use crate::parse::message::duplicate_key;

/// An object's keys are searched one by one until it has this many, and then through a hash set.
const FEW_KEYS: usize = 24;

/// The length of `\u0041`.
const UNICODE_ESCAPE_LENGTH: usize = 6;

/// A broken rule, and the byte offset at which it was broken.
pub(super) struct Violation {
    pub offset: usize,
    pub error: Error,
}

pub(super) struct Outline<'a> {
    pub top_level_keys: Vec<Cow<'a, str>>,
    /// In bytes, as it is written.
    pub longest_string: usize,
}

/// Checks the first value in `text`.
pub(super) fn scan(text: &str) -> Result<Outline<'_>, Violation> {
    let bytes = text.as_bytes();
    let mut nesting = Nesting::default();
    let mut longest_string = 0;
    let mut at = 0;

    while let Some(&byte) = bytes.get(at) {
        match byte {
            b' ' => {
                at = skip_spaces(bytes, at);
                continue;
            }
            b'"' => {
                let string = StringLiteral::starting_at(bytes, at)?;
                if string.is_key(bytes) {
                    nesting.add_key(string.decode(text), at)?;
                }
                longest_string = longest_string.max(string.closing_quote - at);
                at = string.closing_quote;
            }
            b'{' | b'[' => nesting.open(at)?,
            // The top-level value ends here, and its keys are the ones that are left.
            b'}' | b']' if nesting.containers.len() <= 1 => break,
            b'}' | b']' => nesting.close(),
            _ => {}
        }
        at += 1;
    }

    Ok(Outline {
        top_level_keys: nesting.keys,
        longest_string,
    })
}

/// The objects and arrays that are open, outermost first.
#[derive(Default)]
struct Nesting<'a> {
    containers: Vec<Container<'a>>,
    /// The keys of all open containers in one stack, so that a container allocates nothing.
    keys: Vec<Cow<'a, str>>,
}

struct Container<'a> {
    /// Where this container's keys start in [`Nesting::keys`].
    first_key: usize,
    /// The same keys, once there are more than [`FEW_KEYS`].
    key_set: Option<Set<Cow<'a, str>>>,
}

impl<'a> Nesting<'a> {
    fn open(&mut self, offset: usize) -> Result<(), Violation> {
        if self.containers.len() == MAX_DEPTH {
            let error = too_deep();
            return Err(Violation { offset, error });
        }

        self.containers.push(Container {
            first_key: self.keys.len(),
            key_set: None,
        });
        Ok(())
    }

    fn close(&mut self) {
        if let Some(container) = self.containers.pop() {
            self.keys.truncate(container.first_key);
        }
    }

    fn add_key(&mut self, key: Cow<'a, str>, offset: usize) -> Result<(), Violation> {
        let Some(object) = self.containers.last_mut() else {
            return Ok(());
        };

        let earlier = &self.keys[object.first_key..];
        let is_duplicate = if earlier.len() < FEW_KEYS {
            earlier.contains(&key)
        } else {
            let key_set = object
                .key_set
                .get_or_insert_with(|| earlier.iter().cloned().collect());
            !key_set.insert(key.clone())
        };
        if is_duplicate {
            let error = duplicate_key(&key);
            return Err(Violation { offset, error });
        }

        self.keys.push(key);
        Ok(())
    }
}

/// Where a string lies in the text.
struct StringLiteral {
    opening_quote: usize,
    /// The end of the text, if the string is never closed.
    closing_quote: usize,
    has_escapes: bool,
}

impl StringLiteral {
    fn starting_at(bytes: &[u8], opening_quote: usize) -> Result<Self, Violation> {
        let mut string = Self {
            opening_quote,
            closing_quote: bytes.len(),
            has_escapes: false,
        };

        let mut at = opening_quote + 1;
        while let Some(found) = find_quote_or_backslash(bytes, at) {
            if bytes[found] == b'"' {
                string.closing_quote = found;
                break;
            }
            string.has_escapes = true;
            at = skip_escape(bytes, found)?;
        }

        Ok(string)
    }

    /// Whether a colon follows the string.
    fn is_key(&self, bytes: &[u8]) -> bool {
        let rest = bytes.get(self.closing_quote + 1..).unwrap_or_default();
        rest.trim_ascii_start().first() == Some(&b':')
    }

    /// The value of a closed string. `"a"` and `"\u0061"` are the same key.
    fn decode<'a>(&self, text: &'a str) -> Cow<'a, str> {
        if !self.has_escapes {
            return Cow::Borrowed(&text[self.opening_quote + 1..self.closing_quote]);
        }

        // A broken escape is a syntax error, which `serde_json` reports later.
        let quoted = &text[self.opening_quote..=self.closing_quote];
        Cow::Owned(serde_json::from_str(quoted).unwrap_or_default())
    }
}

fn find_quote_or_backslash(bytes: &[u8], from: usize) -> Option<usize> {
    let distance = memchr::memchr2(b'"', b'\\', bytes.get(from..)?)?;
    Some(from + distance)
}

/// The offset at which to go on after a backslash. A UTF-16 surrogate must be half of a pair.
fn skip_escape(bytes: &[u8], backslash: usize) -> Result<usize, Violation> {
    let Some(surrogate @ 0xD800..=0xDFFF) = unicode_escape(bytes, backslash) else {
        // Only the byte after the backslash could be mistaken for a quote or another escape.
        return Ok(backslash + 2);
    };

    let next = backslash + UNICODE_ESCAPE_LENGTH;
    match (surrogate, unicode_escape(bytes, next)) {
        (0xD800..=0xDBFF, Some(0xDC00..=0xDFFF)) => Ok(next + UNICODE_ESCAPE_LENGTH),
        _ => Err(Violation {
            offset: backslash,
            error: error!(
                "the escape \\u{surrogate:04x} is a lone surrogate, not a Unicode character"
            ),
        }),
    }
}

/// The UTF-16 code unit of the `\uXXXX` at this offset, if there is one.
fn unicode_escape(bytes: &[u8], at: usize) -> Option<u16> {
    let escape = bytes.get(at..at + UNICODE_ESCAPE_LENGTH)?;
    let digits = str::from_utf8(escape.strip_prefix(b"\\u")?).ok()?;
    u16::from_str_radix(digits, 16).ok()
}

/// The offset of the next byte that is not a space. Indentation is about half of a typical
/// document, so it is skipped eight bytes at a time.
fn skip_spaces(bytes: &[u8], mut at: usize) -> usize {
    const EIGHT_SPACES: u64 = u64::from_le_bytes([b' '; 8]);

    while let Some(chunk) = bytes[at..].first_chunk::<8>() {
        // Spaces become zero bytes, so the lowest bit that is set lies in the first other byte.
        let differences = u64::from_le_bytes(*chunk) ^ EIGHT_SPACES;
        if differences != 0 {
            return at + differences.trailing_zeros() as usize / 8;
        }
        at += 8;
    }

    at + bytes[at..].iter().take_while(|&&byte| byte == b' ').count()
}
