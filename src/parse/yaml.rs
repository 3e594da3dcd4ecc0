//! YAML under the same duplicate and depth rules as JSON.

use serde::de::DeserializeOwned;

use super::tree::Node;
use super::{MAX_DEPTH, text};
use crate::error::{Error, Position, Result};

pub(crate) fn is_yaml_name(name: &str) -> bool {
    name.rsplit_once('.').is_some_and(|(_, ending)| {
        ending.eq_ignore_ascii_case("yaml") || ending.eq_ignore_ascii_case("yml")
    })
}

pub(crate) fn read<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    text::parse_with(bytes, parse)
}

/// A scalar read into a `String` keeps its spelling, so an unquoted `1.10` stays "1.10".
pub(crate) fn parse<T: DeserializeOwned>(text: &str) -> Result<T> {
    // The tree applies the rules to ignored fields too, and bounds what aliases expand to.
    Node::from_yaml(text)?;
    let options = serde_saphyr::options! {
        with_snippet: false,
        budget: serde_saphyr::budget! { max_depth: MAX_DEPTH, max_nodes: usize::MAX, max_events: usize::MAX },
    };
    serde_saphyr::from_str_with_options(text, options).map_err(|fault| {
        let message = fault.to_string();
        let error = Error::new(
            message
                .rsplit_once(" at line ")
                .map_or(message.as_str(), |(cause, _)| cause),
        );
        match fault.location() {
            Some(place) => error.at(Position {
                line: place.line() as usize,
                column: place.column() as usize,
            }),
            None => error,
        }
    })
}

/// A scalar that every YAML reader takes as this very string.
pub(crate) fn quoted(text: &str) -> String {
    let mut out = String::from('"');
    for c in text.chars() {
        match c {
            '"' | '\\' => out.extend(['\\', c]),
            '\n' => out.push_str("\\n"),
            _ if c.is_control() || matches!(c, '\u{2028}' | '\u{2029}' | '\u{feff}') => {
                out += &format!("\\u{:04x}", c as u32)
            }
            _ => out.push(c),
        }
    }
    out + "\""
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Debug, serde::Deserialize)]
    struct Narrow {
        version: Option<String>,
    }

    #[test]
    fn an_unquoted_version_keeps_its_spelling() {
        assert_eq!(
            parse::<Narrow>("version: 1.10").unwrap().version.unwrap(),
            "1.10"
        );
    }

    #[test]
    fn duplicates_and_depth_are_refused_in_ignored_fields() {
        let duplicate = parse::<Narrow>("x:\n  a: 1\n  \"a\": 2\n")
            .unwrap_err()
            .to_string();
        assert!(
            duplicate.starts_with("line 3, column 3: duplicate key `a`"),
            "{duplicate}"
        );
        let nested =
            |depth: usize| format!("x: {}{}", "[".repeat(depth - 1), "]".repeat(depth - 1));
        assert!(parse::<Narrow>(&nested(64)).is_ok());
        assert!(
            parse::<Narrow>(&nested(65))
                .unwrap_err()
                .to_string()
                .contains("64")
        );
    }

    #[test]
    fn an_alias_bomb_is_refused() {
        let levels = (1..30).map(|n| format!("a{n}: &a{n} [*a{0}, *a{0}, *a{0}]\n", n - 1));
        let bomb: String = std::iter::once("a0: &a0 [x]\n".to_owned())
            .chain(levels)
            .collect();
        assert!(
            parse::<Narrow>(&bomb)
                .unwrap_err()
                .to_string()
                .contains("aliases")
        );
    }

    #[test]
    fn quoted_text_reads_back() {
        let text = "a: \"b\" \\ #c\n\u{1b}\u{85}é";
        assert_eq!(
            parse::<Narrow>(&format!("version: {}", quoted(text)))
                .unwrap()
                .version
                .unwrap(),
            text
        );
    }
}
