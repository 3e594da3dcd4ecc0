//! `vexary vex add` and `vexary vex merge`.

use super::*;

const APP: &str = "pkg:npm/app@1.0.0";
const ADD: &str = "vex add doc.json --product pkg:npm/app@1.0.0 --vuln CVE-2099-0001";

fn merge(home: &Home, documents: &[Value]) -> Run {
    let mut command = home.command(&["vex", "merge"]);

    for (number, document) in documents.iter().enumerate() {
        command.arg(home.write(&format!("in{number}.json"), document.to_string()));
    }

    Run::of(&mut command)
}

/// The status that a document gives CVE-2099-0001 in a version of `pkg:npm/app`.
fn verdict(document: &str, version: &str) -> String {
    let home = Home::new();
    home.write("repo.yaml", REPO);
    let text = advisory("ACME-2026-0001").replace(
        "package: kettle",
        "purl: pkg:npm/app\naliases: [CVE-2099-0001]",
    );
    home.write("sec.yaml", text);
    home.write(".doc.json", document);
    let findings = run(
        &home,
        &format!("audit pkg:npm/app@{version} --source ./ --vex .doc.json -f json"),
    )
    .findings();
    findings[0].rsplit(' ').next().unwrap().to_owned()
}

#[test]
fn adding_keeps_earlier_statements_and_their_times() {
    let home = Home::new();
    let dated = with(
        statement(APP, "affected"),
        "/timestamp",
        json!("2024-05-05T10:00:00+02:00"),
    );
    let before = with(
        openvex(json!([statement(APP, "under_investigation"), dated])),
        "/role",
        json!("Vendor"),
    );
    home.write("doc.json", before.to_string());

    run(&home, &format!("{ADD} --status fixed")).exits(0);
    let after = home.json("doc.json");
    assert_eq!(
        json!([after["version"], after["role"], after["@id"]]),
        json!([2, "Vendor", before["@id"]])
    );
    assert_eq!(after["statements"][0]["timestamp"], before["timestamp"]);
    assert_eq!(after["statements"][1], dated);
    assert_eq!(verdict(&home.read("doc.json"), "1.0.0"), "fixed");
}

#[test]
fn a_review_date_follows_the_notes() {
    let home = Home::new();
    let add = format!("{ADD} --status fixed --impact Patched --review-by");

    run(&home, &format!("{add} 2099-03-01")).exits(0);
    let notes = &home.json("doc.json")["statements"][0]["status_notes"];
    assert_eq!(notes, "Patched. Review by 2099-03-01.");

    run(&home, &format!("{add} 2001-03-01"))
        .exits(0)
        .says("has passed");
    run(&home, &format!("{add} 2099-02-30"))
        .exits(2)
        .says("not a review date");
}

#[test]
fn additions_at_the_same_time_are_all_kept() {
    let home = Home::new();
    let add = |status| {
        home.command(
            &format!("{ADD} --status {status}")
                .split(' ')
                .collect::<Vec<_>>(),
        )
    };
    std::thread::scope(|scope| {
        for status in [
            "fixed",
            "under_investigation",
            "fixed",
            "under_investigation",
        ] {
            scope.spawn(move || Run::of(&mut add(status)).exits(0));
        }
    });
    let document = home.json("doc.json");
    assert_eq!(
        (
            &document["version"],
            document["statements"].as_array().unwrap().len()
        ),
        (&json!(4), 4)
    );

    run(&home, "check doc.json --strict").exits(0);
}

#[test]
fn adding_to_the_old_format_keeps_its_subcomponents() {
    let home = Home::new();
    let old = json!({
        "vulnerability": "CVE-2099-0002",
        "products": [APP],
        "subcomponents": ["pkg:npm/left"],
        "status": "fixed",
    });
    let document = with(
        openvex(json!([old])),
        "/@context",
        json!("https://openvex.dev/ns"),
    );
    home.write(
        "doc.json",
        with(document, "/version", json!("3")).to_string(),
    );

    run(
        &home,
        &format!("{ADD} --subcomponent pkg:npm/left --status not_affected --impact Unused"),
    )
    .exits(0);
    let after = home.json("doc.json");
    let products = json!([{ "@id": APP, "subcomponents": [{ "@id": "pkg:npm/left" }] }]);
    assert_eq!(
        [
            &after["statements"][0]["products"],
            &after["statements"][1]["products"]
        ],
        [&products; 2]
    );
    assert_eq!(after["version"], 4);

    run(&home, "check doc.json --strict").exits(0);
}

#[test]
fn a_refused_addition_changes_nothing() {
    let home = Home::new();
    let valid = openvex(json!([statement(APP, "fixed")])).to_string();

    for (content, flags, cause) in [
        (&*valid, "not_affected", "--justification"),
        (&valid, "affected", "--action"),
        (
            &valid,
            "fixed --justification component_not_present",
            "only with not_affected",
        ),
        (&csaf().to_string(), "fixed", "vex merge"),
        (&valid[..40], "fixed", "doc.json"),
        (&valid, "not_affected --impact=", "--justification"),
    ] {
        home.write("doc.json", content);
        run(&home, &format!("{ADD} --status {flags}"))
            .exits(2)
            .says(cause);
        assert_eq!(home.read("doc.json"), content);
    }
}

#[test]
fn an_addition_never_drops_the_users_words_in_silence() {
    for status in ["not_affected", "affected", "fixed", "under_investigation"] {
        let home = Home::new();
        let added = run(
            &home,
            &format!("{ADD} --status {status} --impact Because --action Upgrade"),
        );

        if status == "affected" {
            added.exits(0);
            let written = home.read("doc.json");
            assert!(
                written.contains("Because") && written.contains("Upgrade"),
                "{written}"
            );
        } else {
            added.exits(2).says("--action goes only with affected");
        }
    }
}

#[test]
fn a_backdated_addition_says_that_it_does_not_decide() {
    let home = Home::new();
    home.write(
        "doc.json",
        openvex(json!([statement(APP, "fixed")])).to_string(),
    );

    run(
        &home,
        &format!("{ADD} --status affected --action Upgrade --timestamp 2020-01-01"),
    )
    .exits(0)
    .says("dated later");
}

#[test]
fn merging_keeps_each_statements_scope_time_and_author() {
    let home = Home::new();
    let ranged = cyclonedx(&[(
        json!({ "state": "not_affected", "detail": "Unused." }),
        "vers:npm/<1.2.0",
    )]);
    let merged = merge(
        &home,
        &[
            ranged,
            csaf(),
            openvex(json!([statement("pkg:npm/app@1.3.0", "affected")])),
        ],
    )
    .exits(0);
    let statements = &merged.json()["statements"];
    let of_all = |key| json!([statements[0][key], statements[1][key], statements[2][key]]);
    assert_eq!(
        of_all("timestamp"),
        json!([
            "2024-01-01T00:00:00Z",
            "2024-02-01T00:00:00Z",
            "2024-03-01T00:00:00Z"
        ])
    );
    assert_eq!(of_all("supplier"), json!(["Acme", "Vendor", null]));
    assert_eq!(
        of_all("products")[1],
        json!([{ "@id": APP, "subcomponents": [{ "@id": "pkg:npm/left@1.0.0" }] }])
    );

    for (version, status) in [
        ("1.1.0", "not_affected"),
        ("1.3.0", "affected"),
        ("1.4.0", "untriaged"),
    ] {
        assert_eq!(verdict(&merged.stdout, version), status, "{version}");
    }
}

#[test]
fn merging_again_repeats_nothing_and_keeps_or_names_the_suppliers() {
    let home = Home::new();
    let once = merge(
        &home,
        &[csaf(), openvex(json!([statement(APP, "affected")]))],
    )
    .exits(0)
    .json();
    let twice = merge(&home, &[once.clone(), once])
        .exits(0)
        .says("supplier")
        .json();
    assert_eq!(twice["statements"].as_array().unwrap().len(), 2);
}

#[test]
fn a_tie_between_documents_stays_open_in_either_order() {
    let [open, cleared] =
        ["affected", "not_affected"].map(|status| openvex(json!([statement(APP, status)])));

    for documents in [[open.clone(), cleared.clone()], [cleared, open]] {
        assert_eq!(
            verdict(&merge(&Home::new(), &documents).exits(0).stdout, "1.0.0"),
            "affected"
        );
    }
}

#[test]
fn merging_names_what_it_cannot_carry_over() {
    let home = Home::new();
    let parts = json!([{ "identifiers": { "cpe23": "cpe:2.3:a:acme:left:1:*:*:*:*:*:*:*" } }]);
    let unnamed = with(
        statement(APP, "not_affected"),
        "/products/0/subcomponents",
        parts,
    );
    let merged = merge(
        &home,
        &[openvex(json!([
            unnamed,
            statement("pkg:npm/other", "fixed")
        ]))],
    )
    .exits(0);
    assert_eq!(
        verdict(
            &merged.says("not carried over").says("acme:left").stdout,
            "1.0.0"
        ),
        "untriaged"
    );

    merge(&home, &[openvex(json!([unnamed]))])
        .exits(2)
        .says("no statement");
    let reworded = json!({ "state": "not_affected", "justification": "requires_configuration" });
    merge(&home, &[cyclonedx(&[(reworded, "vers:npm/*")])])
        .exits(0)
        .says("requires_configuration is written as");
}

#[test]
fn merging_keeps_or_names_a_statements_notes() {
    let noted = with(
        statement(APP, "not_affected"),
        "/impact_statement",
        json!("Unused."),
    );
    let noted = with(noted, "/status_notes", json!("Seen in the call graph."));
    merge(&Home::new(), &[openvex(json!([noted]))])
        .exits(0)
        .says("status_notes");
}
