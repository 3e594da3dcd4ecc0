//! SPDX 3, as an SBOM and as VEX.

use super::*;

/// It has `app` > `mid` > `lib`, and `lint` for development.
const SBOM: &str = include_str!("../../../src/input/sbom/spdx/testdata/app.spdx3.json");

/// A VEX relationship from `CVE` to `product`, with any further properties.
fn assessment(relationship_type: &str, product: &str, further: Value) -> Value {
    let mut element = json!({
        "type": "Relationship",
        "spdxId": format!("urn:{relationship_type}"),
        "creationInfo": "_:created",
        "from": "urn:flaw",
        "relationshipType": relationship_type,
        "to": [product],
    });
    let properties = element.as_object_mut().unwrap();
    properties.extend(further.as_object().unwrap().clone());
    element
}

/// Audits the SBOM, with a copy of it that has these further elements as VEX.
fn audit_with(elements: &[Value]) -> Run {
    let mut vex: Value = serde_json::from_str(SBOM).unwrap();
    let graph = vex["@graph"].as_array_mut().unwrap();
    graph.extend_from_slice(elements);
    graph.push(json!({
        "type": "security_Vulnerability",
        "spdxId": "urn:flaw",
        "externalIdentifier": [{"externalIdentifierType": "cve", "identifier": CVE}],
    }));

    let home = home_with_advisory();
    home.write("sbom.json", SBOM);
    home.write("vex.json", vex.to_string());
    audit_with_vex(&home, "sbom.json")
}

fn status_with(elements: &[Value]) -> Value {
    of_each_input(&audit_with(elements), "findings")[0]["status"].clone()
}

#[test]
fn packages_come_with_their_graph_and_scope() {
    assert_eq!(
        rows_of(SBOM),
        [
            LIB,
            "pkg:npm/lint@1.0.0 direct dev",
            "pkg:npm/mid@1.0.0 direct"
        ]
    );
}

#[test]
fn each_vex_relationship_gives_its_status() {
    for (relationship_type, status) in [
        ("affects", "affected"),
        ("doesNotAffect", "not_affected"),
        ("fixedIn", "fixed"),
        ("underInvestigationFor", "under_investigation"),
    ] {
        assert_eq!(
            status_with(&[assessment(relationship_type, "urn:mid", json!({}))]),
            status
        );
    }
}

#[test]
fn the_justification_is_read() {
    let further = json!({"security_justificationType": "vulnerableCodeNotPresent"});

    audit_with(&[assessment("doesNotAffect", "urn:app", further)])
        .exits(0)
        .says("vulnerable_code_not_present");
}

#[test]
fn the_assessed_element_narrows_a_statement() {
    for (assessed, status) in [
        ("urn:lib", "fixed"),
        ("urn:lint", "untriaged"),
        ("urn:unknown", "untriaged"),
    ] {
        let further = json!({"security_assessedElement": assessed});
        assert_eq!(
            status_with(&[assessment("fixedIn", "urn:app", further)]),
            status,
            "{assessed}"
        );
    }
}

#[test]
fn a_clearance_that_is_withdrawn_amended_or_older_does_not_count() {
    let later = "2021-01-01T00:00:00Z";
    let fixed = assessment("fixedIn", "urn:app", json!({}));
    let withdrawn = assessment(
        "fixedIn",
        "urn:app",
        json!({"security_withdrawnTime": later}),
    );
    let amended = assessment("amendedBy", "urn:other", json!({"from": "urn:fixedIn"}));
    let newer = assessment(
        "affects",
        "urn:app",
        json!({"security_publishedTime": later}),
    );

    assert_eq!(status_with(&[withdrawn]), "untriaged");
    assert_eq!(status_with(&[fixed.clone(), amended]), "untriaged");
    assert_eq!(status_with(&[newer, fixed]), "affected");
}

#[test]
fn a_bad_time_is_named_with_its_element() {
    let further = json!({"security_publishedTime": "yesterday"});

    audit_with(&[assessment("fixedIn", "urn:app", further)])
        .exits(2)
        .says("vex.json: urn:fixedIn");
}
