//! Composer, which pads a version's numbers with zeros and then applies PHP's `version_compare`:
//! `dev < alpha < beta < RC < (none) < patch`.
//!
//! A branch, such as `dev-main` or `1.x-dev`, has no order.

use super::lex::{is_digits, runs, take_dotted_numbers};
use super::token::{END, Rank, Token, Version};

/// Also the rank of any word that PHP does not know.
const DEV: Rank = END - 4;
const ALPHA: Rank = END - 3;
const BETA: Rank = END - 2;
const RELEASE_CANDIDATE: Rank = END - 1;
const PATCH: Rank = END + 1;
/// The `2` of `1.0-beta2`.
const STABILITY_NUMBER: Rank = END + 2;
const VERSION_NUMBER: Rank = END + 3;

/// PHP knows a stability by how it starts, so `a` and `alpha` are the same.
const STABILITIES: [(&str, Rank); 4] = [
    ("a", ALPHA),
    ("b", BETA),
    ("rc", RELEASE_CANDIDATE),
    ("p", PATCH),
];

pub(super) fn parse(text: &str) -> Option<Version> {
    let (version, _build_metadata) = text.split_once('+').unwrap_or((text, ""));
    let lowercase = version.to_ascii_lowercase();

    let mut rest = lowercase.strip_prefix('v').unwrap_or(&lowercase);
    let mut tokens = take_dotted_numbers(&mut rest, VERSION_NUMBER)?;

    for run in runs(rest) {
        match run {
            "x" => return None,
            "stable" => {}
            _ if is_digits(run) => tokens.push(Token::number(STABILITY_NUMBER, run)),
            _ => tokens.push(Token::mark(stability_rank(run))),
        }
    }
    Some(Version::new(tokens))
}

fn stability_rank(word: &str) -> Rank {
    STABILITIES
        .iter()
        .find(|(prefix, _)| word.starts_with(prefix))
        .map_or(DEV, |&(_, rank)| rank)
}
