//! `vers` ranges: `vers:npm/>=1.0.0|<2.0.0`.

use std::cmp::Ordering;

use super::{Bound, Interval, Scheme, VersionSet};
use crate::error::{Result, error};
use crate::parse::text::percent_decode;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Vers {
    scheme: Scheme,
    included: VersionSet,
    excluded: Vec<String>,
}

impl Vers {
    /// Reads a range, also with the spaces, stray pipes and free order that the specification long allowed. Text with
    /// no `vers:` (CSAF's "vers-like specifier") takes the `implied` scheme, as does a scheme that we do not know.
    pub fn parse(text: &str, implied: Scheme) -> Result<Self> {
        let invalid = |why: &str| {
            error!("`{text}` is not a version range: {why}")
                .hint("write it as vers:npm/>=1.0.0|<2.0.0")
        };
        let compact: String = text.split_whitespace().collect();
        let (scheme, constraints) = match compact
            .split_once(':')
            .filter(|(head, _)| head.eq_ignore_ascii_case("vers"))
        {
            Some((_, rest)) => match rest
                .split_once('/')
                .ok_or_else(|| invalid("it has no scheme"))?
            {
                ("none", "*") => {
                    return Ok(Self {
                        scheme: implied,
                        included: VersionSet::default(),
                        excluded: Vec::new(),
                    });
                }
                (name, constraints) => match name.to_ascii_lowercase().as_str() {
                    "lexicographic" | "datetime" => {
                        return Err(invalid("its scheme's order is not supported"));
                    }
                    name => (Scheme::named(name).unwrap_or(implied), constraints),
                },
            },
            None => (implied, compact.as_str()),
        };
        let everything = Interval {
            scheme,
            from: None,
            to: None,
        };
        let mut range = Self {
            scheme,
            included: VersionSet::default(),
            excluded: Vec::new(),
        };
        if constraints == "*" {
            range.included.intervals.push(everything);
            return Ok(range);
        }
        let mut edges = Vec::new();
        for constraint in constraints
            .split('|')
            .filter(|constraint| !constraint.is_empty())
        {
            let (sign, encoded) = constraint.split_at(
                constraint
                    .find(|c| !"<>=!".contains(c))
                    .unwrap_or(constraint.len()),
            );
            let is_escape =
                |after: &str| after.bytes().take(2).filter(u8::is_ascii_hexdigit).count() == 2;
            if encoded.is_empty()
                || encoded.contains(['<', '>', '=', '*', ','])
                || !encoded.split('%').skip(1).all(is_escape)
            {
                return Err(invalid(&format!(
                    "`{constraint}` is not a comparator and a version"
                )));
            }
            let version = percent_decode(encoded).into_owned();
            match sign {
                "" | "=" => range.included.listed.push(version),
                "!=" => range.excluded.push(version),
                "<" | "<=" | ">" | ">=" => {
                    let order = scheme
                        .parse(&version)
                        .ok_or_else(|| invalid(&format!("`{version}` cannot be ordered")))?;
                    edges.push((
                        order,
                        sign.starts_with('>'),
                        Bound::new(version, sign.ends_with('=')),
                    ));
                }
                _ => return Err(invalid(&format!("`{sign}` is not a comparator"))),
            }
        }
        edges.sort_by(|left, right| left.0.cmp(&right.0));
        if edges.windows(2).any(|pair| pair[0].1 == pair[1].1) {
            return Err(invalid("lower and upper bounds do not alternate"));
        }
        for (_, is_lower, bound) in edges {
            match range.included.intervals.last_mut() {
                _ if is_lower => range.included.intervals.push(Interval {
                    from: bound,
                    ..everything.clone()
                }),
                Some(open) => open.to = bound,
                None => range.included.intervals.push(Interval {
                    to: bound,
                    ..everything.clone()
                }),
            }
        }
        if range.included == VersionSet::default() {
            if range.excluded.is_empty() {
                return Err(invalid("it has no constraint"));
            }
            range.included.intervals.push(everything);
        }
        Ok(range)
    }

    /// Its single versions and its bounds.
    pub fn mentioned(&self) -> impl Iterator<Item = &str> {
        self.included.mentioned()
    }

    /// Precedence ignores build metadata, but a fix from `+k3s2` on is not in `+k3s1`.
    pub fn leaves_out_build(&self, version: &str) -> bool {
        let bars = |bound: &Option<Bound>, side: Ordering| {
            bound
                .iter()
                .any(|bound| self.scheme.order_of_builds(version, &bound.version) == Some(side))
        };
        let (_, interval) =
            self.included
                .find(self.scheme, version, self.scheme.parse(version).as_ref());
        interval.is_some_and(|interval| {
            bars(&interval.from, Ordering::Less) || bars(&interval.to, Ordering::Greater)
        })
    }

    /// A version that cannot be ordered is in no bounded range, so it is never cleared by one.
    pub fn contains(&self, version: &str) -> bool {
        let is_it = |named: &String| self.scheme.names_same_release(named, version);
        let order = self.scheme.parse(version);
        let is_excluded =
            |named: &String| is_it(named) || (order.is_some() && self.scheme.parse(named) == order);
        let in_interval = self
            .included
            .find(self.scheme, version, order.as_ref())
            .1
            .is_some();
        !self.excluded.iter().any(is_excluded)
            && (in_interval || self.included.listed.iter().any(is_it))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_hold_what_they_say() {
        let holds = |range: &str, version: &str| {
            Vers::parse(range, Scheme::Semver)
                .unwrap()
                .contains(version)
        };
        assert!(holds("vers:golang/>=v0.5.0|<v2.0.0", "v1.0.0"));
        assert!(!holds("vers:npm/>=1.0.0|!=1.5.0|<2.0.0", "1.5.0"));
        assert!(
            holds("vers:npm/<1.0.0|>=2.0.0", "2.0.0") && !holds("vers:npm/<1.0.0|>=2.0.0", "1.0.0")
        );
        assert!(holds("<=4.1 | >=2.9", "3.0"));
        assert!(!holds("vers:npm/<2.0.0", "latest"));
        assert!(!holds("vers:golang/v1.0.0%2Bk3s1", "v1.0.0+k3s2"));
        assert!(!holds("vers:pypi/>2.0.0", "2.0.0+cpu"));
        assert!(
            !Vers::parse("vers:debian/<1.0", Scheme::Debian)
                .unwrap()
                .contains("1.0-1")
        );
        for bad in [
            "vers:lexicographic/>=1.9",
            "vers:npm/",
            "vers:npm/>=1|>=2",
            "vers:npm/>=1,<2",
            "vers:npm/=>1",
            "vers:npm",
        ] {
            assert!(Vers::parse(bad, Scheme::Semver).is_err(), "{bad}");
        }
    }
}
