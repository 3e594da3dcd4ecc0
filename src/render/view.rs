//! What every format of the audit report starts from, and the outcome and summary that they share.

use std::fmt;

use jiff::Timestamp;

use super::findings::{is_open_vulnerability, severity_counts};
use crate::engine::Gate;
use crate::model::report::{Finding, Report};
use crate::parse::text::count;

/// A report, and how to present it.
pub(crate) struct View<'a> {
    pub report: &'a Report,
    pub gate: &'a Gate,
    /// Whether to list each cleared finding, in the formats that otherwise fold them away.
    pub show_cleared: bool,
    /// Whether an input had packages of which none could be checked. Such an audit is no pass.
    pub nothing_checked: bool,
    /// The time that VEX output is dated with.
    pub now: Timestamp,
}

/// The word that a report leads or ends with.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Outcome {
    Pass,
    Fail,
    Incomplete,
}

impl Outcome {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Pass => "PASS",
            Self::Fail => "FAIL",
            Self::Incomplete => "INCOMPLETE",
        }
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.as_str())
    }
}

impl View<'_> {
    pub(super) fn outcome(&self) -> Outcome {
        if self.nothing_checked {
            Outcome::Incomplete
        } else if self.gate.passes(self.report) {
            Outcome::Pass
        } else {
            Outcome::Fail
        }
    }

    /// The counts in one line, as in `3 open (1 critical, 2 high), 1 cleared, 2 unchecked`.
    pub(super) fn summary(&self) -> String {
        let totals = Totals::of(self.report);
        totals.line(severity_counts(&totals.open))
    }

    /// The summary without the severities, for where it would not fit.
    pub(super) fn short_summary(&self) -> String {
        Totals::of(self.report).line(None)
    }
}

/// What a summary counts, over all inputs.
#[derive(Default)]
struct Totals<'a> {
    /// Open vulnerabilities.
    open: Vec<&'a Finding>,
    /// Open notices.
    notices: usize,
    cleared: usize,
    /// Open findings that the baseline has too.
    in_baseline: usize,
    unchecked: usize,
}

impl<'a> Totals<'a> {
    fn line(&self, severities: Option<String>) -> String {
        let mut line = format!("{} open", self.open.len());
        if let Some(severities) = severities {
            line += &format!(" ({severities})");
        }
        line += &format!(", {} cleared", self.cleared);

        if self.in_baseline > 0 {
            line += &format!(", {} in baseline", self.in_baseline);
        }
        if self.notices > 0 {
            line += &format!(", {}", count(self.notices, "notice"));
        }
        if self.unchecked > 0 {
            line += &format!(", {} unchecked", self.unchecked);
        }
        line
    }

    fn of(report: &'a Report) -> Self {
        let mut totals = Self::default();

        for finding in report.findings() {
            if finding.status.is_cleared() {
                totals.cleared += 1;
                continue;
            }
            if is_open_vulnerability(finding) {
                totals.open.push(finding);
            } else {
                totals.notices += 1;
            }
            if finding.in_baseline {
                totals.in_baseline += 1;
            }
        }

        for input in &report.inputs {
            totals.unchecked += input.unchecked.len();
        }
        totals
    }
}
