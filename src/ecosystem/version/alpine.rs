//! Alpine, as apk-tools defines it: `number{.number}[letter]{_suffix[number]}[~hash][-rN]`.

use super::lex::{is_digits, skip, take_bytes, take_digits, take_number, take_while};
use super::token::{END, Rank, Token, Version};

const HASH: Rank = END + 1;

/// Four suffixes mark a pre-release, and the others come after the plain version.
const SUFFIXES: [(&str, Rank); 9] = [
    ("alpha", END - 4),
    ("beta", END - 3),
    ("pre", END - 2),
    ("rc", END - 1),
    ("cvs", END + 2),
    ("svn", END + 3),
    ("git", END + 4),
    ("hg", END + 5),
    ("p", END + 6),
];

const LETTER: Rank = END + 7;
/// Digits with a leading zero compare as text, like a decimal fraction: `1.02 < 1.1`.
const FRACTION: Rank = END + 8;
const NUMBER: Rank = END + 9;

pub(super) fn parse(text: &str) -> Option<Version> {
    let (mut rest, revision) = split_revision(text);

    let mut tokens = vec![take_number(&mut rest, NUMBER)?];
    while skip(&mut rest, '.') {
        tokens.push(take_number_after_dot(&mut rest)?);
    }

    if rest.starts_with(|c: char| c.is_ascii_lowercase()) {
        tokens.push(Token::word(LETTER, take_bytes(&mut rest, 1)));
        // Older apk-tools allowed a number here, and packages such as 1.8.17p1 used it.
        tokens.extend(take_number(&mut rest, NUMBER));
    }

    while skip(&mut rest, '_') {
        tokens.push(take_suffix(&mut rest)?);
    }

    if skip(&mut rest, '~') {
        let hash = take_while(&mut rest, |c| c.is_ascii_hexdigit());
        tokens.push(Token::word(HASH, hash));
    }

    rest.is_empty()
        .then(|| Version::with_revision(tokens, vec![Token::number(END, revision)]))
}

/// Splits `1.2-r3` into `1.2` and `3`. Alpine's own advisories also write `1.2.r3`.
fn split_revision(text: &str) -> (&str, &str) {
    match text.rsplit_once("-r").or_else(|| text.rsplit_once(".r")) {
        Some((version, revision)) if is_digits(revision) => (version, revision),
        _ => (text, "0"),
    }
}

fn take_number_after_dot(rest: &mut &str) -> Option<Token> {
    if rest.starts_with('0') {
        Some(Token::word(FRACTION, take_digits(rest)))
    } else {
        take_number(rest, NUMBER)
    }
}

fn take_suffix(rest: &mut &str) -> Option<Token> {
    let name = take_while(rest, |c| c.is_ascii_lowercase());
    let &(_, rank) = SUFFIXES.iter().find(|(known, _)| *known == name)?;
    Some(Token::number(rank, take_digits(rest)))
}
