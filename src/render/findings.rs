//! Ways to select, group and count findings that several formats share.

use std::cmp::Reverse;
use std::hash::Hash;

use crate::collections::Map;
use crate::engine::Gate;
use crate::engine::priority::Urgency;
use crate::model::report::{Finding, FindingKind, InputReport, StatementReport};
use crate::model::{Severity, Status};

/// What `--omit dev` and `--only-fixable` leave out is counted apart, and is not open here.
pub(super) fn is_open_vulnerability(finding: &Finding) -> bool {
    is_open(finding) && finding.kind == FindingKind::Vulnerability
}

pub(super) fn is_open(finding: &Finding) -> bool {
    !finding.status.is_cleared() && finding.omitted.is_none()
}

/// The order in which to keep findings where a format has no room for all: first what fails the
/// gate, then the most urgent.
pub(super) fn worth_keeping(finding: &Finding, gate: &Gate) -> impl Ord + use<> {
    Reverse((gate.stops(finding), Urgency::of(finding)))
}

/// The statements that the verdict rests on. Each dependency path may have its own.
pub(super) fn decisive_statements(finding: &Finding) -> impl Iterator<Item = &StatementReport> {
    let statements = finding.statements.iter();
    statements.filter(|statement| statement.decisive)
}

/// The statement that gave a finding its status. An untriaged finding has none.
pub(super) fn triaged_by(finding: &Finding) -> Option<&StatementReport> {
    if finding.status == Status::Untriaged {
        return None;
    }
    finding.decisive()
}

/// Groups findings by a key. Order is kept, so findings that come worst first give groups that
/// come worst first. No group is empty.
pub(super) fn group_by<'a, K: Eq + Hash>(
    findings: impl IntoIterator<Item = &'a Finding>,
    key: impl Fn(&'a Finding) -> K,
) -> Vec<Vec<&'a Finding>> {
    let mut groups: Vec<Vec<&Finding>> = Vec::new();
    let mut index_of_key = Map::default();

    for finding in findings {
        let index = *index_of_key.entry(key(finding)).or_insert(groups.len());
        if index == groups.len() {
            groups.push(Vec::new());
        }
        groups[index].push(finding);
    }
    groups
}

/// Groups the findings that differ only in which copy of a package they are in: an input may list
/// one version of a package in several places.
pub(super) fn group_copies(input: &InputReport) -> Vec<Vec<&Finding>> {
    group_by(&input.findings, |finding| {
        (&finding.id, finding.purl.key(), &finding.version)
    })
}

/// Counts findings by severity, as in `1 critical, 2 high`. Gives `None` if all are unknown.
pub(super) fn severity_counts(findings: &[&Finding]) -> Option<String> {
    let is_any_rated = findings.iter().any(|it| it.severity != Severity::Unknown);
    is_any_rated.then(|| counts_by_severity(findings).join(", "))
}

/// The counts that are not zero, worst first, as in `1 critical` and `2 high`.
pub(super) fn counts_by_severity(findings: &[&Finding]) -> Vec<String> {
    let mut counts = Vec::new();
    for severity in Severity::WORST_FIRST {
        let count = findings.iter().filter(|it| it.severity == severity).count();
        if count > 0 {
            counts.push(format!("{count} {severity}"));
        }
    }
    counts
}
