//! Debian, RPM and Alpine.

use super::{Token, Version, is_digits, take, take_digits};

fn split_epoch(text: &str) -> (Token, &str) {
    let (epoch, rest) = text
        .split_once(':')
        .filter(|(epoch, _)| is_digits(epoch))
        .unwrap_or(("0", text));
    (Token::number(0, epoch), rest)
}

/// These orders take almost any text, but a word such as `unknown` or `(none)` is no version.
fn looks_like_a_version(text: &str) -> bool {
    text.contains(|c: char| c.is_ascii_digit()) && !text.contains(char::is_whitespace)
}

pub(super) fn debian(text: &str) -> Option<Version> {
    let (epoch, rest) = split_epoch(text);
    let (upstream, revision) = rest.rsplit_once('-').unwrap_or((rest, ""));
    let main = std::iter::once(epoch)
        .chain(dpkg_tokens(upstream))
        .collect();
    looks_like_a_version(text).then(|| Version {
        main,
        revision: dpkg_tokens(revision),
    })
}

fn dpkg_tokens(mut rest: &str) -> Vec<Token> {
    let mut tokens = Vec::new();
    while !rest.is_empty() {
        for c in take(&mut rest, |c| !c.is_ascii_digit()).chars() {
            let rank = if c == '~' {
                -1
            } else {
                1 + i8::from(!c.is_ascii_alphabetic())
            };
            tokens.push(Token {
                number: c.into(),
                ..Token::mark(rank)
            });
        }
        tokens.push(Token::number(0, take_digits(&mut rest)));
    }
    tokens
}

pub(super) fn rpm(text: &str) -> Option<Version> {
    let (epoch, rest) = split_epoch(text);
    let (upstream, revision) = match rest.split_once('-') {
        Some((upstream, release)) => (
            upstream,
            std::iter::once(Token::mark(1))
                .chain(rpm_tokens(release))
                .collect(),
        ),
        None => (rest, Vec::new()),
    };
    looks_like_a_version(text).then(|| Version {
        main: std::iter::once(epoch).chain(rpm_tokens(upstream)).collect(),
        revision,
    })
}

fn rpm_tokens(mut rest: &str) -> impl Iterator<Item = Token> {
    std::iter::from_fn(move || {
        take(&mut rest, |c| {
            !c.is_ascii_alphanumeric() && c != '~' && c != '^'
        });
        Some(match rest.chars().next()? {
            sign @ ('~' | '^') => {
                rest = &rest[1..];
                Token::mark(if sign == '~' { -1 } else { 1 })
            }
            '0'..='9' => Token::number(3, take_digits(&mut rest)),
            _ => Token::word(2, take(&mut rest, |c| c.is_ascii_alphabetic())),
        })
    })
}

/// `number{.number}[letter]{_suffix[number]}[~hash][-rN]`, as apk-tools defines it. Alpine's own advisories also have `.rN`.
pub(super) fn alpine(text: &str) -> Option<Version> {
    const SUFFIXES: [(&str, i8); 9] = [
        ("alpha", -4),
        ("beta", -3),
        ("pre", -2),
        ("rc", -1),
        ("cvs", 2),
        ("svn", 3),
        ("git", 4),
        ("hg", 5),
        ("p", 6),
    ];
    const HASH: i8 = 1;
    const LETTER: i8 = 7;
    const FRACTION: i8 = 8;
    const NUMBER: i8 = 9;
    let (mut rest, revision) = text
        .rsplit_once("-r")
        .or(text.rsplit_once(".r"))
        .filter(|(_, number)| is_digits(number))
        .unwrap_or((text, "0"));
    let mut main = vec![Token::number(
        NUMBER,
        Some(take_digits(&mut rest)).filter(|digits| !digits.is_empty())?,
    )];
    while let Some(next) = rest.strip_prefix('.') {
        rest = next;
        main.push(match take_digits(&mut rest) {
            "" => return None,
            digits if digits.starts_with('0') => Token::word(FRACTION, digits),
            digits => Token::number(NUMBER, digits),
        });
    }
    if rest.starts_with(|c: char| c.is_ascii_lowercase()) {
        main.push(Token::word(LETTER, &rest[..1]));
        rest = &rest[1..];
        // Older apk-tools allowed a number here, and packages such as 1.8.17p1 used it.
        main.extend(
            Some(take_digits(&mut rest))
                .filter(|digits| !digits.is_empty())
                .map(|digits| Token::number(NUMBER, digits)),
        );
    }
    while let Some(next) = rest.strip_prefix('_') {
        rest = next;
        let suffix = take(&mut rest, |c| c.is_ascii_lowercase());
        let (_, rank) = SUFFIXES.iter().find(|(name, _)| *name == suffix)?;
        main.push(Token::number(*rank, take_digits(&mut rest)));
    }
    if let Some(next) = rest.strip_prefix('~') {
        rest = next;
        main.push(Token::word(
            HASH,
            take(&mut rest, |c| c.is_ascii_hexdigit()),
        ));
    }
    rest.is_empty().then(|| Version {
        main,
        revision: vec![Token::number(0, revision)],
    })
}
