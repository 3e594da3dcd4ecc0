//! `--carry-forward`.

use super::*;

const CARRY: &str = "v2.json --carry-forward v1.json";

/// A home in which all of version 1 is cleared, and version 2 has these edges.
fn released(edges: &str) -> Home {
    let home = home();
    triage(&home, &format!("v1.json {CLEAR} --note Unused")).exits(0);
    write_sbom(&home, "v2.json", "shop@2.0.0", edges);
    home
}

/// The last statement on a vulnerability.
fn last_on(home: &Home, id: &str) -> Value {
    let mut all = statements(home).into_iter();
    all.rfind(|statement| statement["vulnerability"]["name"] == id)
        .unwrap()
}

#[test]
fn a_review_date_is_carried_and_the_old_statements_raise_no_warning() {
    let home = home();
    triage(&home, &format!("v1.json {CLEAR} --review-by 2999-01-31")).exits(0);
    write_sbom(&home, "v2.json", "shop@2.0.0", EDGES);

    triage(&home, CARRY).exits(0);

    let notes = last_on(&home, "CVE-2099-0001")["status_notes"].to_string();
    assert!(
        notes.contains("Carried forward") && notes.contains("Review by 2999-01-31."),
        "{notes}"
    );

    let audit = home
        .run(&["audit", "v2.json", "--source", "./osv", "--vex", "vex.json"])
        .exits(0);
    assert!(
        !audit.stderr.contains("matched no finding"),
        "{}",
        audit.stderr
    );
}

#[test]
fn unchanged_decisions_are_restated_once() {
    let home = released(EDGES);
    triage(&home, "v1.json --set affected --vuln TEST-3 --note Wait").exits(0);

    triage(&home, CARRY).exits(0);
    assert_eq!(
        statuses(&home, "v2.json"),
        "not_affected not_affected affected not_affected"
    );
    let restated = last_on(&home, "CVE-2099-0001");
    assert_eq!(restated["impact_statement"], "Unused");
    assert_eq!(
        restated["status_notes"],
        "Carried forward from pkg:npm/shop@1.0.0."
    );

    let first = home.read("vex.json");
    triage(&home, CARRY).exits(0).says("Nothing to write");
    assert_eq!(home.read("vex.json"), first);

    write_sbom(&home, "v3.json", "shop@3.0.0", EDGES);
    triage(&home, "v3.json --carry-forward v2.json").exits(0);
    let restated = last_on(&home, "CVE-2099-0003");
    assert_eq!(restated["action_statement"], "Wait");
    assert_eq!(
        restated["status_notes"],
        "Carried forward from pkg:npm/shop@2.0.0."
    );
}

#[test]
fn any_change_in_how_a_component_is_used_needs_a_review() {
    for (edges, change) in [
        (
            EDGES.replace("parser@1.0.0", "parser@1.1.0"),
            "the component was pkg:npm/parser@1.0.0",
        ),
        (
            EDGES.replace("web@1.0.0", "web@1.1.0"),
            "now reached through web@1.1.0",
        ),
        (
            format!("{EDGES} zip@1.0.0>parser@1.0.0"),
            "now reached through zip@1.0.0",
        ),
        (
            format!("{EDGES} root>parser@1.0.0"),
            "now a direct dependency",
        ),
    ] {
        let home = released(&edges);
        triage(&home, CARRY).exits(0);

        let statuses = statuses(&home, "v2.json");
        assert!(statuses.starts_with("under_investigation under_investigation "));
        assert!(statuses.ends_with(" not_affected"));

        let notes = last_on(&home, "CVE-2099-0001")["status_notes"].to_string();
        assert!(notes.contains(change), "{notes}");
        assert!(notes.contains("Was not_affected (vulnerable_code_not_present): Unused."));
        triage(&home, CARRY).says("Nothing to write");
    }
}

#[test]
fn what_an_upgrade_removed_is_fixed() {
    let home = released("root>web@1.0.0 web@1.0.0>parser@2.0.0");

    triage(&home, CARRY).exits(0);

    for (id, note) in [
        ("CVE-2099-0001", "parser@1.0.0 was replaced by 2.0.0."),
        ("CVE-2099-0004", "zip@1.0.0 is no longer a dependency."),
    ] {
        let statement = last_on(&home, id);
        assert_eq!(statement["status"], "fixed");
        assert_eq!(statement["products"][0]["@id"], "pkg:npm/shop@2.0.0");
        assert!(statement["status_notes"].to_string().contains(note));
    }
    assert_eq!(
        statuses(&home, "v2.json"),
        "under_investigation not_affected"
    );
    triage(&home, CARRY).says("Nothing to write");
}

#[test]
fn a_package_that_can_no_longer_be_checked_is_not_fixed() {
    let home = released(&EDGES.replace("zip@1.0.0", "zip@latest"));

    triage(&home, CARRY).exits(0);

    let product = &last_on(&home, "CVE-2099-0004")["products"][0];
    assert_eq!(product["@id"], "pkg:npm/shop@1.0.0");
}

#[test]
fn only_the_users_last_word_is_carried_and_never_over_a_newer_one() {
    let home = home();
    write_sbom(&home, "v2.json", "shop@2.0.0", EDGES);
    triage(&home, &format!("v1.json {CLEAR} --package parser")).exits(0);
    triage(&home, "v1.json --set under_investigation --vuln TEST-1").exits(0);
    triage(&home, "v2.json --set affected --vuln TEST-2").exits(0);

    triage(&home, CARRY).exits(0);

    assert_eq!(
        statuses(&home, "v2.json"),
        "under_investigation affected untriaged untriaged"
    );
}

#[test]
fn the_two_inputs_must_be_versions_of_one_product() {
    let home = released(EDGES);
    write_sbom(&home, "other.json", "other@2.0.0", EDGES);

    triage(&home, "other.json --carry-forward v1.json")
        .exits(2)
        .says("not a version of");
    triage(&home, "v1.json --carry-forward v1.json")
        .exits(2)
        .says("are both");
}

#[test]
fn an_old_input_with_no_product_takes_the_only_version_that_it_can_be() {
    let home = home();
    write_sbom(&home, "lock.json", "", EDGES);
    let at = |version: u8| format!("lock.json --product pkg:npm/shop@{version}");
    triage(&home, &format!("{} --set fixed", at(1))).exits(0);

    triage(&home, &format!("{} --carry-forward lock.json", at(2))).exits(0);
    assert_eq!(statuses(&home, &at(2)), "fixed fixed fixed fixed");

    let third = format!("{} --carry-forward lock.json", at(3));
    triage(&home, &third).exits(2).says("--old-product");
    triage(&home, &format!("{third} --old-product pkg:npm/shop@2")).exits(0);
    assert_eq!(statuses(&home, &at(3)), "fixed fixed fixed fixed");
}

#[test]
fn a_package_that_has_only_lost_its_purl_is_not_fixed() {
    let home = released(EDGES);
    let mut next = sbom("shop@2.0.0", EDGES);
    next["components"][2] = json!({"type": "library", "name": "zip", "version": "1.0.0"});
    home.write("v2.json", next.to_string());

    run(&home, "diff v1.json v2.json")
        .exits(1)
        .says("1 no longer checked");
    triage(&home, CARRY).exits(0);
    assert!(statements(&home).iter().all(|it| it["status"] != "fixed"));
}

#[test]
fn a_go_module_that_has_become_direct_is_reviewed() {
    let home = home();
    let record = home.read("osv/TEST-4.json").replace("npm", "Go");
    home.write("osv/TEST-4.json", record.replace("zip", "example.com/zip"));
    let go_mod = "module example.com/shop\ngo 1.22\nrequire example.com/zip v1.0.0";
    home.write("old/go.mod", format!("{go_mod} // indirect\n"));
    home.write("new/go.mod", go_mod);
    let product = "--product pkg:golang/example.com/shop";

    triage(&home, &format!("old/go.mod {product}@v1.0.0 {CLEAR}")).exits(0);
    let carry = format!("new/go.mod {product}@v2.0.0 --carry-forward old/go.mod");
    triage(&home, &carry).exits(0);

    assert_eq!(
        last_on(&home, "CVE-2099-0004")["status"],
        "under_investigation"
    );
}
