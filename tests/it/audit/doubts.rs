//! Odd documents, in which the safe reading is not the obvious one.

use serde_json::{Value, json};

use super::{APP, CVE, LIB, MID, openvex, project, says, sbom, with};
use crate::support::{Home, Run};

fn audit(home: &Home, arguments: &[&str]) -> Run {
    home.run(&[&["audit", "--source", "./osv"], arguments].concat())
}

#[track_caller]
fn status(input: &Value, vex: impl ToString) -> Value {
    let home = project();
    home.write("sbom.json", input.to_string());
    home.write("vex.json", vex.to_string());
    audit(
        &home,
        &["sbom.json", "--vex", "vex.json", "--format", "json"],
    )
    .json()["inputs"][0]["findings"][0]["status"]
        .take()
}

fn analysed(target: Value) -> Value {
    json!({"bomFormat": "CycloneDX", "vulnerabilities": [{"id": CVE, "analysis": {"state": "resolved"}, "affects": [target]}]})
}

#[test]
fn a_cyclonedx_clearance_keeps_out_of_its_affected_range_and_to_its_product() {
    let input = sbom(&[(APP, LIB)]);
    let ranged = |mark: &str| {
        analysed(
            json!({"ref": "pkg:npm/lib", "versions": [{"range": "vers:npm/<2.0.0", "status": mark}]}),
        )
    };
    assert_eq!(
        [
            status(&input, ranged("affected")),
            status(&input, ranged("unaffected"))
        ],
        ["untriaged", "fixed"]
    );
    let broken_root =
        json!({"/metadata": {"component": {"name": "other", "purl": "pkg:npm/other@1.0.0?x"}}});
    assert_eq!(
        status(&input, with(analysed(json!({"ref": LIB})), broken_root)),
        "untriaged"
    );
}

#[test]
fn a_csaf_relationships_own_purl_narrows_it() {
    let product = |id: &str, purl: &str| json!({"product_id": id, "product_identification_helper": {"purl": purl}});
    let fixed_at = |purl: &str| {
        let link = json!({"product_reference": "L", "relates_to_product_reference": "A", "full_product_name": product("AL", purl)});
        let tree = json!({"full_product_names": [product("A", "pkg:npm/app"), product("L", "pkg:npm/lib")], "relationships": [link]});
        let entry = json!({"cve": CVE, "product_status": {"fixed": ["AL"]}});
        status(
            &sbom(&[(APP, LIB)]),
            json!({"document": {"csaf_version": "2.0"}, "product_tree": tree, "vulnerabilities": [entry]}),
        )
    };
    assert_eq!(
        [fixed_at("pkg:npm/lib@2.0.0"), fixed_at(LIB)],
        ["untriaged", "fixed"]
    );
}

#[test]
fn tags_are_text_and_an_owner_may_be_named_as_its_image() {
    for (image, stated, expected) in [
        (
            "pkg:docker/acme/app@1.25.0",
            "pkg:docker/acme/app@1.25",
            "untriaged",
        ),
        (
            "pkg:docker/acme/app@1.25",
            "pkg:docker/acme/app@1.25",
            "fixed",
        ),
        (
            "pkg:oci/app?repository_url=index.docker.io/app/app",
            "pkg:oci/app?repository_url=docker.io/app",
            "fixed",
        ),
    ] {
        let input = with(
            sbom(&[(APP, LIB)]),
            json!({"/metadata/component/purl": image}),
        );
        assert_eq!(
            status(&input, openvex(&[says(stated, "fixed")])),
            expected,
            "{stated}"
        );
    }
}

#[test]
fn an_open_statement_counts_from_its_last_update() {
    let cleared = with(
        says(LIB, "fixed"),
        json!({"/timestamp": "2024-06-01T00:00:00Z"}),
    );
    let open = with(
        says(LIB, "affected"),
        json!({"/timestamp": "2024-01-01T00:00:00Z", "/last_updated": "2024-12-01T00:00:00Z"}),
    );
    assert_eq!(
        status(&sbom(&[(APP, LIB)]), openvex(&[open, cleared])),
        "affected"
    );
}

#[test]
fn one_of_two_packages_that_share_a_bom_ref_cannot_clear_its_dependencies() {
    let mut input = sbom(&[(APP, MID), (MID, LIB)]);
    input["components"]
        .as_array_mut()
        .unwrap()
        .push(json!({"bom-ref": MID, "purl": "pkg:npm/other@1.0.0"}));
    assert_eq!(status(&input, openvex(&[says(MID, "fixed")])), "untriaged");
}

#[test]
fn what_is_read_only_in_part_never_passes() {
    let home = project();
    home.write(
        "part/sbom.spdx.yaml",
        "spdxVersion: SPDX-2.3\npackages:\n- name: lib\n",
    );
    audit(&home, &["part/sbom.spdx.yaml"]).exits(2).says("JSON");
    home.write("part/go.mod", "module example.com/app\n");
    audit(&home, &["part", "--strict"])
        .exits(1)
        .says("sbom.spdx.yaml");
    home.write("go.work", "go 1.24\nuse ./part\nreplace (\n)\n");
    audit(&home, &["go.work"])
        .exits(2)
        .says("go.work is not read");
    home.write("base.txt", "lib==1.0.0\n");
    home.write("requirements.txt", "--pre -r base.txt\n");
    audit(&home, &["requirements.txt"]).exits(1).says(CVE);
    home.write(
        "found/vdr.json",
        json!({"bomFormat": "CycloneDX", "vulnerabilities": [{"affects": [{"ref": "pkg:npm/a@1"}]}]}).to_string(),
    );
    audit(&home, &["found"]).exits(1).says("UNNAMED-1");
}

#[test]
fn a_report_whose_entries_are_lists_is_not_written_back() {
    let home = project();
    let entry = json!([CVE, null, null, null, null, null, [{"ref": LIB}]]);
    home.write(
        "report.json",
        with(sbom(&[(APP, LIB)]), json!({"/vulnerabilities": [entry]})).to_string(),
    );
    home.write("vex.json", openvex(&[says(LIB, "fixed")]));
    audit(
        &home,
        &["report.json", "--vex", "vex.json", "--format", "original"],
    )
    .exits(2)
    .says("not an object");
}

#[test]
#[cfg(unix)]
fn a_source_mounted_through_links_into_a_hidden_folder_is_read() {
    let home = project();
    home.write("mount/..data/npm/record.json", home.read("osv/0.json"));
    std::os::unix::fs::symlink("..data/npm", home.path("mount/npm")).unwrap();
    home.run(&["audit", LIB, "--source", "./mount"])
        .exits(1)
        .says(CVE);
}

#[test]
fn an_archive_of_several_sources_is_refused() {
    let home = project();
    let mut archive = tar::Builder::new(Vec::new());
    home.write("vendor/index.json", r#"{"packages": []}"#);
    for folder in ["vendor", "osv"] {
        archive.append_dir_all(folder, home.path(folder)).unwrap();
    }
    home.write("both.tar", archive.into_inner().unwrap());
    home.run(&["sync", "./both.tar"])
        .exits(2)
        .says("several sources");
}
