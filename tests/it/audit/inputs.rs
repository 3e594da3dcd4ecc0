//! SBOMs, scanners' reports, envelopes, folders and standard input.

use base64::Engine;

use super::*;

pub const XML: &str = r#"<?xml version="1.0"?>
<bom xmlns="http://cyclonedx.org/schema/bom/1.6" version="1">
<metadata>
<component bom-ref="app"><name>app</name><purl>pkg:npm/app@1.0.0</purl></component>
</metadata>
<components>
<component bom-ref="mid"><name>mid</name><purl>pkg:npm/mid@1.0.0</purl></component>
<component bom-ref="lib"><name>lib</name><purl><![CDATA[pkg:npm/lib@1.0.0]]></purl></component>
</components>
<dependencies>
<dependency ref="app"><dependency ref="mid"><dependency ref="lib"/></dependency></dependency>
</dependencies>
</bom>
"#;

pub const TAG_VALUE: &str = "SPDXVersion: SPDX-2.3
SPDXID: SPDXRef-DOCUMENT
DocumentComment: <text>Not a tag:
PackageName: ghost</text>
PackageName: app
SPDXID: SPDXRef-app
PackageName: mid
SPDXID: SPDXRef-mid
ExternalRef: PACKAGE-MANAGER purl pkg:npm/mid@1.0.0
PackageName: lib
SPDXID: SPDXRef-lib
ExternalRef: PACKAGE-MANAGER purl pkg:npm/lib@1.0.0
Relationship: SPDXRef-DOCUMENT DESCRIBES SPDXRef-app
Relationship: SPDXRef-app CONTAINS SPDXRef-mid
Relationship: SPDXRef-lib DEPENDENCY_OF SPDXRef-mid
";

pub fn spdx() -> Value {
    json!({
        "spdxVersion": "SPDX-2.2",
        "documentDescribes": ["app"],
        "packages": [spdx_package("app", APP), spdx_package("mid", MID), spdx_package("lib", LIB)],
        "relationships": [
            {"spdxElementId": "mid", "relationshipType": "DEPENDS_ON", "relatedSpdxElement": "lib"},
        ],
    })
}

fn spdx_package(id: &str, purl: &str) -> Value {
    json!({"SPDXID": id, "externalRefs": [{"referenceType": "purl", "referenceLocator": purl}]})
}

const OTHER: &str = "CVE-2099-0002";

/// Each scanner's report of two findings in `lib`, with the place of its list of findings.
pub fn reports() -> [(Value, &'static str); 4] {
    let both = |entry: fn(&str) -> Value| [CVE, OTHER].map(entry);
    let trivy =
        both(|id| json!({"VulnerabilityID": id, "PkgName": "lib", "PkgIdentifier": {"PURL": LIB}}));
    let grype =
        both(|id| json!({"vulnerability": {"id": id}, "artifact": {"name": "lib", "purl": LIB}}));
    let osv = json!({"package": {"name": "lib", "version": "1.0.0", "ecosystem": "npm"},
        "vulnerabilities": both(|id| record(id, "npm", "lib")), "groups": both(|id| json!({"ids": [id]}))});
    let cyclonedx = both(|id| json!({"id": id, "affects": [{"ref": LIB}]}));
    [
        (
            json!({"SchemaVersion": 2, "Results": [{"Vulnerabilities": trivy}]}),
            "/Results/0/Vulnerabilities",
        ),
        (json!({"matches": grype}), "/matches"),
        (
            json!({"results": [{"source": {"path": "a"}, "packages": [osv]}]}),
            "/results/0/packages/0/vulnerabilities",
        ),
        (
            with(sbom(&[(APP, LIB)]), json!({"/vulnerabilities": cyclonedx})),
            "/vulnerabilities",
        ),
    ]
}

fn envelope(predicate: Value) -> String {
    let statement = json!({"_type": "https://in-toto.io/Statement/v1", "predicate": predicate});
    let payload = base64::engine::general_purpose::STANDARD.encode(statement.to_string());
    json!({"payloadType": "application/vnd.in-toto+json", "payload": payload, "signatures": []})
        .to_string()
}

#[test]
fn each_sbom_format_is_told_by_content_and_has_its_graph() {
    let home = project();
    for text in [XML, TAG_VALUE, &spdx().to_string(), &envelope(spdx())] {
        home.write("sbom.json", text);
        assert_eq!(
            verdict(&home, openvex(&[says(MID, "fixed")])),
            "fixed",
            "{text}"
        );
        assert_eq!(unchecked(&audit(&home, "sbom.json").exits(1)), NOTHING);
    }
}

#[test]
fn every_spdx_relationship_of_use_is_a_path() {
    let home = project();
    for kind in [
        "DEV_DEPENDENCY_OF",
        "CONTAINED_BY",
        "BUILD_TOOL_OF",
        "DEV_TOOL_OF",
        "TEST_TOOL_OF",
    ] {
        home.write(
            "sbom.json",
            format!("{TAG_VALUE}Relationship: SPDXRef-lib {kind} SPDXRef-app\n"),
        );
        assert_eq!(
            verdict(&home, openvex(&[says(MID, "fixed")])),
            "untriaged",
            "{kind}"
        );
    }
}

#[test]
fn envelopes_are_reported_as_not_verified() {
    let home = project();
    home.write(
        "sbom.jsonl",
        format!(
            "{}\n{}\n",
            envelope(json!({"builder": {}})),
            envelope(spdx())
        ),
    );
    audit(&home, "sbom.jsonl")
        .exits(1)
        .says("unverified-envelope");
    home.write(
        "vex.json",
        envelope(openvex(&[says(MID, "fixed")]).parse().unwrap()),
    );
    audit(&home, "sbom.json --vex vex.json")
        .exits(0)
        .says("unverified-envelope");
}

#[test]
fn a_scanners_report_needs_no_advisories_and_is_written_back_without_what_is_cleared() {
    let home = Home::new();
    home.write("vex.json", openvex(&[says(LIB, "fixed")]));
    let ignored = [
        "/Results/0/ExperimentalModifiedFindings/0/Finding",
        "/ignoredMatches/0",
        "",
        "",
    ];
    for ((report, list), ignored) in reports().into_iter().zip(ignored) {
        home.write("report.json", report.to_string());
        assert_eq!(
            status(&run(&home, "audit report.json --vex vex.json -f json").exits(1)),
            "untriaged fixed"
        );

        let written = run(&home, "audit report.json --vex vex.json -f original")
            .exits(1)
            .json();
        assert_eq!(
            written.pointer(list).unwrap(),
            &json!([report.pointer(list).unwrap()[1]])
        );
        assert_eq!(
            written.pointer(ignored).unwrap().to_string().contains(CVE),
            !ignored.is_empty()
        );
        assert_eq!(run(&home, "audit report.json -f original").json(), report);
    }
}

#[test]
fn a_reported_vulnerability_that_names_no_component_is_not_dropped_in_silence() {
    let home = project();
    home.write(
        "sbom.json",
        with(
            sbom(&[(APP, MID)]),
            json!({"/vulnerabilities": [{"id": OTHER}]}),
        )
        .to_string(),
    );
    audit(&home, "sbom.json --strict").exits(1).says(OTHER);
}

#[test]
fn what_cannot_be_checked_is_listed_and_fails_only_under_strict() {
    let home = project();
    let components = json!([
        {"name": "a"},
        {"name": "b", "purl": "npm/b"},
        {"name": "c", "purl": "pkg:npm/c"},
        {"name": "d", "purl": "pkg:conan/d@1"},
        {"name": "e", "type": "file"},
        {"name": "mid", "purl": MID},
    ]);
    home.write(
        "sbom.json",
        with(sbom(&[]), json!({"/components": components})).to_string(),
    );
    assert_eq!(
        unchecked(&audit(&home, "sbom.json").exits(0)),
        ["bad-purl", "no-purl", "no-source", "no-version"]
    );
    audit(&home, "sbom.json --strict").exits(1);
    audit(&home, "sbom.json pkg:conan/d@1 --fail-on never")
        .exits(2)
        .says("could be checked");
}

#[test]
fn a_folder_gives_every_known_file_that_git_does_not_ignore() {
    let home = project();
    let lock = lockfiles::package_lock().to_string();
    for (name, text) in [
        (".gitignore", "build/\n"),
        ("build/go.mod", lockfiles::GO_MOD),
        ("node_modules/x/package-lock.json", &lock),
        ("web/package-lock.json", &lock),
        ("web/package.json", "{}"),
        ("web/deno.lock", ""),
        ("parts.xml", XML),
        ("vex.json", &openvex(&[says(LIB, "fixed")])),
    ] {
        home.write(&format!("tree/{name}"), text);
    }

    let run = audit(&home, "tree").exits(1).says("deno.lock").says("syft");
    assert_eq!(
        column(&run.json()["inputs"], "path"),
        ["tree/parts.xml", "tree/web/package-lock.json"]
    );
    assert_eq!(run.findings(), vec![format!("{LIB} {CVE} untriaged"); 2]);

    home.write("tree/sbom.json", &home.read("sbom.json")[..90]);
    audit(&home, "tree")
        .exits(2)
        .says("sbom.json")
        .says("cut off");
    audit(&home, "tree/web/../../osv").exits(2).says("no SBOM");
}

#[test]
fn a_folder_gives_its_constraints_files_but_not_prose_about_constraints() {
    let home = project();
    home.write("tree/constraints.txt", "lib==1.0\n");
    home.write("tree/upper-constraints.txt", "lib===1.0\n");
    home.write("tree/design-constraints.txt", "It must be small.\n");

    let report = audit(&home, "tree").exits(1).json();
    assert_eq!(
        column(&report["inputs"], "path"),
        ["tree/constraints.txt", "tree/upper-constraints.txt"]
    );

    home.write("tree/constraints.txt", "lib 1.0\n");
    audit(&home, "tree")
        .exits(2)
        .says("constraints.txt:1:1: `lib 1.0` is not a requirement");
}

#[test]
fn standard_input_is_read() {
    let home = project();
    let mut command = home.command(&["audit", "-", "--source", "./osv", "-f", "json"]);
    assert_eq!(
        status(&Run::of(
            command.stdin(std::fs::File::open(home.path("sbom.json")).unwrap())
        )),
        "untriaged"
    );
    audit(&home, "-").exits(2).says("empty");
}

#[test]
fn product_names_the_root() {
    let home = project();
    home.write("vex.json", openvex(&[says("pkg:oci/image", "fixed")]));
    for input in [LIB, "sbom.json"] {
        audit(&home, &format!("{input} --vex vex.json"))
            .exits(1)
            .says("unused-statement");
        audit(
            &home,
            &format!("{input} --vex vex.json --product pkg:oci/image@sha256:0"),
        )
        .exits(0);
    }
}

#[test]
fn a_bad_input_is_named_with_its_cause() {
    let home = project();
    for (text, cause) in [
        (
            "{\"bomFormat\": \"CycloneDX\",\n\"components\": 7}",
            "input:2:15: invalid type",
        ),
        (r#"{"bomFormat": "CycloneDX", "version": 1e0}"#, "integer"),
        (
            r#"{"bomFormat": "CycloneDX", "x": {"a": 1, "a": 2}}"#,
            "duplicate",
        ),
        (
            r#"{"bomFormat": "CycloneDX", "x": "\ud800"}"#,
            "input:1:34: the escape",
        ),
        (
            r#"{"bomFormat": "CycloneDX", "specVersion": "2.0"}"#,
            "CycloneDX 2.0 is not read",
        ),
        (r#"{"@context": "x", "@graph": []}"#, "not an SBOM"),
        (
            r#"{"@graph": [{"type": "CreationInfo", "spdxId": "a", "specVersion": "4.0"}]}"#,
            "SPDX 4.0 is not read",
        ),
        (&openvex(&[]), "--vex"),
        (&XML[..300], "not valid XML"),
        ("Some notes.", "not an SBOM"),
    ] {
        home.write("input", text);
        audit(&home, "input").exits(2).says("input").says(cause);
    }
}

#[test]
fn a_cut_off_report_in_a_folder_is_named() {
    let home = project();
    home.write("tree/go.mod", lockfiles::GO_MOD);
    let start = r#"{"SchemaVersion": 2, "ArtifactName": "a",
        "Results": [{"Vulnerabilities": [{"VulnerabilityID": "#;
    home.write("tree/scan.json", start);
    audit(&home, "tree")
        .exits(2)
        .says("scan.json")
        .says("cut off");
}
