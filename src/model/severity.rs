//! Severity, which reports sort by and the gate compares. It comes from a CVSS vector or a label.

use crate::error::{Error, Result, error, fail};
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

    /// Reads a database's label, such as `MODERATE`. Any other text is an unknown severity.
    pub(crate) fn from_label(label: &str) -> Self {
        Self::from_word(label).unwrap_or(Self::Unknown)
    }
}

/// A scored CVSS vector.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Cvss {
    pub vector: String,
    pub major_version: u8,
    /// The base score, from 0.0 to 10.0.
    pub score: f64,
}

impl Cvss {
    /// Scores a vector of version 2, 3 or 4.
    ///
    /// Only the base metrics count, as in the databases; the others describe one place and time.
    pub fn parse(vector: &str) -> Result<Self> {
        let vector = vector.trim().trim_matches(['(', ')']).trim_end_matches('/');
        let uppercase = vector.to_ascii_uppercase();

        let version = CvssVersion::of(&uppercase);
        let score = version
            .base_score(&uppercase)
            .map_err(|cause| error!("`{vector}` is not a CVSS vector: {cause}"))?;

        Ok(Self {
            vector: vector.to_owned(),
            major_version: version as u8,
            score: (score * 10.0).round() / 10.0,
        })
    }

    /// The score's band on CVSS's qualitative rating scale.
    pub fn severity(&self) -> Severity {
        match self.score {
            // Version 2 has no "critical".
            9.0.. if self.major_version > 2 => Severity::Critical,
            7.0.. => Severity::High,
            4.0.. => Severity::Medium,
            _ => Severity::Low,
        }
    }
}

/// The methods take a vector in upper case.
#[derive(Clone, Copy, PartialEq)]
enum CvssVersion {
    V2 = 2,
    V3 = 3,
    V4 = 4,
}

impl CvssVersion {
    fn of(vector: &str) -> Self {
        if vector.starts_with("CVSS:4") {
            Self::V4
        } else if vector.starts_with("CVSS:3") {
            Self::V3
        } else {
            Self::V2
        }
    }

    fn base_metrics(self) -> &'static [&'static str] {
        match self {
            Self::V2 => &["AV", "AC", "AU", "C", "I", "A"],
            Self::V3 => &["AV", "AC", "PR", "UI", "S", "C", "I", "A"],
            Self::V4 => &[
                "AV", "AC", "AT", "PR", "UI", "VC", "VI", "VA", "SC", "SI", "SA",
            ],
        }
    }

    fn base_score(self, vector: &str) -> Result<f64> {
        let base = self.base_vector(vector)?;

        let score = match self {
            Self::V2 => base.parse().map(|v2: cvss::v2::Vector| v2.score().value()),
            Self::V3 => base
                .parse()
                .map(|v3: cvss::v3::Vector| v3.base_score().value()),
            Self::V4 => base.parse().map(|v4: cvss::v4::Vector| v4.score().value()),
        };
        score.map_err(Error::new)
    }

    /// The vector with its base metrics alone, in the specification's order and spelling.
    fn base_vector(self, vector: &str) -> Result<String> {
        let mut base = String::with_capacity(vector.len());

        // From version 3 on, a vector starts with a prefix such as `CVSS:3.1`.
        if self != Self::V2 {
            base.extend(vector.split('/').next());
        }

        for &name in self.base_metrics() {
            // A vector that lacks a base metric would score as harmless.
            let Some(value) = metric_value(vector, name) else {
                fail!("it lacks the metric {name}");
            };
            let separator = if base.is_empty() { "" } else { "/" };
            let spelling = if name == "AU" { "Au" } else { name };
            base.extend([separator, spelling, ":", value]);
        }

        Ok(base)
    }
}

fn metric_value<'a>(vector: &'a str, name: &str) -> Option<&'a str> {
    vector
        .split('/')
        .find_map(|metric| metric.strip_prefix(name)?.strip_prefix(':'))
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
            assert_eq!(cvss.score, score, "{vector}");
            assert_eq!(cvss.severity(), severity, "{vector}");
        }
    }

    #[test]
    fn a_vector_that_lacks_a_base_metric_is_refused() {
        assert_eq!(
            Cvss::parse("CVSS:3.1/AV:N/AC:L").unwrap_err().to_string(),
            "`CVSS:3.1/AV:N/AC:L` is not a CVSS vector: it lacks the metric PR"
        );
    }
}
