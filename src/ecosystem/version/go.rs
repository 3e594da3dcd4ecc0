//! Go. Modules use SemVer, as the Go Modules Reference says under "Versions".
//!
//! The toolchain, whose version is the standard library's, has spellings of its own, which "Go
//! Toolchains" describes: `go1.21rc2`, `go1.23.6-vendor` and `go1.22.3 X:boringcrypto`. They are
//! respelled as SemVer.

use super::lex::{is_digits, take_while};
use super::semver;
use super::token::Version;

/// Build metadata that names no build: it marks a major version above 1 that has no `go.mod`.
pub(super) const INCOMPATIBLE: &str = "incompatible";

/// The length of git's shortest usual abbreviation of a commit.
const SHORT_HASH_LENGTH: usize = 7;

pub(super) fn parse(text: &str) -> Option<Version> {
    let version = without_toolchain_labels(text);

    let mut rest = version;
    let numbers = take_while(&mut rest, |c| c.is_ascii_digit() || c == '.' || c == 'v');
    // A commit's hash may happen to be all digits.
    if numbers.len() >= SHORT_HASH_LENGTH && is_digits(numbers) {
        return None;
    }

    let stage = take_while(&mut rest, |c| c.is_ascii_alphabetic());
    if matches!(stage, "rc" | "beta") && is_digits(rest) {
        return semver::parse(&format!("{numbers}-{stage}.{rest}"));
    }

    semver::parse(version)
}

/// A stated vendor of the toolchain must be the actual one. Without one, build metadata decides.
pub(super) fn names_same_build(stated: &str, actual: &str) -> bool {
    match toolchain_vendor(stated) {
        Some(vendor) => toolchain_vendor(actual) == Some(vendor),
        None => semver::build_metadata(stated) == semver::build_metadata(actual),
    }
}

/// The `1.22.3` of `go1.22.3-acme2 X:boringcrypto`.
fn without_toolchain_labels(text: &str) -> &str {
    let text = without_experiments(text);
    match text.strip_prefix("go") {
        Some(mut toolchain) => take_while(&mut toolchain, |c| c != '-'),
        None => text,
    }
}

/// The `acme2` of `go1.22.3-acme2`.
fn toolchain_vendor(text: &str) -> Option<&str> {
    let toolchain = without_experiments(text).strip_prefix("go")?;
    let (_, vendor) = toolchain.split_once('-')?;
    Some(vendor)
}

/// The toolchain lists its experiments after a space or, since Go 1.26, after a hyphen.
fn without_experiments(text: &str) -> &str {
    let Some(colon) = memchr::memchr2(b' ', b':', text.as_bytes()) else {
        return text;
    };

    let (before, rest) = text.split_at(colon);
    if rest.starts_with(' ') {
        before
    } else {
        before.strip_suffix("-X").unwrap_or(text)
    }
}
