//! RPM, as its `rpmvercmp` function defines it: `[epoch:]version[-release]`.
//!
//! Runs of digits compare as numbers and runs of letters as text. Any other character but `~` and
//! `^` only separates runs.

use std::iter;

use super::epoch::{looks_like_a_version, split_epoch};
use super::lex::{skip, take_digits, take_while};
use super::token::{END, Rank, Token, Version};

/// A tilde marks a pre-release: `1.0~rc1 < 1.0`.
const TILDE: Rank = END - 1;
/// A caret marks a snapshot after a version: `1.0 < 1.0^git1 < 1.0.1`.
const CARET: Rank = END + 1;
const LETTERS: Rank = END + 2;
const NUMBER: Rank = END + 3;

/// Starts a release, so that a version with any release comes after the same version with none.
const HAS_RELEASE: Rank = END + 1;

pub(super) fn parse(text: &str) -> Option<Version> {
    if !looks_like_a_version(text) {
        return None;
    }

    let (epoch, rest) = split_epoch(text);
    let Some((version, release)) = rest.split_once('-') else {
        return Some(Version::new(tokens_after(epoch, rest)));
    };

    Some(Version::with_revision(
        tokens_after(epoch, version),
        tokens_after(Token::mark(HAS_RELEASE), release),
    ))
}

fn tokens_after(first: Token, mut rest: &str) -> Vec<Token> {
    let others = iter::from_fn(|| take_token(&mut rest));
    iter::once(first).chain(others).collect()
}

fn take_token(rest: &mut &str) -> Option<Token> {
    take_while(rest, is_separator);

    let token = if skip(rest, '~') {
        Token::mark(TILDE)
    } else if skip(rest, '^') {
        Token::mark(CARET)
    } else if rest.chars().next()?.is_ascii_digit() {
        Token::number(NUMBER, take_digits(rest))
    } else {
        Token::word(LETTERS, take_while(rest, |c| c.is_ascii_alphabetic()))
    };
    Some(token)
}

fn is_separator(c: char) -> bool {
    !c.is_ascii_alphanumeric() && c != '~' && c != '^'
}
