//! `--carry-forward`: restates the decisions on one version of a product for the next.
//!
//! A decision rests on the component and on how the product comes to use it. If either has changed,
//! the finding goes back to `under_investigation`, with the earlier reasoning.

mod new_packages;
mod old_version;
mod usage;

use jiff::civil::Date;

pub(crate) use old_version::read_old_version;

use super::change::Change;
use super::items::{Item, ItemId, Items, ReadInput};
use super::own_statements::may_list;
use super::session::{Session, products_of};
use crate::collections::Map;
use crate::error::{Result, error};
use crate::format::openvex::authors_words;
use crate::model::{Claim, PackageKey, Purl, Selector, Statement, Status, id};
use new_packages::NewPackages;
use usage::Usage;

/// The changes that carry the decisions on the old inputs over to the session's.
pub(crate) fn carry_forward(
    session: &Session,
    old_inputs: &[ReadInput],
    review_by: Option<Date>,
) -> Result<Vec<Change>> {
    let opened = session.opened;
    let context = session.own.context(&opened.sources, opened.config);
    let old = Items::gather(old_inputs, &context)?;

    let carrier = Carrier {
        session,
        old: &old,
        old_by_topic: by_topic(&old.list),
        review_by,
    };
    carrier.check_products()?;

    let mut changes = Vec::new();
    for (id, item) in session.items().iter().enumerate() {
        changes.extend(carrier.carry_to(id, item)?);
    }
    changes.extend(carrier.record_removed());
    Ok(changes)
}

/// A vulnerability in a package, at any version of it.
#[derive(PartialEq, Eq, Hash)]
struct Topic<'a> {
    vulnerability: &'a str,
    package: &'a PackageKey,
}

impl<'a> Topic<'a> {
    fn of(item: &'a Item) -> Self {
        Self {
            vulnerability: &item.finding.id,
            package: item.finding.purl.key(),
        }
    }
}

fn by_topic(items: &[Item]) -> Map<Topic<'_>, Vec<&Item>> {
    let mut topics: Map<_, Vec<_>> = Map::default();
    for item in items {
        topics.entry(Topic::of(item)).or_default().push(item);
    }
    topics
}

struct Carrier<'a> {
    session: &'a Session<'a>,
    old: &'a Items<'a>,
    old_by_topic: Map<Topic<'a>, Vec<&'a Item>>,
    /// Replaces the review dates of the earlier decisions.
    review_by: Option<Date>,
}

impl Carrier<'_> {
    /// Fails unless the two sides are different versions of one product.
    fn check_products(&self) -> Result<()> {
        for item in self.session.items() {
            item.products.clone()?;
        }
        for item in &self.old.list {
            let products = item.products.clone();
            products.map_err(|error| error.hint("name its version with --old-product PURL"))?;
        }

        let old = products_of(self.old);
        let new = self.session.products();
        if old.is_empty() || new.is_empty() {
            return Err(
                error!("the old and the new input must both name their product")
                    .hint("give --old-product and --product"),
            );
        }
        if !share_a_product(&old, &new) {
            let error = error!("{} is not a version of {}", old[0], new[0]);
            return Err(error.hint("decisions are carried only within one product"));
        }
        if old == new {
            return Err(error!("the old and the new input are both {}", new[0])
                .hint("name the new version with --product"));
        }
        Ok(())
    }

    fn carry_to(&self, id: ItemId, item: &Item) -> Result<Option<Change>> {
        let products = item.products.clone()?;
        let Some((old, statement)) = self.earlier_decision(item, &products) else {
            return Ok(None);
        };

        // A statement on all versions, or on a range, may speak for the new one too.
        let still_decides = self.session.own.decision_on(item) == Some(statement);
        if still_decides || self.is_stated(item, &products) {
            return Ok(None);
        }

        let differences = Usage::of(item, &self.session.items).since(&Usage::of(old, self.old));
        let mut claim = if differences.is_empty() {
            restated(&statement.claim)
        } else if item.is_open() || !statement.status().is_cleared() {
            to_be_reviewed(&statement.claim, &differences)
        } else {
            // Another statement clears the new finding, so nothing is left to review.
            return Ok(None);
        };
        claim.review_by = self.review_by.or(claim.review_by);

        let mut change = Change::new(id, item, claim)?;
        change.carried_from = old.known_products().first().cloned();
        Ok(Some(change))
    }

    /// The old finding that this one continues, with the user's decision on it. That is the finding
    /// in the same version of the package if there was one, and else a decided one in another.
    fn earlier_decision(&self, item: &Item, products: &[Purl]) -> Option<(&Item, &Statement)> {
        let mut candidates = self.old_by_topic.get(&Topic::of(item))?.clone();
        candidates.retain(|old| share_a_product(old.known_products(), products));

        let component = item.finding.versioned_purl();
        let is_same_version = |old: &&Item| old.finding.versioned_purl() == component;
        if candidates.iter().any(is_same_version) {
            candidates.retain(is_same_version);
        }

        let decided = candidates.into_iter();
        let decided = decided.filter_map(|old| Some((old, self.session.own.decision_on(old)?)));
        decided.max_by_key(|(_, statement)| statement.status())
    }

    /// Whether the user's files have a statement on the item for just these versions. Even one
    /// that does not count is the user's last word on them.
    fn is_stated(&self, item: &Item, products: &[Purl]) -> bool {
        let component = Selector::from(item.finding.versioned_purl());
        let mut statements = self.session.own.on(&item.finding);
        statements.retain(|statement| {
            may_list(statement.subcomponent.as_ref(), &component)
                && !names_another_cve(statement, &item.finding.id)
        });

        products.iter().all(|product| {
            let product = Selector::from(product.clone());
            let mut stated = statements.iter().map(|statement| &statement.product);
            stated.any(|stated| stated.covers(&product) && product.covers(stated))
        })
    }

    /// A `fixed` for each finding that was open or decided, and that the new version does not have.
    ///
    /// It names the package at its old version. The new version is not known to be safe for good,
    /// since an advisory's range may grow.
    fn record_removed(&self) -> Vec<Change> {
        let remaining = by_topic(self.session.items());
        let new_products = self.session.products();
        let packages = NewPackages::of(&self.session.items);

        let mut changes = Vec::new();
        for old in &self.old.list {
            let was_ours = old.is_open() || self.session.own.decision_on(old).is_some();
            if !was_ours || remaining.contains_key(&Topic::of(old)) {
                continue;
            }

            let old_products = old.known_products();
            let products = successors(old_products, &new_products);
            if !self.is_stated(old, &products)
                && let Some(note) = packages.how_it_went(&old.finding.versioned_purl())
            {
                changes.push(Change {
                    item: None,
                    finding: old.finding.clone(),
                    products,
                    claim: claim_with_note(Status::Fixed, note),
                    carried_from: old_products.first().cloned(),
                });
            }
        }
        changes
    }
}

fn names_another_cve(statement: &Statement, own: &str) -> bool {
    let names = &statement.vulnerability;
    names.iter().any(|name| id::is_cve(name)) && id::is_cve(own) && !id::contains(names, own)
}

fn share_a_product(old: &[Purl], new: &[Purl]) -> bool {
    old.iter()
        .any(|old| new.iter().any(|new| new.key() == old.key()))
}

/// The new products that are other versions of the old ones.
fn successors(old: &[Purl], new: &[Purl]) -> Vec<Purl> {
    let mut products = new.to_vec();
    products.retain(|new| !old.contains(new) && old.iter().any(|old| old.key() == new.key()));
    products
}

fn claim_with_note(status: Status, note: String) -> Claim {
    Claim {
        status,
        justification: None,
        impact: Some(note),
        action: None,
        review_by: None,
    }
}

fn restated(earlier: &Claim) -> Claim {
    Claim {
        impact: earlier.impact.as_deref().and_then(authors_words),
        ..earlier.clone()
    }
}

fn to_be_reviewed(earlier: &Claim, differences: &[String]) -> Claim {
    let mut note = format!(
        "Changed: {}. Was {}",
        differences.join("; "),
        earlier.status
    );

    if let Some(justification) = earlier.justification {
        note += &format!(" ({justification})");
    }
    for text in [&earlier.impact, &earlier.action] {
        if let Some(words) = text.as_deref().and_then(authors_words) {
            note += &format!(": {words}");
        }
    }
    claim_with_note(Status::UnderInvestigation, note)
}
