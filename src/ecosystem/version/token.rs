//! The tokens that every scheme cuts a version into, and the one comparison that orders them.
//!
//! Tokens compare by rank, then by number, then by text. A scheme states its rules by the ranks
//! that it gives. The shorter of two versions is padded with tokens of rank [`END`], so a lower
//! rank marks a pre-release: `1.0-rc` comes before `1.0` because `rc` ranks below the end.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};

pub(super) type Rank = i8;

/// The rank of the padding after a version's last token. The number 0 at this rank equals the
/// padding, so it may be written or left out at the end.
pub(super) const END: Rank = 0;

/// Any number with this many digits fits a `u64`, with room to spare above it.
const MAX_DIGITS: usize = 18;

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Token {
    pub rank: Rank,
    number: u64,
    /// Most tokens have none, and to compare two empty strings is not free.
    text: Option<Box<str>>,
}

impl Token {
    /// What stands in for a token that a version does not have.
    pub fn padding() -> Self {
        Self::mark(END)
    }

    /// A token that has nothing but its rank.
    pub fn mark(rank: Rank) -> Self {
        Self::with_value(rank, 0)
    }

    /// A token that sorts by its code point.
    pub fn character(rank: Rank, c: char) -> Self {
        Self::with_value(rank, c.into())
    }

    /// A token that sorts as text.
    pub fn word(rank: Rank, text: &str) -> Self {
        Self {
            rank,
            number: 0,
            text: (!text.is_empty()).then(|| text.into()),
        }
    }

    /// A token that sorts by the value of a run of ASCII digits. An empty run is 0.
    pub fn number(rank: Rank, digits: &str) -> Self {
        let leading_zeros = digits.bytes().take_while(|&digit| digit == b'0').count();
        let digits = &digits[leading_zeros..];

        // A number that is too long sorts after all others, by its length and then as text.
        if digits.len() > MAX_DIGITS {
            return Self {
                rank,
                number: 10u64.pow(MAX_DIGITS as u32) + digits.len() as u64,
                text: Some(digits.into()),
            };
        }

        let mut value = 0;
        for digit in digits.bytes() {
            value = value * 10 + u64::from(digit - b'0');
        }
        Self::with_value(rank, value)
    }

    fn with_value(rank: Rank, number: u64) -> Self {
        Self {
            rank,
            number,
            text: None,
        }
    }

    /// Whether a token that [`Token::number`] made is 0.
    pub fn is_zero(&self) -> bool {
        self.number == 0
    }
}

pub(super) fn drop_trailing(tokens: &mut Vec<Token>, should_drop: impl Fn(&Token) -> bool) {
    while tokens.last().is_some_and(&should_drop) {
        tokens.pop();
    }
}

/// Compares token by token, padding the shorter side.
pub(super) fn compare(left: &[Token], right: &[Token]) -> Ordering {
    let padding = Token::padding();

    for index in 0..left.len().max(right.len()) {
        let left = left.get(index).unwrap_or(&padding);
        let right = right.get(index).unwrap_or(&padding);
        let order = left.cmp(right);
        if order.is_ne() {
            return order;
        }
    }

    Ordering::Equal
}

/// A version, comparable with others of its scheme.
#[derive(Debug, Clone)]
pub(crate) struct Version {
    upstream: Vec<Token>,
    /// A distribution's own revision, which counts only between equal upstream versions.
    revision: Vec<Token>,
}

impl Version {
    pub(super) fn new(upstream: Vec<Token>) -> Self {
        Self::with_revision(upstream, Vec::new())
    }

    pub(super) fn with_revision(upstream: Vec<Token>, revision: Vec<Token>) -> Self {
        Self { upstream, revision }
    }
}

impl Ord for Version {
    fn cmp(&self, other: &Self) -> Ordering {
        compare(&self.upstream, &other.upstream)
            .then_with(|| compare(&self.revision, &other.revision))
    }
}

impl PartialOrd for Version {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Version {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Version {}

impl Hash for Version {
    fn hash<H: Hasher>(&self, state: &mut H) {
        // Equal versions must hash alike, and one may have more padding than the other.
        let padding = Token::padding();
        for token in self.upstream.iter().chain(&self.revision) {
            if *token != padding {
                token.hash(state);
            }
        }
    }
}
