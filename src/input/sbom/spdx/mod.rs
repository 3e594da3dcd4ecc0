//! SPDX 2 as JSON or tag-value, and SPDX 3 as JSON-LD. Each is parsed into a [`Sbom`], from which
//! `graph` builds the inventory.

mod graph;
mod sbom;
mod tag_value;
mod version_3;

use serde::Deserialize;

use crate::error::Result;
use crate::format::{JsonKind, spdx3};
use crate::input::file::{InputFile, Syntax};
use crate::input::reader::Reader;
use crate::model::Inventory;
use sbom::Sbom;

pub(crate) struct Spdx;

impl Reader for Spdx {
    fn syntaxes(&self) -> &'static [Syntax] {
        &[Syntax::Json, Syntax::Text]
    }

    fn has_signature(&self, file: &InputFile) -> bool {
        match file.syntax() {
            Syntax::Text => tag_value::has_version_tag(file.text),
            _ => file.is(JsonKind::Spdx) || is_from_github(file) || is_version_3(file),
        }
    }

    fn read(&self, file: &InputFile) -> Result<Inventory> {
        if is_version_3(file) {
            return Ok(graph::to_inventory(&version_3::parse(file.json()?)?));
        }

        let sbom: Sbom = match file.syntax() {
            Syntax::Text => tag_value::parse(file.text)?,
            _ if is_from_github(file) => file.json()?.parse::<GitHubResponse>()?.sbom,
            _ => file.json()?.parse()?,
        };
        sbom.check_version()?;
        Ok(graph::to_inventory(&sbom))
    }

    fn extensions(&self) -> &'static [&'static str] {
        &["json", "jsonl", "jsonld", "spdx"]
    }

    fn markers(&self) -> &'static [&'static str] {
        &["spdxVersion", "SPDXVersion", "spdx.org/rdf/3"]
    }

    /// In SPDX 3 a VEX document lists its products as packages, so only its name sets it apart.
    fn is_passed_over(&self, file: &InputFile) -> bool {
        let mut words = file.name.split(['.', '-', '_']);
        words.any(|word| word == "vex") && file.text.contains("VulnAssessmentRelationship")
    }
}

/// What GitHub's REST API answers when it is asked for a repository's SBOM.
#[derive(Deserialize)]
struct GitHubResponse {
    sbom: Sbom,
}

fn is_from_github(file: &InputFile) -> bool {
    file.is(JsonKind::Unknown) && file.has_key("sbom") && file.text.contains("\"spdxVersion\"")
}

fn is_version_3(file: &InputFile) -> bool {
    file.is(JsonKind::Unknown) && file.json().is_ok_and(spdx3::is_document)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::ROOT;

    const RPMS: &str = "SPDXVersion: SPDX-2.3
        PackageName: libs
        SPDXID: libs
        ExternalRef: PACKAGE-MANAGER purl pkg:rpm/redhat/libs@1-1?arch=x86_64&epoch=3
        ExternalRef: SECURITY cpe22Type cpe:/a:x:libs
        PackageName: tool
        SPDXID: tool
        ExternalRef: PACKAGE-MANAGER purl pkg:rpm/redhat/tool@2-1?arch=src
    ";

    fn read(text: &str) -> Inventory {
        Spdx.read(&InputFile::new("", text).unwrap()).unwrap()
    }

    #[test]
    fn an_unknown_dependency_or_dependent_is_noted() {
        let inventory = read(&format!(
            "{RPMS}Relationship: libs DEPENDS_ON NOASSERTION
            Relationship: tool DEPENDS_ON NONE
            Relationship: tool DEPENDENCY_OF NOASSERTION"
        ));

        assert_eq!(inventory.incomplete, [1]);
        assert_eq!(inventory.edges, [(ROOT, 2)]);
    }

    #[test]
    fn an_rpm_has_its_cpe_and_the_source_that_it_was_generated_from() {
        let inventory = read(&format!("{RPMS}Relationship: libs GENERATED_FROM tool"));

        let binary = &inventory.components[1];
        let source = binary.source_package.as_ref().unwrap();
        assert_eq!(binary.cpes, ["cpe:/a:x:libs"]);
        assert_eq!(source.name, "tool");
        assert_eq!(source.version.as_deref(), Some("2-1"));
    }

    #[test]
    fn version_3_says_how_complete_a_relationship_is() {
        let inventory = read(
            r#"{"@graph": [
                {"type": "software_Package", "spdxId": "a"},
                {"type": "software_Package", "spdxId": "b"},
                {"type": "Relationship", "relationshipType": "dependsOn", "from": "a", "to": ["b"],
                    "completeness": "complete"},
                {"type": "Relationship", "relationshipType": "contains", "from": "b", "to": [],
                    "completeness": "incomplete"}
            ]}"#,
        );

        assert_eq!(inventory.incomplete, [2]);
    }
}
