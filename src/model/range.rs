//! Sets of versions. OSV events, `vers` and Cargo's syntax all become these.

use std::fmt;

use super::{Scheme, Version};

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Bound {
    pub version: String,
    pub inclusive: bool,
}

impl Bound {
    pub fn new(version: impl Into<String>, inclusive: bool) -> Option<Self> {
        Some(Self {
            version: version.into(),
            inclusive,
        })
    }
}

/// The versions between two bounds. A missing bound is no bound.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Interval {
    pub scheme: Scheme,
    pub from: Option<Bound>,
    pub to: Option<Bound>,
}

/// Ordered so that `min` is "and" and `max` is "or".
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Containment {
    Outside,
    /// The version or a bound has no place in the order.
    Unknown,
    Inside,
}

impl Interval {
    pub fn exactly(scheme: Scheme, version: &str) -> Self {
        Self {
            scheme,
            from: Bound::new(version, true),
            to: Bound::new(version, true),
        }
    }

    fn holds(&self, version: Option<&Version>) -> Containment {
        let side = |bound: &Option<Bound>, wanted: std::cmp::Ordering| {
            let Some(bound) = bound else {
                return Containment::Inside;
            };
            match version
                .zip(self.scheme.parse(&bound.version))
                .map(|(version, edge)| version.cmp(&edge))
            {
                None => Containment::Unknown,
                Some(order) if order == wanted || (order.is_eq() && bound.inclusive) => {
                    Containment::Inside
                }
                Some(_) => Containment::Outside,
            }
        };
        match side(&self.to, std::cmp::Ordering::Less) {
            Containment::Outside => Containment::Outside,
            below_top => below_top.min(side(&self.from, std::cmp::Ordering::Greater)),
        }
    }

    pub fn is_empty(&self) -> bool {
        let (Some(from), Some(to)) = (&self.from, &self.to) else {
            return false;
        };
        match self
            .scheme
            .parse(&from.version)
            .zip(self.scheme.parse(&to.version))
        {
            Some((low, high)) => low > high || (low == high && !(from.inclusive && to.inclusive)),
            None => false,
        }
    }

    /// The versions in both.
    pub fn intersect(&self, other: &Self) -> Self {
        let order = |bound: &&Bound| self.scheme.parse(&bound.version);
        let from = self
            .from
            .iter()
            .chain(&other.from)
            .max_by_key(|bound| (order(bound), !bound.inclusive));
        let to = self
            .to
            .iter()
            .chain(&other.to)
            .min_by_key(|bound| (order(bound), bound.inclusive));
        Self {
            scheme: self.scheme,
            from: from.cloned(),
            to: to.cloned(),
        }
    }
}

impl fmt::Display for Interval {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let side = |bound: &Bound, sign: &str| {
            format!(
                "{sign}{}{}",
                if bound.inclusive { "=" } else { "" },
                bound.version
            )
        };
        match (&self.from, &self.to) {
            (None, None) => out.write_str("*"),
            (Some(from), None) => out.write_str(&side(from, ">")),
            (None, Some(to)) => out.write_str(&side(to, "<")),
            (Some(from), Some(to)) if from == to && from.inclusive => {
                write!(out, "={}", from.version)
            }
            (Some(from), Some(to)) => write!(out, "{}, {}", side(from, ">"), side(to, "<")),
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
    /// Whether the set holds `text`, which `scheme` has parsed as `version`; and the interval that does, if one does.
    pub fn find(
        &self,
        scheme: Scheme,
        text: &str,
        version: Option<&Version>,
    ) -> (Containment, Option<&Interval>) {
        // PEP 440: a local label such as `+cpu` counts only against versions that have one.
        if scheme == Scheme::Pypi
            && let Some((public, _)) = text.split_once('+')
            && !self.mentioned().any(|stated| stated.contains('+'))
        {
            return self.find(scheme, public, scheme.parse(public).as_ref());
        }
        let mut answer = Containment::Outside;
        for interval in &self.intervals {
            let holds = match interval.scheme == scheme {
                true => interval.holds(version),
                false => interval.holds(interval.scheme.parse(text).as_ref()),
            };
            if holds == Containment::Inside {
                return (holds, Some(interval));
            }
            answer = answer.max(holds);
        }
        let is_it = |listed: &String| {
            listed == text || (version.is_some() && scheme.parse(listed).as_ref() == version)
        };
        (
            if self.listed.iter().any(is_it) {
                Containment::Inside
            } else {
                answer
            },
            None,
        )
    }

    /// Its bounds and its single versions.
    pub fn mentioned(&self) -> impl Iterator<Item = &str> {
        let bounds = self
            .intervals
            .iter()
            .flat_map(|interval| [&interval.from, &interval.to])
            .flatten();
        bounds
            .map(|bound| &bound.version)
            .chain(&self.listed)
            .map(String::as_str)
    }

    pub fn contains(&self, scheme: Scheme, text: &str) -> Containment {
        self.find(scheme, text, scheme.parse(text).as_ref()).0
    }

    pub fn is_empty(&self) -> bool {
        self.listed.is_empty() && self.intervals.iter().all(Interval::is_empty)
    }
}

impl fmt::Display for VersionSet {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut parts: Vec<String> = self.intervals.iter().map(Interval::to_string).collect();
        match self.listed.len() {
            0..=5 => parts.extend(self.listed.iter().map(|version| format!("={version}"))),
            many => parts.push(format!("{many} listed versions")),
        }
        out.write_str(&parts.join(" || "))
    }
}
