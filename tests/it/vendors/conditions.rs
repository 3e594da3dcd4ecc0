//! Statements that hold only for a CPE, until a date, or on every path.

use serde_json::{Value, json};

use super::fixture::*;
use crate::support::Home;

const LIB: &str = "pkg:npm/lib@1.0.0";

fn project() -> Home {
    system(&[LIB], &[erratum("TEST-1", "npm", "lib", "2.0.0")])
}

fn write_openvex(home: &Home, product: &str, notes: &str) {
    let statement = json!({
        "vulnerability": {"name": CVE},
        "products": [{"@id": product}],
        "status": "not_affected",
        "justification": "vulnerable_code_not_present",
        "status_notes": notes,
    });
    let document = json!({
        "@context": "https://openvex.dev/ns/v0.2.0",
        "@id": "urn:test",
        "author": "Vendor",
        "version": 1,
        "timestamp": "2020-01-01T00:00:00Z",
        "statements": [statement],
    });
    home.write("vex.json", document.to_string());
}

fn edit_sbom(home: &Home, edit: impl FnOnce(&mut Value)) {
    let mut sbom = home.json("sbom.json");
    edit(&mut sbom);
    home.write("sbom.json", sbom.to_string());
}

#[test]
fn a_statement_clears_until_its_review_date() {
    let home = project();

    write_openvex(&home, LIB, "Not called. Review by 2999-01-01.");
    assert_eq!(
        statuses(&audit(&home, &["--vex", "vex.json"])),
        ["not_affected"]
    );

    write_openvex(&home, LIB, "Not called. Review by 2021-01-01.");
    let run = audit(&home, &["--vex", "vex.json"])
        .exits(1)
        .says("2021-01-01");
    assert_eq!(statuses(&run), ["untriaged"]);
}

#[test]
fn a_product_known_only_by_cpe_matches_field_by_field() {
    let home = project();
    edit_sbom(&home, |sbom| {
        sbom["components"][0]["cpe"] = "cpe:2.3:a:maker:lib:1.0.0:*:*:*:*:*:*:*".into();
    });

    for (cpe, status) in [
        ("cpe:/a:maker:lib:1.0.0", "not_affected"),
        ("cpe:2.3:a:Maker:lib:*:*:*:*:*:*:*:*", "not_affected"),
        ("cpe:/a:maker:lib:1.0.1", "untriaged"),
        ("cpe:/a:other:lib:1.0.0", "untriaged"),
    ] {
        let tree = json!({"full_product_names": [csaf_product("p", json!({"cpe": cpe}))]});
        let vex = csaf(CVE, tree, json!({"known_not_affected": ["p"]}));
        home.write("vex.json", vex.to_string());

        assert_eq!(
            statuses(&audit(&home, &["--vex", "vex.json"])),
            [status],
            "{cpe}"
        );
    }
}

#[test]
fn a_cpe_never_overrules_two_purls_that_differ() {
    let home = project();
    let cpe = "cpe:/a:maker:lib:1.0.0";
    edit_sbom(&home, |sbom| sbom["components"][0]["cpe"] = cpe.into());

    let helper = json!({"cpe": cpe, "purl": "pkg:npm/other@1.0.0"});
    let tree = json!({"full_product_names": [csaf_product("p", helper)]});
    home.write(
        "vex.json",
        csaf(CVE, tree, json!({"known_not_affected": ["p"]})).to_string(),
    );

    assert_eq!(
        statuses(&audit(&home, &["--vex", "vex.json"])),
        ["untriaged"]
    );
}

#[test]
fn one_parent_does_not_clear_a_component_in_an_incomplete_graph() {
    let (app, mid) = ("pkg:npm/app@1.0.0", "pkg:npm/mid@1.0.0");
    let home = system(&[mid, LIB], &[erratum("TEST-1", "npm", "lib", "2.0.0")]);
    edit_sbom(&home, |sbom| {
        sbom["metadata"] = json!({"component": {"bom-ref": app, "type": "application", "name": "app", "purl": app}});
        sbom["dependencies"] =
            json!([{"ref": app, "dependsOn": [mid]}, {"ref": mid, "dependsOn": [LIB]}]);
    });
    write_openvex(&home, mid, "");
    assert_eq!(
        statuses(&audit(&home, &["--vex", "vex.json"])),
        ["not_affected"]
    );

    edit_sbom(&home, |sbom| {
        sbom["compositions"] = json!([{"aggregate": "incomplete", "dependencies": [app]}]);
    });
    assert_eq!(
        statuses(&audit(&home, &["--vex", "vex.json"])),
        ["untriaged"]
    );

    write_openvex(&home, app, "");
    assert_eq!(
        statuses(&audit(&home, &["--vex", "vex.json"])),
        ["not_affected"]
    );
}
