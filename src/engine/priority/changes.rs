//! Compares two audits, for `vexary diff`.
//!
//! As for a baseline, a finding is known by its package and its id. An upgrade that keeps a flaw
//! changes nothing, and neither does a file that has moved.

use super::order::{Urgency, most_urgent_first};
use super::probability::Probability;
use crate::collections::Map;
use crate::model::PackageKey;
use crate::model::diff::{Change, ChangeKind, Diff, Located, Snapshot};
use crate::model::report::Finding;

pub(crate) fn compare<'a>(
    old: &'a Snapshot,
    new: &'a Snapshot,
    epss_gate: Option<Probability>,
) -> Diff<'a> {
    let old_findings = Findings::of(old);
    let new_findings = Findings::of(new);
    let mut diff = Diff::default();

    for &subject in new_findings.by_id.values() {
        let finding = &subject.finding;
        let kinds = changes_to(old_findings.counterpart_of(finding), finding, epss_gate);
        if kinds.is_empty() && !finding.status.is_cleared() {
            diff.still_open += 1;
        }
        diff.changes
            .extend(kinds.into_iter().map(|kind| Change { kind, subject }));
    }

    // A finding that is gone only because its package was not checked must not pass for fixed.
    for &subject in old_findings.by_id.values() {
        let finding = &subject.finding;
        if finding.status.is_cleared() || new_findings.counterpart_of(finding).is_some() {
            continue;
        }

        let kind =
            if new.unchecked.may_include(&finding.purl) || new.unread_files > old.unread_files {
                ChangeKind::Unchecked
            } else {
                ChangeKind::Fixed
            };
        diff.changes.push(Change { kind, subject });
    }

    diff.changes.sort_by(|left, right| {
        let by_kind = left.kind.cmp(&right.kind);
        by_kind.then_with(|| most_urgent_first(&left.subject.finding, &right.subject.finding))
    });
    diff
}

/// What has happened to a finding of the new audit.
fn changes_to(
    before: Option<&Finding>,
    now: &Finding,
    epss_gate: Option<Probability>,
) -> Vec<ChangeKind> {
    let was_open = before.is_some_and(|before| !before.status.is_cleared());
    if now.status.is_cleared() {
        return Vec::from_iter(was_open.then_some(ChangeKind::NewlyCleared));
    }
    let Some(before) = before else {
        return vec![ChangeKind::New];
    };

    let mut kinds = Vec::new();
    if !was_open || (before.omitted.is_some() && now.omitted.is_none()) {
        kinds.push(ChangeKind::Reopened);
    }

    let is_likely = |finding: &Finding| {
        epss_gate.is_some_and(|gate| gate.is_reached_by(finding.threat().epss_score))
    };
    if (now.exploited.is_some() && before.exploited.is_none())
        || (is_likely(now) && !is_likely(before))
    {
        kinds.push(ChangeKind::NewlyExploited);
    }
    kinds
}

#[derive(PartialEq, Eq, Hash)]
struct Identity<'a> {
    package: &'a PackageKey,
    id: String,
}

impl<'a> Identity<'a> {
    fn new(finding: &'a Finding, id: &str) -> Self {
        Self {
            package: finding.purl.key(),
            id: id.to_ascii_uppercase(),
        }
    }
}

/// The findings of one audit. The most urgent copy stands for all, so one open copy keeps a finding
/// open.
#[derive(Default)]
struct Findings<'a> {
    by_id: Map<Identity<'a>, &'a Located>,
    by_alias: Map<Identity<'a>, &'a Located>,
}

impl<'a> Findings<'a> {
    fn of(snapshot: &'a Snapshot) -> Self {
        let mut findings = Self::default();

        for located in &snapshot.findings {
            let finding = &located.finding;
            keep_most_urgent(&mut findings.by_id, &finding.id, located);
            for alias in finding.aliases_in_other_databases() {
                keep_most_urgent(&mut findings.by_alias, alias, located);
            }
        }
        findings
    }

    /// The same finding in this audit, though one of the two may know it by its CVE and the other
    /// by an alias.
    fn counterpart_of(&self, other: &'a Finding) -> Option<&'a Finding> {
        let own_id = Identity::new(other, &other.id);
        let by_their_alias = || {
            other
                .aliases_in_other_databases()
                .find_map(|alias| self.by_id.get(&Identity::new(other, alias)))
        };

        let found = self.by_id.get(&own_id).or_else(by_their_alias);
        let located = *found.or_else(|| self.by_alias.get(&own_id))?;
        Some(&located.finding)
    }
}

fn keep_most_urgent<'a>(index: &mut Map<Identity<'a>, &'a Located>, id: &str, new: &'a Located) {
    let kept = index.entry(Identity::new(&new.finding, id)).or_insert(new);
    if Urgency::of(&new.finding) > Urgency::of(&kept.finding) {
        *kept = new;
    }
}
