//! Whether a statement applies, in each VEX format, and which one decides.

use super::*;

#[test]
fn an_openvex_product_applies_only_to_what_it_names() {
    let home = project();
    for (product, applies) in [
        (json!({"@id": "pkg:npm/mid"}), true),
        (
            json!({"@id": "urn:other", "identifiers": {"purl": MID}}),
            true,
        ),
        (
            json!({"@id": "pkg:npm/mid?vers=vers:npm%2F%3E%3D1.0.0%7C%3C2.0.0"}),
            true,
        ),
        (
            json!({"@id": APP, "subcomponents": [{"@id": "pkg:npm/lib"}]}),
            true,
        ),
        (
            json!({"@id": "pkg:npm/mid", "identifiers": {"purl": "pkg:npm/mid@2.0.0"}}),
            false,
        ),
        (json!({"@id": "pkg:npm/mid@1.0.0%2Bbuild"}), false),
        (json!({"@id": "pkg:npm/mid@1.0.0?arch=arm"}), false),
        (json!({"@id": "pkg:npm/mid@1.0.0#docs"}), false),
        (json!({"@id": "pkg:npm/mid?vers=nonsense"}), false),
        (json!({"@id": "pkg:pypi/mid@1.0.0"}), false),
        (json!({"@id": APP, "subcomponents": [{"@id": MID}]}), false),
        (
            json!({"@id": APP, "subcomponents": [{"@id": "pkg:npm/lib@1.0.1"}]}),
            false,
        ),
        (
            json!({"@id": APP, "subcomponents": [{"identifiers": {"cpe23": "cpe:2.3:a:x:lib"}}]}),
            false,
        ),
        (json!({"@id": ""}), false),
    ] {
        let statement = with(says("", "fixed"), json!({"/products": [product]}));
        assert_eq!(
            verdict(&home, openvex(&[statement])) == "fixed",
            applies,
            "{product}"
        );
    }
}

#[test]
fn openvex_0_0_1_lists_subcomponents_beside_the_products() {
    let home = project();
    for (part, expected) in [(LIB, "fixed"), (MID, "untriaged")] {
        let statement = json!({"vulnerability": CVE, "products": [APP], "subcomponents": [part], "status": "fixed"});
        assert_eq!(verdict(&home, openvex(&[statement])), expected);
    }
}

#[test]
fn a_product_with_no_purl_is_matched_by_reference_or_hash_or_else_named() {
    let (home, digest) = (project(), "ab".repeat(32));
    let root =
        json!({"bom-ref": "box", "name": "box", "hashes": [{"alg": "SHA-256", "content": digest}]});
    home.write(
        "sbom.json",
        with(sbom(&[("box", LIB)]), json!({"/metadata/component": root})).to_string(),
    );
    let about =
        |product: Value| openvex(&[with(says("", "fixed"), json!({"/products": [product]}))]);
    assert_eq!(verdict(&home, about(json!({"@id": "box"}))), "fixed");
    assert_eq!(
        verdict(
            &home,
            about(json!({"hashes": {"sha-256": digest.to_uppercase()}}))
        ),
        "fixed"
    );
    assert_eq!(
        verdict(
            &home,
            about(json!({"identifiers": {"cpe23": "cpe:2.3:a:x:box"}}))
        ),
        "untriaged"
    );
    audit(&home, "sbom.json --vex vex.json").says("unmatchable-product");
}

#[test]
fn the_newest_instant_then_the_later_statement_then_the_open_document_decides() {
    let home = project();
    let at = |status, time: &str| with(says(MID, status), json!({"/timestamp": time}));
    let zones = [
        at("affected", "2021-01-01T23:00:00-05:00"),
        at("fixed", "2021-01-02T01:00:00Z"),
    ];
    assert_eq!(verdict(&home, openvex(&zones)), "affected");
    assert_eq!(
        verdict(&home, openvex(&[says(MID, "affected"), says(MID, "fixed")])),
        "fixed"
    );
    home.write("both/a.json", openvex(&[says(MID, "affected")]));
    home.write("both/b.json", openvex(&[says(MID, "fixed")]));
    assert_eq!(status(&audit(&home, "sbom.json --vex both")), "affected");
}

#[test]
fn a_finding_takes_the_worst_of_its_paths() {
    let (home, side) = (project(), "pkg:npm/side@1.0.0");
    home.write(
        "sbom.json",
        sbom(&[(APP, MID), (APP, side), (MID, LIB), (side, LIB), (LIB, MID)]).to_string(),
    );
    for (statements, expected) in [
        (vec![says(MID, "fixed")], "untriaged"),
        (vec![says(MID, "affected")], "affected"),
        (vec![says(MID, "under_investigation")], "untriaged"),
        (
            vec![says(MID, "fixed"), says(side, "not_affected")],
            "not_affected",
        ),
        (
            vec![says(MID, "fixed"), says(side, "under_investigation")],
            "under_investigation",
        ),
        (vec![says(APP, "fixed"), says(LIB, "affected")], "fixed"),
    ] {
        assert_eq!(
            verdict(&home, openvex(&statements)),
            expected,
            "{statements:?}"
        );
    }
}

#[test]
fn a_broken_file_among_your_own_statements_stops_the_audit() {
    let home = project();
    home.write("own/a.json", openvex(&[says(MID, "fixed")]));
    home.write("own/b.json", openvex(&[says(MID, "afected")]));
    audit(&home, "sbom.json --vex own")
        .exits(2)
        .says("b.json")
        .says("afected");
}

fn csaf(tree: Value, vulnerability: Value) -> Value {
    json!({"document": {"csaf_version": "2.0", "tracking": {"current_release_date": "2020-01-01T00:00:00Z"}},
        "product_tree": tree, "vulnerabilities": [with(vulnerability, json!({"/cve": CVE}))]})
}

fn csaf_product(id: &str, purl: &str) -> Value {
    json!({"product_id": id, "name": id, "product_identification_helper": {"purl": purl}})
}

#[test]
fn every_csaf_status_has_its_meaning() {
    let home = project();
    for (statuses, expected) in [
        (json!({"first_fixed": ["p"]}), "fixed"),
        (json!({"fixed": ["p"]}), "fixed"),
        (json!({"known_not_affected": ["p"]}), "not_affected"),
        (json!({"under_investigation": ["p"]}), "under_investigation"),
        (json!({"first_affected": ["p"]}), "affected"),
        (json!({"last_affected": ["p"]}), "affected"),
        (json!({"known_affected": ["p"], "fixed": ["p"]}), "affected"),
        (json!({"recommended": ["p"], "unknown": ["p"]}), "untriaged"),
    ] {
        let tree = json!({"full_product_names": [csaf_product("p", MID)]});
        assert_eq!(
            verdict(&home, csaf(tree, json!({"product_status": statuses}))),
            expected,
            "{statuses}"
        );
    }
}

#[test]
fn a_csaf_branch_narrows_a_purl_that_has_no_version() {
    let home = project();
    for (category, name, expected) in [
        ("product_version", "1.0.0", "fixed"),
        ("product_version", "1.0.1", "untriaged"),
        ("product_version_range", "vers:npm/>=1.0.0|<2.0.0", "fixed"),
        ("product_version_range", "vers:npm/>1.0.0", "untriaged"),
        ("product_version_range", "later ones", "untriaged"),
        ("product_version", "nightly", "untriaged"),
    ] {
        let branch = json!({"category": category, "name": name, "product": csaf_product("p", "pkg:npm/mid")});
        let document = csaf(
            json!({"branches": [branch]}),
            json!({"product_status": {"fixed": ["p"]}}),
        );
        assert_eq!(verdict(&home, document), expected, "{name}");
    }
}

#[test]
fn csaf_2_1_paths_groups_flags_and_threats_are_read() {
    let home = project();
    let product =
        |id, purl| json!({"product_id": id, "product_identification_helper": {"purls": [purl]}});
    let tree = json!({"full_product_names": [product("lib", LIB), product("mid", MID)],
        "product_groups": [{"group_id": "all", "product_ids": ["both"]}],
        "product_paths": [{"full_product_name": {"product_id": "both"}, "beginning_product_reference": "lib",
            "subpaths": [{"category": "default_component_of", "next_product_reference": "mid"}]}]});
    let entry = json!({"product_status": {"known_not_affected": ["both"]},
        "flags": [{"label": "component_not_present", "group_ids": ["all"]}],
        "threats": [{"category": "impact", "details": "Stripped", "product_ids": ["both"]}]});
    let document = with(csaf(tree, entry), json!({"/document/csaf_version": "2.1"}));
    assert_eq!(verdict(&home, document), "not_affected");
    audit(&home, "sbom.json --vex vex.json")
        .says("component_not_present")
        .says("Stripped");
    assert_eq!(
        status(&audit(&home, &format!("{LIB} --vex vex.json"))),
        "untriaged"
    );
}

fn analysed(state: &str, target: Value) -> Value {
    let entry = json!({"id": CVE, "analysis": {"state": state}, "affects": [target]});
    with(sbom(&[(APP, LIB)]), json!({"/vulnerabilities": [entry]}))
}

#[test]
fn every_cyclonedx_state_has_its_meaning() {
    let home = project();
    for (state, expected) in [
        ("resolved", "fixed"),
        ("resolved_with_pedigree", "fixed"),
        ("false_positive", "not_affected"),
        ("NOT_AFFECTED", "not_affected"),
        ("exploitable", "affected"),
        ("in_triage", "under_investigation"),
    ] {
        assert_eq!(
            verdict(&home, analysed(state, json!({"ref": LIB}))),
            expected
        );
    }
}

#[test]
fn a_cyclonedx_analysis_keeps_to_its_versions() {
    let home = project();
    for (versions, expected) in [
        (json!([{"range": "vers:npm/<2.0.0"}]), "fixed"),
        (json!([{"version": "1.0.1"}]), "untriaged"),
        (
            json!([{"version": "1.0.0", "status": "unknown"}]),
            "untriaged",
        ),
        (
            json!([{"range": "vers:npm/<2.0.0"}, {"version": "2.0.0", "status": "unaffected"}]),
            "untriaged",
        ),
    ] {
        assert_eq!(
            verdict(
                &home,
                analysed("resolved", json!({"ref": LIB, "versions": versions}))
            ),
            expected
        );
    }
}

#[test]
fn a_cyclonedx_analysis_keeps_to_the_product_of_its_bom() {
    let home = project();
    for root in [
        json!({"name": "other", "purl": "pkg:npm/other@1.0.0"}),
        json!({"name": "app", "purl": "pkg:npm/app@2.0.0"}),
        json!({"name": "app", "purl": "pkg:npm/app", "version": "2.0.0"}),
    ] {
        let document = with(
            analysed("resolved", json!({"ref": LIB})),
            json!({"/metadata/component": root}),
        );
        assert_eq!(verdict(&home, document), "untriaged", "{root}");
    }
}

#[test]
fn a_cyclonedx_bom_whose_root_has_no_purl_speaks_of_its_components_anywhere() {
    let root = json!({"/metadata/component": {"bom-ref": "other", "name": "Another product", "version": "7"}});
    let (home, document) = (
        project(),
        with(analysed("resolved", json!({"ref": LIB})), root),
    );
    assert_eq!(verdict(&home, document), "fixed");
}

#[test]
fn a_bom_link_names_one_version_of_one_bom() {
    let (home, serial) = (project(), "3e671687-395b-41f5-a30f-a58921a69b79");
    let identity = json!({"/serialNumber": format!("urn:uuid:{serial}"), "/version": 2});
    home.write("sbom.json", with(sbom(&[(APP, LIB)]), identity).to_string());
    for (version, expected) in [(2, "fixed"), (1, "untriaged")] {
        let target = json!({"ref": format!("urn:cdx:{serial}/{version}#{LIB}")});
        assert_eq!(verdict(&home, analysed("resolved", target)), expected);
    }
}

#[test]
fn among_many_releases_of_a_product_each_hears_only_its_own_statements() {
    let home = project();
    let of_release = |minor: usize| {
        says(
            &format!("pkg:npm/mid@v1.{minor}"),
            ["fixed", "affected"][minor % 2],
        )
    };
    let newest = with(
        says("pkg:npm/mid?vers=vers:npm/>=1.500.0", "not_affected"),
        json!({"/timestamp": "2021-01-01"}),
    );
    repository(
        &home,
        "hub",
        "pkg:npm/mid",
        &(0..600).map(of_release).chain([newest]).collect::<Vec<_>>(),
    );
    for (version, expected) in [
        ("1.0.0", "fixed"),
        ("1.255.0", "affected"),
        ("1.498.0", "fixed"),
        ("1.501.0", "not_affected"),
        ("1.2.1", "untriaged"),
        ("1.2.0+other", "untriaged"),
    ] {
        let mid = format!("pkg:npm/mid@{version}");
        home.write("sbom.json", sbom(&[(APP, &mid), (&mid, LIB)]).to_string());
        assert_eq!(
            status(&audit(&home, "sbom.json --source ./hub")),
            expected,
            "{version}"
        );
    }
}

#[test]
fn among_many_products_each_speaks_only_for_its_own_copy() {
    let home = project();
    let pairs: Vec<_> = (0..100)
        .map(|n| {
            (
                format!("pkg:npm/tool{n}@1.0.0"),
                format!("{LIB}?copy={n:03}"),
            )
        })
        .collect();
    let edges: Vec<_> = pairs
        .iter()
        .flat_map(|(tool, copy)| [(APP, &**tool), (tool, copy)])
        .collect();
    home.write("sbom.json", sbom(&edges).to_string());
    let status_of = |n: usize| ["fixed", "affected", "untriaged"][n % 3];
    let spoken = (0..100)
        .filter(|n| n % 3 < 2)
        .map(|n| says(&pairs[n].0, status_of(n)));
    home.write("vex.json", openvex(&spoken.collect::<Vec<_>>()));
    let expected: Vec<_> = (0..100)
        .map(|n| format!("{} {CVE} {}", pairs[n].1, status_of(n)))
        .collect();
    assert_eq!(
        audit(&home, "sbom.json --vex vex.json").findings(),
        expected
    );
}
