//! RubyGems, as `Gem::Version` defines it: any letter makes a pre-release, so `1.0.a < 1.0`.
//!
//! Lockfiles and SBOMs may add a platform, as in `1.15.4-x86_64-linux`. It has no part in the
//! order.

use super::lex::{is_digits, runs, take_dotted_numbers};
use super::token::{END, Rank, Token, Version};

const LETTERS: Rank = END - 1;
/// RubyGems pads the shorter version with zeros.
const NUMBER: Rank = END;

/// How a platform may start: with a processor, a system or an interpreter. That tells it from a
/// pre-release such as `1.0-rc1`.
#[rustfmt::skip]
const PLATFORM_PREFIXES: [&str; 22] = [
    "x86", "x64", "i386", "i486", "i586", "i686", "amd64", "arm", "aarch64", "universal",
    "powerpc", "ppc", "s390", "sparc", "riscv",
    "mswin", "mingw", "darwin", "linux",
    "java", "jruby", "ruby",
];

pub(super) fn parse(text: &str) -> Option<Version> {
    let (version, _) = split_platform(text);
    // RubyGems itself reads a hyphen this way.
    let version = version.replace('-', ".pre.");

    let mut rest = version.as_str();
    let mut tokens = take_dotted_numbers(&mut rest, NUMBER)?;
    if rest.contains(|c: char| !c.is_ascii_alphanumeric() && c != '.') {
        return None;
    }

    for run in runs(rest) {
        if is_digits(run) {
            tokens.push(Token::number(NUMBER, run));
        } else {
            tokens.push(Token::word(LETTERS, run));
        }
    }
    Some(Version::new(tokens))
}

/// A version that states no platform speaks for all of them.
pub(super) fn names_same_platform(stated: &str, actual: &str) -> bool {
    let (_, stated_platform) = split_platform(stated);
    let (_, actual_platform) = split_platform(actual);
    stated_platform.is_none() || stated_platform == actual_platform
}

/// Splits `1.15.4-x86_64-linux` into the version and the platform.
fn split_platform(text: &str) -> (&str, Option<&str>) {
    for (hyphen, _) in text.match_indices('-') {
        let suffix = &text[hyphen + 1..];
        if is_platform(suffix) {
            return (&text[..hyphen], Some(suffix));
        }
    }
    (text, None)
}

fn is_platform(suffix: &str) -> bool {
    PLATFORM_PREFIXES
        .iter()
        .any(|prefix| suffix.starts_with(prefix))
}
