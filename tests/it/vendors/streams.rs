//! A vendor's word on one stream, module, product or build says nothing of another.

use serde_json::{Value, json};

use super::fixture::*;

const LIB: &str = "pkg:rpm/redhat/lib@1.0-2.el9?arch=x86_64&distro=rhel-9.2";
const ANY_LIB: &str = "pkg:rpm/redhat/lib?arch=src";
const FAST_DATAPATH: &str = "cpe:/o:redhat:enterprise_linux:9::fastdatapath";

fn vex(status: &str, product: &str, purl: &str) -> Value {
    red_hat_vex(CVE, &[listed(status, product, purl)])
}

fn later(mut document: Value) -> Value {
    document["document"]["tracking"]["current_release_date"] = json!("2026-04-01T00:00:00Z");
    document
}

fn fix_in(product: &str, version: &str) -> Value {
    erratum("RHSA-2099:1", &format!("Red Hat:{product}"), "lib", version)
}

fn main_line_fix(version: &str) -> Value {
    fix_in("enterprise_linux:9::appstream", version)
}

fn statuses_of(package: &str, feed: &[Value]) -> Vec<String> {
    statuses(&audit(&system(&[package], feed), &[]))
}

#[test]
fn a_later_document_outdates_a_status_only_on_its_own_stream() {
    let affected = vex("known_affected", RHEL_9, ANY_LIB);
    let with_fix_for = |product| {
        let fix = vex("fixed", product, "pkg:rpm/redhat/lib@1.0-1.el9?arch=src");
        statuses_of(LIB, &[affected.clone(), later(fix)])
    };

    assert_eq!(with_fix_for(RHEL_9_2_EUS), ["affected"]);
    assert!(with_fix_for(RHEL_9).is_empty());
}

#[test]
fn a_later_document_on_another_module_outdates_nothing() {
    let package = "pkg:rpm/redhat/lib@20.1-1.module%2Bel9.4.0%2B1%2Ba?distro=rhel-9.4";
    let affected = format!("{ANY_LIB}&rpmmod=lib:20");
    let fix = "pkg:rpm/redhat/lib@18.9-1.module%2Bel9.4.0%2B2%2Bb?rpmmod=lib:18";
    let feed = [
        vex("known_affected", RHEL_9, &affected),
        later(vex("fixed", RHEL_9, fix)),
    ];

    assert_eq!(statuses_of(package, &feed), ["affected"]);
}

#[test]
fn an_unlabelled_package_is_below_a_rolling_streams_fix_of_any_major_version() {
    let package = "pkg:rpm/redhat/lib@3.4-1.module%2Bel8.5.0%2B1%2Ba?distro=rhel-8.10";
    let with_fix_in = |module| {
        let fix = format!("pkg:rpm/redhat/lib@4.9-1.module%2Bel8.10.0%2B2%2Bb?rpmmod={module}");
        statuses_of(package, &[vex("fixed", RHEL_8, &fix)])
    };

    assert_eq!(with_fix_in("container-tools:rhel8"), ["untriaged"]);
    assert!(with_fix_in("lib:4").is_empty());
}

#[test]
fn the_main_line_does_not_clear_an_erratum_of_the_stream_that_the_system_follows() {
    let feed = [
        fix_in("rhel_eus:9.2::appstream", "0:1.0-2.el9_2.1"),
        vex("known_not_affected", RHEL_9, ANY_LIB),
    ];
    let home = system(&[LIB], &feed);
    assert_eq!(statuses(&audit(&home, &[])), ["not_affected"]);

    let by_flag = audit(&home, &["--distro", "rhel-9.2+eus"]);
    assert_eq!(statuses(&by_flag), ["untriaged"]);

    let property = json!({"name": "syft:distro:extendedSupport", "value": "true"});
    let cyclonedx = json!({"bomFormat": "CycloneDX", "specVersion": "1.6", "components": [
        {"type": "library", "name": "lib", "purl": LIB},
        {"type": "operating-system", "name": "rhel", "version": "9.2", "properties": [property]},
    ]});
    let syft = json!({
        "artifacts": [{"id": "1", "name": "lib", "type": "rpm", "purl": LIB}],
        "artifactRelationships": [],
        "source": {},
        "distro": {"id": "rhel", "versionID": "9.2", "extendedSupport": true},
    });
    for sbom in [cyclonedx, syft] {
        home.write("sbom.json", sbom.to_string());
        assert_eq!(statuses(&audit(&home, &[])), ["untriaged"], "{sbom}");
    }
}

#[test]
fn fast_datapath_speaks_only_for_its_own_builds() {
    let cleared = vex("known_not_affected", FAST_DATAPATH, ANY_LIB);
    assert_eq!(
        statuses_of(LIB, &[main_line_fix("0:1.0-3.el9"), cleared]),
        ["untriaged"]
    );

    let feed = [fix_in("enterprise_linux:9::fastdatapath", "0:2.0-1.el9fdp")];
    let own_build = LIB.replace(".el9", ".el9fdp");
    assert!(statuses_of(LIB, &feed).is_empty());
    assert_eq!(statuses_of(&own_build, &feed), ["untriaged"]);
}

#[test]
fn a_package_from_a_layered_products_repository_is_not_cleared_by_rhel() {
    let feed = [
        main_line_fix("0:1.0-3.el9"),
        vex("known_not_affected", RHEL_9, ANY_LIB),
    ];
    let from = |repository| statuses_of(&format!("{LIB}&repository_id={repository}"), &feed);

    assert_eq!(from("rhocp-4.16-for-rhel-9-x86_64-rpms"), ["untriaged"]);
    assert_eq!(
        from("codeready-builder-for-rhel-9-x86_64-rpms"),
        ["not_affected"]
    );
}

#[test]
fn the_epoch_of_a_source_fix_counts_for_the_package_of_the_same_name() {
    let fix = "pkg:rpm/redhat/lib@0.9-1.el9?arch=src&epoch=1";

    assert_eq!(
        statuses_of(LIB, &[vex("fixed", RHEL_9, fix)]),
        ["untriaged"]
    );
}

#[test]
fn only_a_fix_speaks_for_later_builds() {
    let with_unaffected = |version| {
        let build = format!("pkg:rpm/redhat/lib@{version}?arch=x86_64");
        let cleared = vex("known_not_affected", RHEL_9, &build);
        statuses_of(LIB, &[main_line_fix("0:1.0-3.el9"), cleared])
    };

    assert_eq!(with_unaffected("1.0-2.el9"), ["not_affected"]);
    assert_eq!(with_unaffected("0.9-1.el9"), ["untriaged"]);
}

#[test]
fn a_fix_that_the_package_has_ends_the_open_status_of_an_earlier_build() {
    let listed = [
        listed("known_affected", RHEL_9, "pkg:rpm/redhat/lib@0.9-1.el9"),
        listed("fixed", RHEL_9, "pkg:rpm/redhat/lib@1.0-1.el9"),
    ];

    assert!(statuses_of(LIB, &[red_hat_vex(CVE, &listed)]).is_empty());
}
