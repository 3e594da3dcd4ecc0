//! Which statements plain clients do not get, because they would draw the wrong verdict from them.
//!
//! A clearance is a `fixed` or `not_affected` statement, and any other statement is open. Where a
//! clearance holds only in part, it is left out whole, since an open finding is the lesser harm.

use std::borrow::Cow;
use std::cmp::Ordering;

use rayon::prelude::*;

use crate::collections::Map;
use crate::model::{Advisory, Selector, Statement, id};

/// Leaves out the statements that one of a higher tier outranks. A plain client knows nothing of
/// tiers, and would take the newest statement.
pub(super) fn without_outranked<'a>(
    statements: &'a [Statement],
    advisories: &[Advisory],
) -> Vec<&'a Statement> {
    let higher = above_the_lowest_tier(statements, advisories);
    if higher.is_empty() {
        return statements.iter().collect();
    }

    let mut rivals = StatementIndex::default();
    for statement in &higher {
        rivals.insert(&statement.product, statement);
        // An open statement on a subcomponent also contradicts a clearance of it as a product.
        if let Some(subcomponent) = &statement.subcomponent
            && !is_clearance(statement)
        {
            rivals.insert(subcomponent, statement);
        }
    }

    statements
        .par_iter()
        .filter(|statement| !is_outranked(statement, &rivals))
        .collect()
}

/// The statements that can outrank another, each with all the ids under which it does.
fn above_the_lowest_tier(statements: &[Statement], advisories: &[Advisory]) -> Vec<Statement> {
    // Tier 0 is the highest, so the lowest has the largest number.
    let tiers = statements.iter().map(|statement| statement.document.tier);
    let lowest = tiers.max().unwrap_or(0);
    if lowest == 0 {
        return Vec::new();
    }

    let advisories = AdvisoriesById::new(advisories);
    statements
        .iter()
        .filter(|statement| statement.document.tier < lowest)
        .map(|statement| with_aliases(statement, &advisories))
        .collect()
}

/// Adds an advisory's aliases to an open statement that names no CVE. A statement under the
/// advisory's own id then outranks a clearance under the advisory's CVE.
fn with_aliases(statement: &Statement, advisories: &AdvisoriesById) -> Statement {
    let own_ids = statement.vulnerability.iter().map(String::as_str);
    let mut ids: Vec<&str> = own_ids.clone().collect();

    if !is_clearance(statement) && !own_ids.clone().any(id::is_cve) {
        for advisory in own_ids.flat_map(|id| advisories.get(id)) {
            ids.extend(advisory.ids());
        }
    }

    Statement {
        vulnerability: id::distinct(ids).into(),
        ..statement.clone()
    }
}

fn is_outranked(low: &Statement, rivals: &StatementIndex) -> bool {
    selectors(low).any(|package| rivals.any(package, low, |high| outranks(high, low)))
}

fn outranks(high: &Statement, low: &Statement) -> bool {
    high.document.tier < low.document.tier && (contradicts(high, low) || replaces(high, low))
}

/// Whether `high` leaves open some of what `low` clears.
fn contradicts(high: &Statement, low: &Statement) -> bool {
    !is_clearance(high) && is_clearance(low) && (high.overlaps(low) || share_component(high, low))
}

/// Whether one statement's product may be the component that the other speaks of.
fn share_component(left: &Statement, right: &Statement) -> bool {
    (left.subcomponent.is_none() || right.subcomponent.is_none())
        && left.shares_vulnerability(right)
        && left.component().overlaps(right.component())
}

/// Whether `high` speaks of all that `low` speaks of, though it may list fewer aliases.
fn replaces(high: &Statement, low: &Statement) -> bool {
    if high.covers(low) {
        return true;
    }
    let low_under_the_same_ids = Statement {
        vulnerability: high.vulnerability.clone(),
        ..low.clone()
    };
    high.covers(&low_under_the_same_ids) && high.shares_vulnerability(low)
}

/// Removes each clearance that a later statement reopens for a range of versions, and returns how
/// many that is. Trivy matches no statement that has a range, so it would keep to the clearance.
pub(super) fn remove_reopened_clearances(statements: &mut Vec<&Statement>) -> usize {
    let mut open_ranges = StatementIndex::default();
    for &statement in statements.iter() {
        if !is_clearance(statement) && has_range(statement) {
            open_ranges.insert(&statement.product, statement);
        }
    }
    if open_ranges.is_empty() {
        return 0;
    }

    let before = statements.len();
    statements.retain(|statement| !is_reopened(statement, &open_ranges));
    before - statements.len()
}

fn is_reopened(statement: &Statement, open_ranges: &StatementIndex) -> bool {
    // A clearance with a range of its own misleads no one, since Trivy does not match it either.
    if !is_clearance(statement) || has_range(statement) {
        return false;
    }
    open_ranges.any(&statement.product, statement, |open| {
        is_later(open, statement)
            && open.document.tier == statement.document.tier
            && open.overlaps(statement)
    })
}

/// At the same instant, the later statement of one document wins, and between documents the open
/// one does.
fn is_later(open: &Statement, clearance: &Statement) -> bool {
    match open.timestamp.cmp(&clearance.timestamp) {
        Ordering::Greater => true,
        Ordering::Less => false,
        Ordering::Equal => {
            open.document != clearance.document || open.position > clearance.position
        }
    }
}

fn is_clearance(statement: &Statement) -> bool {
    statement.status().is_cleared()
}

fn has_range(statement: &Statement) -> bool {
    selectors(statement).any(Selector::has_range)
}

/// The statement's product, and its subcomponent if it has one.
fn selectors(statement: &Statement) -> impl Iterator<Item = &Selector> {
    [&*statement.product]
        .into_iter()
        .chain(statement.subcomponent.as_deref())
}

/// Advisories by each of their ids, in any letter case.
struct AdvisoriesById<'a>(Map<String, Vec<&'a Advisory>>);

impl<'a> AdvisoriesById<'a> {
    fn new(advisories: &'a [Advisory]) -> Self {
        let mut by_id: Map<String, Vec<&Advisory>> = Map::default();
        for advisory in advisories {
            for id in advisory.ids() {
                let key = id.to_ascii_uppercase();
                by_id.entry(key).or_default().push(advisory);
            }
        }
        Self(by_id)
    }

    fn get(&self, id: &str) -> &[&'a Advisory] {
        self.0
            .get(&id.to_ascii_uppercase())
            .map_or(&[], Vec::as_slice)
    }
}

/// Statements by package and vulnerability, so that each is compared with only a few others.
#[derive(Default)]
struct StatementIndex<'a>(Map<IndexKey<'a>, Vec<&'a Statement>>);

#[derive(PartialEq, Eq, Hash)]
struct IndexKey<'a> {
    package: Cow<'a, str>,
    vulnerability: String,
}

impl<'a> IndexKey<'a> {
    fn new(package: &'a Selector, vulnerability: &str) -> Self {
        Self {
            package: package.key(),
            vulnerability: vulnerability.to_ascii_uppercase(),
        }
    }
}

impl<'a> StatementIndex<'a> {
    fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Files a statement under `package` and each of its vulnerability's ids.
    fn insert(&mut self, package: &'a Selector, statement: &'a Statement) {
        for id in statement.vulnerability.iter() {
            let key = IndexKey::new(package, id);
            self.0.entry(key).or_default().push(statement);
        }
    }

    /// Whether `test` holds for any statement under `package` that shares an id with `statement`.
    fn any(
        &self,
        package: &Selector,
        statement: &Statement,
        test: impl Fn(&Statement) -> bool,
    ) -> bool {
        for id in statement.vulnerability.iter() {
            if let Some(filed) = self.0.get(&IndexKey::new(package, id))
                && filed.iter().any(|other| test(other))
            {
                return true;
            }
        }
        false
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::model::{Claim, Document, Status};

    const APP: &str = "pkg:npm/app";
    const APP_1: &str = "pkg:npm/app@1.0.0";
    const APP_FROM_2: &str = "pkg:npm/app?vers=vers:npm/>=2.0.0";

    fn selector(purl: &str) -> Arc<Selector> {
        Arc::new(Selector::from_id(purl).unwrap())
    }

    fn statement(tier: u16, product: &str, status: Status) -> Statement {
        Statement {
            vulnerability: ["CVE-2099-1".to_owned()].into(),
            product: selector(product),
            subcomponent: None,
            claim: Arc::new(Claim {
                review_by: None,
                status,
                justification: None,
                impact: None,
                action: None,
            }),
            timestamp: None,
            document: Arc::new(Document {
                tier,
                ..Document::default()
            }),
            position: 0,
        }
    }

    fn is_kept_below(high: Statement, low: Statement) -> bool {
        without_outranked(&[high, low], &[]).len() == 2
    }

    #[test]
    fn a_clearance_is_left_out_whole_where_part_of_it_is_outranked() {
        let high = statement(0, APP_1, Status::Affected);
        assert!(!is_kept_below(high, statement(1, APP, Status::Fixed)));
    }

    #[test]
    fn an_open_statement_is_left_out_only_where_all_of_it_is_outranked() {
        let narrow = statement(0, APP_1, Status::Fixed);
        assert!(is_kept_below(narrow, statement(1, APP, Status::Affected)));

        let wide = statement(0, APP, Status::Fixed);
        assert!(!is_kept_below(wide, statement(1, APP_1, Status::Affected)));
    }

    #[test]
    fn statements_of_one_tier_do_not_outrank_each_other() {
        let open = statement(1, APP, Status::Affected);
        assert!(is_kept_below(open, statement(1, APP, Status::Fixed)));
    }

    #[test]
    fn an_open_subcomponent_outranks_its_clearance_as_a_product() {
        let high = Statement {
            subcomponent: Some(selector(APP)),
            ..statement(0, "pkg:npm/suite", Status::Affected)
        };
        assert!(!is_kept_below(high, statement(1, APP, Status::Fixed)));
    }

    #[test]
    fn a_range_reopens_only_a_clearance_that_comes_before_it() {
        let range = Statement {
            position: 1,
            ..statement(0, APP_FROM_2, Status::Affected)
        };
        let earlier = statement(0, APP, Status::Fixed);
        let later = Statement {
            position: 2,
            ..earlier.clone()
        };

        let mut statements = vec![&earlier, &range, &later];
        assert_eq!(remove_reopened_clearances(&mut statements), 1);
        assert_eq!(statements, [&range, &later]);
    }
}
