//! The texts that CSAF and CycloneDX both require of a statement, and what both say in words.

use crate::format::openvex::with_review_date;
use crate::model::{Claim, Status};

/// The author's explanation, followed by the review date, which neither format has a field for.
pub(super) fn explanation(claim: &Claim) -> Option<String> {
    let lacks_reason = claim.status == Status::NotAffected && claim.justification.is_none();
    let fallback = lacks_reason.then_some("The author gave no reason.");

    with_review_date(unless_blank(&claim.impact).or(fallback), claim.review_by)
}

/// What users should do. An affected product must have something here.
pub(super) fn action(claim: &Claim) -> Option<&str> {
    let fallback = (claim.status == Status::Affected).then_some(NO_ACTION);
    unless_blank(&claim.action).or(fallback)
}

pub(super) const NO_ACTION: &str = "The author named no action.";

fn unless_blank(text: &Option<String>) -> Option<&str> {
    text.as_deref().filter(|text| !text.trim().is_empty())
}
