//! The `vulnerabilities` of a CycloneDX document as findings, and their removal once cleared.

use serde_json::Value;

use super::graph::GraphBuilder;
use crate::error::Result;
use crate::format::cyclonedx::{Rating, Target, VersionEntry, Vulnerability};
use crate::input::cleared::{Cleared, group_by, items, remove_at, remove_cleared, require_objects};
use crate::model::{
    Advisory, Component, Cvss, PlaceInReport, Purl, ROOT, ReportedFinding, Scheme, Severity, Vers,
};
use crate::parse::text;

/// Adds a finding for each component that the vulnerability at `index` affects.
pub(super) fn add(graph: &mut GraphBuilder, vulnerability: &Vulnerability, index: usize) {
    let advisory = to_advisory(vulnerability, index);

    // A vulnerability that names no component must still be reported, so it goes to the root.
    if vulnerability.affects.is_empty() {
        graph.inventory.reported.push(ReportedFinding {
            component: ROOT,
            advisory,
            fixed_in: Vec::new(),
            notice: false,
            place: PlaceInReport::in_list(index, 0),
        });
        return;
    }

    for (target_index, target) in vulnerability.affects.iter().enumerate() {
        let node = graph.node(&target.reference);
        if says_only_unaffected(target, &graph.inventory.components[node]) {
            continue;
        }
        graph.inventory.reported.push(ReportedFinding {
            component: node,
            advisory: advisory.clone(),
            fixed_in: unaffected_versions(target),
            notice: false,
            place: PlaceInReport::in_list(index, target_index),
        });
    }
}

fn to_advisory(vulnerability: &Vulnerability, index: usize) -> Advisory {
    let mut ids = vulnerability.ids().into_iter();
    let id = ids
        .next()
        .unwrap_or_else(|| format!("UNNAMED-{}", index + 1));
    let description = vulnerability.description.as_deref().unwrap_or_default();
    let severities = vulnerability.ratings.iter().filter_map(severity);

    Advisory {
        aliases: ids.collect(),
        summary: text::first_sentence(description),
        severity: severities.max().unwrap_or(Severity::Unknown),
        ..Advisory::new(id)
    }
}

/// A rating's label, or failing that the severity of its CVSS vector.
fn severity(rating: &Rating) -> Option<Severity> {
    let label = rating.severity.as_deref().map(Severity::from_label);
    if label.is_some_and(|label| label != Severity::Unknown) {
        return label;
    }

    let cvss = Cvss::parse(rating.vector.as_deref()?).ok()?;
    Some(cvss.severity())
}

/// Whether a target lists nothing but unaffected versions, and the component's is among them.
fn says_only_unaffected(target: &Target, component: &Component) -> bool {
    let entries = &target.versions;
    if entries.is_empty() || !entries.iter().all(VersionEntry::is_unaffected) {
        return false;
    }
    let Some(installed) = component.full_version() else {
        return true;
    };

    let scheme = Scheme::of(component.purl.as_ref().map_or("", Purl::package_type));
    entries
        .iter()
        .any(|entry| covers(entry, &installed, scheme))
}

fn covers(entry: &VersionEntry, installed: &str, scheme: Scheme) -> bool {
    match (&entry.version, &entry.range) {
        (Some(version), _) => scheme.names_same_version(version, installed),
        (None, Some(range)) => {
            Vers::parse(range, scheme).is_ok_and(|range| range.contains(installed))
        }
        (None, None) => false,
    }
}

fn unaffected_versions(target: &Target) -> Vec<String> {
    let unaffected = target.versions.iter().filter(|entry| entry.is_unaffected());
    unaffected
        .filter_map(|entry| entry.version.clone())
        .collect()
}

/// Removes cleared targets, and each vulnerability that is left with none.
pub(super) fn remove(report: &mut Value, cleared: &[Cleared]) -> Result<()> {
    let vulnerabilities = &mut report["vulnerabilities"];
    require_objects(vulnerabilities)?;

    let mut emptied = Vec::new();
    for (index, of_vulnerability) in group_by(cleared, |place| place.list) {
        let targets = &mut vulnerabilities[index]["affects"];
        remove_cleared(targets, of_vulnerability);
        if items(targets).is_empty() {
            emptied.push(index);
        }
    }

    remove_at(vulnerabilities, emptied);
    Ok(())
}
