//! Maven, as the POM Reference's "Version Order Specification" defines it:
//! qualifier < `-number` < `.number`, with "null" values dropped before each hyphen.

use super::lex::{has_digit, starts_with_digit, take_digits, take_while};
use super::token::{END, Rank, Token, Version, drop_trailing};

const ALPHA: Rank = END - 5;
const BETA: Rank = END - 4;
const MILESTONE: Rank = END - 3;
const RELEASE_CANDIDATE: Rank = END - 2;
const SNAPSHOT: Rank = END - 1;
/// `1.0.Final` is `1.0`.
const FINAL: Rank = END;
const SERVICE_PACK: Rank = END + 1;
const OTHER_QUALIFIER: Rank = END + 2;
const NUMBER_AFTER_HYPHEN: Rank = END + 3;
const NUMBER_AFTER_DOT: Rank = END + 4;

pub(super) fn parse(text: &str) -> Option<Version> {
    if !is_single_version(text) {
        return None;
    }

    let lowercase = text.to_ascii_lowercase();
    let mut rest = lowercase.as_str();
    let mut tokens = Vec::new();
    let mut follows_dot = true;

    while !rest.is_empty() {
        // A qualifier, and a number that follows one directly, count as following a hyphen.
        let qualifier = take_while(&mut rest, |c| !c.is_ascii_digit() && c != '.' && c != '-');
        if !qualifier.is_empty() {
            drop_trailing(&mut tokens, is_null);
            tokens.push(qualifier_token(qualifier, rest));
        } else if follows_dot {
            tokens.push(Token::number(NUMBER_AFTER_DOT, take_digits(&mut rest)));
        } else {
            drop_trailing(&mut tokens, is_null);
            tokens.push(Token::number(NUMBER_AFTER_HYPHEN, take_digits(&mut rest)));
        }

        follows_dot = rest.starts_with('.');
        rest = rest.strip_prefix(['.', '-']).unwrap_or(rest);
    }

    drop_trailing(&mut tokens, is_null);
    Some(Version::new(tokens))
}

/// A POM may also give a range, an unresolved `${property}`, or a word such as `LATEST`.
fn is_single_version(text: &str) -> bool {
    !text.contains(['$', '[', '(', ',', '*', ' ']) && has_digit(text)
}

fn qualifier_token(qualifier: &str, following: &str) -> Token {
    // One letter is short for a qualifier only if a number follows it directly.
    let is_numbered = starts_with_digit(following);

    match qualifier {
        "alpha" => Token::mark(ALPHA),
        "a" if is_numbered => Token::mark(ALPHA),
        "beta" => Token::mark(BETA),
        "b" if is_numbered => Token::mark(BETA),
        "milestone" => Token::mark(MILESTONE),
        "m" if is_numbered => Token::mark(MILESTONE),
        "rc" | "cr" => Token::mark(RELEASE_CANDIDATE),
        "snapshot" => Token::mark(SNAPSHOT),
        "ga" | "final" | "release" => Token::mark(FINAL),
        "sp" => Token::mark(SERVICE_PACK),
        _ => Token::word(OTHER_QUALIFIER, qualifier),
    }
}

fn is_null(token: &Token) -> bool {
    match token.rank {
        FINAL => true,
        NUMBER_AFTER_HYPHEN | NUMBER_AFTER_DOT => token.is_zero(),
        _ => false,
    }
}
