//! Which packages to upgrade first, and why. The table, Markdown and HTML lead with this.

use super::findings::{counts_by_severity, is_open_vulnerability};
use super::package_group::PackageGroup;
use super::wording;
use crate::collections::Set;
use crate::model::Severity;
use crate::model::report::{Finding, Report};

/// A lower EPSS score is no reason to hurry, so it is not given as one.
const NOTABLE_EPSS: f64 = 0.01;

/// What can be done today over all inputs, the most urgent first. Each upgrade is listed once.
pub(super) fn of(report: &Report) -> Vec<PackageGroup<'_>> {
    let mut groups = Vec::new();
    for input in &report.inputs {
        let findings = input.findings.iter();
        groups.extend(PackageGroup::all_of(
            findings.filter(|it| calls_for_action(it)),
        ));
    }
    PackageGroup::sort(&mut groups);

    let mut listed = Set::default();
    groups.retain(|group| listed.insert((group.worst().purl.package_type(), group.title())));
    groups
}

/// An exploited finding does so even with no fix, since it must then be mitigated.
fn calls_for_action(finding: &Finding) -> bool {
    is_open_vulnerability(finding) && (finding.exploited.is_some() || !finding.fixed_in.is_empty())
}

/// The version to upgrade to or, with none, what is said of a fix.
pub(super) fn target<'a>(group: &PackageGroup<'a>) -> &'a str {
    let target = group.target();
    target.unwrap_or_else(|| wording::nearest_fix(group.worst()))
}

/// Why a package is on the list, the weightiest reason first.
pub(super) fn reasons(group: &PackageGroup) -> Vec<String> {
    let findings: Vec<&Finding> = group.open().collect();
    let mut reasons = Vec::new();

    reasons.extend(exploited(group));
    if findings.iter().all(|it| it.severity == Severity::Unknown) {
        reasons.push(format!("{} unrated", findings.len()));
    } else {
        reasons.extend(counts_by_severity(&findings));
    }

    let scores = findings.iter().filter_map(|it| it.threat().epss_score);
    if let Some(score) = scores.reduce(f64::max).filter(|&it| it >= NOTABLE_EPSS) {
        reasons.push(format!("EPSS {}", wording::percent(score)));
    }
    reasons
}

/// It must not seem that the upgrade fixes an exploited finding that has no fix.
fn exploited(group: &PackageGroup) -> Option<String> {
    let exploited: Vec<&Finding> = group.open().filter(|it| it.exploited.is_some()).collect();
    let unfixed = exploited.iter().filter(|it| it.fixed_in.is_empty()).count();

    let mut reason = match exploited[..] {
        [] => return None,
        [one] => format!(
            "exploited {}",
            one.exploited_cve.as_ref().unwrap_or(&one.id)
        ),
        _ => format!("{} exploited", exploited.len()),
    };
    if unfixed > 0 && group.target().is_some() {
        reason += &match exploited.len() {
            1 => " (no fix)".to_owned(),
            _ => format!(" ({unfixed} with no fix)"),
        };
    }
    Some(reason)
}

/// A package's name, with its version if another version of it is listed too.
pub(super) fn name(group: &PackageGroup, listed: &[PackageGroup]) -> String {
    match listed
        .iter()
        .filter(|other| other.name == group.name)
        .count()
    {
        0 | 1 => group.name.clone(),
        _ => group.title(),
    }
}
