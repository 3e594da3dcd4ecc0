//! The `affected_range` of a Zoi advisory: Cargo's requirement syntax, with `||` between
//! alternatives.
//!
//! Unlike in Cargo, versions compare by precedence alone, so a pre-release is in any range that
//! surrounds it.

use super::range::{Bound, Interval, VersionSet};
use crate::ecosystem::version::Scheme;
use crate::error::{Error, Result, error};

/// A whole SemVer version has a major, a minor and a patch number.
const SEMVER_NUMBERS: usize = 3;

/// Reads a requirement such as `>=1.0.0, <1.2.3 || ^2.1`.
pub(crate) fn parse_requirement(text: &str, scheme: Scheme) -> Result<VersionSet> {
    let mut set = VersionSet::default();

    for alternative in text.split("||") {
        let mut interval = Interval::all(scheme);
        for comparator in split_comparators(alternative) {
            let Some(allowed) = parse_comparator(comparator.trim(), scheme) else {
                return Err(unreadable(text, comparator.trim()));
            };
            interval = interval.intersect(&allowed);
        }
        set.intervals.push(interval);
    }

    Ok(set)
}

fn unreadable(requirement: &str, comparator: &str) -> Error {
    error!("`{requirement}` is not a version range: cannot read `{comparator}`")
        .hint("write it as \">=1.0.0, <1.2.3\", with || between alternatives")
}

/// Splits at commas, and at a space before `<` or `>`, where npm's users leave the comma out.
fn split_comparators(alternative: &str) -> Vec<String> {
    let mut comparators = Vec::new();
    for part in alternative.split(',') {
        let with_commas = part.trim().replace(" <", ",<").replace(" >", ",>");
        comparators.extend(with_commas.split(',').map(str::to_owned));
    }
    comparators
}

/// The versions that one operator and its version allow.
fn parse_comparator(comparator: &str, scheme: Scheme) -> Option<Interval> {
    let version_start = comparator.find(|c| !"<>=^~".contains(c))?;
    let (operator, written) = comparator.split_at(version_start);

    let all = Interval::all(scheme);
    if matches!(operator, "" | "=") && matches!(written.trim(), "*" | "x" | "X") {
        return Some(all);
    }

    let operand = Operand::parse(written.trim(), scheme)?;
    let version = operand.version;
    let last = operand.last_index();

    let interval = match operator {
        ">=" => all.starting_at(Bound::inclusive(version)),
        ">" if operand.is_partial => all.starting_at(Bound::inclusive(operand.bump(last)?)),
        ">" => all.starting_at(Bound::exclusive(version)),
        "<" => all.ending_at(Bound::exclusive(version)),
        "<=" if operand.is_partial => all.ending_at(Bound::exclusive(operand.bump(last)?)),
        "<=" => all.ending_at(Bound::inclusive(version)),
        "=" | "==" if operand.is_partial => operand.until_bump(last)?,
        "=" | "==" => Interval::exactly(scheme, version),
        "" if operand.has_wildcard => operand.until_bump(last)?,
        // A tilde keeps the minor number, or the major one if that is all there is.
        "~" => operand.until_bump(last.min(1))?,
        // A caret keeps the first number that is not zero, and is Cargo's default.
        "" | "^" => operand.until_bump(operand.first_non_zero_index().unwrap_or(last))?,
        _ => return None,
    };
    Some(interval)
}

/// The version that follows an operator.
struct Operand<'a> {
    scheme: Scheme,
    /// The version as written, without its wildcards.
    version: &'a str,
    /// The dotted numbers that the version starts with.
    numbers: Vec<u128>,
    has_wildcard: bool,
    /// Whether it stands for all versions that start with its numbers.
    is_partial: bool,
}

impl<'a> Operand<'a> {
    fn parse(written: &'a str, scheme: Scheme) -> Option<Self> {
        let version = without_wildcards(written);
        if version.contains(' ') || scheme.parse(version).is_none() {
            return None;
        }

        let unprefixed = version.trim_start_matches(['v', 'V']);
        let suffix_start = unprefixed.find(|c: char| !c.is_ascii_digit() && c != '.');
        let dotted = &unprefixed[..suffix_start.unwrap_or(unprefixed.len())];
        let numbers: Vec<u128> = dotted
            .split('.')
            .map_while(|number| number.parse().ok())
            .collect();

        // In Cargo `1.2` stands for all of 1.2.x. Other ecosystems really have two-part versions.
        let is_short_semver =
            scheme.is_semver() && numbers.len() < SEMVER_NUMBERS && suffix_start.is_none();
        let has_wildcard = version != written;

        Some(Self {
            scheme,
            version,
            numbers,
            has_wildcard,
            is_partial: has_wildcard || is_short_semver,
        })
    }

    fn last_index(&self) -> usize {
        self.numbers.len().saturating_sub(1)
    }

    fn first_non_zero_index(&self) -> Option<usize> {
        self.numbers.iter().position(|&number| number != 0)
    }

    /// Raises the number at `index` and drops those after it: `1.2.3` at index 1 gives `1.3.0`.
    fn bump(&self, index: usize) -> Option<String> {
        let mut numbers = self.numbers.get(..=index)?.to_vec();
        numbers[index] = numbers[index].checked_add(1)?;

        if self.scheme.is_semver() && numbers.len() < SEMVER_NUMBERS {
            numbers.resize(SEMVER_NUMBERS, 0);
        }

        let parts: Vec<String> = numbers.iter().map(u128::to_string).collect();
        Some(parts.join("."))
    }

    /// The versions from this one until the number at `index` changes.
    fn until_bump(&self, index: usize) -> Option<Interval> {
        let interval = Interval::all(self.scheme)
            .starting_at(Bound::inclusive(self.version))
            .ending_at(Bound::exclusive(self.bump(index)?));
        Some(interval)
    }
}

/// The `1` of `1.*` or `1.x.x`.
fn without_wildcards(mut version: &str) -> &str {
    while let Some((stem, "*" | "x" | "X")) = version.rsplit_once('.') {
        version = stem;
    }
    version
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> Result<VersionSet> {
        parse_requirement(text, Scheme::Semver)
    }

    #[test]
    fn cargo_syntax_becomes_intervals() {
        for (text, intervals) in [
            (">=1.0, <1.2.3", ">=1.0, <1.2.3"),
            (">= 1.0.0 < 2.0.0", ">=1.0.0, <2.0.0"),
            ("1.2.3", ">=1.2.3, <2.0.0"),
            ("^0.2.3", ">=0.2.3, <0.3.0"),
            ("^0.0", ">=0.0, <0.1.0"),
            ("~1.2.3", ">=1.2.3, <1.3.0"),
            ("~1", ">=1, <2.0.0"),
            ("1.2.*", ">=1.2, <1.3.0"),
            ("1.x.x", ">=1, <2.0.0"),
            ("<=1.2", "<1.3.0"),
            (">1.2", ">=1.3.0"),
            ("=1.2.3-rc.1 || *", "=1.2.3-rc.1 || *"),
        ] {
            assert_eq!(parse(text).unwrap().to_string(), intervals, "{text}");
        }
    }

    #[test]
    fn two_numbers_are_a_whole_version_outside_semver() {
        let set = parse_requirement("<=1.2", Scheme::Pypi).unwrap();
        assert_eq!(set.to_string(), "<=1.2");
    }

    #[test]
    fn crossed_bounds_hold_no_version() {
        assert!(parse(">=2.0.0, <1.0.0").unwrap().is_empty());
    }

    #[test]
    fn other_syntax_is_refused() {
        for text in ["", "<", "before 1.0", "1.0 - 2.0", "<1.0 ||", "=>1.0"] {
            let error = parse(text).unwrap_err();
            assert!(error.cause_text().contains("cannot read"), "{text}");
        }
    }
}
