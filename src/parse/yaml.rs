//! YAML, under the same rules on duplicate keys and nesting as JSON.

use std::sync::{Mutex, PoisonError};

use serde::de::DeserializeOwned;

use super::depth::MAX_DEPTH;
use super::memory::SHORT_TEXT;
use super::message::without_position;
use super::text;
use super::tree::Node;
use crate::error::{Error, Position, Result};

/// Held while a long text is parsed. Each takes tens of times its size, so they take turns.
static LONG_TEXT_TURN: Mutex<()> = Mutex::new(());

/// Whether a file's name ends in `.yaml` or `.yml`, in any letter case.
pub(crate) fn is_yaml_name(name: &str) -> bool {
    let Some((_, extension)) = name.rsplit_once('.') else {
        return false;
    };
    extension.eq_ignore_ascii_case("yaml") || extension.eq_ignore_ascii_case("yml")
}

/// Reads a document in any text encoding.
pub(crate) fn read<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    text::parse_with(bytes, parse)
}

/// A scalar that is read into a `String` keeps its spelling, so an unquoted `1.10` stays "1.10".
pub(crate) fn parse<T: DeserializeOwned>(text: &str) -> Result<T> {
    let _turn = (text.len() >= SHORT_TEXT).then(|| {
        LONG_TEXT_TURN
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    });

    // Building the tree applies the rules to the fields that serde skips too, and bounds what
    // aliases expand to. So serde needs no limit of its own on nodes or events.
    Node::from_yaml(text)?;

    let options = serde_saphyr::options! {
        with_snippet: false,
        budget: serde_saphyr::budget! {
            max_depth: MAX_DEPTH,
            max_nodes: usize::MAX,
            max_events: usize::MAX
        },
    };
    serde_saphyr::from_str_with_options(text, options).map_err(convert_error)
}

fn convert_error(cause: serde_saphyr::Error) -> Error {
    let error = Error::new(without_position(&cause.to_string()));
    let Some(location) = cause.location() else {
        return error;
    };

    error.at(Position {
        line: location.line() as usize,
        column: location.column() as usize,
    })
}

/// Writes a scalar that every YAML reader takes as this very string.
pub(crate) fn quoted(text: &str) -> String {
    let mut out = String::from('"');

    for c in text.chars() {
        match c {
            '"' | '\\' => out.extend(['\\', c]),
            '\n' => out.push_str("\\n"),
            _ if needs_unicode_escape(c) => out.push_str(&format!("\\u{:04x}", u32::from(c))),
            _ => out.push(c),
        }
    }

    out.push('"');
    out
}

/// YAML 1.1 takes the line and paragraph separators for line breaks, and a reader may drop a
/// byte-order mark.
fn needs_unicode_escape(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}' | '\u{2029}' | '\u{feff}')
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A document of which serde skips every field but one.
    #[derive(Debug, serde::Deserialize)]
    struct Versioned {
        version: Option<String>,
    }

    fn version_in(text: &str) -> String {
        parse::<Versioned>(text).unwrap().version.unwrap()
    }

    fn refusal(text: &str) -> String {
        parse::<Versioned>(text).unwrap_err().to_string()
    }

    fn nested(depth: usize) -> String {
        format!("x: {}{}", "[".repeat(depth - 1), "]".repeat(depth - 1))
    }

    #[test]
    fn an_unquoted_version_keeps_its_spelling() {
        assert_eq!(version_in("version: 1.10"), "1.10");
    }

    #[test]
    fn duplicates_and_depth_are_refused_in_ignored_fields() {
        let duplicate = refusal("x:\n  a: 1\n  \"a\": 2\n");
        assert!(
            duplicate.starts_with("line 3, column 3: duplicate key `a`"),
            "{duplicate}"
        );

        assert!(parse::<Versioned>(&nested(64)).is_ok());
        assert!(refusal(&nested(65)).contains("limit of 64 levels"));
    }

    #[test]
    fn an_alias_bomb_is_refused() {
        let mut bomb = String::from("a0: &a0 [x]\n");
        for level in 1..30 {
            let below = level - 1;
            bomb += &format!("a{level}: &a{level} [*a{below}, *a{below}, *a{below}]\n");
        }

        assert!(refusal(&bomb).contains("aliases expand to too much data"));
    }

    #[test]
    fn quoted_text_reads_back() {
        let text = "a: \"b\" \\ #c\n\u{1b}\u{85}é";
        assert_eq!(version_in(&format!("version: {}", quoted(text))), text);
    }
}
