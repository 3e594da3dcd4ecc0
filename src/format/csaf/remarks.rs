//! The flags, threats and remediations of a vulnerability, as what they add to each product's status.

use jiff::Timestamp;

use super::document::{Remark, Vulnerability};
use super::product_tree::Products;
use crate::collections::Map;
use crate::format::openvex::review_date;
use crate::model::{Claim, Justification, Status};
use crate::parse::{same_keyword, time};

/// For each product id, the first remark of each kind that one vulnerability makes about it.
pub(super) struct Remarks<'a> {
    flags: Map<&'a str, &'a Remark<'a>>,
    impacts: Map<&'a str, &'a Remark<'a>>,
    remediations: Map<&'a str, &'a Remark<'a>>,
    /// The remediations that say why there is no fix.
    reasons_for_no_fix: Map<&'a str, &'a Remark<'a>>,
    /// An impact that lists no product, which is how SUSE rates a vulnerability as a whole.
    general_impact: Option<&'a str>,
}

impl<'a> Remarks<'a> {
    pub fn new(vulnerability: &'a Vulnerability, products: &Products<'a>) -> Self {
        let threats = vulnerability.threats.iter();
        let general = threats
            .clone()
            .find(|threat| is_impact(threat) && threat.product_ids.is_empty());
        let no_fix = vulnerability
            .remediations
            .iter()
            .filter(|remark| is_no_fix(remark));

        Self {
            reasons_for_no_fix: by_product(no_fix, products),
            general_impact: general.and_then(|threat| threat.details.as_deref()),
            flags: by_product(vulnerability.flags.iter(), products),
            impacts: by_product(threats.filter(|threat| is_impact(threat)), products),
            remediations: by_product(vulnerability.remediations.iter(), products),
        }
    }

    /// A distribution's impact statement is its rating, such as `Moderate`. Of its remediations only
    /// the reason for a missing fix is kept, such as `Will not fix`; the others are boilerplate.
    pub fn vendor_claim(
        &self,
        product_id: &str,
        status: Status,
        overall_rating: Option<&str>,
    ) -> Claim {
        let own_rating = self
            .impacts
            .get(product_id)
            .and_then(|threat| threat.details.as_deref());
        let reason = self
            .reasons_for_no_fix
            .get(product_id)
            .and_then(|remark| action(remark));

        Claim {
            status,
            justification: self
                .flags
                .get(product_id)
                .and_then(|flag| justification(flag)),
            impact: own_rating
                .or(self.general_impact)
                .or(overall_rating)
                .filter(|_| status != Status::NotAffected)
                .map(str::to_owned),
            action: reason.filter(|reason| reason != "Affected"),
            review_by: None,
        }
    }

    pub fn claim(&self, product_id: &str, status: Status) -> Claim {
        let flag = self.flags.get(product_id);
        let threat = self.impacts.get(product_id);
        let impact = threat.and_then(|threat| threat.details.clone());
        let remediation = self.remediations.get(product_id);

        Claim {
            review_by: impact.as_deref().and_then(review_date),
            status,
            justification: flag.and_then(|flag| justification(flag)),
            impact,
            action: remediation.and_then(|remediation| action(remediation)),
        }
    }

    /// The date of a product's flag, or else of its impact or its remediation.
    pub fn date(&self, product_id: &str) -> Option<Timestamp> {
        let date = [&self.flags, &self.impacts, &self.remediations]
            .into_iter()
            .find_map(|remarks| remarks.get(product_id)?.date.as_ref()?.as_str())?;
        time::parse(date).ok()
    }
}

fn by_product<'a>(
    remarks: impl Iterator<Item = &'a Remark<'a>>,
    products: &Products<'a>,
) -> Map<&'a str, &'a Remark<'a>> {
    let mut first_remarks = Map::default();

    for remark in remarks {
        let groups = remark.group_ids.iter();
        let group_members = groups.flat_map(|group_id| products.members(group_id));

        for product_id in remark.product_ids.iter().chain(group_members) {
            first_remarks.entry(&**product_id).or_insert(remark);
        }
    }

    first_remarks
}

/// CSAF's VEX profile puts the impact statement in a threat of the category `impact`.
fn is_impact(threat: &Remark) -> bool {
    let category = threat.category.as_deref();
    category.is_some_and(|category| same_keyword(category, "impact"))
}

fn is_no_fix(remediation: &Remark) -> bool {
    let category = remediation.category.as_deref().unwrap_or_default();
    ["no_fix_planned", "none_available", "fix_planned"]
        .iter()
        .any(|known| same_keyword(category, known))
}

fn justification(flag: &Remark) -> Option<Justification> {
    Justification::from_word(flag.label.as_deref()?).ok()
}

/// With no details, a category such as `no_fix_planned` still tells the user something.
fn action(remediation: &Remark) -> Option<String> {
    let details = remediation.details.as_ref();
    details.or(remediation.category.as_ref()).cloned()
}
