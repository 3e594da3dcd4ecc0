//! A finding stays open, and keeps its fix, unless a statement that counts is really about it.

use serde_json::{Value, json};

use super::products::{APP, LIBRARY, audit, clearance, project, record, write_sbom};
use crate::support::Home;

fn statement_on(product: &str, status: &str, year: u16) -> Value {
    let mut vex = clearance(product);
    vex["timestamp"] = json!(format!("{year}-01-01T00:00:00Z"));
    if status == "affected" {
        vex["statements"][0]["status"] = json!(status);
        vex["statements"][0]["justification"].take();
    }
    vex
}

#[test]
fn an_affected_that_is_past_review_lets_only_a_newer_clearance_count() {
    let home = project();
    write_sbom(&home, json!({"purl": APP}), &[LIBRARY]);
    let mut own = statement_on(APP, "affected", 2024);
    own["statements"][0]["status_notes"] = json!("Review by 2024-06-01.");
    home.write("own.json", own.to_string());

    for (year, status) in [(2023, 1), (2025, 0)] {
        let vendor = format!("./vendor-{year}");
        let cleared = statement_on(APP, "not_affected", year);
        home.write(&format!("{vendor}/vex.json"), cleared.to_string());
        audit(&home, &["--source", &vendor, "--vex", "own.json"]).exits(status);
    }
}

#[test]
fn a_scanners_fix_counts_though_it_does_not_compare_as_later() {
    for (purl, version, fix) in [
        (
            "pkg:deb/debian/bsdutils@1:2.36-8",
            "1:2.36-8",
            "2.36-8+deb11u1",
        ),
        (
            "pkg:golang/a.example/k3s@v1.25.3%2Bk3s1",
            "v1.25.3+k3s1",
            "1.25.3+k3s2",
        ),
    ] {
        let home = project();
        let finding = json!({
            "VulnerabilityID": "CVE-2099-2",
            "PkgName": "name",
            "PkgIdentifier": {"PURL": purl},
            "InstalledVersion": version,
            "FixedVersion": fix,
        });
        let results = json!([{"Target": "t", "Vulnerabilities": [finding]}]);
        let report = json!({"SchemaVersion": 2, "ArtifactName": "app", "Results": results});
        home.write("sbom.json", report.to_string());

        audit(&home, &["--only-fixable"]).exits(1).says(fix);
    }
}

#[test]
fn a_notice_in_the_baseline_does_not_excuse_the_vulnerability_that_it_becomes() {
    let home = project();
    write_sbom(&home, json!({}), &[LIBRARY]);
    let mut advisory = record(&["npm"]);
    advisory["id"] = json!("X-2099-1");

    let mut notice = advisory.clone();
    notice["affected"][0]["database_specific"] = json!({"informational": "unsound"});
    home.write("osv/a.json", notice.to_string());
    audit(&home, &["-f", "json", "-o", "base.json"]).exits(0);

    home.write("osv/a.json", advisory.to_string());
    audit(&home, &["--baseline", "base.json"]).exits(1);
}

#[test]
fn a_repeated_bom_ref_leads_to_its_dependencies_from_each_parent() {
    let home = project();
    let middle = json!([{"bom-ref": "mid", "purl": "pkg:npm/mid@1.0.0"}]);
    let sbom = json!({
        "bomFormat": "CycloneDX",
        "components": [
            {"purl": "pkg:npm/a@1.0.0", "components": middle},
            {"purl": "pkg:npm/b@1.0.0", "components": middle},
            {"purl": LIBRARY, "bom-ref": "lib"},
        ],
        "dependencies": [{"ref": "mid", "dependsOn": ["lib"]}],
    });
    home.write("sbom.json", sbom.to_string());
    home.write("vex.json", clearance("pkg:npm/a@1.0.0").to_string());

    audit(&home, &["--vex", "vex.json"]).exits(1);
}

fn csaf(product_tree: Value, status: &str) -> String {
    let tracking = json!({"id": "1", "current_release_date": "2025-01-01T00:00:00Z"});
    let document = json!({
        "document": {"category": "csaf_vex", "csaf_version": "2.0", "tracking": tracking},
        "product_tree": product_tree,
        "vulnerabilities": [{"cve": "CVE-2099-1", "product_status": {status: ["it"]}}],
    });
    document.to_string()
}

/// A tree in which the product `lib` of this branch is installed on RHEL 9.
fn on_rhel(category: &str, name: &str, helper: Value) -> Value {
    let product = json!({"product_id": "lib", "product_identification_helper": helper});
    let cpe = json!({"cpe": "cpe:/o:redhat:enterprise_linux:9"});
    json!({
        "branches": [{"category": category, "name": name, "product": product}],
        "full_product_names": [{"product_id": "rhel", "product_identification_helper": cpe}],
        "relationships": [{
            "category": "installed_on",
            "product_reference": "lib",
            "relates_to_product_reference": "rhel",
            "full_product_name": {"product_id": "it"},
        }],
    })
}

fn project_on_rhel() -> Home {
    let home = Home::new();
    home.write(
        "osv/a.json",
        record(&["Red Hat:enterprise_linux:9::baseos"]).to_string(),
    );
    write_sbom(
        &home,
        json!({}),
        &["pkg:rpm/redhat/lib@1.0-1.el9?distro=rhel-9.4"],
    );
    home
}

#[test]
fn a_third_partys_clearance_on_rhel_is_no_wider_than_its_product() {
    let home = project_on_rhel();
    let rpm = json!({"purl": "pkg:rpm/redhat/lib"});

    for (tree, status) in [
        (on_rhel("product_name", "lib", rpm.clone()), 0),
        (on_rhel("product_version", "2.0-1.el9", rpm.clone()), 1),
        (on_rhel("product_version_range", "vers:rpm/>=2.0", rpm), 1),
        (
            on_rhel("product_name", "lib", json!({"purl": "pkg:rpm/acme/lib"})),
            1,
        ),
        (
            on_rhel("product_name", "lib", json!({"cpe": "cpe:/a:acme:lib:2.0"})),
            1,
        ),
    ] {
        home.write("vex.json", csaf(tree, "known_not_affected"));
        audit(&home, &["--vex", "vex.json"]).exits(status);
    }
}

#[test]
fn a_purl_with_no_version_beside_one_with_a_version_does_not_clear_all() {
    let home = project();
    write_sbom(&home, json!({}), &[LIBRARY]);

    for (version, status) in [("1.0.0", 0), ("2.0.0", 1)] {
        let helper = json!({"purls": [format!("pkg:npm/lib@{version}"), "pkg:npm/lib"]});
        let product = json!({"product_id": "it", "product_identification_helper": helper});
        home.write(
            "vex.json",
            csaf(json!({"full_product_names": [product]}), "fixed"),
        );
        audit(&home, &["--vex", "vex.json"]).exits(status);
    }
}

#[test]
fn a_merge_that_loses_a_distributions_affected_loses_the_clearance_that_it_replaced() {
    let home = project_on_rhel();
    let tree = on_rhel("product_name", "lib", json!({"purl": "pkg:rpm/redhat/lib"}));
    home.write("new.json", csaf(tree, "known_affected"));
    let mut old = statement_on(APP, "not_affected", 2023);
    old["statements"][0]["products"] = json!([{"@id": "pkg:rpm/redhat/lib"}, {"@id": APP}]);
    home.write("old.json", old.to_string());

    for format in ["openvex", "csaf", "cyclonedx"] {
        let merge = [
            "vex", "merge", "old.json", "new.json", "--author", "Us", "--format", format,
        ];
        home.write("merged.json", home.run(&merge).exits(0).stdout);
        audit(&home, &["--vex", "merged.json"]).exits(1);
    }
}

#[test]
fn an_import_overrules_no_affected_and_takes_no_empty_version() {
    let home = project();
    write_sbom(&home, json!({"purl": APP}), &[LIBRARY]);
    let mut own = statement_on(APP, "affected", 2024);
    own["statements"][0]["products"] = json!([{"@id": LIBRARY}]);
    home.write("own.json", own.to_string());
    home.write(".trivyignore", "CVE-2099-1 # Not called.\n");
    let import = |product| {
        let start = ["vex", "import", ".trivyignore", "--status", "not_affected"];
        let reason = ["--justification", "vulnerable_code_not_in_execute_path"];
        home.run(
            &[
                &start[..],
                &reason,
                &["--product", product, "-o", "own.json"],
            ]
            .concat(),
        )
    };

    import("pkg:npm/app@").exits(2).says("empty version");
    import(APP).exits(0);
    audit(&home, &["--vex", "own.json"]).exits(1);
}
