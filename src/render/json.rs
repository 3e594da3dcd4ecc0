//! JSON that is safe to print on a terminal.

use serde::Serialize;

use crate::error::Result;
use crate::parse::{self, text};

/// Writes a value as indented JSON, with every control character escaped.
pub(crate) fn json(value: &impl Serialize) -> Result<String> {
    parse::json::pretty(value).map(escape_json_controls)
}

/// Escapes what JSON allows in a string but a terminal acts on: DEL, the C1 controls and the
/// direction marks.
pub(crate) fn escape_json_controls(json: String) -> String {
    if !has_unescaped_control(&json) {
        return json;
    }

    let mut safe = String::with_capacity(json.len() + 64);
    for c in json.chars() {
        if is_unescaped_control(c) {
            safe += &format!("\\u{:04x}", c as u32);
        } else {
            safe.push(c);
        }
    }
    safe
}

/// A JSON writer escapes the C0 controls itself, so those that remain are its own line breaks.
fn is_unescaped_control(c: char) -> bool {
    c >= '\u{7f}' && text::is_active(c)
}

/// A report may be large and seldom has such a character, so this looks only at the three bytes
/// that they start with in UTF-8.
fn has_unescaped_control(json: &str) -> bool {
    memchr::memchr3_iter(0x7f, 0xc2, 0xe2, json.as_bytes())
        .any(|offset| json[offset..].starts_with(is_unescaped_control))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_active_character_is_escaped_in_json() {
        for active in ('\u{7f}'..=char::MAX).filter(|&c| text::is_active(c)) {
            assert_eq!(
                escape_json_controls(format!("é{active}")),
                format!("é\\u{:04x}", active as u32)
            );
        }
    }

    #[test]
    fn line_breaks_and_printable_characters_are_kept() {
        let json = "[\n  \"§ → é\"\n]";
        assert_eq!(escape_json_controls(json.to_owned()), json);
    }
}
