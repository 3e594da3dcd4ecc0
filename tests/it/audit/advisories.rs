//! Which records match a component, and which of them are one finding.

use super::*;

/// `found`, `clean`, or the code under which the purl is unchecked.
fn outcome(home: &Home, purl: &str) -> String {
    let run = audit(home, purl);
    let clean = || unchecked(&run).pop().unwrap_or("clean".to_owned());
    if run.findings().is_empty() {
        clean()
    } else {
        "found".to_owned()
    }
}

#[track_caller]
fn assert_outcomes(home: &Home, table: &[(&str, &str)]) {
    let actual = table
        .iter()
        .map(|(purl, expected)| (purl, outcome(home, purl), expected));
    let wrong: Vec<_> = actual
        .filter(|(_, actual, expected)| actual != *expected)
        .collect();
    assert!(wrong.is_empty(), "purl, actual, expected: {wrong:#?}");
}

fn languages() -> Home {
    let packages = [
        ("npm", "@scope/lib"),
        ("npm", "JSONLib"),
        ("PyPI", "My_Lib"),
        ("Maven", "org.example:lib"),
        ("NuGet", "Example.Lib"),
        ("RubyGems", "lib"),
        ("Packagist", "example/lib"),
        ("Hex", "lib"),
        ("Pub", "lib"),
        ("SwiftURL", "https://example.com/org/lib.git"),
        ("crates.io", "lib"),
        ("Go", "example.com/Lib"),
        ("Go", "stdlib"),
    ];
    let numbered = packages.iter().enumerate();
    home_with(
        &numbered
            .map(|(n, (system, name))| record(&format!("TEST-{n}"), system, name))
            .collect::<Vec<_>>(),
    )
}

#[test]
fn each_ecosystem_matches_its_spellings_of_a_name_and_a_version() {
    let found = [
        "pkg:npm/%40scope/lib@1.0.0",
        "pkg:npm/@scope/lib@2.0.0-rc.1",
        "pkg:npm/%40scope%2Flib@1.0.0",
        "pkg:npm/JSONLib@v1.0.0",
        "pkg:pypi/my.lib@2.0rc1",
        "pkg:PyPI/MY-LIB@1.0%2Blocal",
        "pkg:maven/org.example/lib@2.0.0-SNAPSHOT?type=jar",
        "pkg:nuget/example.lib@1.0.0.1",
        "pkg:gem/lib@2.0.0.pre",
        "pkg:composer/Example/Lib@v1.0",
        "pkg:hex/lib@1.0.0",
        "pkg:pub/lib@1.0.0%2B1",
        "pkg:swift/example.com/org/lib@1.0.0",
        "pkg:swift/example.com/org/lib.git@1.0.0",
        "pkg:swift/example.com/org/lib.git/lib@1.0.0",
        "pkg:swift/example.com/org/lib/lib@1.0.0",
        "pkg:golang/std@go1.21.0",
        "pkg:cargo/lib@0.5.0",
        "pkg:golang/example.com/lib@v1.0.1-0.20200101000000-abcdefabcdef",
        "pkg:golang/example.com%2Flib@v1.0.0%2Bincompatible",
        "pkg:golang/stdlib@go1.21rc2",
        "pkg:golang/stdlib@1.21",
    ];
    let home = languages();
    assert_outcomes(&home, &found.map(|purl| (purl, "found")));
    let clean = [
        "pkg:npm/lib@1.0.0",
        "pkg:pypi/my-lib@2.0.post1",
        "pkg:cargo/lib@0.4.9",
        "pkg:gem/lib@2.0.0-java",
    ];
    assert_outcomes(&home, &clean.map(|purl| (purl, "clean")));
}

#[test]
fn a_placeholder_or_a_range_is_not_a_safe_version() {
    let purls = [
        "pkg:npm/JSONLib@%5E1.0.0",
        "pkg:npm/JSONLib@latest",
        "pkg:pypi/my-lib@UNKNOWN",
        "pkg:maven/org.example/lib@UNKNOWN",
        "pkg:maven/org.example/lib@%24%7Blib.version%7D",
        "pkg:maven/org.example/lib@%5B1.0%2C3.0%29",
        "pkg:nuget/Example.Lib@%5B1.0%2C3.0%29",
        "pkg:gem/lib@~%3E1.0",
        "pkg:composer/example/lib@dev-main",
        "pkg:composer/example/lib@%5E1.0",
        "pkg:golang/example.com/lib@(devel)",
    ];
    assert_outcomes(
        &languages(),
        &purls.map(|purl| (purl, "unreadable-version")),
    );
}

#[test]
fn a_maven_purl_with_no_group_is_not_called_safe() {
    let home = languages();
    for purl in ["pkg:maven/lib@1.0.0", "pkg:maven/org.example:lib@1.0.0"] {
        assert_ne!(audit(&home, purl).status, 0, "{purl}");
    }
}

#[test]
fn a_name_that_no_registry_could_have_is_not_called_safe() {
    let purls = [
        "pkg:pypi/my-lib%5Bextra%5D@1.0",
        "pkg:pypi/org/my-lib@1.0",
        "pkg:composer/lib@1.0",
        "pkg:npm/scope/lib@1.0.0",
    ];
    assert_outcomes(&languages(), &purls.map(|purl| (purl, "bad-purl")));
}

#[test]
fn a_local_label_does_not_take_a_python_package_out_of_a_range_or_a_list() {
    let last =
        json!({"/affected/0/ranges/0/events": [{"introduced": "0"}, {"last_affected": "2.0.0"}]});
    for changes in [
        last,
        json!({"/affected/0/ranges": [], "/affected/0/versions": ["2.0.0"]}),
    ] {
        let home = home_with(&[with(record(CVE, "PyPI", "lib"), changes)]);
        assert_outcomes(
            &home,
            &[
                ("pkg:pypi/lib@2.0.0%2Bcpu", "found"),
                ("pkg:pypi/lib@2.0.1%2Bcpu", "clean"),
            ],
        );
    }
}

#[test]
fn an_epoch_counts_only_where_the_distributions_records_write_them() {
    let home = home_with(&[
        record("OESA-1", "openEuler:22.03-LTS", "ssl"),
        record("RLSA-1", "Rocky Linux:9", "ssl"),
    ]);
    let table = [
        (
            "pkg:rpm/openeuler/ssl@1.0-1?distro=openeuler-22.03&epoch=1",
            "found",
        ),
        (
            "pkg:rpm/openeuler/ssl@3.0-1?distro=openeuler-22.03&epoch=1",
            "clean",
        ),
        ("pkg:rpm/rocky/ssl@1.0-1?distro=rocky-9.3&epoch=1", "clean"),
    ];
    assert_outcomes(&home, &table);
}

#[test]
fn records_of_a_service_pack_or_a_side_product_are_not_passed_over() {
    let home = home_with(&[
        record("OESA-1", "openEuler:22.03-LTS-SP3", "ssl"),
        record("OESA-2", "openEuler:22.03-LTS", "zip"),
        record("USN-1", "Ubuntu:Pro:Realtime:22.04:LTS", "linux-realtime"),
        record("USN-2", "Ubuntu:Pro:FIPS:22.04:LTS", "ssl"),
        record("RHSA-1", "Red Hat:enterprise_linux:9::baseos", "zip"),
        record("RHSA-2", "Red Hat:jboss:9::el7", "ssl"),
        record("USN-3", "Ubuntu:22.04:LTS", "ssl"),
    ]);
    let table = [
        (
            "pkg:rpm/openeuler/ssl@1.0-1.oe2203sp3?distro=openeuler-22.03",
            "found",
        ),
        (
            "pkg:rpm/openeuler/ssl@1.0-1.oe2203?distro=openeuler-22.03",
            "clean",
        ),
        (
            "pkg:deb/ubuntu/linux-realtime@1.0?distro=jammy",
            "no-release",
        ),
        ("pkg:deb/ubuntu/ssl@3.0?distro=jammy", "clean"),
        ("pkg:rpm/redhat/ssl@1.0-1?distro=rhel-9.3", "clean"),
    ];
    assert_outcomes(&home, &table);
}

#[test]
fn a_finding_in_an_sbom_stays_unless_its_own_version_is_called_unaffected() {
    for (spared, expected) in [("2.0.0", "untriaged"), ("1.0.0", "")] {
        let (home, target) = (
            languages(),
            json!({"ref": LIB, "versions": [{"version": spared, "status": "unaffected"}]}),
        );
        let input = with(
            sbom(&[(APP, LIB)]),
            json!({"/vulnerabilities": [{"id": CVE, "affects": [target]}]}),
        );
        home.write("sbom.json", input.to_string());
        assert_eq!(status(&audit(&home, "sbom.json")), expected);
    }
}

#[test]
fn system_packages_match_by_source_package_within_their_release() {
    let systems = [
        "Debian:12",
        "Ubuntu:22.04:LTS",
        "Alpine:v3.18",
        "Red Hat:enterprise_linux:9::baseos",
        "Wolfi",
    ];
    assert_outcomes(
        &home_with(&systems.map(|system| record(&format!("{}-1", &system[..3]), system, "ssl"))),
        &[
            (
                "pkg:deb/debian/libssl@1.0-1?distro=debian-12.5&upstream=ssl",
                "found",
            ),
            (
                "pkg:deb/debian/libssl@9.0-1?distro=bookworm&upstream=ssl%401.0-1",
                "found",
            ),
            ("pkg:deb/debian/ssl@2.0.0~rc1?distro=debian-12", "found"),
            ("pkg:deb/debian/ssl@1.0-1?distro=debian-12&epoch=1", "clean"),
            ("pkg:deb/debian/ssl@1.0-1?distro=debian-11", "no-source"),
            ("pkg:deb/debian/ssl@1.0-1", "no-release"),
            ("pkg:deb/debian/ssl?distro=debian-12", "no-version"),
            (
                "pkg:deb/debian/ssl@UNKNOWN?distro=debian-12",
                "unreadable-version",
            ),
            ("pkg:deb/ubuntu/ssl@1.0-1ubuntu1?distro=jammy", "found"),
            (
                "pkg:apk/alpine/libssl@1.0-r0?distro=3.18.4&upstream=ssl",
                "found",
            ),
            ("pkg:apk/wolfi/ssl@1.0-r0?distro=wolfi-20230201", "found"),
            (
                "pkg:rpm/redhat/ssl-libs@1.0-1.el9?distro=rhel-9.3&upstream=ssl-1.0-1.el9.src.rpm",
                "found",
            ),
            (
                "pkg:deb/debian/libssl@9.0-1?distro=bookworm&source=ssl&sourceversion=1.0-1",
                "found",
            ),
            (
                "pkg:apk/alpine/libssl@1.0-r0?distro=3.18.4&origin=ssl",
                "found",
            ),
            (
                "pkg:rpm/redhat/ssl-libs@1.0-1.el9?distro=rhel-9.3&sourcerpm=ssl-1.0-1.el9.src.rpm",
                "found",
            ),
            ("pkg:apk/wolfi/ssl@1.0-r0?upstream=toolkit", "found"),
            (
                "pkg:deb/debian/ssl@1.0-1?distro=debian-12&origin=Debian",
                "found",
            ),
            ("pkg:rpm/fedora/ssl@1.0-1?distro=fedora-40", "no-source"),
        ],
    );
}

#[test]
fn every_kind_of_event_bounds_a_range() {
    for (events, affected) in [
        (json!([{"introduced": "0"}]), "1 2 3 4"),
        (
            json!([{"introduced": "2.0.0"}, {"last_affected": "3.0.0"}]),
            "2 3",
        ),
        (
            json!([{"introduced": "2.0.0"}, {"last_affected": "2.0.0"}]),
            "2",
        ),
        (
            json!([{"fixed": "4.0.0"}, {"introduced": "3.0.0"}, {"fixed": "2.0.0"}, {"introduced": "0"}]),
            "1 3",
        ),
        (
            json!([{"introduced": "0"}, {"fixed": "2.0.0"}, {"introduced": "2.0.0"}, {"fixed": "3.0.0"}]),
            "1 2",
        ),
        (json!([{"introduced": "0"}, {"limit": "3.0.0"}]), "1 2"),
        (
            json!([{"introduced": "0"}, {"introduced": "2.0.0"}, {"last_affected": "2.0.0"}]),
            "1 2",
        ),
        (
            json!([{"introduced": "0"}, {"last_affected": "2.0.0"}, {"introduced": "2.0.0"}]),
            "1 2 3 4",
        ),
        (
            json!([{"introduced": "0"}, {"last_affected": "2.0.0"}, {"introduced": "2.0.0"}, {"last_affected": "3.0.0"}]),
            "1 2 3",
        ),
        (json!([{"introduced": "3.0.0"}, {"limit": "*"}]), "3 4"),
    ] {
        let home = home_with(&[with(
            record(CVE, "npm", "lib"),
            json!({"/affected/0/ranges/0/events": events}),
        )]);
        let run = audit(
            &home,
            "pkg:npm/lib@1.0.0 pkg:npm/lib@2.0.0 pkg:npm/lib@3.0.0 pkg:npm/lib@4.0.0",
        );
        let majors: Vec<String> = run
            .findings()
            .iter()
            .map(|line| line["pkg:npm/lib@".len()..][..1].into())
            .collect();
        assert_eq!(majors.join(" "), affected, "{events}");
    }
}

#[test]
fn a_range_of_commits_counts_by_its_listed_versions_or_is_named_as_skipped() {
    let range = json!([{"type": "GIT", "repo": "https://example.com/lib", "events": [{"introduced": "0"}]}]);
    let commits = with(
        record(CVE, "PyPI", "lib"),
        json!({"/affected/0/ranges": range}),
    );
    let listed = home_with(&[with(
        commits.clone(),
        json!({"/affected/0/versions": ["1.0"]}),
    )]);
    assert_outcomes(
        &listed,
        &[
            ("pkg:pypi/lib@1.0.0", "found"),
            ("pkg:pypi/lib@1.1", "clean"),
        ],
    );
    let home = home_with(&[commits]);
    audit(&home, "pkg:pypi/lib@1.0")
        .exits(0)
        .says("skipped-record");
    audit(&home, "pkg:pypi/lib@1.0 --strict").exits(1);
}

#[test]
fn records_join_by_their_ids() {
    let other = "CVE-2099-0002";
    for (records, expected) in [
        (
            json!([{"/id": "A-1", "/aliases": [CVE]}, {"/id": "A-2", "/aliases": [CVE]}]),
            vec![CVE],
        ),
        (
            json!([{"/id": "A-1", "/aliases": [CVE, other]}]),
            vec![CVE, other],
        ),
        (
            json!([{"/id": "A-1", "/aliases": ["A-2"]}, {"/id": "A-2", "/aliases": ["A-1"]}]),
            vec!["A-1", "A-2"],
        ),
        (
            json!([{"/id": "A-1", "/aliases": ["B-1"]}, {"/id": "B-1"}]),
            vec!["A-1"],
        ),
        (json!([{"/id": "A-1", "/upstream": [CVE]}]), vec![CVE]),
        (
            json!([{"/id": "A-1", "/aliases": [other], "/upstream": [CVE]}]),
            vec![other],
        ),
        (json!([{"/id": "A-1", "/related": [CVE]}]), vec!["A-1"]),
    ] {
        let each = records
            .as_array()
            .unwrap()
            .iter()
            .map(|changes| with(record("", "npm", "lib"), changes.clone()));
        let report = audit(&home_with(&each.collect::<Vec<_>>()), LIB).json();
        assert_eq!(
            column(&report["inputs"][0]["findings"], "id"),
            expected,
            "{records}"
        );
    }
}

#[test]
fn severity_comes_from_the_vector_and_else_from_the_label() {
    for (vector, expected) in [
        ("AV:N/AC:L/Au:N/C:P/I:N/A:N", "medium"),
        ("CVSS:3.1/AV:N/AC:L/PR:N/UI:N/S:U/C:H/I:H/A:H", "critical"),
        (
            "CVSS:4.0/AV:L/AC:H/AT:P/PR:H/UI:A/VC:L/VI:N/VA:N/SC:N/SI:N/SA:N",
            "low",
        ),
        ("CVSS:3.1/AV:N", "high"),
    ] {
        let changes =
            json!({"/severity": [{"score": vector}], "/database_specific": {"severity": "HIGH"}});
        let report = audit(&home_with(&[with(record(CVE, "npm", "lib"), changes)]), LIB).json();
        assert_eq!(
            report["inputs"][0]["findings"][0]["severity"], expected,
            "{vector}"
        );
    }
}

#[test]
fn a_changed_source_is_read_again() {
    let home = project();
    audit(&home, MID).exits(0);
    home.write("osv/new.json", record("TEST-2", "npm", "mid").to_string());
    audit(&home, MID).exits(1);
    std::fs::remove_file(home.path("osv/new.json")).unwrap();
    audit(&home, MID).exits(0);
}
