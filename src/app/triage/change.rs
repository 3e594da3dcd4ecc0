//! A decision as a user gives it, and the change to the file that it means for one item.

use jiff::civil::Date;

use super::items::{Item, ItemId};
use crate::authoring::vex::check_not_past;
use crate::error::{Result, error, fail};
use crate::format::openvex::authors_words;
use crate::format::openvex::review_date;
use crate::model::report::Finding;
use crate::model::{Claim, Justification, Purl, Status};

/// The justifications of OpenVEX, in the order in which they are offered.
pub(crate) const JUSTIFICATIONS: [Justification; 5] = [
    Justification::ComponentNotPresent,
    Justification::VulnerableCodeNotPresent,
    Justification::VulnerableCodeNotInExecutePath,
    Justification::VulnerableCodeCannotBeControlledByAdversary,
    Justification::InlineMitigationsAlreadyExist,
];

pub(crate) fn in_plain_words(justification: Justification) -> &'static str {
    match justification.in_openvex() {
        Justification::ComponentNotPresent => "The component is not in the product",
        Justification::VulnerableCodeNotPresent => "The vulnerable code is not in the product",
        Justification::VulnerableCodeNotInExecutePath => "The vulnerable code never runs",
        Justification::InlineMitigationsAlreadyExist => "Built-in protections prevent the attack",
        _ => "An attacker cannot control the vulnerable code",
    }
}

#[derive(Clone, PartialEq)]
pub(crate) struct Decision {
    pub status: Status,
    pub justification: Option<Justification>,
    /// For `affected`, what users should do. For any other status, the reasoning.
    pub note: Option<String>,
    pub review_by: Option<Date>,
}

impl Decision {
    /// Enforces what OpenVEX requires of each status.
    pub fn check(&self) -> Result<()> {
        let is_not_affected = self.status == Status::NotAffected;

        if is_not_affected && self.justification.is_none() && self.text().is_none() {
            return Err(error!("not_affected needs a reason")
                .hint("give a justification, or a note in your own words"));
        }
        if !is_not_affected && self.justification.is_some() {
            fail!("a justification goes only with not_affected");
        }
        Ok(())
    }

    fn text(&self) -> Option<String> {
        let note = self.note.as_deref()?.trim();
        (!note.is_empty()).then(|| note.to_owned())
    }

    pub(super) fn claim_on(&self, finding: &Finding) -> Claim {
        let mut claim = Claim {
            status: self.status,
            justification: self.justification,
            impact: None,
            action: None,
            review_by: self
                .review_by
                .or_else(|| review_date(self.note.as_deref()?)),
        };

        if self.status == Status::Affected {
            claim.action = Some(self.text().unwrap_or_else(|| default_action(finding)));
        } else {
            claim.impact = self.text();
        }
        claim
    }
}

/// OpenVEX requires an action of `affected`. This is the one for a user who names none.
pub(crate) fn default_action(finding: &Finding) -> String {
    let package = finding.purl.label();
    match finding.fixed_in.first() {
        Some(version) => format!("Upgrade {package} to {version}."),
        None => format!("No fix for {package} is known yet."),
    }
}

/// Whether two claims say the same, whatever Vexary has added to their texts.
pub(super) fn say_the_same(left: &Claim, right: &Claim) -> bool {
    left.status == right.status
        && left.justification == right.justification
        && left.review_by == right.review_by
        && wording(left.impact.as_deref()) == wording(right.impact.as_deref())
        && wording(left.action.as_deref()) == wording(right.action.as_deref())
}

/// A text may have been given a full stop, so that another sentence could follow.
fn wording(text: Option<&str>) -> Option<String> {
    let words = authors_words(text?)?;
    Some(words.trim_end_matches('.').to_owned())
}

/// One claim that is to be written, once for each of its products.
pub(crate) struct Change {
    /// `None` for a finding that the inputs no longer have.
    pub item: Option<ItemId>,
    pub finding: Finding,
    pub products: Vec<Purl>,
    pub claim: Claim,
    /// The version of the product that the decision was made for.
    pub carried_from: Option<Purl>,
}

impl Change {
    /// Whether its review date has passed already, so that no audit will count it.
    pub(super) fn has_expired(&self) -> bool {
        let date = self.claim.review_by;
        date.is_some_and(|date| check_not_past(date).is_err())
    }

    pub(super) fn new(id: ItemId, item: &Item, claim: Claim) -> Result<Self> {
        Ok(Self {
            item: Some(id),
            finding: item.finding.clone(),
            products: item.products.clone()?,
            claim,
            carried_from: None,
        })
    }
}
