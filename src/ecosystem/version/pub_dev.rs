//! Dart's pub, as its `pub_semver` package defines it: SemVer, except that build metadata is
//! ordered too, so `1.0.0 < 1.0.0+1 < 1.0.0+2`.

use super::semver;
use super::token::{Token, Version};

pub(super) fn parse(text: &str) -> Option<Version> {
    let mut tokens = semver::tokens(text)?;

    if let Some(build) = semver::build_metadata(text) {
        tokens.push(Token::mark(semver::BUILD));
        semver::push_identifiers(&mut tokens, build)?;
    }

    Some(Version::new(tokens))
}
