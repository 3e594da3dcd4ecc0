//! No spelling of a product, a source or an output may widen a clearance or lose a finding.

use serde_json::{Value, json};

use crate::support::{Home, Run};

pub const APP: &str = "pkg:npm/app@1.0.0";
pub const LIBRARY: &str = "pkg:npm/lib@1.0.0";

pub fn record(ecosystems: &[&str]) -> Value {
    let ranges =
        json!([{"type": "ECOSYSTEM", "events": [{"introduced": "0"}, {"fixed": "1.5.0"}]}]);
    let affected = ecosystems.iter().map(
        |ecosystem| json!({"package": {"ecosystem": ecosystem, "name": "lib"}, "ranges": ranges}),
    );
    json!({"id": "CVE-2099-1", "affected": affected.collect::<Vec<_>>()})
}

pub fn project() -> Home {
    let home = Home::new();
    home.write("osv/a.json", record(&["npm", "PyPI"]).to_string());
    home
}

pub fn write_sbom(home: &Home, root: Value, purls: &[&str]) {
    let components: Vec<Value> = purls.iter().map(|purl| json!({"purl": purl})).collect();
    let sbom = json!({
        "bomFormat": "CycloneDX",
        "metadata": {"component": root},
        "components": components,
    });
    home.write("sbom.json", sbom.to_string());
}

pub fn clearance(product: &str) -> Value {
    json!({
        "@context": "https://openvex.dev/ns/v0.2.0",
        "author": "Us",
        "timestamp": "2026-01-01T00:00:00Z",
        "statements": [{
            "vulnerability": {"name": "CVE-2099-1"},
            "products": [{"@id": product, "subcomponents": [{"@id": LIBRARY}]}],
            "status": "not_affected",
            "justification": "component_not_present",
        }],
    })
}

pub fn audit(home: &Home, options: &[&str]) -> Run {
    home.run(&[&["audit", "sbom.json", "--source", "./osv"], options].concat())
}

/// Writes the audit of one root as VEX, which must clear that root and not the other.
fn assert_export_clears_only(root: Value, product: &str, other_root: Value) {
    for format in ["openvex", "cyclonedx", "csaf"] {
        let home = project();
        home.write("vex.json", clearance(product).to_string());
        write_sbom(&home, root.clone(), &[LIBRARY]);

        audit(
            &home,
            &["--vex", "vex.json", "-f", format, "-o", "out.json"],
        )
        .exits(0);
        audit(&home, &["--vex", "out.json"]).exits(0);

        write_sbom(&home, other_root.clone(), &[LIBRARY]);
        audit(&home, &["--vex", "out.json"]).exits(1);
    }
}

#[test]
fn vex_output_keeps_a_version_that_stands_beside_the_roots_purl() {
    let root = |version| json!({"purl": "pkg:npm/app", "version": version});

    assert_export_clears_only(root("1.0.0"), "pkg:npm/app@1.0.0", root("2.0.0"));
}

#[test]
fn vex_output_keeps_a_root_that_is_another_version_of_the_component() {
    let product = "pkg:npm/lib@2.0.0";

    assert_export_clears_only(
        json!({"purl": product}),
        product,
        json!({"purl": "pkg:npm/b@1"}),
    );
}

#[test]
fn an_images_namespace_counts_when_its_registry_has_a_path() {
    let home = project();
    let image = "pkg:docker/team/shop@1?repository_url=registry.example/project";
    write_sbom(&home, json!({"purl": image}), &[LIBRARY]);

    for (path, status) in [("project/shop", 1), ("project/team/shop", 0)] {
        let product = format!("pkg:oci/shop?repository_url=registry.example/{path}");
        home.write("vex.json", clearance(&product).to_string());
        audit(&home, &["--vex", "vex.json"]).exits(status);
    }
}

#[test]
fn a_source_folders_xml_and_json_lines_are_read() {
    let xml = r#"<bom xmlns="http://cyclonedx.org/schema/bom/1.5">
        <metadata><component type="application" bom-ref="app"><purl>pkg:npm/app@1.0.0</purl></component></metadata>
        <components><component type="library" bom-ref="lib"><purl>pkg:npm/lib@1.0.0</purl></component></components>
        <vulnerabilities><vulnerability>
          <id>CVE-2099-1</id>
          <analysis><state>not_affected</state><justification>code_not_present</justification></analysis>
          <affects><target><ref>lib</ref></target></affects>
        </vulnerability></vulnerabilities></bom>"#;
    let lines = clearance("pkg:npm/app@1.0.0").to_string();

    for (name, text) in [("osv/vex.xml", xml), ("osv/vex.jsonl", &lines)] {
        let home = project();
        home.write(name, text);
        home.write("osv/sitemap.xml", "<urlset/>");
        home.write("osv/changes.jsonl", "{}\n{}\n");
        write_sbom(&home, json!({"purl": "pkg:npm/app@1.0.0"}), &[LIBRARY]);

        audit(&home, &["--strict"]).exits(0).says("1 cleared");

        home.write(
            "osv/new.cdx.xml",
            "version https://git-lfs.github.com/spec/v1",
        );
        audit(&home, &["--strict"]).exits(1).says("Git LFS");
    }
}

#[test]
fn namesakes_in_two_ecosystems_are_two_upgrades() {
    let home = project();
    write_sbom(&home, json!({}), &[LIBRARY, "pkg:pypi/lib@1.0.0"]);

    let report = audit(&home, &[]).exits(1).stdout;
    let upgrades = report.split("Upgrade first").nth(1).unwrap();
    let upgrades = upgrades.split("\n\n").next().unwrap();
    assert_eq!(upgrades.matches("1.5.0").count(), 2, "{report}");
}

#[test]
fn the_report_overwrites_no_baseline_and_no_source() {
    let home = project();
    write_sbom(&home, json!({}), &[LIBRARY]);
    audit(&home, &["-f", "json", "-o", "base.json"]).exits(1);

    audit(&home, &["--baseline", "base.json", "-o", "base.json"])
        .exits(2)
        .says("would overwrite");
    audit(&home, &["--source", "osv/a.json", "-o", "osv/a.json"])
        .exits(2)
        .says("would overwrite");
    audit(
        &home,
        &["--baseline", "base.json", "-f", "json", "-o", "base.json"],
    )
    .exits(0);
}

#[test]
fn a_copy_of_osvs_feed_covers_only_the_ecosystem_of_its_folder() {
    let home = project();
    home.write("npm/all.zip", record(&["npm", "PyPI"]).to_string());
    let audit = |purl| home.run(&["audit", purl, "--source", "npm/all.zip"]);

    audit("pkg:npm/other@1.0.0").exits(0);
    audit("pkg:pypi/other@1.0.0")
        .exits(2)
        .says("no source covers PyPI");
}

#[test]
fn nothing_is_carried_forward_as_fixed_into_an_empty_input() {
    let home = project();
    write_sbom(&home, json!({"purl": "pkg:npm/app@1.0.0"}), &[LIBRARY]);
    home.write("old.json", home.read("sbom.json"));
    write_sbom(&home, json!({"purl": "pkg:npm/app@2.0.0"}), &[]);

    triage(&home, &["--carry-forward", "old.json"]).says("Nothing to write");
}

#[test]
fn a_decision_on_an_os_package_is_carried_forward_under_distro() {
    let home = Home::new();
    home.write("osv/a.json", record(&["Debian:12"]).to_string());
    let package = ["pkg:deb/debian/lib@1.0-1"];

    write_sbom(&home, json!({"purl": "pkg:generic/app@1"}), &package);
    home.write("old.json", home.read("sbom.json"));
    triage(&home, &["--distro", "debian-12", "--set", "affected"]);

    write_sbom(&home, json!({"purl": "pkg:generic/app@2"}), &package);
    triage(
        &home,
        &["--distro", "debian-12", "--carry-forward", "old.json"],
    )
    .says("1 decision");
    triage(&home, &["--distro", "debian-12", "--set", "fixed"]).says("(was affected)");
}

fn triage(home: &Home, options: &[&str]) -> Run {
    let common = [
        "triage",
        "sbom.json",
        "--source",
        "./osv",
        "--vex",
        "own.json",
        "--author",
        "Us",
    ];
    home.run(&[&common, options].concat()).exits(0)
}
