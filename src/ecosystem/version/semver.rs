//! SemVer and its close kin. A leading `v` and any number of release parts are taken.

use super::{Token, Version, is_digits, take, take_release};

const PRE_RELEASE: i8 = -1;
const BUILD: i8 = 1;
const NUMBER: i8 = 2;
const WORD: i8 = 3;

pub(super) fn build(text: &str) -> Option<&str> {
    text.split_once('+').map(|(_, build)| build)
}

/// The `acme2` of `go1.22.3-acme2`.
pub(super) fn toolchain_vendor(text: &str) -> Option<&str> {
    text.strip_prefix("go")?
        .split(' ')
        .next()?
        .split_once('-')
        .map(|(_, vendor)| vendor)
}

pub(super) fn semver(text: &str) -> Option<Version> {
    let mut rest = text.strip_prefix(['v', 'V']).unwrap_or(text);
    let mut tokens = take_release(&mut rest, NUMBER)?;
    if !rest.is_empty() && !rest.starts_with('+') {
        tokens.push(Token::mark(PRE_RELEASE));
        push_identifiers(
            &mut tokens,
            take(&mut rest, |c| c != '+').strip_prefix('-')?,
        )?;
    }
    Some(tokens.into())
}

/// Dart's pub orders by build metadata too.
pub(super) fn dart(text: &str) -> Option<Version> {
    let mut version = semver(text)?;
    if let Some(build) = build(text) {
        version.main.push(Token::mark(BUILD));
        push_identifiers(&mut version.main, build)?;
    }
    Some(version)
}

/// Modules use SemVer. The toolchain writes `go1.21rc2`, `go1.22.3 X:boringcrypto` and `go1.23.6-vendor`.
pub(super) fn go(text: &str) -> Option<Version> {
    let mut rest = &text[..text.bytes().take_while(|&byte| byte != b' ').count()];
    if let Some(toolchain) = rest.strip_prefix("go") {
        rest = toolchain.split('-').next()?;
    }
    let whole = rest;
    let release = take(&mut rest, |c| c.is_ascii_digit() || c == '.' || c == 'v');
    // A commit hash that happens to be all digits.
    if release.len() >= 7 && is_digits(release) {
        return None;
    }
    match take(&mut rest, |c| c.is_ascii_alphabetic()) {
        stage @ ("rc" | "beta") if is_digits(rest) => semver(&format!("{release}-{stage}.{rest}")),
        _ => semver(whole),
    }
}

fn push_identifiers(tokens: &mut Vec<Token>, text: &str) -> Option<()> {
    for identifier in text.split('.') {
        if identifier.is_empty()
            || !identifier
                .bytes()
                .all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
        {
            return None;
        }
        tokens.push(if is_digits(identifier) {
            Token::number(NUMBER, identifier)
        } else {
            Token::word(WORD, identifier)
        });
    }
    Some(())
}
