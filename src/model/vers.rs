//! Ranges in the purl project's `vers` syntax, such as `vers:npm/>=1.0.0|<2.0.0`.
//!
//! VEX statements use them to speak of many versions of a product at once.

use std::cmp::Ordering;

use super::range::{Bound, Interval, VersionSet};
use crate::ecosystem::version::{Scheme, Version};
use crate::error::{Result, error, fail};
use crate::parse::text::percent_decode;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Vers {
    scheme: Scheme,
    included: VersionSet,
    /// The versions of the `!=` constraints.
    excluded: Vec<String>,
}

impl Vers {
    /// Reads a range, also with the spaces, stray pipes and free order that the specification long
    /// allowed.
    ///
    /// Text with no `vers:` (CSAF's "vers-like specifier") takes the `implied` scheme, as does a
    /// range whose scheme is unknown.
    pub fn parse(text: &str, implied: Scheme) -> Result<Self> {
        let compact: String = text.split_whitespace().collect();

        Self::parse_compact(&compact, implied).map_err(|cause| {
            error!("`{text}` is not a version range: {cause}")
                .hint("write it as vers:npm/>=1.0.0|<2.0.0")
        })
    }

    fn parse_compact(text: &str, implied: Scheme) -> Result<Self> {
        let after_prefix = match text.split_once(':') {
            Some((prefix, rest)) if prefix.eq_ignore_ascii_case("vers") => rest,
            _ => return Self::from_constraints(implied, text),
        };
        if after_prefix == "none/*" {
            return Ok(Self::empty(implied));
        }

        let Some((scheme_name, constraints)) = after_prefix.split_once('/') else {
            fail!("it has no scheme");
        };
        let scheme = match scheme_name.to_ascii_lowercase().as_str() {
            "lexicographic" | "datetime" => fail!("its scheme's order is not supported"),
            name => Scheme::named(name).unwrap_or(implied),
        };

        Self::from_constraints(scheme, constraints)
    }

    fn from_constraints(scheme: Scheme, constraints: &str) -> Result<Self> {
        let mut range = Self::empty(scheme);
        if constraints == "*" {
            range.included.intervals.push(Interval::all(scheme));
            return Ok(range);
        }

        let mut endpoints = Vec::new();
        for constraint in constraints.split('|').filter(|text| !text.is_empty()) {
            let (comparator, version) = split_constraint(constraint)?;
            match comparator {
                "" | "=" => range.included.listed.push(version),
                "!=" => range.excluded.push(version),
                _ => endpoints.push(Endpoint::new(scheme, comparator, version)?),
            }
        }
        range.included.intervals = pair_up(scheme, endpoints)?;

        // A range of nothing but `!=` constraints holds every other version.
        if range.included == VersionSet::default() {
            if range.excluded.is_empty() {
                fail!("it has no constraint");
            }
            range.included.intervals.push(Interval::all(scheme));
        }
        Ok(range)
    }

    fn empty(scheme: Scheme) -> Self {
        Self {
            scheme,
            included: VersionSet::default(),
            excluded: Vec::new(),
        }
    }

    /// The range's bounds and single versions, without the excluded ones.
    pub fn mentioned(&self) -> impl Iterator<Item = &str> {
        self.included.mentioned()
    }

    /// A version that cannot be ordered is in no bounded range, so such a range never clears it.
    pub fn contains(&self, version: &str) -> bool {
        let parsed = self.scheme.parse(version);
        if self.excludes(version, parsed.as_ref()) {
            return false;
        }

        self.interval_holding(version, parsed.as_ref()).is_some() || self.lists(version)
    }

    /// Whether the version is in an interval by precedence, but outside it by build metadata. A fix
    /// from `+k3s2` on is not in `+k3s1`.
    pub fn leaves_out_build(&self, version: &str) -> bool {
        let parsed = self.scheme.parse(version);
        let Some(interval) = self.interval_holding(version, parsed.as_ref()) else {
            return false;
        };

        self.compare_build(version, interval.from.as_ref()) == Some(Ordering::Less)
            || self.compare_build(version, interval.to.as_ref()) == Some(Ordering::Greater)
    }

    /// `!=` excludes every build of a version, whereas `=` includes only the build that it names.
    fn excludes(&self, version: &str, parsed: Option<&Version>) -> bool {
        self.excluded.iter().any(|excluded| {
            self.scheme.names_same_version(excluded, version)
                || (parsed.is_some() && self.scheme.parse(excluded).as_ref() == parsed)
        })
    }

    fn lists(&self, version: &str) -> bool {
        let mut listed = self.included.listed.iter();
        listed.any(|listed| self.scheme.names_same_version(listed, version))
    }

    fn interval_holding(&self, version: &str, parsed: Option<&Version>) -> Option<&Interval> {
        let (_, interval) = self.included.find(self.scheme, version, parsed);
        interval
    }

    fn compare_build(&self, version: &str, bound: Option<&Bound>) -> Option<Ordering> {
        self.scheme.order_of_builds(version, &bound?.version)
    }
}

/// Splits `>=1.0%2B1` into the comparator and the decoded version.
fn split_constraint(constraint: &str) -> Result<(&str, String)> {
    let version_start = constraint.find(|c| !"<>=!".contains(c));
    let (comparator, encoded) = constraint.split_at(version_start.unwrap_or(constraint.len()));

    if encoded.is_empty()
        || encoded.contains(['<', '>', '=', '*', ','])
        || !has_valid_escapes(encoded)
    {
        fail!("`{constraint}` is not a comparator and a version");
    }

    Ok((comparator, percent_decode(encoded).into_owned()))
}

/// Whether two hex digits follow every `%`.
fn has_valid_escapes(encoded: &str) -> bool {
    let mut after_each_percent = encoded.split('%').skip(1);
    after_each_percent.all(|after| match after.as_bytes() {
        [high, low, ..] => high.is_ascii_hexdigit() && low.is_ascii_hexdigit(),
        _ => false,
    })
}

/// A `<`, `<=`, `>` or `>=` constraint.
struct Endpoint {
    side: Side,
    bound: Bound,
    /// The bound's version, to sort by.
    parsed: Version,
}

#[derive(PartialEq)]
enum Side {
    Lower,
    Upper,
}

impl Endpoint {
    fn new(scheme: Scheme, comparator: &str, version: String) -> Result<Self> {
        let (side, bound) = match comparator {
            ">" => (Side::Lower, Bound::exclusive(version)),
            ">=" => (Side::Lower, Bound::inclusive(version)),
            "<" => (Side::Upper, Bound::exclusive(version)),
            "<=" => (Side::Upper, Bound::inclusive(version)),
            _ => fail!("`{comparator}` is not a comparator"),
        };

        let Some(parsed) = scheme.parse(&bound.version) else {
            fail!("`{}` cannot be ordered", bound.version);
        };
        Ok(Self {
            side,
            bound,
            parsed,
        })
    }
}

/// Joins each lower bound with the upper bound that follows it in version order.
fn pair_up(scheme: Scheme, mut endpoints: Vec<Endpoint>) -> Result<Vec<Interval>> {
    endpoints.sort_by(|left, right| left.parsed.cmp(&right.parsed));
    if endpoints
        .windows(2)
        .any(|pair| pair[0].side == pair[1].side)
    {
        fail!("lower and upper bounds do not alternate");
    }

    let mut intervals: Vec<Interval> = Vec::new();
    for Endpoint { side, bound, .. } in endpoints {
        match (side, intervals.last_mut()) {
            (Side::Lower, _) => intervals.push(Interval::all(scheme).starting_at(bound)),
            (Side::Upper, Some(open)) => open.to = Some(bound),
            (Side::Upper, None) => intervals.push(Interval::all(scheme).ending_at(bound)),
        }
    }
    Ok(intervals)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(range: &str) -> Vers {
        Vers::parse(range, Scheme::Semver).unwrap()
    }

    #[test]
    fn ranges_hold_what_they_say() {
        for (range, version) in [
            ("vers:golang/>=v0.5.0|<v2.0.0", "v1.0.0"),
            ("vers:npm/<1.0.0|>=2.0.0", "2.0.0"),
            ("<=4.1 | >=2.9", "3.0"),
            ("vers:npm/!=1.0.0", "2.0.0"),
        ] {
            assert!(parse(range).contains(version), "{range} {version}");
        }

        for (range, version) in [
            ("vers:npm/>=1.0.0|!=1.5.0|<2.0.0", "1.5.0"),
            ("vers:npm/<1.0.0|>=2.0.0", "1.0.0"),
            ("vers:npm/<2.0.0", "latest"),
            ("vers:golang/v1.0.0%2Bk3s1", "v1.0.0+k3s2"),
            ("vers:pypi/>2.0.0", "2.0.0+cpu"),
            ("vers:none/*", "1.0.0"),
        ] {
            assert!(!parse(range).contains(version), "{range} {version}");
        }
    }

    #[test]
    fn an_unknown_scheme_is_taken_as_the_implied_one() {
        let range = Vers::parse("vers:debian/<1.0", Scheme::Debian).unwrap();
        assert!(!range.contains("1.0-1"));
    }

    #[test]
    fn a_build_before_the_lower_bound_is_left_out() {
        let range = parse("vers:golang/>=v1.0.0%2Bk3s2");

        assert!(range.leaves_out_build("v1.0.0+k3s1"));
        assert!(!range.leaves_out_build("v1.0.0+k3s2"));
        assert!(!range.leaves_out_build("v1.0.1+k3s1"));
    }

    #[test]
    fn a_malformed_range_is_refused_with_the_reason() {
        for (range, reason) in [
            ("vers:lexicographic/>=1.9", "order is not supported"),
            ("vers:npm/", "it has no constraint"),
            ("vers:npm/>=1|>=2", "do not alternate"),
            ("vers:npm/>=1,<2", "not a comparator and a version"),
            ("vers:npm/1%2", "not a comparator and a version"),
            ("vers:npm/=>1", "`=>` is not a comparator"),
            ("vers:npm/<latest", "`latest` cannot be ordered"),
            ("vers:npm", "it has no scheme"),
        ] {
            let error = Vers::parse(range, Scheme::Semver).unwrap_err();
            assert!(error.cause_text().ends_with(reason), "{error}");
        }
    }
}
