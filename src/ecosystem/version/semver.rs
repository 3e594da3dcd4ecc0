//! Semantic Versioning 2.0.0, section 11: `1.0.0-rc.1 < 1.0.0`, and build metadata is ignored.
//!
//! Real packages are looser than the specification, so a leading `v`, any count of dotted numbers
//! and a `_` in an identifier are taken too.

use std::cmp::Ordering;

use super::lex::{is_digits, runs, take_dotted_numbers, take_while};
use super::token::{END, Rank, Token, Version, compare};

/// The hyphen that starts a pre-release.
const PRE_RELEASE: Rank = END - 1;
/// The plus sign that starts build metadata, for a scheme that orders by it.
pub(super) const BUILD: Rank = END + 1;
const NUMBER: Rank = END + 2;
/// An identifier that has a letter comes after any that is a number.
const WORD: Rank = END + 3;

pub(super) fn parse(text: &str) -> Option<Version> {
    tokens(text).map(Version::new)
}

/// The tokens of all that comes before the build metadata.
pub(super) fn tokens(text: &str) -> Option<Vec<Token>> {
    let mut rest = text.strip_prefix(['v', 'V']).unwrap_or(text);
    let mut tokens = take_dotted_numbers(&mut rest, NUMBER)?;

    let pre_release = take_while(&mut rest, |c| c != '+');
    if !pre_release.is_empty() {
        tokens.push(Token::mark(PRE_RELEASE));
        push_identifiers(&mut tokens, pre_release.strip_prefix('-')?)?;
    }

    Some(tokens)
}

/// Adds the identifiers of `rc.1`, or gives `None` if one of them is malformed.
pub(super) fn push_identifiers(tokens: &mut Vec<Token>, text: &str) -> Option<()> {
    for identifier in text.split('.') {
        if is_digits(identifier) {
            tokens.push(Token::number(NUMBER, identifier));
        } else if is_identifier(identifier) {
            tokens.push(Token::word(WORD, identifier));
        } else {
            return None;
        }
    }
    Some(())
}

fn is_identifier(text: &str) -> bool {
    let mut bytes = text.bytes();
    !text.is_empty() && bytes.all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
}

/// The `k3s1` of `1.28.2+k3s1`.
pub(super) fn build_metadata(text: &str) -> Option<&str> {
    let (_, build) = text.split_once('+')?;
    Some(build)
}

/// Orders build metadata. SemVer gives it no order, but vendors count their builds in it, so
/// numbers count as numbers: `k3s9 < k3s10`.
pub(super) fn compare_builds(left: &str, right: &str) -> Ordering {
    compare(&build_tokens(left), &build_tokens(right))
}

fn build_tokens(build: &str) -> Vec<Token> {
    const LETTERS: Rank = END + 1;
    const DIGITS: Rank = END + 2;

    let mut tokens = Vec::new();
    for run in runs(build) {
        if is_digits(run) {
            tokens.push(Token::number(DIGITS, run));
        } else {
            tokens.push(Token::word(LETTERS, run));
        }
    }
    tokens
}
