//! What Debian's and RPM's versions share: an `epoch:` in front, and almost any text after it.

use super::lex::{has_digit, is_digits};
use super::token::{END, Token};

/// Splits `1:2.0` into the epoch and the rest. A version with no epoch has epoch 0.
pub(super) fn split_epoch(text: &str) -> (Token, &str) {
    match text.split_once(':') {
        Some((epoch, rest)) if is_digits(epoch) => (Token::number(END, epoch), rest),
        _ => (Token::number(END, "0"), text),
    }
}

/// dpkg and RPM would order a word such as `unknown` or `(none)`, but it is no version.
pub(super) fn looks_like_a_version(text: &str) -> bool {
    has_digit(text) && !text.contains(char::is_whitespace)
}
