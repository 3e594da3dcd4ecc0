//! `affected_range`: Cargo's requirement syntax with `||` added, compared by precedence.

use super::{Bound, Interval, Scheme, VersionSet};
use crate::error::{Result, error};

pub(crate) fn parse_requirement(text: &str, scheme: Scheme) -> Result<VersionSet> {
    let invalid = |part: &str| {
        error!(
            "`{text}` is not a version range: cannot read `{}`",
            part.trim()
        )
        .hint("write it as \">=1.0.0, <1.2.3\", with || between alternatives")
    };
    let alternative = |alternative: &str| {
        let everything = Interval {
            scheme,
            from: None,
            to: None,
        };
        comparators(alternative)
            .iter()
            .try_fold(everything, |all, part| {
                comparator(part, scheme)
                    .map(|one| all.intersect(&one))
                    .ok_or_else(|| invalid(part))
            })
    };
    Ok(VersionSet {
        intervals: text.split("||").map(alternative).collect::<Result<_>>()?,
        listed: Vec::new(),
    })
}

/// Splits at commas, and at a space before an operator, where npm users leave the comma out.
fn comparators(alternative: &str) -> Vec<String> {
    let separated = |part: &str| part.trim().replace(" <", ",<").replace(" >", ",>");
    alternative
        .split(',')
        .flat_map(|part| {
            separated(part)
                .split(',')
                .map(str::to_owned)
                .collect::<Vec<_>>()
        })
        .collect()
}

fn comparator(part: &str, scheme: Scheme) -> Option<Interval> {
    let part = part.trim();
    let (operator, written) = part.split_at(part.find(|c| !"<>=^~".contains(c))?);
    let mut version = written.trim();
    if matches!((operator, version), ("" | "=", "*" | "x" | "X")) {
        return Some(Interval {
            scheme,
            from: None,
            to: None,
        });
    }
    let mut wildcard = false;
    while let Some(stem) = [".*", ".x", ".X"]
        .iter()
        .find_map(|ending| version.strip_suffix(ending))
    {
        (version, wildcard) = (stem, true);
    }
    scheme.parse(version).filter(|_| !version.contains(' '))?;
    let core = version.trim_start_matches(['v', 'V']);
    let release = &core[..core
        .find(|c: char| !c.is_ascii_digit() && c != '.')
        .unwrap_or(core.len())];
    let numbers: Vec<u128> = release
        .split('.')
        .map_while(|number| number.parse().ok())
        .collect();
    // In Cargo `1.2` stands for all of 1.2.x. Other ecosystems really have versions of two parts.
    let partial = wildcard || (scheme.is_semver() && numbers.len() < 3 && release == core);
    let last = numbers.len().saturating_sub(1);
    let next = |at: usize| -> Option<String> {
        let mut parts: Vec<String> = numbers.get(..at)?.iter().map(u128::to_string).collect();
        parts.push(numbers.get(at)?.checked_add(1)?.to_string());
        parts.resize(
            parts.len().max(if scheme.is_semver() { 3 } else { 0 }),
            "0".to_owned(),
        );
        Some(parts.join("."))
    };
    let (from, to) = match operator {
        ">=" => (Bound::new(version, true), None),
        ">" if partial => (Bound::new(next(last)?, true), None),
        ">" => (Bound::new(version, false), None),
        "<" => (None, Bound::new(version, false)),
        "<=" if partial => (None, Bound::new(next(last)?, false)),
        "<=" => (None, Bound::new(version, true)),
        "=" | "==" if !partial => return Some(Interval::exactly(scheme, version)),
        "=" | "==" => (Bound::new(version, true), Bound::new(next(last)?, false)),
        "" if wildcard => (Bound::new(version, true), Bound::new(next(last)?, false)),
        "~" => (
            Bound::new(version, true),
            Bound::new(next(last.min(1))?, false),
        ),
        "" | "^" => {
            let first_non_zero = numbers
                .iter()
                .position(|&number| number != 0)
                .unwrap_or(last);
            (
                Bound::new(version, true),
                Bound::new(next(first_non_zero)?, false),
            )
        }
        _ => return None,
    };
    Some(Interval { scheme, from, to })
}

#[cfg(test)]
mod tests {
    use super::*;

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
            ("<=1.2", "<1.3.0"),
            (">1.2", ">=1.3.0"),
            ("=1.2.3-rc.1 || *", "=1.2.3-rc.1 || *"),
        ] {
            assert_eq!(
                parse_requirement(text, Scheme::Semver).unwrap().to_string(),
                intervals,
                "{text}"
            );
        }
        assert_eq!(
            parse_requirement("<=1.2", Scheme::Pypi)
                .unwrap()
                .to_string(),
            "<=1.2"
        );
        assert!(
            parse_requirement(">=2.0.0, <1.0.0", Scheme::Semver)
                .unwrap()
                .is_empty()
        );
        for bad in ["", "<", "before 1.0", "1.0 - 2.0", "<1.0 ||", "=>1.0"] {
            assert!(parse_requirement(bad, Scheme::Semver).is_err(), "{bad}");
        }
    }
}
