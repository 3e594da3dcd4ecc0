//! `--set`, and what holds for every write.

use super::*;
use crate::support::{assert_passes_schema, corpus};

#[test]
fn a_statement_names_this_version_and_this_component() {
    let home = home();

    triage(
        &home,
        &format!("v1.json {CLEAR} --vuln test-1 --note Unused --review-by 2099-03-01"),
    )
    .exits(0)
    .says("Wrote 1 decision to vex.json");

    let mut written = statements(&home).remove(0);
    written.as_object_mut().unwrap().remove("timestamp");
    assert_eq!(
        written,
        json!({
            "vulnerability": { "name": "CVE-2099-0001", "aliases": ["TEST-1"] },
            "products": [{
                "@id": "pkg:npm/shop@1.0.0",
                "subcomponents": [{ "@id": "pkg:npm/parser@1.0.0" }],
            }],
            "status": "not_affected",
            "justification": "vulnerable_code_not_present",
            "impact_statement": "Unused",
            "status_notes": "Review by 2099-03-01.",
        })
    );
    assert_eq!(
        statuses(&home, "v1.json"),
        "not_affected untriaged untriaged untriaged"
    );
}

#[test]
fn a_package_is_chosen_by_name_or_by_purl() {
    for pattern in [
        "parser",
        "PARS*",
        "parser@1.*",
        "pkg:npm/p*",
        "pkg:npm/parser@1.0.0",
    ] {
        let home = home();
        triage(&home, &format!("v1.json --set fixed --package {pattern}")).exits(0);
        assert_eq!(
            statuses(&home, "v1.json"),
            "fixed fixed untriaged untriaged"
        );
    }
}

#[test]
fn a_cleared_finding_is_set_again_only_by_its_id() {
    let home = home();
    triage(&home, &format!("v1.json {CLEAR} --package parser")).exits(0);

    triage(&home, "v1.json --set affected").exits(0);
    assert_eq!(
        statuses(&home, "v1.json"),
        "not_affected not_affected affected affected"
    );
    assert_eq!(
        statements(&home)[2]["action_statement"],
        "Upgrade web to 2.0.0."
    );

    triage(&home, "v1.json --set affected --vuln CVE-2099-0002").exits(0);
    assert_eq!(
        statuses(&home, "v1.json"),
        "not_affected affected affected affected"
    );
}

#[test]
fn neither_a_dry_run_nor_a_repeat_writes() {
    let home = home();
    let line = "v1.json --set under_investigation --note Soon";

    triage(&home, &format!("{line} --dry-run"))
        .exits(0)
        .says("Would write 4 decisions");
    assert!(!home.path("vex.json").exists());

    triage(&home, line).exits(0);
    let first = home.read("vex.json");
    triage(&home, line).exits(0).says("Nothing to write");
    assert_eq!(home.read("vex.json"), first);
}

#[test]
fn a_decision_outweighs_statements_from_the_future() {
    let home = home();
    write_vex(&home, "vex.json", "fixed", "2098-01-01T00:00:00Z");
    write_vex(&home, "team.json", "affected", "2099-01-01T00:00:00Z");

    triage(
        &home,
        "v1.json --vex team.json --set under_investigation --vuln CVE-2099-0001",
    )
    .exits(0)
    .says("dated in the future");

    assert!(statuses(&home, "v1.json --vex team.json").starts_with("under_investigation "));
    assert_eq!(statements(&home)[0]["ticket"], 7);
}

#[test]
fn writers_at_the_same_time_lose_nothing() {
    let home = home();

    std::thread::scope(|scope| {
        for number in 1..=4 {
            let home = &home;
            let line = format!("v1.json --set fixed --vuln TEST-{number}");
            scope.spawn(move || triage(home, &line).exits(0));
        }
    });

    assert_eq!(statuses(&home, "v1.json"), "fixed fixed fixed fixed");
}

#[test]
fn what_cannot_be_meant_or_would_not_count_is_refused() {
    let home = home();
    let against_policy = format!("{CLEAR} --accept-justification component_not_present");

    for (flags, message) in [
        ("--set not_affected", "needs a reason"),
        (
            "--set fixed --justification component_not_present",
            "only with not_affected",
        ),
        (
            "--set fixed --vuln CVE-2099-0009",
            "CVE-2099-0009 is no finding",
        ),
        (
            "--set fixed --vuln TEST-1 --package web",
            "no finding of those packages",
        ),
        ("--set fixed --package lodash", "matches lodash"),
        ("--review-by 2001-01-01", "has passed"),
        ("--set fixed --review-by 03/04/2099", "not a review date"),
        ("--set fixed --from a.csv", "cannot be used with"),
        (&against_policy, "policy does not accept"),
        ("--dry-run", "--set"),
        ("", "--carry-forward"),
    ] {
        triage(&home, &format!("v1.json {flags}"))
            .exits(2)
            .says(message);
    }
    assert!(!home.path("vex.json").exists());
}

#[test]
fn only_an_openvex_file_is_written_to() {
    let home = home();
    let before = home.read("v1.json");
    home.write("broken.json", "{");

    run(&home, "triage v1.json --set fixed")
        .exits(2)
        .says("--vex");
    run(&home, "triage v1.json --set fixed --vex osv")
        .exits(2)
        .says("not a file");
    run(&home, "triage v1.json --set fixed --vex broken.json")
        .exits(2)
        .says("broken.json");
    run(&home, "triage v1.json --set fixed --vex v1.json")
        .exits(2)
        .says("only to OpenVEX");
    assert_eq!(home.read("v1.json"), before);

    home.write("vex.json", "");
    triage(&home, "v1.json --set fixed").exits(0);
}

#[test]
#[ignore = "needs the corpus"]
fn the_corpus_fleet_sbom_is_triaged_in_valid_openvex() {
    for sbom in ["fleet-v0.14.3.cdx.json", "fleet-v0.14.3.spdx.json"] {
        let home = Home::new();
        let sbom = corpus(&format!("sboms/{sbom}"));
        let advisories = corpus("osv/go.zip");
        let common = [&sbom, "--source", &advisories, "--vex", "vex.json"];

        let decision = [
            "triage",
            "--set",
            "not_affected",
            "--note",
            "Unused",
            "--review-by",
            "9d",
        ];
        home.run(&[&decision[..], &common].concat()).exits(0);

        home.run(&[&["audit"], &common[..]].concat()).exits(0);
        assert_passes_schema("openvex_json_schema.json", &home.json("vex.json"));
        for statement in statements(&home) {
            let product = &statement["products"][0]["@id"];
            assert_eq!(product, "pkg:golang/github.com/rancher/fleet@v0.14.3");
        }
    }
}
