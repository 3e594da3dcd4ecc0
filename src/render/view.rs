//! What every format of the audit report starts from, and the outcome and summary that they share.

use std::fmt;

use jiff::Timestamp;

use super::findings::{is_open_vulnerability, severity_counts};
use crate::engine::Gate;
use crate::model::Severity;
use crate::model::report::{Finding, Omitted, Report};
use crate::parse::text::count;

/// A report, and how to present it.
pub(crate) struct View<'a> {
    pub report: &'a Report,
    pub gate: &'a Gate,
    /// Whether to list each cleared finding, in the formats that otherwise fold them away.
    pub show_cleared: bool,
    /// Whether an input had packages of which none could be checked, or the gate lacks its data.
    /// Such an audit is no pass.
    pub is_incomplete: bool,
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
        if self.is_incomplete {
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

    /// What a report leads with, as in `3 open findings: 1 known exploited, 2 with a fix`. `None`
    /// if nothing is open, unless that says little because most was not checked.
    pub(super) fn headline(&self) -> Option<String> {
        let totals = Totals::of(self.report);
        if totals.open.is_empty() {
            let checked: usize = self.report.inputs.iter().map(|input| input.checked).sum();
            let unchecked = count(totals.unchecked, "component");
            return (totals.unchecked > checked && !self.is_incomplete)
                .then(|| format!("No open findings, but {unchecked} could not be checked"));
        }

        let mut parts = Vec::new();
        if self.report.feeds.has_kev {
            parts.push(format!("{} known exploited", none_or(totals.exploited())));
        }
        let severe = totals.count_open(|finding| finding.severity >= Severity::High);
        if severe > 0 {
            parts.push(format!("{severe} critical or high"));
        }
        parts.push(match totals.fixable() {
            all @ 2.. if all == totals.open.len() => "all with a fix".to_owned(),
            some => format!("{} with a fix", none_or(some)),
        });

        let open = count(totals.open.len(), "open finding");
        Some(format!("{open}: {}", parts.join(", ")))
    }

    /// The summary without the severities, for where it would not fit.
    pub(super) fn short_summary(&self) -> String {
        Totals::of(self.report).line(None)
    }
}

fn none_or(number: usize) -> String {
    match number {
        0 => "none".to_owned(),
        _ => number.to_string(),
    }
}

/// What a summary counts, over all inputs.
#[derive(Default)]
pub(super) struct Totals<'a> {
    /// Open vulnerabilities.
    pub open: Vec<&'a Finding>,
    /// Open notices.
    pub notices: usize,
    pub cleared: usize,
    omitted_dev: usize,
    omitted_no_fix: usize,
    /// Those of either kind that are known to be exploited.
    omitted_exploited: usize,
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
        if self.exploited() > 0 {
            line += &format!(", {} exploited", self.exploited());
        }
        line += &format!(", {} cleared", self.cleared);

        if self.omitted() > 0 {
            line += &format!(
                ", {} omitted ({})",
                self.omitted(),
                self.omitted_by_reason()
            );
        }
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

    fn omitted_by_reason(&self) -> String {
        let mut parts = Vec::new();
        if self.omitted_dev > 0 {
            parts.push(format!("{} dev", self.omitted_dev));
        }
        if self.omitted_no_fix > 0 {
            parts.push(format!("{} with no fix", self.omitted_no_fix));
        }
        if self.omitted_exploited > 0 {
            parts.push(format!("{} of them exploited", self.omitted_exploited));
        }
        parts.join(", ")
    }

    pub fn omitted(&self) -> usize {
        self.omitted_dev + self.omitted_no_fix
    }

    pub fn exploited(&self) -> usize {
        self.count_open(|finding| finding.exploited.is_some())
    }

    pub fn fixable(&self) -> usize {
        self.count_open(|finding| !finding.fixed_in.is_empty())
    }

    fn count_open(&self, counts: impl Fn(&Finding) -> bool) -> usize {
        self.open.iter().filter(|finding| counts(finding)).count()
    }

    pub fn of(report: &'a Report) -> Self {
        let mut totals = Self::default();

        for finding in report.findings() {
            if finding.status.is_cleared() {
                totals.cleared += 1;
                continue;
            }
            if let Some(reason) = finding.omitted {
                match reason {
                    Omitted::Dev => totals.omitted_dev += 1,
                    Omitted::NoFix => totals.omitted_no_fix += 1,
                }
                totals.omitted_exploited += usize::from(finding.exploited.is_some());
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
