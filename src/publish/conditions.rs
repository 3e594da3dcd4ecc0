//! Statements as readers get them that know no conditions: Trivy, and releases of Vexary that read
//! only version 1 of the shards.
//!
//! Such a reader would apply a clearance beyond its release, its image or its review date. So it
//! gets none of those. An open statement does no harm without its condition, and may be all that
//! holds back an older clearance, so it stays wherever it can still be said.

use std::borrow::Cow;
use std::sync::Arc;

use crate::collections::Map;
use crate::model::{Claim, Selector, Statement};

pub(super) fn without_conditions(statements: &[Statement]) -> Cow<'_, [Statement]> {
    if !statements.iter().any(Statement::is_conditional) {
        return statements.into();
    }

    let dated = dated_clearances(statements);
    let mut kept = Vec::new();
    for statement in statements {
        let rivals = dated.get(&statement.product.key());
        if !statement.status().is_cleared() {
            kept.extend(widened(statement));
        } else if !statement.is_conditional()
            && !rivals.is_some_and(|rivals| is_replaced(statement, rivals))
        {
            kept.push(statement.clone());
        }
    }
    kept.into()
}

/// The clearances with a review date, by their product's key.
fn dated_clearances(statements: &[Statement]) -> Map<Cow<'_, str>, Vec<&Statement>> {
    let mut by_product: Map<_, Vec<_>> = Map::default();
    for statement in statements {
        if statement.claim.review_by.is_some() && statement.status().is_cleared() {
            by_product
                .entry(statement.product.key())
                .or_default()
                .push(statement);
        }
    }
    by_product
}

/// Whether a later clearance has put a date on this one, which must then not stand in for it.
fn is_replaced(clearance: &Statement, dated: &[&Statement]) -> bool {
    dated.iter().any(|later| {
        (later.timestamp, later.position) >= (clearance.timestamp, clearance.position)
            && later.document.tier <= clearance.document.tier
            && later.overlaps(clearance)
    })
}

/// `None` if the statement's product is itself a condition, such as a CPE or a release.
fn widened(statement: &Statement) -> Option<Statement> {
    if !statement.is_conditional() {
        return Some(statement.clone());
    }

    let widened = Statement {
        product: Arc::new(Selector {
            repeats_subcomponent: false,
            ..Selector::clone(&statement.product)
        }),
        claim: Arc::new(Claim {
            review_by: None,
            ..Claim::clone(&statement.claim)
        }),
        ..statement.clone()
    };
    (!widened.is_conditional()).then_some(widened)
}
