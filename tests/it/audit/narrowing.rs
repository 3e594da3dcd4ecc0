//! A clearance reaches no further than all that its document says, and an open statement is never lost for a flaw in it.

use super::*;

fn at(statement: Value, year: u32) -> Value {
    with(
        statement,
        json!({"/timestamp": format!("{year}-01-01T00:00:00Z")}),
    )
}

#[test]
fn two_purls_of_one_product_both_hold() {
    let home = project();
    home.write(
        "sbom.json",
        sbom(&[(APP, &format!("{LIB}?arch=arm"))]).to_string(),
    );
    for (id, purl, expected) in [
        ("pkg:npm/lib?arch=arm", LIB, "fixed"),
        ("pkg:npm/lib?arch=arm", "pkg:npm/lib@1.1.0", "untriaged"),
        ("pkg:npm/lib?arch=x86", LIB, "untriaged"),
        ("pkg:npm/lib@1.1.0", LIB, "untriaged"),
        (
            "pkg:npm/lib?vers=vers:npm/>=0.5.0",
            "pkg:npm/lib?vers=vers:npm/<2.0.0",
            "fixed",
        ),
        (
            "pkg:npm/lib?vers=vers:npm/>=0.5.0",
            "pkg:npm/lib?vers=vers:npm/<1.0.0",
            "untriaged",
        ),
        (
            "pkg:npm/lib",
            "pkg:npm/lib?vers=vers:npm/>=2,<3",
            "untriaged",
        ),
        (
            "pkg:npm/lib",
            "PKG:npm/lib?vers=vers:npm/>=2,<3",
            "untriaged",
        ),
        ("pkg:generic/library", LIB, "fixed"),
    ] {
        let statement = with(
            says(id, "fixed"),
            json!({"/products/0/identifiers": {"purl": purl}}),
        );
        assert_eq!(
            verdict(&home, openvex(&[statement])),
            expected,
            "{id} and {purl}"
        );
    }
}

#[test]
fn either_of_two_purls_is_enough_for_an_open_statement() {
    let open = with(
        says(LIB, "affected"),
        json!({"/products/0/identifiers": {"purl": "pkg:npm/lib?arch=x86"}}),
    );
    assert_eq!(
        verdict(&project(), openvex(&[says(LIB, "fixed"), open])),
        "affected"
    );
}

#[test]
fn a_bound_that_names_a_build_narrows_a_clearance_alone() {
    let home = project();
    for (range, build, expected) in [
        (">=1.0.0%2Bk3s2", "+k3s1", "untriaged"),
        (">=1.0.0%2Bk3s2", "", "untriaged"),
        (">=1.0.0%2Bk3s2", "+k3s10", "fixed"),
        ("<=1.0.0%2Bk3s2", "+k3s3", "untriaged"),
        (">=1.0.0%2Bincompatible", "", "fixed"),
    ] {
        let (mid, stated) = (
            format!("{MID}{build}"),
            format!("pkg:npm/mid?vers=vers:npm/{range}"),
        );
        home.write("sbom.json", sbom(&[(APP, &mid), (&mid, LIB)]).to_string());
        assert_eq!(
            verdict(&home, openvex(&[says(&stated, "fixed")])),
            expected,
            "{range} {build}"
        );
        assert_eq!(
            verdict(&home, openvex(&[says(&stated, "affected")])),
            "affected",
            "{range} {build}"
        );
    }
}

#[test]
fn an_epoch_may_stand_in_the_version_or_beside_it_in_any_type() {
    let home = project();
    for kind in ["alpm", "rpm", "deb"] {
        let mid = format!("pkg:{kind}/os/mid@2.0-1?epoch=1");
        home.write("sbom.json", sbom(&[(APP, &mid), (&mid, LIB)]).to_string());
        for (epoch, expected) in [(1, "affected"), (2, "untriaged")] {
            let statement = says(&format!("pkg:{kind}/os/mid@{epoch}:2.0-1"), "affected");
            assert_eq!(verdict(&home, openvex(&[statement])), expected, "{kind}");
        }
    }
}

fn csaf(tree: Value, status: &str) -> Value {
    json!({"document": {"csaf_version": "2.0", "tracking": {"current_release_date": "2024-01-01T00:00:00Z"}},
        "product_tree": tree, "vulnerabilities": [{"cve": CVE, "product_status": {status: ["p"]}}]})
}

fn branch(category: &str, name: &str, purl: &str) -> Value {
    let product = json!({"product_id": "p", "product_identification_helper": {"purl": purl}});
    json!({"branches": [{"category": category, "name": name, "product": product}]})
}

fn analysis(state: &str, target: Value) -> Value {
    json!({"id": CVE, "analysis": {"state": state, "lastUpdated": "2024-01-01T00:00:00Z"}, "affects": [target]})
}

fn cyclonedx(components: Value, analyses: &[Value]) -> Value {
    json!({"bomFormat": "CycloneDX", "components": components, "vulnerabilities": analyses})
}

#[test]
fn an_open_statement_whose_range_cannot_be_read_still_outweighs_an_older_clearance() {
    let home = project();
    home.write("old.json", openvex(&[says(LIB, "fixed")]));
    let target = json!({"ref": "pkg:npm/lib", "versions": [{"range": "vers:npm/>=1,<2"}]});
    for newer in [
        openvex(&[at(
            says("pkg:npm/lib?vers=vers:npm/>=1,<2", "affected"),
            2024,
        )]),
        csaf(
            branch("product_version_range", ">=1,<2", "pkg:npm/lib"),
            "known_affected",
        )
        .to_string(),
        cyclonedx(json!([]), &[analysis("exploitable", target)]).to_string(),
    ] {
        home.write("new.json", &newer);
        assert_eq!(
            status(&audit(&home, "sbom.json --vex old.json --vex new.json")),
            "affected",
            "{newer}"
        );
    }
}

#[test]
fn a_csaf_architecture_or_patch_level_narrows_a_clearance_alone() {
    let home = project();
    home.write(
        "sbom.json",
        sbom(&[(APP, &format!("{LIB}?arch=amd64"))]).to_string(),
    );
    for (category, name, expected) in [
        ("architecture", "amd64", "fixed"),
        ("architecture", "noarch", "fixed"),
        ("architecture", "arm64", "untriaged"),
        ("patch_level", "p2", "untriaged"),
        ("service_pack", "SP1", "untriaged"),
    ] {
        assert_eq!(
            verdict(&home, csaf(branch(category, name, LIB), "fixed")),
            expected,
            "{name}"
        );
        assert_eq!(
            verdict(&home, csaf(branch(category, name, LIB), "known_affected")),
            "affected",
            "{name}"
        );
    }
}

#[test]
fn a_cyclonedx_clearance_does_not_reach_another_version_that_it_calls_affected() {
    let target = json!({"ref": "lib", "versions": [{"version": "1.0.0", "status": "affected"}]});
    for (own, expected) in [("2.0.0", "untriaged"), ("1.0.0", "fixed")] {
        let components = json!([{"bom-ref": "lib", "purl": "pkg:npm/lib", "version": own}]);
        assert_eq!(
            verdict(
                &project(),
                cyclonedx(components, &[analysis("resolved", target.clone())])
            ),
            expected
        );
    }
}

#[test]
fn resolved_in_a_later_version_does_not_clear_the_one_that_is_marked_affected() {
    let versions = json!([{"version": "1.0.0", "status": "affected"}, {"version": "2.0.0", "status": "unaffected"}]);
    for (state, expected) in [("resolved", "untriaged"), ("not_affected", "not_affected")] {
        let document = cyclonedx(
            json!([]),
            &[analysis(state, json!({"ref": LIB, "versions": versions}))],
        );
        assert_eq!(verdict(&project(), document), expected);
    }
}

#[test]
fn the_clearance_of_one_copy_does_not_pass_to_another_when_bom_refs_change() {
    let (home, copies) = (
        project(),
        json!([{"bom-ref": "one", "purl": LIB}, {"bom-ref": "two", "purl": LIB}]),
    );
    for (analyses, expected) in [
        (&[("resolved", "one")][..], "untriaged"),
        (&[("exploitable", "two"), ("resolved", "one")], "affected"),
        (&[("resolved", "two"), ("resolved", "one")], "fixed"),
    ] {
        let analyses: Vec<_> = analyses
            .iter()
            .map(|(state, copy)| analysis(state, json!({"ref": copy})))
            .collect();
        assert_eq!(
            verdict(&home, cyclonedx(copies.clone(), &analyses)),
            expected
        );
    }
    let both = cyclonedx(
        copies,
        &["one", "two"].map(|copy| analysis("resolved", json!({"ref": copy}))),
    );
    for (references, expected) in [
        (["one", "two", "new"], "untriaged fixed fixed"),
        (["x", "y", "z"], "untriaged untriaged untriaged"),
    ] {
        let components = references.map(|reference| json!({"bom-ref": reference, "purl": LIB}));
        home.write("sbom.json", cyclonedx(json!(components), &[]).to_string());
        assert_eq!(verdict(&home, &both), expected);
    }
}

#[test]
fn a_vendors_build_is_not_the_stock_one() {
    let home = project();
    for (stated, actual, expected) in [
        (
            "pkg:composer/a/mid@1.0.0+acme2",
            "pkg:composer/a/mid@1.0.0+acme1",
            "untriaged",
        ),
        (
            "pkg:golang/stdlib@go1.22.3-acme2",
            "pkg:golang/stdlib@go1.22.3",
            "untriaged",
        ),
        (
            "pkg:golang/stdlib@go1.22.3-acme2",
            "pkg:golang/stdlib@go1.22.3-acme2%20X:boringcrypto",
            "fixed",
        ),
    ] {
        home.write(
            "sbom.json",
            sbom(&[(APP, actual), (actual, LIB)]).to_string(),
        );
        assert_eq!(
            verdict(&home, openvex(&[says(stated, "fixed")])),
            expected,
            "{actual}"
        );
    }
}

#[test]
fn a_fork_takes_a_sources_clearance_only_if_the_source_is_scoped_to_it() {
    let home = project();
    let forked = lockfiles::CARGO.replacen(
        "registry+https://example.com/rust-lang/crates.io-index",
        "git+https://a/b",
        1,
    );
    home.write("Cargo.lock", forked);
    repository(
        &home,
        "hub",
        "pkg:cargo/mid",
        &[says("pkg:cargo/mid@1.0.0", "fixed")],
    );
    assert_eq!(
        status(&audit(&home, "Cargo.lock --source ./hub").says("may not be the one it means")),
        "untriaged"
    );
    assert_eq!(
        status(&audit(&home, "Cargo.lock --vex hub/pkg/vex.json")),
        "fixed"
    );
    run(&home, "source add vendor ./hub --scope pkg:cargo/mid").exits(0);
    assert_eq!(status(&audit(&home, "Cargo.lock --source vendor")), "fixed");
}

#[test]
fn every_way_that_an_input_shows_a_second_path_keeps_the_finding_open() {
    let home = project();
    let package = |id: &str, purl: &str| json!({"SPDXID": id, "externalRefs": [{"referenceType": "purl", "referenceLocator": purl}]});
    let link = |from: &str, kind: &str, to: &str| json!({"spdxElementId": from, "relationshipType": kind, "relatedSpdxElement": to});
    let spdx = |kind: &str| {
        json!({"spdxVersion": "SPDX-2.3", "packages": [package("app", APP), package("mid", MID), package("lib", LIB)],
            "relationships": [link("mid", "DEPENDS_ON", "lib"), link("app", kind, "lib")]})
    };
    let trivy = |is_indirect: bool| {
        let packages = json!([{"ID": "mid", "Identifier": {"PURL": MID}, "DependsOn": ["lib", "other"]},
            {"ID": "lib", "Identifier": {"PURL": LIB}, "Indirect": is_indirect}, {"ID": "other", "Indirect": true}]);
        json!({"SchemaVersion": 2, "Results": [{"Packages": packages}]})
    };
    for (input, expected) in [
        (spdx("OTHER"), "fixed"),
        (spdx("GENERATED_FROM"), "untriaged"),
        (trivy(true), "fixed"),
        (trivy(false), "untriaged"),
    ] {
        home.write("sbom.json", input.to_string());
        assert_eq!(
            verdict(&home, openvex(&[says(MID, "fixed")])),
            expected,
            "{input}"
        );
    }
}

#[test]
fn a_time_may_have_any_number_of_digits_after_the_second() {
    let precise = with(
        says(LIB, "fixed"),
        json!({"/timestamp": "2024-01-01T01:00:00.123456789012+01:00"}),
    );
    assert_eq!(
        verdict(
            &project(),
            openvex(&[precise, at(says(LIB, "affected"), 2024)])
        ),
        "fixed"
    );
}
