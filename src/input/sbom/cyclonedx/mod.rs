//! CycloneDX 1.2 and later, as an SBOM and as a scanner's report.
//!
//! `format::cyclonedx` parses the document and lists its components. This module adds the edges
//! from `dependencies`, the findings from `vulnerabilities`, and what tools put in properties.

mod details;
mod findings;
mod graph;

use serde_json::Value;

use crate::error::Result;
use crate::format::JsonKind;
use crate::format::cyclonedx::{Bom, read_components, read_xml};
use crate::input::cleared::Cleared;
use crate::input::file::{InputFile, Syntax};
use crate::input::origin;
use crate::input::reader::Reader;
use crate::model::{Inventory, NodeId, ROOT};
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

    let mut required = Vec::new();
    let components = read_components(bom, |node, raw, component| {
        details::add_details(raw, component);
        if raw.has_scope("required") {
            required.push(node);
        }
    });

    let mut graph = GraphBuilder::new(components);
    graph.add_dependencies(bom);
    for composition in bom.compositions.iter() {
        graph.add_composition(composition);
    }
    for (index, vulnerability) in bom.vulnerabilities.iter().enumerate() {
        findings::add(&mut graph, vulnerability, index);
    }

    let mut inventory = graph.finish();
    origin::assign_roles(&mut inventory);
    mark_dev(&mut inventory, &required);
    if bom.has_vulnerability_extension {
        let warning = "the findings in its vulnerability extension are not read";
        inventory.left_out = Some(warning.to_owned());
    }
    Ok(inventory)
}

/// A `required` component is needed at run time even if the graph shows only a test tool above it.
/// So it hangs from the root for as long as the marks are made.
fn mark_dev(inventory: &mut Inventory, required: &[NodeId]) {
    let real_edges = inventory.edges.len();
    inventory
        .edges
        .extend(required.iter().map(|&node| (ROOT, node)));
    inventory.mark_dev(&[]);
    inventory.edges.truncate(real_edges);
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

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Inventory {
        CycloneDx.read(&InputFile::new("", text).unwrap()).unwrap()
    }

    #[test]
    fn compositions_name_what_is_incomplete() {
        let inventory = read(
            r#"{"components": [{"bom-ref": "a"}, {"bom-ref": "b"}], "compositions": [
                {"aggregate": "complete", "dependencies": ["a"]},
                {"aggregate": "unknown", "assemblies": ["b"]},
                {"aggregate": "incomplete", "vulnerabilities": ["c"]},
                {"aggregate": "incomplete_third_party_only"}
            ]}"#,
        );

        assert_eq!(inventory.incomplete, [2, ROOT]);
    }

    #[test]
    fn xml_has_compositions_cpes_and_module_labels() {
        let inventory = read(
            r#"<bom><components><component bom-ref="a">
                <cpe>cpe:/a:x:a</cpe><purl>pkg:rpm/redhat/a@1-1</purl>
                <properties>
                    <property name="syft:cpe23">cpe:2.3:a:y:a</property>
                    <property name="aquasecurity:trivy:Modularitylabel">m:1:2:c</property>
                </properties>
            </component></components>
            <compositions><composition>
                <aggregate>incomplete</aggregate><dependencies><dependency ref="a"/></dependencies>
            </composition></compositions></bom>"#,
        );

        let package = &inventory.components[1];
        assert_eq!(package.cpes, ["cpe:/a:x:a", "cpe:2.3:a:y:a"]);
        assert_eq!(package.module_label.as_deref(), Some("m:1:2:c"));
        assert_eq!(inventory.incomplete, [1]);
    }
}
