//! Trivy's JSON report of one image, folder or SBOM.
//!
//! It has a result for each target, such as a lockfile or the operating system. A result lists its
//! findings, and with `--list-all-pkgs` also its packages and their dependencies.

mod report;
mod target;

use serde_json::{Value, json};

use crate::error::{Result, error};
use crate::format::JsonKind;
use crate::input::cleared::{Cleared, append, group_by, remove_cleared, require_objects};
use crate::input::file::{InputFile, Syntax};
use crate::input::reader::Reader;
use crate::model::{InputFormat, Inventory};
use report::Report;

pub(crate) struct Trivy;

impl Reader for Trivy {
    fn syntaxes(&self) -> &'static [Syntax] {
        &[Syntax::Json]
    }

    fn has_signature(&self, file: &InputFile) -> bool {
        file.is(JsonKind::Trivy)
    }

    fn read(&self, file: &InputFile) -> Result<Inventory> {
        let report: Report = file.json()?.parse()?;

        // A Kubernetes report keeps its results under these keys, and would pass for a clean one.
        let is_of_cluster = file.has_key("Resources") || file.has_key("Findings");
        if report.schema_version.0 != 2 || is_of_cluster {
            return Err(error!("this kind of Trivy report is not read")
                .hint("use the JSON of one image, folder or SBOM (schema version 2)"));
        }

        let mut inventory = Inventory::new(InputFormat::Trivy);
        *inventory.root_mut() = report.scanned_component();
        for (index, result) in report.results.iter().enumerate() {
            target::add(&mut inventory, result, index);
        }

        if let Some(system) = report.operating_system() {
            inventory.assume_system(&system);
        }
        Ok(inventory)
    }

    fn extensions(&self) -> &'static [&'static str] {
        &["json"]
    }

    fn markers(&self) -> &'static [&'static str] {
        &["\"ArtifactName\"", "\"VulnerabilityID\""]
    }

    fn lists_findings(&self, _report: &Value) -> bool {
        true
    }

    /// Cleared findings move to where `trivy --show-suppressed` puts its own.
    fn remove_findings(&self, report: &mut Value, cleared: &[Cleared]) -> Result<()> {
        require_objects(&report["Results"])?;

        for (index, of_target) in group_by(cleared, |place| place.list) {
            let target = &mut report["Results"][index];
            let removed = remove_cleared(&mut target["Vulnerabilities"], of_target);

            let modified = removed.iter().zip(of_target);
            let modified = modified.map(|(finding, cleared)| modified_finding(finding, cleared));
            append(target, "ExperimentalModifiedFindings", modified.collect());
        }
        Ok(())
    }
}

fn modified_finding(finding: &Value, cleared: &Cleared) -> Value {
    json!({
        "Type": "vulnerability",
        "Status": cleared.status,
        "Statement": cleared.reason,
        "Source": cleared.source,
        "Finding": finding,
    })
}
