//! CycloneDX 1.2 and later, as an SBOM and as a scanner's report.
//!
//! `format::cyclonedx` parses the document and lists its components. This module adds the edges
//! from `dependencies` and the findings from `vulnerabilities`.

mod findings;
mod graph;

use serde_json::Value;

use crate::error::Result;
use crate::format::JsonKind;
use crate::format::cyclonedx::{Bom, read_components, read_xml};
use crate::input::cleared::Cleared;
use crate::input::file::{InputFile, Syntax};
use crate::input::reader::Reader;
use crate::model::Inventory;
use graph::GraphBuilder;

pub(crate) struct CycloneDx;

impl Reader for CycloneDx {
    fn syntaxes(&self) -> &'static [Syntax] {
        &[Syntax::Json, Syntax::Xml]
    }

    fn has_signature(&self, file: &InputFile) -> bool {
        file.is(JsonKind::CycloneDx) || file.has_root("bom")
    }

    /// XML that no format knows comes here, for an error that names its root element.
    fn resembles(&self, file: &InputFile) -> bool {
        file.syntax() == Syntax::Xml
    }

    fn read(&self, file: &InputFile) -> Result<Inventory> {
        let bom = match file.syntax() {
            Syntax::Xml => read_xml(file.xml()?)?,
            _ => file.json()?.parse()?,
        };
        to_inventory(&bom)
    }

    fn extensions(&self) -> &'static [&'static str] {
        &["json", "jsonl", "xml", "cdx"]
    }

    fn markers(&self) -> &'static [&'static str] {
        &["bomFormat", "cyclonedx.org/schema/bom"]
    }

    fn is_passed_over(&self, file: &InputFile) -> bool {
        if file.has_key("components") {
            is_vexary_report(file)
        } else {
            // A document with analyses and no components is VEX.
            file.text.contains("\"analysis\"")
        }
    }

    fn lists_findings(&self, report: &Value) -> bool {
        report.get("vulnerabilities").is_some()
    }

    fn remove_findings(&self, report: &mut Value, cleared: &[Cleared]) -> Result<()> {
        findings::remove(report, cleared)
    }
}

fn to_inventory(bom: &Bom) -> Result<Inventory> {
    bom.check_spec_version()?;

    let mut graph = GraphBuilder::new(read_components(bom));
    graph.add_dependencies(bom);
    for (index, vulnerability) in bom.vulnerabilities.iter().enumerate() {
        findings::add(&mut graph, vulnerability, index);
    }

    let mut inventory = graph.finish();
    if bom.has_vulnerability_extension {
        let warning = "the findings in its vulnerability extension are not read";
        inventory.left_out = Some(warning.to_owned());
    }
    Ok(inventory)
}

/// Whether this is the output of an earlier audit, which lists what the project once had.
fn is_vexary_report(file: &InputFile) -> bool {
    // Most SBOMs are ruled out without being parsed again.
    if !file.text.contains("\"vexary\"") {
        return false;
    }
    let Ok(bom) = file.json().and_then(|json| json.parse::<Value>()) else {
        return false;
    };

    let tools = bom["metadata"]["tools"]["components"].as_array();
    matches!(tools.map(Vec::as_slice), Some([tool]) if tool["name"] == "vexary")
}
