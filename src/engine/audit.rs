//! The audit of one input, from its inventory to its share of the report.

use std::borrow::Cow;
use std::collections::BTreeSet;

use jiff::tz::Offset;

use super::context::AuditContext;
use super::matching::match_components;
use super::priority::Annotator;
use super::statements::{Judge, Pool};
use crate::error::Result;
use crate::model::report::{Finding, InputReport, Warning, WarningCode};
use crate::model::{Graph, Inventory, Purl, ROOT, Statement, Status};
use crate::parse::text::count;

/// One input's share of a report.
pub(crate) struct Audited {
    pub report: InputReport,
    pub warnings: BTreeSet<Warning>,
    /// The user's own statements that applied.
    pub own_applied: Vec<Statement>,
}

pub(crate) fn audit(path: &str, inventory: &Inventory, context: &AuditContext) -> Result<Audited> {
    let graph = Graph::with_unlisted_edges(inventory);
    let listed_graph = (!inventory.incomplete.is_empty()).then(|| Graph::new(inventory));
    let mut matched = match_components(path, inventory, context)?;
    let pool = Pool::gather(&graph, &mut matched, context)?;
    let mut judge = Judge::new(&graph, &pool, &matched.products, context);

    let mut annotator = Annotator::new(listed_graph.as_ref().unwrap_or(&graph), context);
    let mut findings = Vec::with_capacity(matched.matches.len());
    let mut own_applied = Vec::new();
    for found in matched.matches {
        let verdict = judge.verdict(&found);
        for applied in &verdict.statements {
            if context.source(applied.source).is_own() {
                own_applied.push(applied.statement.clone());
            }
        }

        let mut finding = Finding::new(graph.component(found.node), &found, &verdict, context);
        annotator.annotate(&mut finding, &found)?;
        findings.push(finding);
    }

    // Sorting a large report takes memory, so the judge's is given back first.
    drop(judge);
    Finding::sort(&mut findings);

    let mut warnings = matched.warnings;
    warnings.extend(input_warnings(path, inventory));
    warnings.extend(review_warning(path, &findings, context));

    let root = &inventory.components[ROOT];
    let below_root = &inventory.components[ROOT + 1..];
    let report = InputReport {
        path: path.to_owned(),
        format: inventory.format,
        product: root.purl.as_ref().map(Purl::to_string),
        versioned_product: root.versioned_purl().map(Cow::into_owned),
        components: below_root
            .iter()
            .filter(|component| component.is_named())
            .count(),
        checked: matched.checked,
        findings,
        unchecked: matched.unchecked,
    };
    Ok(Audited {
        report,
        warnings,
        own_applied,
    })
}

/// What the way that the input was read means for the result.
fn input_warnings(path: &str, inventory: &Inventory) -> Vec<Warning> {
    let mut warnings = Vec::new();

    if inventory.enveloped {
        let message = format!("{path}: the attestation's signature was not verified");
        warnings.push(Warning::new(WarningCode::UnverifiedEnvelope, message));
    }
    if let Some(left_out) = &inventory.left_out {
        warnings.push(Warning::new(
            WarningCode::PartialInput,
            format!("{path}: {left_out}"),
        ));
    }
    warnings
}

/// Says why findings that were decided are open again.
fn review_warning(path: &str, findings: &[Finding], context: &AuditContext) -> Option<Warning> {
    let today = Offset::UTC.to_datetime(context.now).date();
    let has_lapsed = |finding: &&Finding| {
        let mut dates = finding
            .statements
            .iter()
            .filter_map(|statement| statement.review_by);
        finding.status == Status::Untriaged && dates.any(|date| date < today)
    };

    let lapsed = findings.iter().filter(has_lapsed).count();
    let message = format!(
        "{path}: past the review date, and so untriaged again: {}; `vexary triage` decides anew",
        count(lapsed, "finding")
    );
    (lapsed > 0).then(|| Warning::new(WarningCode::ReviewDue, message))
}
