//! The audit report as an OpenVEX document: one statement for each finding.

use std::sync::Arc;

use jiff::Timestamp;

use super::findings::{decisive_statements, group_copies};
use super::vex::{aliases_in_other_databases, claim};
use super::view::View;
use crate::error::Result;
use crate::format::openvex::{self, Header, StatementOut};
use crate::model::report::{Finding, InputReport};
use crate::model::{Document, Identity, Purl, Selector, Statement};

const AUTHOR: &str = "Vexary";

pub(super) fn render(view: &View) -> Result<String> {
    let mut statements = Vec::new();
    for input in &view.report.inputs {
        for copies in group_copies(input) {
            statements.extend(statements_on_copies(input, &copies, view.now));
        }
    }

    // All statements have the same time, so where two overlap the later one decides. Statuses order
    // from best to worst, which makes that the open one.
    statements.sort_by_key(Statement::status);

    let header = Header {
        author: AUTHOR,
        timestamp: view.now,
    };
    let written: Vec<_> = statements
        .iter()
        .filter_map(|statement| StatementOut::new(statement, AUTHOR))
        .collect();
    openvex::write(&header, &written)
}

/// The statements on one vulnerability in each copy of one package.
fn statements_on_copies(
    input: &InputReport,
    copies: &[&Finding],
    now: Timestamp,
) -> Vec<Statement> {
    let is_first_cleared = copies[0].status.is_cleared();
    let verdicts_differ = copies
        .iter()
        .any(|copy| copy.status.is_cleared() != is_first_cleared);

    let mut statements = Vec::new();
    for finding in copies {
        // The copies share a purl, so only the input's own ids can tell them apart.
        let component = if verdicts_differ && has_own_reference(finding) {
            Identity::Reference {
                id: finding.reference.clone(),
                bom: None,
            }
        } else {
            Identity::Purl(finding.versioned_purl())
        };
        statements.push(statement(input, finding, component, now));
    }
    statements
}

/// Whether the input has an id for the component that is more than its purl.
fn has_own_reference(finding: &Finding) -> bool {
    !finding.reference.is_empty() && !finding.reference.starts_with("pkg:")
}

fn statement(
    input: &InputReport,
    finding: &Finding,
    component: Identity,
    now: Timestamp,
) -> Statement {
    let component = Arc::new(Selector::from(component));
    let (product, subcomponent) = match enclosing_product(input, finding) {
        Some(product) => (Arc::new(Selector::from(product)), Some(component)),
        None => (component, None),
    };

    let names = std::iter::once(&finding.id).chain(aliases_in_other_databases(finding));
    let decisive = finding.decisive();
    let document = Document {
        author: decisive.and_then(|statement| statement.author.clone()),
        ..Document::default()
    };

    Statement {
        vulnerability: names.cloned().collect(),
        product,
        subcomponent,
        claim: Arc::new(claim(finding)),
        timestamp: Some(now),
        document: Arc::new(document),
        position: 0,
    }
}

/// The product to name the component under: the input's root, or else the product that the finding
/// was cleared for. Without one, the statement would clear the component in every product, which
/// is more than its author said.
fn enclosing_product(input: &InputReport, finding: &Finding) -> Option<Purl> {
    let name = input.product.as_deref().or_else(|| cleared_for(finding))?;
    let product: Purl = name.parse().ok()?;
    (product.key() != finding.purl.key()).then_some(product)
}

/// The product that a cleared finding's decisive statements speak of, if all speak of the same.
fn cleared_for(finding: &Finding) -> Option<&str> {
    if !finding.status.is_cleared() {
        return None;
    }
    let mut products = decisive_statements(finding).map(|statement| statement.product.as_str());
    let first = products.next()?;
    products.all(|other| other == first).then_some(first)
}
