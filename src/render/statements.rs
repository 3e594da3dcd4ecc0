//! The audit's findings as statements, which the OpenVEX and CSAF reports are written from.

use std::sync::Arc;

use jiff::Timestamp;

use super::findings::{decisive_statements, group_copies};
use super::vex::claim;
use super::view::View;
use crate::ecosystem;
use crate::model::report::{Finding, InputReport};
use crate::model::{Document, Identity, Purl, Selector, Statement};

pub(super) const AUTHOR: &str = "Vexary";

pub(super) fn statements(view: &View) -> Vec<Statement> {
    let mut statements = Vec::new();
    for input in &view.report.inputs {
        for copies in group_copies(input) {
            statements.extend(statements_on_copies(input, &copies, view.now));
        }
    }

    // All statements have the same time, so where two overlap the later one decides. Statuses order
    // from best to worst, which makes that the open one.
    statements.sort_by_key(Statement::status);
    statements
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
        let alone = statement(finding, component, now);

        let products = enclosing_products(input, finding);
        if products.is_empty() {
            statements.push(alone);
            continue;
        }
        for product in products {
            statements.push(Statement {
                product: Arc::new(product),
                subcomponent: Some(alone.product.clone()),
                ..alone.clone()
            });
        }
    }
    statements
}

/// Whether the input has an id for the component that is more than its purl.
fn has_own_reference(finding: &Finding) -> bool {
    !finding.reference.is_empty() && !finding.reference.starts_with("pkg:")
}

/// A statement on the component, in whichever product.
fn statement(finding: &Finding, component: Identity, now: Timestamp) -> Statement {
    let decisive = finding.decisive();
    let document = Document {
        author: decisive.and_then(|statement| statement.author.clone()),
        ..Document::default()
    };

    Statement {
        vulnerability: finding.statement_names(),
        product: Arc::new(component.into()),
        subcomponent: None,
        claim: Arc::new(claim(finding)),
        timestamp: Some(now),
        document: Arc::new(document),
        position: 0,
    }
}

/// The products to name the component under: the input's root, or else those that the finding was
/// cleared for. With none, the statement would clear the component in every product, which may be
/// more than its author said.
fn enclosing_products(input: &InputReport, finding: &Finding) -> Vec<Selector> {
    let products = match &input.versioned_product {
        Some(root) => vec![Selector::from(root.clone())],
        None => cleared_for(finding),
    };

    if products.iter().any(|product| is_package(product, finding)) {
        return Vec::new();
    }
    products
}

/// Whether a statement's product is the vulnerable package itself, and not something around it.
fn is_package(product: &Selector, finding: &Finding) -> bool {
    let package = &finding.purl;
    match &product.identity {
        Identity::Purl(purl) => purl.key() == package.key() && !is_other_version(purl, finding),
        Identity::Cpe { cpe, .. } => {
            let [_vendor, name, ..] = cpe.identity();
            name.eq_ignore_ascii_case(package.name())
        }
        Identity::Distro(_) => true,
        Identity::Reference { .. } | Identity::Hash(_) => false,
    }
}

/// A package may depend on another version of itself. An OS package does not, and its versions have
/// several spellings.
fn is_other_version(product: &Purl, finding: &Finding) -> bool {
    let scheme = product.scheme();
    !ecosystem::is_os_type(product.package_type())
        && product
            .version()
            .is_some_and(|stated| !scheme.names_same_version(stated, &finding.version))
}

/// The products that a cleared finding's decisive statements speak of.
fn cleared_for(finding: &Finding) -> Vec<Selector> {
    if !finding.status.is_cleared() {
        return Vec::new();
    }

    decisive_statements(finding)
        .filter_map(|statement| statement.selector.as_deref())
        .map(|product| Selector {
            versions: product.versions.clone(),
            ..product.identity.clone().into()
        })
        .collect()
}
