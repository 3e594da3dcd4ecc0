//! Grype's JSON report. It records no edges, so every package hangs from what was scanned.

use serde::Deserialize;
use serde_json::{Value, json};

use crate::collections::Map;
use crate::error::Result;
use crate::format::JsonKind;
use crate::input::anchore;
use crate::input::cleared::{Cleared, append, remove_cleared};
use crate::input::common::image::Image;
use crate::input::file::{InputFile, Syntax};
use crate::input::reader::Reader;
use crate::model::{
    Advisory, Component, InputFormat, Inventory, PlaceInReport, Purl, ROOT, ReportedFinding,
    Severity, SourcePackage, id,
};
use crate::parse::{List, text};

pub(crate) struct Grype;

impl Reader for Grype {
    fn syntaxes(&self) -> &'static [Syntax] {
        &[Syntax::Json]
    }

    fn has_signature(&self, file: &InputFile) -> bool {
        file.is(JsonKind::Grype)
    }

    fn read(&self, file: &InputFile) -> Result<Inventory> {
        let report: Report = file.json()?.parse()?;
        let mut inventory = Inventory::new(InputFormat::Grype);
        *inventory.root_mut() = scanned_component(&report.source);

        // Each match repeats its package in full.
        let mut nodes = Map::default();
        for (index, found) in report.matches.iter().enumerate() {
            let node = *nodes
                .entry(&found.artifact)
                .or_insert_with(|| inventory.add_under(ROOT, found.artifact.to_component()));

            inventory.reported.push(ReportedFinding {
                component: node,
                advisory: found.to_advisory(),
                fixed_in: found.fixed_versions(),
                notice: false,
                place: PlaceInReport::in_list(0, index),
            });
        }

        anchore::install_on(&mut inventory, &report.distro);
        Ok(inventory)
    }

    fn extensions(&self) -> &'static [&'static str] {
        &["json"]
    }

    fn markers(&self) -> &'static [&'static str] {
        &["\"matchDetails\""]
    }

    fn lists_findings(&self, _report: &Value) -> bool {
        true
    }

    /// Cleared matches move to `ignoredMatches`, as they do under `grype --vex`.
    fn remove_findings(&self, report: &mut Value, cleared: &[Cleared]) -> Result<()> {
        let mut ignored = remove_cleared(&mut report["matches"], cleared);
        for (found, cleared) in ignored.iter_mut().zip(cleared) {
            append(found, "appliedIgnoreRules", vec![ignore_rule(cleared)]);
        }

        if !ignored.is_empty() {
            append(report, "ignoredMatches", ignored);
        }
        Ok(())
    }
}

fn ignore_rule(cleared: &Cleared) -> Value {
    json!({
        "namespace": "vex",
        "vex-status": cleared.status,
        "reason": format!("{} ({})", cleared.reason, cleared.source),
    })
}

/// The target is an object for an image, and a path for anything else.
fn scanned_component(source: &Value) -> Component {
    let target = &source["target"];
    let name = target["userInput"].as_str().or(target.as_str());

    let mut root = Component::container(name.unwrap_or_default());
    root.purl = image_purl(target);
    anchore::name_source_image(&mut root, source);
    root
}

fn image_purl(target: &Value) -> Option<Purl> {
    let image = Image {
        repo_digest: target["repoDigests"][0].as_str()?,
        repo_tag: target["tags"][0].as_str(),
        architecture: target["architecture"].as_str(),
    };
    image.purl()
}

#[derive(Deserialize)]
struct Report {
    matches: List<Match>,
    #[serde(default)]
    source: Value,
    #[serde(default)]
    distro: Value,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Match {
    vulnerability: Vulnerability,
    /// These are the same vulnerability in other databases.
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

impl Match {
    fn to_advisory(&self) -> Advisory {
        let own = &self.vulnerability;
        let related = &self.related_vulnerabilities;

        let related_ids = related.iter().map(|record| record.id.as_str());
        let mut records = [own].into_iter().chain(related.iter());
        let description = records.find_map(|record| record.description.as_deref());

        Advisory {
            aliases: id::distinct(related_ids.filter(|other| !id::same(other, &own.id))),
            summary: text::first_sentence(description.unwrap_or_default()),
            severity: Severity::from_label(own.severity.as_deref().unwrap_or_default()),
            ..Advisory::new(id::tidy(&own.id))
        }
    }

    fn fixed_versions(&self) -> Vec<String> {
        match &self.vulnerability.fix {
            Some(fix) => fix.versions.to_vec(),
            None => Vec::new(),
        }
    }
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
    cpes: Value,
    /// For an OS package, the first is its source package.
    upstreams: Value,
    metadata: Value,
}

impl Artifact {
    /// An artifact with no usable purl gets one that is made from its type, name and version.
    fn to_component(&self) -> Component {
        let version = self.version.as_deref();
        let mut component = Component::package(self.purl_type(), &self.name, version);

        if let Some(purl) = self.purl.as_deref().and_then(|purl| purl.parse().ok()) {
            component.purl = Some(purl);
        }
        if let Some(id) = &self.id {
            component.reference = Some(id.clone());
        }

        component.cpes = anchore::cpes(&self.cpes);
        if component.is_os_package() {
            let module_label = anchore::text(&self.metadata["modularityLabel"]);
            component.module_label = module_label.map(str::to_owned);
            component.source_package = self.source_package();
        }
        component
    }

    fn source_package(&self) -> Option<SourcePackage> {
        let upstream = &self.upstreams[0];
        Some(SourcePackage {
            name: anchore::text(&upstream["name"])?.to_owned(),
            version: anchore::text(&upstream["version"]).map(str::to_owned),
        })
    }

    fn purl_type(&self) -> &str {
        match self.kind.as_str() {
            same @ ("rpm" | "deb" | "apk" | "npm" | "gem") => same,
            "python" => "pypi",
            "go-module" => "golang",
            "rust-crate" => "cargo",
            _ => "generic",
        }
    }
}
