//! The report as VEX, to start triage from. Fed back with `--vex`, it gives the same open and cleared findings.

use std::sync::Arc;

use serde_json::{Value, json};

use super::{View, grouped};
use crate::collections::Map;
use crate::engine::{Finding, InputReport};
use crate::error::Result;
use crate::format::openvex::{self, Header, StatementOut};
use crate::model::{Claim, Document, Identity, Purl, Selector, Statement, Status};

fn claim(finding: &Finding) -> Claim {
    let decisive = finding
        .decisive()
        .filter(|_| finding.status != Status::Untriaged);
    let upgrade = || {
        finding
            .fixed_in
            .first()
            .filter(|_| finding.status == Status::Affected)
            .map(|version| format!("Upgrade to {version}."))
    };
    Claim {
        status: if finding.status == Status::Untriaged {
            Status::UnderInvestigation
        } else {
            finding.status
        },
        justification: decisive.and_then(|statement| statement.justification),
        impact: decisive.and_then(|statement| statement.impact.clone()),
        action: decisive
            .and_then(|statement| statement.action.clone())
            .or_else(upgrade),
    }
}

/// The root, or else the product that the clearance was given for, so that it says no more than its author did.
fn product(input: &InputReport, finding: &Finding) -> Option<Purl> {
    let deciders: Vec<_> = finding
        .statements
        .iter()
        .filter(|statement| statement.decisive)
        .collect();
    let sole = deciders.first().filter(|first| {
        finding.status.is_cleared() && deciders.iter().all(|other| other.product == first.product)
    });
    input
        .product
        .as_ref()
        .or(sole.map(|statement| &statement.product))?
        .parse()
        .ok()
        .filter(|product: &Purl| product.key() != finding.purl.key())
}

pub(super) fn openvex(view: &View) -> Result<String> {
    const AUTHOR: &str = "Vexary";
    let mut statements = Vec::new();
    for input in &view.report.inputs {
        for copies in grouped(input.findings.iter(), |finding| {
            (&finding.id, finding.purl.key(), &finding.version)
        }) {
            // Copies of one package with different verdicts can only be told apart by the input's own ids.
            let is_split = copies
                .iter()
                .any(|copy| copy.status.is_cleared() != copies[0].status.is_cleared());
            for finding in copies {
                let by_reference = is_split
                    && !finding.reference.starts_with("pkg:")
                    && !finding.reference.is_empty();
                let identity = if by_reference {
                    Identity::Reference {
                        id: finding.reference.clone(),
                        bom: None,
                    }
                } else {
                    Identity::Purl(finding.versioned_purl())
                };
                let (component, product) = (
                    Arc::new(Selector::from(identity)),
                    product(input, finding).map(|purl| Arc::new(purl.into())),
                );
                // An alias from the finding's own database would speak for that other record's finding too.
                let aliases = finding
                    .aliases
                    .iter()
                    .filter(|alias| !crate::model::id::same_database(alias, &finding.id));
                statements.push(Statement {
                    vulnerability: [&finding.id].into_iter().chain(aliases).cloned().collect(),
                    subcomponent: product.as_ref().map(|_| component.clone()),
                    product: product.unwrap_or(component),
                    claim: Arc::new(claim(finding)),
                    timestamp: Some(view.now),
                    document: Arc::new(Document {
                        author: finding
                            .decisive()
                            .and_then(|statement| statement.author.clone()),
                        ..Document::default()
                    }),
                    position: 0,
                });
            }
        }
    }
    // All have one time, so where two overlap the later decides: let that be the open one.
    statements.sort_by_key(Statement::status);
    openvex::write(
        &Header {
            author: AUTHOR,
            timestamp: view.now,
        },
        &statements
            .iter()
            .filter_map(|statement| StatementOut::new(statement, AUTHOR))
            .collect::<Vec<_>>(),
    )
}

fn component(reference: &str, kind: &str, purl: &Purl) -> Value {
    let mut component =
        json!({ "bom-ref": reference, "type": kind, "name": purl.label(), "purl": purl });
    if let Some(version) = purl.version() {
        component["version"] = json!(version);
    }
    component
}

fn vulnerability(finding: &Finding, reference: &str) -> Value {
    let Claim {
        status,
        justification,
        impact,
        action,
    } = claim(finding);
    let state = match status {
        Status::Fixed => "resolved",
        Status::NotAffected => "not_affected",
        Status::Affected => "exploitable",
        Status::UnderInvestigation | Status::Untriaged => "in_triage",
    };
    let mut analysis = json!({ "state": state });
    if let Some(justification) = justification.filter(|_| status == Status::NotAffected) {
        analysis["justification"] = json!(justification.in_cyclonedx());
    }
    if let Some(statement) = finding
        .decisive()
        .filter(|_| finding.status != Status::Untriaged)
    {
        analysis["detail"] = json!(format!(
            "{}: {}",
            statement.speaker(),
            impact.unwrap_or_else(|| statement.reason())
        ));
    }
    let aliases = finding
        .aliases
        .iter()
        .filter(|alias| !crate::model::id::same_database(alias, &finding.id));
    json!({
        "id": finding.id,
        "references": aliases.map(|alias| json!({ "id": alias, "source": { "name": crate::model::id::database(alias) } })).collect::<Vec<_>>(),
        "ratings": [{ "severity": finding.severity }],
        "description": finding.summary,
        "recommendation": action.or_else(|| finding.fixed_in.first().map(|version| format!("Upgrade to {version}."))).unwrap_or_else(|| "No fix is known.".to_owned()),
        "analysis": analysis,
        "affects": [{ "ref": reference }],
    })
}

pub(super) fn cyclonedx(view: &View) -> Value {
    let mut findings: Vec<&Finding> = view.report.findings().collect();
    findings.sort_by_key(|finding| finding.status);
    let (mut components, mut vulnerabilities) = (Vec::new(), Vec::new());
    let (mut references, mut taken, mut written) = (
        Map::default(),
        crate::collections::Set::default(),
        crate::collections::Set::default(),
    );
    for finding in findings {
        let reference: &String = references
            .entry((&finding.reference, finding.purl.as_str()))
            .or_insert_with(|| {
                // Two inputs may use one id for different components.
                let is_free = !finding.reference.is_empty() && taken.insert(&finding.reference);
                let reference = if is_free {
                    finding.reference.clone()
                } else {
                    format!("{}-{}", finding.reference, components.len())
                };
                components.push(component(&reference, "library", &finding.versioned_purl()));
                reference
            });
        let entry = vulnerability(finding, reference);
        vulnerabilities.extend(written.insert(entry.to_string()).then_some(entry));
    }
    let mut metadata = json!({ "timestamp": view.now, "tools": { "components": [{ "type": "application", "name": "vexary", "version": env!("CARGO_PKG_VERSION") }] } });
    if let [
        InputReport {
            product: Some(root),
            ..
        },
    ] = &view.report.inputs[..]
        && let Ok(root) = root.parse()
    {
        metadata["component"] = component("vexary-root", "application", &root);
    }
    json!({ "bomFormat": "CycloneDX", "specVersion": "1.6", "version": 1, "metadata": metadata, "components": components, "vulnerabilities": vulnerabilities })
}
