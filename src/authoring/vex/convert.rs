//! The part of `vexary vex merge` that writes CSAF or CycloneDX, and words what that loses.

use std::collections::BTreeMap;

use crate::error::Result;
use crate::format::openvex::Header;
use crate::format::vex_output::csaf::{self, Publisher, Summaries};
use crate::format::vex_output::{Audience, Loss, LossReason, cyclonedx};
use crate::model::{Purl, Statement};
use crate::parse::text::count;
use crate::parse::time;

/// How many losses of one kind in one file are named. A vendor's document may have thousands.
const MAX_NAMED_LOSSES: usize = 10;

pub(super) struct Converted {
    /// `None` if no statement can be carried over.
    pub document: Option<String>,
    pub losses: Vec<String>,
}

pub(super) fn to_csaf(
    statements: &[Statement],
    header: &Header,
    namespace: Option<&str>,
) -> Result<Converted> {
    let content = csaf::select(statements.iter().collect(), Audience::User, time::now());

    let header = csaf::Header {
        publisher: &Publisher::new(header.author, namespace),
        title: &title(statements),
        revisions: &[header.timestamp],
        publication: None,
    };
    let document = csaf::write(&header, &content.entries, &Summaries::default())?;
    Ok(Converted {
        document: (!content.entries.is_empty()).then_some(document),
        losses: describe(&content.losses),
    })
}

fn title(statements: &[Statement]) -> String {
    let mut products = statements.iter().map(|statement| statement.product.purl());

    match products.next().flatten() {
        Some(first) if products.all(|other| other.map(Purl::key) == Some(first.key())) => {
            format!("VEX for {}", first.label())
        }
        _ => "VEX for several products".to_owned(),
    }
}

pub(super) fn to_cyclonedx(
    statements: &[Statement],
    header: &Header,
    product: Option<&Purl>,
) -> Result<Converted> {
    let root = product
        .cloned()
        .or_else(|| cyclonedx::default_root(statements));
    let mut selection = cyclonedx::select(statements.iter().collect(), root.as_ref(), time::now());

    let mut losses = Vec::new();
    if let (Some(root), None) = (&root, product)
        && !statements
            .iter()
            .all(|one| cyclonedx::is_root(root, &one.product))
    {
        // One line stands for all that is said of the product's other versions.
        selection.losses.retain(|loss| {
            let stated = loss.statement.product.purl();
            loss.reason != LossReason::Product || stated.map(Purl::key) != Some(root.key())
        });
        losses.push(format!(
            "CycloneDX describes one product, so this speaks only of {root}, and the rest is \
             not carried over; --product chooses another"
        ));
    }
    losses.extend(describe(&selection.losses));

    let document = cyclonedx::write(header, root.as_ref(), &selection.statements)?;
    Ok(Converted {
        document: (!selection.statements.is_empty()).then_some(document),
        losses,
    })
}

fn describe(losses: &[Loss]) -> Vec<String> {
    let mut by_kind: BTreeMap<_, Vec<&Statement>> = BTreeMap::new();
    for Loss { statement, reason } in losses {
        let kind = (*reason, &statement.document.name);
        by_kind.entry(kind).or_default().push(statement);
    }

    let mut lines = Vec::new();
    for ((reason, file), statements) in by_kind {
        let what = if reason.leaves_out() {
            format!("not carried over: {reason}")
        } else {
            reason.to_string()
        };

        let (named, others) = statements.split_at(statements.len().min(MAX_NAMED_LOSSES));
        lines.extend(named.iter().map(|one| describe_loss(one, &what)));
        if !others.is_empty() {
            let more = count(others.len(), "more statement");
            lines.push(format!("{file}: and each of {more}: {what}"));
        }
    }
    lines
}

pub(super) fn describe_loss(statement: &Statement, what: &str) -> String {
    format!(
        "{file}: {vulnerability} for {product}: {what}",
        file = statement.document.name,
        vulnerability = statement.name(),
        product = statement.product,
    )
}
