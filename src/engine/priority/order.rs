//! The order in which people see findings: known exploited first, then by severity, then by EPSS.

use std::cmp::Ordering;

use crate::model::Severity;
use crate::model::report::{Finding, FindingKind};

/// Orders findings for people, as in `findings.sort_by(|a, b| most_urgent_first(a, b))`. Names
/// break ties, so the order is the same on every run.
pub(crate) fn most_urgent_first(left: &Finding, right: &Finding) -> Ordering {
    Urgency::of(right)
        .cmp(&Urgency::of(left))
        .then_with(|| left.purl.as_str().cmp(right.purl.as_str()))
        .then_with(|| left.id.cmp(&right.id))
}

/// What ranks a finding. The fields are compared in this order, and the greater is more urgent.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Urgency {
    is_open: bool,
    reaches_the_gate: bool,
    is_vulnerability: bool,
    is_exploited: bool,
    severity: Severity,
    epss: Option<u32>,
    cvss: Option<u32>,
}

impl Urgency {
    pub fn of(finding: &Finding) -> Self {
        Self {
            is_open: !finding.status.is_cleared(),
            reaches_the_gate: finding.omitted.is_none(),
            is_vulnerability: finding.kind == FindingKind::Vulnerability,
            is_exploited: finding.exploited.is_some(),
            severity: finding.severity,
            epss: finding.epss.map(|epss| millionths(epss.score)),
            cvss: finding.cvss_score.map(millionths),
        }
    }
}

/// Floating-point numbers have no total order. No score has more than five decimals.
fn millionths(score: f64) -> u32 {
    (score * 1e6).round() as u32
}
