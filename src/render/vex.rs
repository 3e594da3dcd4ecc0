//! What the OpenVEX, CSAF and CycloneDX reports all say of a finding.
//!
//! These reports are a start for triage. Fed back with `--vex`, each one must give the same open
//! and cleared findings as the audit that wrote it.

use super::findings::{decisive_statements, triaged_by};
use crate::model::report::Finding;
use crate::model::{Claim, Status};

/// Restates a finding's verdict. VEX has no `untriaged`, so that becomes `under_investigation`.
pub(super) fn claim(finding: &Finding) -> Claim {
    let status = match finding.status {
        Status::Untriaged => Status::UnderInvestigation,
        status => status,
    };

    let statement = triaged_by(finding);
    let mut action = statement.and_then(|statement| statement.action.clone());
    if action.is_none() && status == Status::Affected {
        action = upgrade_action(finding);
    }

    // The verdict rests on each of these, so it lasts only as long as the first to expire.
    let review_dates = decisive_statements(finding).filter_map(|statement| statement.review_by);

    Claim {
        review_by: review_dates.min(),
        status,
        justification: statement.and_then(|statement| statement.justification),
        impact: statement.and_then(|statement| statement.impact.clone()),
        action,
    }
}

pub(super) fn upgrade_action(finding: &Finding) -> Option<String> {
    let version = finding.fixed_in.first()?;
    Some(format!("Upgrade to {version}."))
}
