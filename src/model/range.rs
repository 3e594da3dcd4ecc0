//! Sets of versions. OSV's events, `vers` ranges and Cargo's syntax all become a [`VersionSet`],
//! which matching then asks whether it holds a component's version.
//!
//! Bounds are kept as text and parsed when they are compared, so a change to a version order
//! outdates no stored data.

use std::cmp::Ordering;
use std::fmt;

use crate::ecosystem::version::{Scheme, Version};

/// A set with more single versions than this is shown with their count in their place.
const MAX_VERSIONS_SHOWN: usize = 5;

/// Whether a version is in a set. The variants are ordered so that `min` is "and", and `max` is
/// "or".
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Containment {
    Outside,
    /// The version or a bound has no place in the order.
    Unknown,
    Inside,
}

/// One end of an interval.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Bound {
    pub version: String,
    pub inclusive: bool,
}

impl Bound {
    pub fn inclusive(version: impl Into<String>) -> Self {
        Self {
            version: version.into(),
            inclusive: true,
        }
    }

    pub fn exclusive(version: impl Into<String>) -> Self {
        Self {
            version: version.into(),
            inclusive: false,
        }
    }

    /// Writes `>=1.0` or `<2.0`, given the `>` or the `<`.
    fn to_comparator(&self, sign: char) -> String {
        let or_equal = if self.inclusive { "=" } else { "" };
        format!("{sign}{or_equal}{}", self.version)
    }
}

/// The versions between two bounds. With no bound on a side, the interval is open on that side.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Interval {
    pub scheme: Scheme,
    pub from: Option<Bound>,
    pub to: Option<Bound>,
}

impl Interval {
    /// Every version. Narrow it with [`Interval::starting_at`] and [`Interval::ending_at`].
    pub fn all(scheme: Scheme) -> Self {
        Self {
            scheme,
            from: None,
            to: None,
        }
    }

    pub fn exactly(scheme: Scheme, version: &str) -> Self {
        Self::all(scheme)
            .starting_at(Bound::inclusive(version))
            .ending_at(Bound::inclusive(version))
    }

    pub fn starting_at(mut self, bound: Bound) -> Self {
        self.from = Some(bound);
        self
    }

    pub fn ending_at(mut self, bound: Bound) -> Self {
        self.to = Some(bound);
        self
    }

    /// Whether the bounds are known to leave no version between them.
    pub fn is_empty(&self) -> bool {
        let (Some(from), Some(to)) = (&self.from, &self.to) else {
            return false;
        };
        let (Some(lowest), Some(highest)) = (self.parse(from), self.parse(to)) else {
            return false;
        };

        match lowest.cmp(&highest) {
            Ordering::Less => false,
            Ordering::Equal => !(from.inclusive && to.inclusive),
            Ordering::Greater => true,
        }
    }

    /// The versions that are in both intervals.
    pub fn intersect(&self, other: &Self) -> Self {
        // Of two bounds at one version, the exclusive one is the tighter.
        let lower_bounds = self.from.iter().chain(&other.from);
        let from = lower_bounds.max_by_key(|bound| (self.parse(bound), !bound.inclusive));

        let upper_bounds = self.to.iter().chain(&other.to);
        let to = upper_bounds.min_by_key(|bound| (self.parse(bound), bound.inclusive));

        Self {
            scheme: self.scheme,
            from: from.cloned(),
            to: to.cloned(),
        }
    }

    /// `version` is `None` if it has no place in the interval's order.
    fn contains(&self, version: Option<&Version>) -> Containment {
        // Most versions are above most intervals, so this often saves parsing the lower bound.
        let by_upper_bound = self.check_bound(version, self.to.as_ref(), Ordering::Less);
        if by_upper_bound == Containment::Outside {
            return Containment::Outside;
        }

        let by_lower_bound = self.check_bound(version, self.from.as_ref(), Ordering::Greater);
        by_upper_bound.min(by_lower_bound)
    }

    /// Checks one bound. `inner_side` is how a version in the interval compares with that bound.
    fn check_bound(
        &self,
        version: Option<&Version>,
        bound: Option<&Bound>,
        inner_side: Ordering,
    ) -> Containment {
        let Some(bound) = bound else {
            return Containment::Inside;
        };
        let (Some(version), Some(limit)) = (version, self.parse(bound)) else {
            return Containment::Unknown;
        };

        let side = version.cmp(&limit);
        if side == inner_side || (side.is_eq() && bound.inclusive) {
            Containment::Inside
        } else {
            Containment::Outside
        }
    }

    fn parse(&self, bound: &Bound) -> Option<Version> {
        self.scheme.parse(&bound.version)
    }
}

impl fmt::Display for Interval {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.from, &self.to) {
            (None, None) => out.write_str("*"),
            (Some(from), None) => out.write_str(&from.to_comparator('>')),
            (None, Some(to)) => out.write_str(&to.to_comparator('<')),
            (Some(from), Some(to)) if from == to && from.inclusive => {
                write!(out, "={}", from.version)
            }
            (Some(from), Some(to)) => {
                write!(
                    out,
                    "{}, {}",
                    from.to_comparator('>'),
                    to.to_comparator('<')
                )
            }
        }
    }
}

/// A union of intervals and single versions.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct VersionSet {
    pub intervals: Vec<Interval>,
    pub listed: Vec<String>,
}

impl VersionSet {
    pub fn contains(&self, scheme: Scheme, text: &str) -> Containment {
        let (containment, _) = self.find(scheme, text, scheme.parse(text).as_ref());
        containment
    }

    /// Whether the set holds a version, and the first interval that holds it, if any does.
    ///
    /// `version` is `text` as `scheme` parses it, so that a caller with many sets parses it once.
    pub fn find(
        &self,
        scheme: Scheme,
        text: &str,
        version: Option<&Version>,
    ) -> (Containment, Option<&Interval>) {
        // In PEP 440, a local label such as `+cpu` counts only against versions that have one.
        if scheme == Scheme::Pypi
            && let Some((public, _local)) = text.split_once('+')
            && !self.mentioned().any(|stated| stated.contains('+'))
        {
            return self.find(scheme, public, scheme.parse(public).as_ref());
        }

        let mut best = Containment::Outside;
        for interval in &self.intervals {
            // An OSV range of type SEMVER may have another scheme than its package.
            let containment = if interval.scheme == scheme {
                interval.contains(version)
            } else {
                interval.contains(interval.scheme.parse(text).as_ref())
            };

            if containment == Containment::Inside {
                return (Containment::Inside, Some(interval));
            }
            best = best.max(containment);
        }

        if self.lists(scheme, text, version) {
            return (Containment::Inside, None);
        }
        (best, None)
    }

    /// Whether a single version is spelled as `text`, or has the precedence of `version`.
    fn lists(&self, scheme: Scheme, text: &str, version: Option<&Version>) -> bool {
        let mut candidates = self
            .listed
            .iter()
            .filter(|it| scheme.may_be_equal(it, text));
        candidates.any(|listed| {
            listed == text || (version.is_some() && scheme.parse(listed).as_ref() == version)
        })
    }

    /// The versions that the set names: its bounds, then its single versions.
    pub fn mentioned(&self) -> impl Iterator<Item = &str> {
        let intervals = self.intervals.iter();
        let bounds = intervals.flat_map(|interval| interval.from.iter().chain(&interval.to));

        bounds
            .map(|bound| &bound.version)
            .chain(&self.listed)
            .map(String::as_str)
    }

    pub fn is_empty(&self) -> bool {
        self.listed.is_empty() && self.intervals.iter().all(Interval::is_empty)
    }
}

impl fmt::Display for VersionSet {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut parts: Vec<String> = self.intervals.iter().map(Interval::to_string).collect();

        if self.listed.len() > MAX_VERSIONS_SHOWN {
            parts.push(format!("{} listed versions", self.listed.len()));
        } else {
            parts.extend(self.listed.iter().map(|version| format!("={version}")));
        }

        out.write_str(&parts.join(" || "))
    }
}

#[cfg(test)]
mod tests {
    use super::Containment::{Inside, Outside, Unknown};
    use super::*;

    fn half_open(scheme: Scheme, from: &str, to: &str) -> VersionSet {
        let interval = Interval::all(scheme)
            .starting_at(Bound::inclusive(from))
            .ending_at(Bound::exclusive(to));

        VersionSet {
            intervals: vec![interval],
            listed: Vec::new(),
        }
    }

    #[test]
    fn only_an_inclusive_bound_is_inside() {
        let set = half_open(Scheme::Semver, "1.0.0", "2.0.0");

        assert_eq!(set.to_string(), ">=1.0.0, <2.0.0");
        assert_eq!(set.contains(Scheme::Semver, "1.0.0"), Inside);
        assert_eq!(set.contains(Scheme::Semver, "2.0.0"), Outside);
    }

    #[test]
    fn a_bound_with_no_order_is_unknown_unless_the_other_bound_decides() {
        let set = half_open(Scheme::Semver, "first", "2.0.0");

        assert_eq!(set.contains(Scheme::Semver, "1.0.0"), Unknown);
        assert_eq!(set.contains(Scheme::Semver, "3.0.0"), Outside);
    }

    #[test]
    fn a_version_with_no_order_is_unknown_unless_it_is_listed() {
        let mut set = half_open(Scheme::Semver, "1.0.0", "2.0.0");
        assert_eq!(set.contains(Scheme::Semver, "nightly"), Unknown);

        set.listed.push("nightly".to_owned());
        assert_eq!(set.contains(Scheme::Semver, "nightly"), Inside);
    }

    #[test]
    fn an_intersection_keeps_the_exclusive_one_of_two_equal_bounds() {
        let point = Interval::exactly(Scheme::Semver, "1.0.0");
        let below = Interval::all(Scheme::Semver).ending_at(Bound::exclusive("1.0.0"));

        assert!(!point.is_empty());
        assert!(point.intersect(&below).is_empty());
    }
}
