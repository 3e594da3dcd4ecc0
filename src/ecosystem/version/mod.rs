//! Version order.
//!
//! Each scheme only cuts a version into tokens. One comparison then serves them all, so every order is total by
//! construction and no run of digits is too long.

mod language;
mod semver;
mod system;

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};

use crate::parse::keyword;

keyword! {
    pub(crate) enum Scheme as "version scheme" {
        /// Also the order of types that have none of their own.
        Semver = "semver",
        Go = "go",
        Pub = "pub",
        Nuget = "nuget",
        Pypi = "pypi",
        Maven = "maven",
        Gem = "gem",
        Composer = "composer",
        Debian = "debian",
        Rpm = "rpm",
        Alpine = "alpine",
    }
}

impl Scheme {
    /// The order of a purl type.
    pub fn of(package_type: &str) -> Self {
        Self::named(package_type).unwrap_or(Self::Semver)
    }

    /// The order of a purl type or a `vers` scheme, if it is known to have one.
    pub fn named(name: &str) -> Option<Self> {
        Some(match name {
            "semver" | "npm" | "cargo" | "hex" | "swift" | "zoi" => Self::Semver,
            "golang" | "go" => Self::Go,
            "pub" => Self::Pub,
            "nuget" => Self::Nuget,
            "pypi" => Self::Pypi,
            "maven" => Self::Maven,
            "gem" | "rubygems" => Self::Gem,
            "composer" => Self::Composer,
            "deb" => Self::Debian,
            "rpm" => Self::Rpm,
            "apk" | "alpine" => Self::Alpine,
            _ => return None,
        })
    }

    /// `None` if the text has no place in this order.
    pub fn parse(self, text: &str) -> Option<Version> {
        let text = text.trim();
        match self {
            _ if text.is_empty() => None,
            Self::Semver => semver::semver(text),
            Self::Go => semver::go(text),
            Self::Pub => semver::dart(text),
            Self::Nuget => semver::semver(&text.to_ascii_lowercase()),
            Self::Pypi => language::pypi(text),
            Self::Maven => language::maven(text),
            Self::Gem => language::gem(text),
            Self::Composer => language::composer(text),
            Self::Debian => system::debian(text),
            Self::Rpm => system::rpm(text),
            Self::Alpine => system::alpine(text),
        }
    }

    /// Whether `stated` names the release `actual`. Unlike precedence, this heeds build metadata and a gem's platform.
    pub fn names_same_release(self, stated: &str, actual: &str) -> bool {
        let same_build = || match self {
            Self::Go if semver::toolchain_vendor(stated).is_some() => {
                semver::toolchain_vendor(stated) == semver::toolchain_vendor(actual)
            }
            Self::Semver | Self::Go | Self::Nuget | Self::Composer => {
                semver::build(stated) == semver::build(actual)
            }
            Self::Gem => {
                let platform = language::split_gem_platform(stated).1;
                platform.is_none() || platform == language::split_gem_platform(actual).1
            }
            _ => true,
        };
        stated == actual
            || (same_build()
                && self
                    .parse(stated)
                    .is_some_and(|stated| Some(stated) == self.parse(actual)))
    }

    /// Where a version stands to a bound that names a build of the same release. Numbers in builds count as numbers.
    pub fn order_of_builds(self, version: &str, bound: &str) -> Option<Ordering> {
        let stated = semver::build(bound)
            .filter(|build| *build != "incompatible" && self.parse(version) == self.parse(bound))?;
        let tokens = |build: &str| -> Vec<Token> {
            runs(build)
                .map(|run| {
                    if is_digits(run) {
                        Token::number(2, run)
                    } else {
                        Token::word(1, run)
                    }
                })
                .collect()
        };
        Some(compare(
            &tokens(semver::build(version).unwrap_or_default()),
            &tokens(stated),
        ))
    }

    pub fn is_semver(self) -> bool {
        matches!(self, Self::Semver | Self::Go | Self::Pub)
    }
}

/// A version, comparable with others of its scheme.
#[derive(Debug, Clone)]
pub(crate) struct Version {
    main: Vec<Token>,
    /// A distribution's own revision, which counts only between equal upstream versions.
    revision: Vec<Token>,
}

impl From<Vec<Token>> for Version {
    fn from(main: Vec<Token>) -> Self {
        Self {
            main,
            revision: Vec::new(),
        }
    }
}

/// The shorter of two versions is padded with the default token, so a negative rank sorts before the end.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Token {
    rank: i8,
    number: u64,
    text: Box<str>,
}

impl Token {
    fn mark(rank: i8) -> Self {
        Self {
            rank,
            ..Self::default()
        }
    }

    fn word(rank: i8, text: &str) -> Self {
        Self {
            rank,
            number: 0,
            text: text.into(),
        }
    }

    /// A run of digits. One too long for a machine word sorts by its length and then as text.
    fn number(rank: i8, digits: &str) -> Self {
        const MAX_DIGITS: u32 = 18;
        let digits = &digits[digits.bytes().take_while(|&digit| digit == b'0').count()..];
        if digits.len() > MAX_DIGITS as usize {
            return Self {
                rank,
                number: 10u64.pow(MAX_DIGITS) + digits.len() as u64,
                text: digits.into(),
            };
        }
        let number = digits
            .bytes()
            .fold(0, |number, digit| number * 10 + u64::from(digit & 0xf));
        Self {
            rank,
            number,
            text: Box::default(),
        }
    }
}

fn compare(left: &[Token], right: &[Token]) -> Ordering {
    let end = Token::default();
    let pairs = (0..left.len().max(right.len())).map(|at| {
        left.get(at)
            .unwrap_or(&end)
            .cmp(right.get(at).unwrap_or(&end))
    });
    pairs
        .into_iter()
        .find(|order| order.is_ne())
        .unwrap_or(Ordering::Equal)
}

impl Ord for Version {
    fn cmp(&self, other: &Self) -> Ordering {
        compare(&self.main, &other.main).then_with(|| compare(&self.revision, &other.revision))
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
        // Default tokens are padding, which equal versions may have more or less of.
        self.main
            .iter()
            .chain(&self.revision)
            .filter(|token| **token != Token::default())
            .for_each(|token| token.hash(state));
    }
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Takes the longest prefix whose characters pass.
fn take<'a>(rest: &mut &'a str, passes: impl Fn(char) -> bool) -> &'a str {
    let (head, tail) = rest.split_at(rest.find(|c| !passes(c)).unwrap_or(rest.len()));
    *rest = tail;
    head
}

fn take_digits<'a>(rest: &mut &'a str) -> &'a str {
    let (digits, tail) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
    *rest = tail;
    digits
}

/// Takes `1.2.0` as tokens of one rank, without its trailing zeros.
fn take_release(rest: &mut &str, rank: i8) -> Option<Vec<Token>> {
    let mut tokens = Vec::with_capacity(6);
    loop {
        tokens.push(Token::number(
            rank,
            Some(take_digits(rest)).filter(|digits| !digits.is_empty())?,
        ));
        match rest.as_bytes() {
            [b'.', b'0'..=b'9', ..] => *rest = &rest[1..],
            _ => break,
        }
    }
    drop_trailing(&mut tokens, |token| token.number == 0);
    Some(tokens)
}

fn drop_trailing(tokens: &mut Vec<Token>, is_void: impl Fn(&Token) -> bool) {
    while tokens.last().is_some_and(&is_void) {
        tokens.pop();
    }
}

/// The runs of digits and of letters, without what stands between them.
fn runs(mut rest: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        take(&mut rest, |c| !c.is_ascii_alphanumeric());
        let numeric = rest.chars().next()?.is_ascii_digit();
        Some(take(&mut rest, |c| {
            if numeric {
                c.is_ascii_digit()
            } else {
                c.is_ascii_alphabetic()
            }
        }))
    })
}
