//! PyPI, as PEP 440 defines it: `[N!]N(.N)*[{a|b|rc}N][.postN][.devN][+local]`, in every spelling
//! that its section "Normalization" allows.
//!
//! After the release segment, a version always gets one token each for its pre-release,
//! post-release and development segments, so that like is compared with like.

use super::lex::{is_digits, starts_with_digit, take_digits, take_dotted_numbers};
use super::token::{END, Rank, Token, Version};

/// A development release of the final version comes before that version's alphas.
const BEFORE_ALPHA: Rank = END - 4;
const ALPHA: Rank = END - 3;
const BETA: Rank = END - 2;
const RELEASE_CANDIDATE: Rank = END - 1;
const DEVELOPMENT: Rank = END - 1;
const POST_RELEASE: Rank = END + 1;
const RELEASE_NUMBER: Rank = END + 2;

// In a local version, a number comes after any word.
const LOCAL_WORD: Rank = END + 1;
const LOCAL_NUMBER: Rank = END + 2;

// The first label that fits is taken, so each comes before those that it starts with.
const PRE_RELEASE_LABELS: [(&str, Rank); 8] = [
    ("alpha", ALPHA),
    ("a", ALPHA),
    ("beta", BETA),
    ("b", BETA),
    ("preview", RELEASE_CANDIDATE),
    ("pre", RELEASE_CANDIDATE),
    ("rc", RELEASE_CANDIDATE),
    ("c", RELEASE_CANDIDATE),
];
const POST_RELEASE_LABELS: [(&str, Rank); 3] = [
    ("post", POST_RELEASE),
    ("rev", POST_RELEASE),
    ("r", POST_RELEASE),
];
const DEVELOPMENT_LABELS: [(&str, Rank); 1] = [("dev", DEVELOPMENT)];

const SEPARATORS: [char; 3] = ['.', '-', '_'];

pub(super) fn parse(text: &str) -> Option<Version> {
    let lowercase = text.to_ascii_lowercase();
    let text = lowercase.strip_prefix('v').unwrap_or(&lowercase);

    let Some((public, local)) = text.split_once('+') else {
        return public_tokens(text).map(Version::new);
    };

    let mut tokens = public_tokens(public)?;
    for segment in local.split(SEPARATORS) {
        tokens.push(local_token(segment)?);
    }
    Some(Version::new(tokens))
}

fn public_tokens(public: &str) -> Option<Vec<Token>> {
    let (epoch, mut rest) = public.split_once('!').unwrap_or(("0", public));
    if !is_digits(epoch) {
        return None;
    }

    let mut tokens = vec![Token::number(END, epoch)];
    tokens.extend(take_dotted_numbers(&mut rest, RELEASE_NUMBER)?);

    let mut pre_release = take_segment(&mut rest, &PRE_RELEASE_LABELS);
    let post_release = take_post_release(&mut rest);
    let development = take_segment(&mut rest, &DEVELOPMENT_LABELS);
    if !rest.is_empty() {
        return None;
    }

    if pre_release.is_none() && post_release.is_none() && development.is_some() {
        pre_release = Some(Token::mark(BEFORE_ALPHA));
    }
    let segments = [pre_release, post_release, development];
    tokens.extend(segments.map(|segment| segment.unwrap_or_else(Token::padding)));
    Some(tokens)
}

fn take_post_release(rest: &mut &str) -> Option<Token> {
    // `1.0-1` is short for `1.0.post1`.
    if let Some(number) = rest.strip_prefix('-')
        && starts_with_digit(number)
    {
        *rest = number;
        return Some(Token::number(POST_RELEASE, take_digits(rest)));
    }

    take_segment(rest, &POST_RELEASE_LABELS)
}

/// Takes `.rc1`, `-post.2` or `dev`: one of the labels, with its number.
fn take_segment(rest: &mut &str, labels: &[(&str, Rank)]) -> Option<Token> {
    let segment = rest.strip_prefix(SEPARATORS).unwrap_or(rest);

    for &(label, rank) in labels {
        if let Some(number) = segment.strip_prefix(label) {
            *rest = number.strip_prefix(SEPARATORS).unwrap_or(number);
            return Some(Token::number(rank, take_digits(rest)));
        }
    }

    None
}

fn local_token(segment: &str) -> Option<Token> {
    if is_digits(segment) {
        Some(Token::number(LOCAL_NUMBER, segment))
    } else if !segment.is_empty() && segment.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
        Some(Token::word(LOCAL_WORD, segment))
    } else {
        None
    }
}
