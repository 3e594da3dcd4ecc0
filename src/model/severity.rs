//! Severity, from a CVSS vector or a label.

use crate::error::{Error, Result, error};
use crate::parse::keyword;

keyword! {
    /// How bad a vulnerability is. Orders from unknown to critical.
    #[non_exhaustive]
    pub enum Severity as "severity" {
        /// The record gives neither a CVSS vector nor a label.
        Unknown = "unknown",
        /// CVSS below 4.0.
        Low = "low" | "negligible" | "unimportant" | "none" | "info",
        /// CVSS 4.0 to 6.9.
        Medium = "medium" | "moderate",
        /// CVSS 7.0 to 8.9.
        High = "high" | "important",
        /// CVSS 9.0 and above.
        Critical = "critical",
    }
}

impl Severity {
    pub(crate) const WORST_FIRST: [Self; 5] = [
        Self::Critical,
        Self::High,
        Self::Medium,
        Self::Low,
        Self::Unknown,
    ];

    pub(crate) fn from_label(label: &str) -> Self {
        Self::from_word(label).unwrap_or(Self::Unknown)
    }
}

/// A scored CVSS vector.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Cvss {
    pub vector: String,
    pub major_version: u8,
    pub score: f64,
}

impl Cvss {
    /// Scores version 2, 3 or 4. A vector that lacks a base metric is refused: it would score as harmless.
    pub fn parse(vector: &str) -> Result<Self> {
        let vector = vector.trim().trim_matches(['(', ')']).trim_end_matches('/');
        let invalid = |why: String| -> Error { error!("`{vector}` is not a CVSS vector: {why}") };
        let upper = vector.to_ascii_uppercase();
        let (major_version, base): (u8, &[&str]) = match upper
            .strip_prefix("CVSS:")
            .and_then(|rest| rest.chars().next())
        {
            Some('4') => (
                4,
                &[
                    "AV", "AC", "AT", "PR", "UI", "VC", "VI", "VA", "SC", "SI", "SA",
                ],
            ),
            Some('3') => (3, &["AV", "AC", "PR", "UI", "S", "C", "I", "A"]),
            _ => (2, &["AV", "AC", "AU", "C", "I", "A"]),
        };
        let value_of = |name: &str| {
            upper
                .split('/')
                .find_map(|metric| metric.strip_prefix(name)?.strip_prefix(':'))
        };
        // The base metrics alone are scored, as the databases do; the others describe one place and time.
        let mut metrics: Vec<String> = upper
            .split('/')
            .take(usize::from(major_version > 2))
            .map(str::to_owned)
            .collect();
        for name in base {
            let value =
                value_of(name).ok_or_else(|| invalid(format!("it lacks the metric {name}")))?;
            metrics.push(format!(
                "{}:{value}",
                if *name == "AU" { "Au" } else { name }
            ));
        }
        let metrics = metrics.join("/");
        let score = match major_version {
            4 => metrics
                .parse::<cvss::v4::Vector>()
                .map(|vector| vector.score().value()),
            3 => metrics
                .parse::<cvss::v3::Vector>()
                .map(|vector| vector.base_score().value()),
            _ => metrics
                .parse::<cvss::v2::Vector>()
                .map(|vector| vector.score().value()),
        };
        let score = (score.map_err(|fault| invalid(fault.to_string()))? * 10.0).round() / 10.0;
        Ok(Self {
            vector: vector.to_owned(),
            major_version,
            score,
        })
    }

    pub fn severity(&self) -> Severity {
        match self.score {
            // Version 2 has no "critical".
            score if score >= 9.0 && self.major_version > 2 => Severity::Critical,
            score if score >= 7.0 => Severity::High,
            score if score >= 4.0 => Severity::Medium,
            _ => Severity::Low,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_cvss_version_is_scored() {
        for (vector, score, severity) in [
            ("AV:N/AC:L/Au:N/C:C/I:C/A:C", 10.0, Severity::High),
            ("AV:N/AC:M/Au:N/C:N/I:P/A:N", 4.3, Severity::Medium),
            (
                "CVSS:3.1/AV:N/AC:L/PR:N/UI:N/S:U/C:H/I:H/A:H/E:U",
                9.8,
                Severity::Critical,
            ),
            (
                "CVSS:3.0/AV:N/AC:L/PR:N/UI:N/S:U/C:N/I:N/A:H",
                7.5,
                Severity::High,
            ),
            (
                "CVSS:4.0/AV:N/AC:L/AT:N/PR:N/UI:N/VC:H/VI:H/VA:H/SC:N/SI:N/SA:N",
                9.3,
                Severity::Critical,
            ),
        ] {
            let cvss = Cvss::parse(vector).unwrap();
            assert_eq!((cvss.score, cvss.severity()), (score, severity), "{vector}");
        }
        assert!(
            Cvss::parse("CVSS:3.1/AV:N/AC:L")
                .unwrap_err()
                .to_string()
                .contains("lacks the metric PR")
        );
    }
}
