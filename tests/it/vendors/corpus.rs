//! Real SBOMs of operating systems, against the real records and vendors' documents.

use std::collections::BTreeSet;

use serde_json::json;

use super::fixture::{erratum, findings, statuses, system};
use crate::audit::corpus::{audit_real, verdicts};
use crate::support::{Home, corpus};

#[test]
#[ignore = "needs the corpus"]
fn corpus_findings_equal_the_expected_lists() {
    let home = Home::new();
    for (input, feed, name) in [
        ("sboms/almalinux-9.4.cdx.json", "almalinux", "almalinux-9.4"),
        ("packed/debian-12.syft.cdx.json.gz", "debian", "debian-12"),
        ("packed/debian-12.trivy.spdx.json.gz", "debian", "debian-12"),
        (
            "sboms/ubuntu-22.04.trivy.cdx.json",
            "ubuntu",
            "ubuntu-22.04",
        ),
        (
            "packed/keycloak-10.0.2.cdx.json.gz",
            "maven",
            "keycloak-10.0.2",
        ),
        (
            "sboms/dropwizard-1.3.15.cdx.json",
            "maven",
            "dropwizard-1.3.15",
        ),
        ("sboms/juice-shop.cdx.json", "npm", "juice-shop"),
        (
            "sboms/laravel-7.12.0.cdx.json",
            "packagist",
            "laravel-7.12.0",
        ),
    ] {
        let expected = std::fs::read_to_string(corpus(&format!("expected/{name}.tsv"))).unwrap();
        let expected: BTreeSet<String> = expected.lines().map(str::to_owned).collect();

        let run = audit_real(&home, input, &[&format!("osv/{feed}.zip")], "-f json");
        assert_eq!(verdicts(&run), expected, "{input}");
    }
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_red_hats_own_sbom_is_checked() {
    let run = audit_real(
        &Home::new(),
        "packed/ubi9-9.3.spdx.json.gz",
        &["osv/redhat.zip"],
        "-f json",
    );

    assert_ne!(run.status, 2, "{}", run.stderr);
    assert!(!run.stdout.contains("no-release"));
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_ubi_has_one_open_finding_by_red_hats_documents() {
    let input = "packed/ubi9-9.4.syft.spdx.json.xz";
    let run = audit_real(&Home::new(), input, &["vendors/redhat"], "-f json").exits(1);

    let mut open = findings(&run);
    open.retain(|finding| {
        !["fixed", "not_affected"].contains(&finding["status"].as_str().unwrap())
    });

    let [finding] = &open[..] else {
        panic!("{open:#?}")
    };
    assert_eq!(finding["id"], "CVE-2024-50602");
    assert_eq!(finding["fixed_in"], json!(["2.5.0-3.el9_5.1"]));
    assert!(
        finding["purl"]
            .as_str()
            .unwrap()
            .starts_with("pkg:rpm/redhat/expat@")
    );
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_dockers_statements_do_not_clear_stock_debian() {
    let mut record = erratum(
        "DEBIAN-CVE-2025-9231",
        "Debian:13",
        "openssl",
        "3.5.1-1+deb13u1",
    );
    record["upstream"] = json!(["CVE-2025-9231"]);
    let package = "pkg:deb/debian/libssl3t64@3.5.1-1?arch=amd64&distro=debian-13&upstream=openssl";

    let docker = corpus("vendors/docker");
    let run = super::fixture::audit(&system(&[package], &[record]), &["--source", &docker]);
    assert_eq!(statuses(&run), ["untriaged"]);
}
