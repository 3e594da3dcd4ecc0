//! A distribution's CSAF, as statements and as an advisory feed.

use serde_json::{Value, json};

use super::fixture::*;

const LIB: &str = "pkg:rpm/redhat/lib@1.0-2.el9?arch=x86_64&distro=rhel-9.4";
const ANY_LIB: &str = "pkg:rpm/redhat/lib";
const FIXED_LIB: &str = "pkg:rpm/redhat/lib@1.0-3.el9?arch=x86_64";

fn osv() -> Value {
    erratum(
        "RHSA-2099:1",
        "Red Hat:enterprise_linux:9::appstream",
        "lib",
        "0:1.0-3.el9",
    )
}

#[test]
fn an_unfixed_vulnerability_is_a_finding_with_the_vendors_rating_and_plan() {
    let mut vex = red_hat_vex(CVE, &[listed("known_affected", RHEL_9, ANY_LIB)]);
    vex["vulnerabilities"][0]["remediations"] = json!([{"category": "no_fix_planned", "details": "Will not fix", "product_ids": ["pair-0"]}]);

    let run = audit(&system(&[LIB], &[vex]), &[])
        .exits(1)
        .says("Will not fix");

    let [finding] = &findings(&run)[..] else {
        panic!("{}", run.stdout)
    };
    assert_eq!(finding["status"], "affected");
    assert_eq!(finding["severity"], "high");
}

#[test]
fn a_build_below_the_fix_is_one_finding_with_or_without_osv() {
    let vex = red_hat_vex(CVE, &[listed("fixed", RHEL_9, FIXED_LIB)]);

    for feed in [vec![vex.clone()], vec![vex, osv()]] {
        let run = audit(&system(&[LIB], &feed), &[]).exits(1);

        let [finding] = &findings(&run)[..] else {
            panic!("{}", run.stdout)
        };
        assert_eq!(finding["status"], "untriaged");
        assert_eq!(
            finding["fixed_in"].as_array().unwrap().len(),
            1,
            "{finding}"
        );
    }
}

#[test]
fn the_users_own_file_creates_no_finding() {
    let home = system(
        &[LIB],
        &[erratum(
            "RHSA-2099:2",
            "Red Hat:enterprise_linux:9::appstream",
            "other",
            "2",
        )],
    );
    let vex = red_hat_vex(CVE, &[listed("known_affected", RHEL_9, ANY_LIB)]);
    home.write("vex.json", vex.to_string());

    assert!(findings(&audit(&home, &["--vex", "vex.json"]).exits(0)).is_empty());
}

#[test]
fn a_clearance_never_crosses_a_release_a_stream_or_a_product() {
    for (product, status) in [
        (RHEL_9, "not_affected"),
        (RHEL_8, "untriaged"),
        (RHEL_9_2_EUS, "untriaged"),
        ("cpe:/a:redhat:openshift:4.14::el9", "untriaged"),
    ] {
        let vex = red_hat_vex(CVE, &[listed("known_not_affected", product, ANY_LIB)]);
        let run = audit(&system(&[LIB], &[vex, osv()]), &[]);
        assert_eq!(statuses(&run), [status], "{product}");
    }
}

#[test]
fn explain_speaks_in_the_vendors_terms() {
    for (product, words) in [
        (RHEL_9, "Red Hat: not affected on RHEL 9"),
        (RHEL_8, "about RHEL 8, and this is RHEL 9"),
    ] {
        let vex = red_hat_vex(CVE, &[listed("known_not_affected", product, ANY_LIB)]);
        system(&[LIB], &[vex, osv()])
            .run(&[
                "explain",
                CVE,
                "sbom.json",
                "--source",
                "./feed",
                "--offline",
            ])
            .says(words);
    }
}
