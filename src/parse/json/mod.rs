//! JSON under the wire conventions.
//!
//! `serde_json` checks syntax, but in the fields that it skips it does not look for duplicate keys,
//! deep nesting or broken escapes. So [`Json::new`] first scans the whole text for those, and only
//! a [`Json`] can be parsed.

mod scan;

use std::borrow::Cow;

use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Serialize};
use serde_json::error::Category;

use super::message::without_position;
use super::{memory, text};
use crate::error::{Error, Position, Result, error};
use scan::Violation;

/// A string may be unescaped, kept in the model, and written to an index or a report.
const COPIES_OF_A_STRING: usize = 5;
/// Real documents spend at least about this many bytes on each value, and on each object.
const USUAL_VALUE_SIZE: usize = 12;
const USUAL_OBJECT_SIZE: usize = 32;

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

        memory::check_room_for(need_of_dense_values(text), "document")?;
        let outline = scan::scan(text).map_err(|violation| first_error(text, violation))?;
        memory::check_room_for(
            outline.longest_string.saturating_mul(COPIES_OF_A_STRING),
            "document",
        )?;

        Ok(Self {
            text,
            top_level_keys: outline.top_level_keys,
        })
    }

    /// Whether the top-level object has this key. Formats are told apart by these keys.
    pub fn has(&self, key: &str) -> bool {
        self.top_level_keys.iter().any(|known| known == key)
    }

    pub fn text(&self) -> &'a str {
        self.text
    }

    pub fn parse<T: Deserialize<'a>>(&self) -> Result<T> {
        deserialize(self.text)
    }

    /// Checks the syntax alone. Call it before calling a document unrecognised, since broken syntax
    /// is the better explanation.
    pub fn check_syntax(&self) -> Result<()> {
        deserialize::<IgnoredAny>(self.text)?;
        Ok(())
    }
}

/// Reads a document whose type is known, in any text encoding.
pub(crate) fn read<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    text::parse_with(bytes, |text| Json::new(text)?.parse())
}

/// Reads a document that is signed or that Vexary wrote, and so must be UTF-8.
pub(crate) fn read_exact<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Result<T> {
    Json::new(text::exact(bytes)?)?.parse()
}

/// Writes indented JSON with a final newline.
pub(crate) fn pretty(value: &impl Serialize) -> Result<String> {
    let text = serde_json::to_string_pretty(value).map_err(Error::new)?;
    Ok(text + "\n")
}

/// Writes JSON with no whitespace.
pub(crate) fn compact(value: &impl Serialize) -> Result<Vec<u8>> {
    serde_json::to_vec(value).map_err(Error::new)
}

/// A real document takes about its own size once it is parsed, which reading it has allowed for.
/// This is the need of the values and objects that it has beyond the usual number.
fn need_of_dense_values(text: &str) -> usize {
    let values = memory::count_marks(text, b",").saturating_sub(text.len() / USUAL_VALUE_SIZE);
    let objects = memory::count_marks(text, b"{").saturating_sub(text.len() / USUAL_OBJECT_SIZE);

    let of_values = values.saturating_mul(memory::BYTES_PER_VALUE);
    of_values.max(objects.saturating_mul(memory::BYTES_PER_OBJECT))
}

fn deserialize<'a, T: Deserialize<'a>>(text: &'a str) -> Result<T> {
    serde_json::from_str(text).map_err(|cause| convert_error(text, &cause))
}

/// After a syntax error the scan may mistake text for keys. So of the scan's error and a syntax
/// error, the earlier is the true one.
fn first_error(text: &str, violation: Violation) -> Error {
    if let Err(syntax_error) = deserialize::<IgnoredAny>(text)
        && let Some(position) = syntax_error.position()
        && position.offset_in(text) < violation.offset
    {
        return syntax_error;
    }

    violation.error.at(Position::of(text, violation.offset))
}

fn convert_error(text: &str, error: &serde_json::Error) -> Error {
    let message = error.to_string();
    let cause = without_position(&message);
    let converted = match error.classify() {
        Category::Data => Error::new(cause),
        Category::Eof => error!("the JSON is cut off: {cause}"),
        Category::Syntax | Category::Io => error!("not valid JSON: {cause}"),
    };

    // serde_json counts columns in bytes, and `Position` counts them in characters.
    let line_start = Position::line(error.line()).offset_in(text);
    let offset = line_start + error.column().saturating_sub(1);
    converted.at(Position::of(text, offset))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parse::Integer;

    /// A document of which serde skips every field but one.
    #[derive(Debug, Deserialize)]
    struct Versioned {
        version: Option<Integer>,
    }

    fn is_accepted(text: &str) -> bool {
        read::<Versioned>(text.as_bytes()).is_ok()
    }

    fn refusal(text: &str) -> String {
        read::<Versioned>(text.as_bytes()).unwrap_err().to_string()
    }

    fn nested(depth: usize) -> String {
        let lists = "[".repeat(depth - 1) + &"]".repeat(depth - 1);
        format!("{{\"x\":{lists}}}")
    }

    #[test]
    fn duplicate_keys_are_refused_anywhere() {
        let escaped = refusal("{\"x\": [{\"a\": 1,\n \"\\u0061\": 2}]}");
        assert!(escaped.starts_with("line 2, column 2: duplicate key `a`"));

        let many: String = (0..100).map(|n| format!("\"k{n}\": 0,")).collect();
        assert!(refusal(&format!("{{{many} \"k3\": 0}}")).contains("duplicate key `k3`"));

        let in_different_objects = r#"{"a": {"a": "a"}, "b": [{"a": 1}, {"a": "\"a\":"}]}"#;
        assert!(is_accepted(in_different_objects));
    }

    #[test]
    fn depth_is_capped_at_64() {
        assert!(is_accepted(&nested(64)));
        assert!(refusal(&nested(65)).contains("limit of 64 levels"));
    }

    #[test]
    fn integers_fit_u64_with_no_exponent() {
        let largest: Versioned =
            read(br#"{"version": 18446744073709551615, "score": 1e3}"#).unwrap();
        assert_eq!(largest.version, Some(Integer(u64::MAX)));

        for number in ["1e0", "1.0", "-1", "18446744073709551616"] {
            let message = refusal(&format!("{{\"version\": {number}}}"));
            assert!(message.contains("unsigned 64-bit"), "{number}");
        }
    }

    #[test]
    fn escapes_must_be_characters_in_ignored_fields_too() {
        assert!(is_accepted(r#"{"x": "\ud83d\ude00 \\ud800"}"#));

        for escape in [r"\ud800", r"\udc00", r"\ud800\u0041", r"\u12", r"\q"] {
            let message = refusal(&format!("{{\"x\": \"{escape}\"}}"));
            assert!(message.contains("escape"), "{escape}");
        }
    }

    #[test]
    fn broken_syntax_is_placed() {
        assert!(refusal("{\"é\": 1,\n\"é2\" 2}").starts_with("line 2, column 6: not valid JSON"));
        assert!(refusal("{\"a\": \"b").contains("cut off"));
        assert!(refusal("{} {}").contains("trailing"));
    }

    #[test]
    fn a_syntax_error_wins_over_a_later_duplicate_key() {
        assert!(refusal(r#"{"a": 1 2, "a": 3}"#).contains("not valid JSON"));
    }

    #[test]
    fn only_top_level_keys_are_known() {
        let json = Json::new(r#"{"a": {"b": 1}, "c": "d"}"#).unwrap();

        assert!(json.has("a") && json.has("c"));
        assert!(!json.has("b") && !json.has("d"));
    }
}
