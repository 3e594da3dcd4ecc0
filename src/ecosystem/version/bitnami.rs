//! Bitnami. A number after the hyphen is the revision of its package, and so no pre-release.

use super::lex::is_digits;
use super::semver;
use super::token::Version;

pub(super) fn parse(text: &str) -> Option<Version> {
    match text.split_once('-') {
        Some((release, revision)) if is_digits(revision) => {
            // The revision goes after the third number, even if upstream has fewer.
            let padding = ".0".repeat(2usize.saturating_sub(release.matches('.').count()));
            semver::parse(&format!("{release}{padding}.{revision}"))
        }
        _ => semver::parse(text),
    }
}
