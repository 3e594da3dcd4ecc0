//! `vexary check` on VEX documents and VEX repositories.

use super::*;

const APP: &str = "pkg:npm/app@1.0.0";

/// Reports every case that differs, not only the first.
#[track_caller]
fn assert_problems(name: &str, cases: &[(Value, &[&str])]) {
    let home = Home::new();
    let differs = |(document, expected): &(Value, &[&str])| {
        home.write(name, document.to_string());
        let found = problems(&home, name);
        (found != *expected).then(|| format!("{found:?}, not {expected:?}, in {document}"))
    };
    let wrong: Vec<String> = cases.iter().filter_map(differs).collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n\n"));
}

#[test]
fn faults_of_an_openvex_statement() {
    let one =
        |status, pointer, value| openvex(json!([with(statement(APP, status), pointer, value)]));
    let parts = json!([{ "@id": "pkg:npm/left" }]);

    assert_problems(
        "doc.json",
        &[
            (
                one("not_affected", "/products/0/subcomponents", parts.clone()),
                &[],
            ),
            (
                one("not_affected", "/justification", Value::Null),
                &["error no-reason"],
            ),
            (
                one("not_affected", "/justification", json!("trust_me")),
                &["error invalid-value"],
            ),
            (
                one("affected", "/action_statement", json!(" ")),
                &["error no-action"],
            ),
            (
                one("fixed", "/products/0/subcomponent", parts),
                &["error misspelt-field"],
            ),
            (
                one("fixed", "/products", json!([])),
                &["error missing-field", "warning unmatchable-product"],
            ),
            (
                one("fixed", "/products/0/@id", json!("cpe:/a:acme:app")),
                &["warning unmatchable-product"],
            ),
            (
                one("fixed", "/timestamp", json!("last week")),
                &["error invalid-value"],
            ),
            (
                one("fixed", "/status", json!("fine")),
                &["error invalid-value"],
            ),
        ],
    );
}

#[test]
fn statements_clash_only_where_they_meet() {
    let pair = |first, second| {
        openvex(json!([
            statement(first, "affected"),
            statement(second, "not_affected")
        ]))
    };
    let later = |document| {
        with(
            document,
            "/statements/1/timestamp",
            json!("2024-06-01T00:00:00Z"),
        )
    };
    let same_instant = with(
        pair(APP, APP),
        "/statements/1/timestamp",
        json!("2024-01-01T02:00:00+02:00"),
    );
    let below_two = "pkg:npm/app?vers=vers:npm/<2.0.0";
    let from_two = "pkg:npm/app?vers=vers:npm/>=2.0.0";

    assert_problems(
        "doc.json",
        &[
            (pair(APP, APP), &["error contradiction"]),
            (same_instant, &["error contradiction"]),
            (pair(APP, below_two), &["error contradiction"]),
            (
                pair("pkg:npm/app?vers=vers:npm/>=1.0.0", below_two),
                &["error contradiction"],
            ),
            (pair(below_two, from_two), &[]),
            (pair(APP, from_two), &[]),
            (pair(APP, "pkg:npm/app@2.0.0"), &[]),
            (later(pair(APP, APP)), &[]),
            (
                later(pair(APP, "pkg:npm/app")),
                &["warning versionless-product"],
            ),
        ],
    );
}

#[test]
fn faults_of_csaf() {
    let status = |value| with(csaf(), "/vulnerabilities/0/product_status", value);

    assert_problems(
        "doc.json",
        &[
            (csaf(), &[]),
            (
                with(csaf(), "/vulnerabilities/0/flags", Value::Null),
                &["error no-reason"],
            ),
            (
                with(csaf(), "/document/tracking/id", Value::Null),
                &["error missing-field"],
            ),
            (
                status(json!({ "known_affected": ["app"] })),
                &["error no-action"],
            ),
            (
                status(json!({ "known_afected": ["app"] })),
                &["error misspelt-field"],
            ),
            (
                status(json!({ "fixed": ["ghost"] })),
                &["error unknown-product", "warning unmatchable-product"],
            ),
        ],
    );
}

#[test]
fn faults_of_cyclonedx() {
    let cleared = json!({ "state": "not_affected", "justification": "code_not_reachable" });
    let open = json!({ "state": "exploitable", "detail": "Turn off the importer." });
    let old = "vers:npm/<2.0.0";
    let new = "vers:npm/>=2.0.0";

    assert_problems(
        "doc.json",
        &[
            (
                cyclonedx(&[(cleared.clone(), old), (open.clone(), new)]),
                &[],
            ),
            (
                cyclonedx(&[(cleared, old), (open, old)]),
                &["error contradiction"],
            ),
            (
                cyclonedx(&[(json!({ "state": "not_affected" }), old)]),
                &["error no-reason"],
            ),
            (
                cyclonedx(&[(json!({ "state": "exploitable" }), old)]),
                &["error no-action"],
            ),
        ],
    );
}

fn manifest(numbers: &[&str]) -> Value {
    let version = |number| {
        let locations = json!([{ "url": "https://example.com/a.zip" }]);
        json!({ "spec_version": number, "locations": locations, "update_interval": "1h" })
    };
    let versions: Vec<Value> = numbers.iter().map(version).collect();
    json!({ "name": "Hub", "description": "Statements", "versions": versions })
}

#[test]
fn faults_of_a_manifest() {
    assert_problems(
        "vex-repository.json",
        &[
            (manifest(&["0.1", "1.2", "1.10"]), &[]),
            (manifest(&["1.10", "1.2"]), &["error unsorted-versions"]),
            (manifest(&["0.1", "0.1"]), &["error unsorted-versions"]),
            (manifest(&[]), &["error missing-field"]),
            (
                with(
                    manifest(&["0.1"]),
                    "/versions/0/update_interval",
                    json!("1d"),
                ),
                &["error invalid-value"],
            ),
        ],
    );
}

#[test]
fn a_vex_repository_is_checked_against_its_index() {
    let home = Home::new();
    home.write("hub/vex-repository.json", manifest(&["0.1"]).to_string());
    home.write(
        "hub/app.json",
        openvex(json!([statement(APP, "fixed")])).to_string(),
    );
    let entry = |id, location| json!({ "id": id, "location": location });
    let app = entry("pkg:npm/app", "app.json");
    let cases: &[(Value, &[&str])] = &[
        (json!([app]), &[]),
        (json!([app, app]), &["error duplicate-id"]),
        (
            json!([entry("pkg:npm/app", "gone.json")]),
            &["error missing-target"],
        ),
        (
            json!([entry("pkg:npm/app", "../app.json")]),
            &["error invalid-value"],
        ),
        (
            json!([entry("pkg:npm/other", "app.json")]),
            &["warning foreign-product"],
        ),
        (json!([entry(APP, "app.json")]), &["error index-id"]),
        (
            json!([app, entry("pkg:oci/app", "app.json")]),
            &["error index-id"],
        ),
        (
            json!([with(app.clone(), "/format", json!("csaf"))]),
            &["error invalid-value"],
        ),
    ];

    for (packages, expected) in cases {
        home.write(
            "hub/index.json",
            json!({ "updated_at": "2024-01-01T00:00:00Z", "packages": packages }).to_string(),
        );
        assert_eq!(problems(&home, "hub"), *expected, "{packages}");
    }
}
