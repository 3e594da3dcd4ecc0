//! The steps that schemes share in cutting up a version's text.
//!
//! Each `take_…` function removes something from the front of `rest`, and returns it.

use std::iter;

use super::token::{Rank, Token, drop_trailing};

pub(super) fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

pub(super) fn starts_with_digit(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_digit())
}

pub(super) fn has_digit(text: &str) -> bool {
    text.contains(|c: char| c.is_ascii_digit())
}

/// Removes `prefix` if `rest` starts with it, and says whether it did.
pub(super) fn skip(rest: &mut &str, prefix: char) -> bool {
    let Some(after) = rest.strip_prefix(prefix) else {
        return false;
    };
    *rest = after;
    true
}

/// Takes the longest prefix whose characters pass, which may be empty.
pub(super) fn take_while<'a>(rest: &mut &'a str, passes: impl Fn(char) -> bool) -> &'a str {
    let length = rest.find(|c| !passes(c)).unwrap_or(rest.len());
    take_bytes(rest, length)
}

/// Takes a run of digits, which may be empty.
pub(super) fn take_digits<'a>(rest: &mut &'a str) -> &'a str {
    let length = rest.bytes().take_while(u8::is_ascii_digit).count();
    take_bytes(rest, length)
}

pub(super) fn take_bytes<'a>(rest: &mut &'a str, length: usize) -> &'a str {
    let (taken, after) = rest.split_at(length);
    *rest = after;
    taken
}

/// Takes a number of at least one digit.
pub(super) fn take_number(rest: &mut &str, rank: Rank) -> Option<Token> {
    match take_digits(rest) {
        "" => None,
        digits => Some(Token::number(rank, digits)),
    }
}

/// Takes `1.2.0` as numbers of one rank. Trailing zeros are dropped, so that it equals `1.2`.
pub(super) fn take_dotted_numbers(rest: &mut &str, rank: Rank) -> Option<Vec<Token>> {
    // This leaves room for a short pre-release, so that most versions allocate once.
    let mut tokens = Vec::with_capacity(6);

    tokens.push(take_number(rest, rank)?);
    while let [b'.', b'0'..=b'9', ..] = rest.as_bytes() {
        *rest = &rest[1..];
        tokens.push(take_number(rest, rank)?);
    }

    drop_trailing(&mut tokens, Token::is_zero);
    Some(tokens)
}

/// The runs of digits and of letters, without what stands between them: `rc1.2` gives `rc`, `1`
/// and `2`.
pub(super) fn runs(mut rest: &str) -> impl Iterator<Item = &str> {
    iter::from_fn(move || {
        take_while(&mut rest, |c| !c.is_ascii_alphanumeric());

        if rest.chars().next()?.is_ascii_digit() {
            Some(take_digits(&mut rest))
        } else {
            Some(take_while(&mut rest, |c| c.is_ascii_alphabetic()))
        }
    })
}
