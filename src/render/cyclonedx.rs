//! The audit report as CycloneDX 1.6 VEX: the vulnerable components, and an analysis of each
//! finding.

use serde_json::{Value, json};

use super::findings::triaged_by;
use super::vex::{claim, upgrade_action};
use super::view::View;
use crate::collections::{Map, Set};
use crate::format::openvex::with_review_date;
use crate::format::vex_output::cyclonedx::{self, component};
use crate::model::Claim;
use crate::model::report::Finding;

pub(super) fn render(view: &View) -> Value {
    // Where two entries overlap the later one decides, so the open ones go last.
    let mut findings: Vec<&Finding> = view.report.findings().collect();
    findings.sort_by_key(|finding| finding.status);

    let mut components = Components::default();
    let mut vulnerabilities = Vec::new();
    let mut written = Set::default();
    for finding in findings {
        let entry = vulnerability(finding, components.bom_ref_of(finding));
        if written.insert(entry.to_string()) {
            vulnerabilities.push(entry);
        }
    }

    json!({
        "bomFormat": "CycloneDX",
        "specVersion": "1.6",
        "version": 1,
        "metadata": metadata(view),
        "components": components.list,
        "vulnerabilities": vulnerabilities,
    })
}

fn metadata(view: &View) -> Value {
    let mut metadata = json!({ "timestamp": view.now, "tools": cyclonedx::tools() });

    // A BOM has one root, so it can name the product only if there is one input.
    if let [input] = view.report.inputs.as_slice()
        && let Some(root) = &input.versioned_product
    {
        metadata["component"] = component("vexary-root", "application", root);
    }
    metadata
}

/// The components that have findings, each listed once.
#[derive(Default)]
struct Components<'a> {
    list: Vec<Value>,
    /// The `bom-ref` of each, by the input's own id for it and its purl.
    bom_refs: Map<(&'a str, &'a str), String>,
    /// The inputs' own ids that are in use as a `bom-ref`.
    taken: Set<&'a str>,
}

impl<'a> Components<'a> {
    /// Gives the `bom-ref` of a finding's component, and lists the component if it is new.
    fn bom_ref_of(&mut self, finding: &'a Finding) -> &str {
        let reference = finding.reference.as_str();
        let key = (reference, finding.purl.as_str());

        self.bom_refs.entry(key).or_insert_with(|| {
            // Two inputs may use one id for different components, but a `bom-ref` must be unique.
            let bom_ref = if !reference.is_empty() && self.taken.insert(reference) {
                reference.to_owned()
            } else {
                format!("{reference}-{}", self.list.len())
            };

            let purl = finding.versioned_purl();
            self.list.push(component(&bom_ref, "library", &purl));
            bom_ref
        })
    }
}

fn vulnerability(finding: &Finding, bom_ref: &str) -> Value {
    let claim = claim(finding);
    let analysis = analysis(finding, &claim);
    let action = claim.action.or_else(|| upgrade_action(finding));

    let mut rating = json!({ "severity": finding.severity });
    if let Some(record) = &finding.severity_source {
        rating["source"] = json!({ "name": record });
    }

    let mut vulnerability = json!({
        "id": finding.id,
        "references": cyclonedx::references(finding.aliases_in_other_databases()),
        "ratings": [rating],
        "description": finding.summary,
        "recommendation": action.as_deref().unwrap_or("No fix is known."),
        "analysis": analysis,
        "affects": [{ "ref": bom_ref }],
    });

    let properties = properties(finding);
    if !properties.is_empty() {
        vulnerability["properties"] = json!(properties);
    }
    vulnerability
}

/// What CycloneDX has no field for. EPSS is no rating, since readers would take it for a severity.
fn properties(finding: &Finding) -> Vec<Value> {
    let mut properties = Vec::new();

    if let Some(entry) = &finding.exploited {
        properties.push(property("exploited:since", entry.since));
        properties.push(property("exploited:ransomware", entry.ransomware));
    }
    if let Some(epss) = finding.epss {
        properties.push(property("epss:score", epss.score));
        properties.push(property("epss:percentile", epss.percentile));
    }
    properties.extend(finding.route.via.iter().map(|purl| property("via", purl)));
    if finding.is_dev {
        properties.push(property("dev", true));
    }
    properties.extend(finding.omitted.map(|reason| property("omitted", reason)));
    properties
}

fn property(name: &str, value: impl ToString) -> Value {
    json!({ "name": format!("vexary:{name}"), "value": value.to_string() })
}

fn analysis(finding: &Finding, claim: &Claim) -> Value {
    let mut analysis = cyclonedx::analysis(claim);

    if let Some(statement) = triaged_by(finding) {
        let reason = claim.impact.clone().unwrap_or_else(|| statement.reason());
        let detail = format!("{}: {reason}", statement.speaker());
        analysis["detail"] = json!(with_review_date(Some(&detail), claim.review_by));
    }
    analysis
}
