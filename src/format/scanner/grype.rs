//! Grype's JSON report. It records no edges, so every package hangs from what was scanned.

use serde::Deserialize;
use serde_json::{Value, json};

use super::{Cleared, image_purl, push_all, remove_at};
use crate::collections::Map;
use crate::error::Result;
use crate::model::{
    Advisory, Component, InputFormat, Inventory, ROOT, ReportedFinding, Severity, id,
};
use crate::parse::json::Json;
use crate::parse::{List, text};

#[derive(Deserialize)]
struct Report {
    matches: List<Match>,
    #[serde(default)]
    source: Value,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Match {
    vulnerability: Vulnerability,
    related_vulnerabilities: List<Vulnerability>,
    artifact: Artifact,
}

#[derive(Deserialize)]
struct Vulnerability {
    id: String,
    severity: Option<String>,
    description: Option<String>,
    fix: Option<Fix>,
}

#[derive(Deserialize)]
struct Fix {
    versions: List<String>,
}

#[derive(Default, Deserialize, PartialEq, Eq, Hash)]
#[serde(default)]
struct Artifact {
    id: Option<String>,
    name: String,
    version: Option<String>,
    #[serde(rename = "type")]
    kind: String,
    purl: Option<String>,
}

impl Artifact {
    fn to_component(&self) -> Component {
        let package_type = match self.kind.as_str() {
            same @ ("rpm" | "deb" | "apk" | "npm" | "gem") => same,
            "python" => "pypi",
            "go-module" => "golang",
            "rust-crate" => "cargo",
            _ => "generic",
        };
        let guessed = Component::package(package_type, &self.name, self.version.as_deref());
        let purl = self
            .purl
            .as_deref()
            .and_then(|purl| purl.parse().ok())
            .or(guessed.purl);
        Component {
            purl,
            reference: self.id.clone().or(guessed.reference),
            ..guessed
        }
    }
}

pub(in crate::format) fn read(json: &Json) -> Result<Inventory> {
    let report: Report = json.parse()?;
    let mut inventory = Inventory::new(InputFormat::Grype);
    let target = &report.source["target"];
    let image = target["repoDigests"][0].as_str().and_then(|digest| {
        image_purl(
            digest,
            target["tags"][0].as_str(),
            target["architecture"].as_str(),
        )
    });
    *inventory.root_mut() = Component {
        purl: image,
        ..Component::container(
            target["userInput"]
                .as_str()
                .or(target.as_str())
                .unwrap_or_default(),
        )
    };
    let mut nodes = Map::default();
    for (index, found) in report.matches.iter().enumerate() {
        let component = *nodes
            .entry(&found.artifact)
            .or_insert_with(|| inventory.add_under(ROOT, found.artifact.to_component()));
        let own = &found.vulnerability;
        // Grype's "related" records are the same vulnerability in other databases.
        let records = || std::iter::once(own).chain(found.related_vulnerabilities.iter());
        let advisory = Advisory {
            aliases: id::distinct(
                records()
                    .map(|record| record.id.as_str())
                    .filter(|other| !id::same(other, &own.id)),
            ),
            summary: text::first_sentence(
                records()
                    .find_map(|record| record.description.as_deref())
                    .unwrap_or_default(),
            ),
            severity: Severity::from_label(own.severity.as_deref().unwrap_or_default()),
            ..Advisory::new(id::tidy(&own.id))
        };
        let fixed_in = own
            .fix
            .as_ref()
            .map(|fix| fix.versions.0.clone())
            .unwrap_or_default();
        inventory.reported.push(ReportedFinding {
            component,
            advisory,
            fixed_in,
            notice: false,
            place: [index, 0, 0],
        });
    }
    Ok(inventory)
}

/// Moves cleared matches to `ignoredMatches`, as `grype --vex` does.
pub(in crate::format) fn remove(report: &mut Value, cleared: &[Cleared]) {
    let mut removed = remove_at(
        &mut report["matches"],
        cleared.iter().map(|cleared| cleared.place[0]),
    );
    for (found, why) in removed.iter_mut().zip(cleared) {
        let rule = json!({ "namespace": "vex", "vex-status": why.status, "reason": format!("{} ({})", why.reason, why.source) });
        push_all(found, "appliedIgnoreRules", [rule]);
    }
    if !removed.is_empty() {
        push_all(report, "ignoredMatches", removed);
    }
}
