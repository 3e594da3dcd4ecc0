//! PyPI (PEP 440), Maven, RubyGems and Composer.

use super::{Token, Version, drop_trailing, is_digits, runs, take, take_digits, take_release};

const SEPARATORS: [char; 3] = ['.', '-', '_'];

pub(super) fn pypi(text: &str) -> Option<Version> {
    let lower = text.to_ascii_lowercase();
    let text = lower.strip_prefix('v').unwrap_or(&lower);
    let (public, local) = text
        .split_once('+')
        .map_or((text, None), |(public, local)| (public, Some(local)));
    let (epoch, mut rest) = public.split_once('!').unwrap_or(("0", public));
    let mut tokens = vec![Token::number(
        0,
        Some(epoch).filter(|epoch| is_digits(epoch))?,
    )];
    tokens.extend(take_release(&mut rest, 2)?);
    let stages = [
        ("alpha", -3),
        ("a", -3),
        ("beta", -2),
        ("b", -2),
        ("preview", -1),
        ("pre", -1),
        ("rc", -1),
        ("c", -1),
    ];
    let pre = take_stage(&mut rest, &stages);
    let post = match rest
        .strip_prefix('-')
        .filter(|next| next.starts_with(|c: char| c.is_ascii_digit()))
    {
        Some(next) => {
            rest = next;
            Some(Token::number(1, take_digits(&mut rest)))
        }
        None => take_stage(&mut rest, &[("post", 1), ("rev", 1), ("r", 1)]),
    };
    let dev = take_stage(&mut rest, &[("dev", -1)]);
    // A development release of the final version comes before that version's alphas.
    let pre = pre.or_else(|| (post.is_none() && dev.is_some()).then(|| Token::mark(-4)));
    tokens.extend([pre, post, dev].map(Option::unwrap_or_default));
    for part in local.into_iter().flat_map(|local| local.split(SEPARATORS)) {
        if part.is_empty() || !part.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
            return None;
        }
        tokens.push(if is_digits(part) {
            Token::number(2, part)
        } else {
            Token::word(1, part)
        });
    }
    rest.is_empty().then(|| tokens.into())
}

/// Takes `.rc1`, `-post.2` or `dev`: one of the words, with its number.
fn take_stage(rest: &mut &str, words: &[(&str, i8)]) -> Option<Token> {
    let start = rest.strip_prefix(SEPARATORS).unwrap_or(rest);
    let (after, rank) = words
        .iter()
        .find_map(|(word, rank)| Some((start.strip_prefix(word)?, *rank)))?;
    *rest = after.strip_prefix(SEPARATORS).unwrap_or(after);
    Some(Token::number(rank, take_digits(rest)))
}

/// The order of Maven's POM reference: qualifier < `-number` < `.number`, with nulls dropped before each hyphen.
pub(super) fn maven(text: &str) -> Option<Version> {
    const AFTER_HYPHEN: i8 = 3;
    const AFTER_DOT: i8 = 4;
    // A range, an unresolved property, or a word that stands for "whatever is newest".
    if text.contains(['$', '[', '(', ',', '*', ' ']) || !text.contains(|c: char| c.is_ascii_digit())
    {
        return None;
    }
    let is_null =
        |token: &Token| token.rank == 0 || (token.rank >= AFTER_HYPHEN && token.number == 0);
    let lower = text.to_ascii_lowercase();
    let (mut rest, mut tokens, mut after_dot) = (lower.as_str(), Vec::new(), true);
    while !rest.is_empty() {
        let word = take(&mut rest, |c| !c.is_ascii_digit() && c != '.' && c != '-');
        if !word.is_empty() || !after_dot {
            drop_trailing(&mut tokens, is_null);
        }
        let numbered = rest.starts_with(|c: char| c.is_ascii_digit());
        tokens.push(match word {
            "" => Token::number(
                if after_dot { AFTER_DOT } else { AFTER_HYPHEN },
                take_digits(&mut rest),
            ),
            _ if word == "alpha" || (word == "a" && numbered) => Token::mark(-5),
            _ if word == "beta" || (word == "b" && numbered) => Token::mark(-4),
            _ if word == "milestone" || (word == "m" && numbered) => Token::mark(-3),
            "rc" | "cr" => Token::mark(-2),
            "snapshot" => Token::mark(-1),
            "ga" | "final" | "release" => Token::mark(0),
            "sp" => Token::mark(1),
            _ => Token::word(2, word),
        });
        after_dot = rest.starts_with('.');
        rest = rest.strip_prefix(['.', '-']).unwrap_or(rest);
    }
    drop_trailing(&mut tokens, is_null);
    Some(tokens.into())
}

/// Splits `1.15.4-x86_64-linux` into the version and the platform.
pub(super) fn split_gem_platform(text: &str) -> (&str, Option<&str>) {
    const PLATFORMS: [&str; 22] = [
        "x86",
        "x64",
        "i386",
        "i486",
        "i586",
        "i686",
        "amd64",
        "arm",
        "aarch64",
        "universal",
        "java",
        "jruby",
        "mswin",
        "mingw",
        "darwin",
        "linux",
        "ruby",
        "powerpc",
        "ppc",
        "s390",
        "sparc",
        "riscv",
    ];
    let is_platform = |at: &usize| {
        PLATFORMS
            .iter()
            .any(|platform| text[at + 1..].starts_with(platform))
    };
    match text.match_indices('-').map(|(at, _)| at).find(is_platform) {
        Some(at) => (&text[..at], Some(&text[at + 1..])),
        None => (text, None),
    }
}

pub(super) fn gem(text: &str) -> Option<Version> {
    let text = split_gem_platform(text).0.replace('-', ".pre.");
    let mut rest = text.as_str();
    let mut tokens = take_release(&mut rest, 0)?;
    if !rest
        .bytes()
        .all(|byte| byte.is_ascii_alphanumeric() || byte == b'.')
    {
        return None;
    }
    tokens.extend(runs(rest).map(|run| {
        if is_digits(run) {
            Token::number(0, run)
        } else {
            Token::word(-1, run)
        }
    }));
    Some(tokens.into())
}

/// PHP's `version_compare`, after Composer has padded the release with zeros. A branch (`dev-main`) has no order.
pub(super) fn composer(text: &str) -> Option<Version> {
    let lower = text.split('+').next()?.to_ascii_lowercase();
    let mut rest = lower.strip_prefix('v').unwrap_or(&lower);
    let mut tokens = take_release(&mut rest, 3)?;
    for run in runs(rest) {
        tokens.push(match run {
            "x" => return None,
            "stable" => continue,
            _ if is_digits(run) => Token::number(2, run),
            _ if run.starts_with('a') => Token::mark(-3),
            _ if run.starts_with('b') => Token::mark(-2),
            _ if run.starts_with("rc") => Token::mark(-1),
            _ if run.starts_with('p') => Token::mark(1),
            _ => Token::mark(-4),
        });
    }
    Some(tokens.into())
}
