//! Text that is shown to a person: made safe for a terminal, shortened or put in the plural.

use std::borrow::Cow;

/// The most characters that [`first_sentence`] keeps.
const MAX_SUMMARY_LENGTH: usize = 160;

/// Whether a character controls a terminal, or reorders or hides the text around it.
pub(crate) fn is_active(c: char) -> bool {
    match c {
        // The zero-width space, and the marks of writing direction.
        '\u{200b}' | '\u{200e}' | '\u{200f}' => true,
        // The line and paragraph separators, and bidirectional embeddings, overrides and isolates.
        '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => true,
        _ => c.is_control(),
    }
}

/// Makes text from a document safe to show.
pub(crate) fn escape_controls(text: &str) -> Cow<'_, str> {
    if !text.contains(is_active) {
        return text.into();
    }

    text.chars().map(escape_control).collect()
}

fn escape_control(c: char) -> char {
    if !is_active(c) {
        c
    } else if c.is_whitespace() {
        ' '
    } else {
        char::REPLACEMENT_CHARACTER
    }
}

/// `1 finding`, `2 findings`, `2 advisories`.
pub(crate) fn count(number: usize, noun: &str) -> String {
    if number == 1 {
        return format!("1 {noun}");
    }

    match noun.strip_suffix('y') {
        // After a vowel the `y` stays, as in "days" and "keys".
        Some(stem) if !stem.ends_with(['a', 'e']) => format!("{number} {stem}ies"),
        _ => format!("{number} {noun}s"),
    }
}

/// A summary for a record that has only a long description.
pub(crate) fn first_sentence(text: &str) -> String {
    let paragraph = text.trim().split("\n\n").next().unwrap_or_default();

    // A word has at least one character, so no later word can be part of the summary.
    let words = paragraph.split_whitespace().take(MAX_SUMMARY_LENGTH);
    let line = words.collect::<Vec<_>>().join(" ");

    let sentence = match line.find(". ") {
        Some(full_stop) => &line[..=full_stop],
        None => &line,
    };
    match sentence.char_indices().nth(MAX_SUMMARY_LENGTH) {
        Some((cut, _)) => format!("{}…", &sentence[..cut]),
        None => sentence.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn control_characters_are_replaced() {
        assert_eq!(
            escape_controls("a\n\u{1b}[\u{202e}é"),
            "a \u{fffd}[\u{fffd}é"
        );
    }

    #[test]
    fn nouns_agree_with_their_number() {
        assert_eq!(count(1, "advisory"), "1 advisory");
        assert_eq!(count(2, "advisory"), "2 advisories");
        assert_eq!(count(0, "day"), "0 days");
    }

    #[test]
    fn a_summary_ends_with_the_sentence_the_paragraph_or_the_limit() {
        assert_eq!(
            first_sentence("In 1.2\nit fails. More."),
            "In 1.2 it fails."
        );
        assert_eq!(first_sentence("Title\n\nBody"), "Title");
        assert_eq!(first_sentence(&"é".repeat(161)), "é".repeat(160) + "…");
    }
}
