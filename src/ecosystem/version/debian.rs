//! Debian, as Debian Policy section 5.6.12 defines it: `[epoch:]upstream_version[-revision]`.
//!
//! In each part, runs of digits compare as numbers, and the text between them compares character
//! by character.

use super::epoch::{looks_like_a_version, split_epoch};
use super::lex::{take_digits, take_while};
use super::token::{END, Rank, Token, Version};

/// A tilde sorts before anything, even the end of a part.
const TILDE: Rank = END - 1;
/// A number ends the text before it, and a missing number counts as zero.
const NUMBER: Rank = END;
const LETTER: Rank = END + 1;
const OTHER_CHARACTER: Rank = END + 2;

pub(super) fn parse(text: &str) -> Option<Version> {
    if !looks_like_a_version(text) {
        return None;
    }

    let (epoch, rest) = split_epoch(text);
    let (upstream, revision) = rest.rsplit_once('-').unwrap_or((rest, ""));

    // A version has at most about as many tokens as characters.
    let mut upstream_tokens = Vec::with_capacity(upstream.len() + 2);
    upstream_tokens.push(epoch);
    push_tokens(&mut upstream_tokens, upstream);

    let mut revision_tokens = Vec::new();
    push_tokens(&mut revision_tokens, revision);

    Some(Version::with_revision(upstream_tokens, revision_tokens))
}

fn push_tokens(tokens: &mut Vec<Token>, mut rest: &str) {
    while !rest.is_empty() {
        for c in take_while(&mut rest, |c| !c.is_ascii_digit()).chars() {
            tokens.push(Token::character(rank_of(c), c));
        }
        tokens.push(Token::number(NUMBER, take_digits(&mut rest)));
    }
}

fn rank_of(c: char) -> Rank {
    match c {
        '~' => TILDE,
        'a'..='z' | 'A'..='Z' => LETTER,
        _ => OTHER_CHARACTER,
    }
}
