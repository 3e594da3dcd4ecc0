//! Which release, stream and source package an OS package is taken to have.

use super::fixture::*;

#[test]
fn distro_gives_a_release_only_to_packages_that_tell_none() {
    let feed = [erratum("DEBIAN-1", "Debian:12", "lib", "2.0-1")];
    let untold = system(&["pkg:deb/debian/lib@1.0-1"], &feed);

    audit(&untold, &[]).exits(2).says("release");
    assert_eq!(
        statuses(&audit(&untold, &["--distro", "debian-12"])),
        ["untriaged"]
    );

    let told = system(&["pkg:deb/debian/lib@1.0-1?distro=debian-12"], &feed);
    assert_eq!(
        statuses(&audit(&told, &["--distro", "debian-11"])),
        ["untriaged"]
    );
}

#[test]
fn an_input_with_no_source_packages_is_told_that_findings_may_be_missing() {
    let feed = [erratum("DEBIAN-1", "Debian:12", "openssl", "3.0.9-1")];
    let bare = "pkg:deb/debian/libssl3@3.0.1-1?distro=debian-12";

    audit(&system(&[bare], &feed), &[]).says("may be missing");

    let run = audit(&system(&[&format!("{bare}&upstream=openssl")], &feed), &[]).exits(1);
    assert!(!run.stdout.contains("may be missing"), "{}", run.stdout);
}

#[test]
fn a_sub_packages_higher_epoch_hides_no_fix_of_its_source() {
    let feed = [erratum(
        "RLSA-2099:1",
        "Rocky Linux:9",
        "perl",
        "0:5.32.1-481.el9",
    )];
    let package = "pkg:rpm/rocky/perl-libs@5.32.1-480.el9?epoch=4&distro=rocky-9.4\
                   &upstream=perl-5.32.1-480.el9.src.rpm";

    assert_eq!(
        statuses(&audit(&system(&[package], &feed), &[])),
        ["untriaged"]
    );
}

#[test]
fn another_module_streams_fix_is_no_finding_once_the_own_streams_is_installed() {
    let ecosystem = "AlmaLinux:9";
    let feed = [
        erratum(
            "ALSA-2099:18",
            ecosystem,
            "nodejs",
            "1:18.20.2-1.module_el9.4.0+1+a",
        ),
        erratum(
            "ALSA-2099:20",
            ecosystem,
            "nodejs",
            "1:20.12.2-1.module_el9.4.0+2+b",
        ),
    ];
    let findings_of = |version: &str| {
        let purl = format!("pkg:rpm/almalinux/nodejs@{version}?epoch=1&distro=almalinux-9.4");
        statuses(&audit(&system(&[&purl], &feed), &[])).len()
    };

    assert_eq!(findings_of("18.20.2-1.module_el9.4.0%2B1%2Ba"), 0);
    assert_eq!(findings_of("18.19.0-1.module_el9.3.0%2B1%2Ba"), 1);
    assert_eq!(findings_of("16.20.2-4.el9"), 0);
}

#[test]
fn an_ecosystem_that_is_left_out_is_named_as_unsupported() {
    let feed = [erratum("TEST-1", "npm", "lib", "2.0.0")];
    let home = system(&["pkg:npm/lib@2.0.0", "pkg:bioconductor/lib@1.0.0"], &feed);

    audit(&home, &[]).exits(0).says("support");
}

#[test]
fn an_erratum_is_found_and_ranked_by_a_cve_that_it_lists_as_related() {
    let mut record = erratum("ALSA-2099:1", "AlmaLinux:9", "lib", "2.0-1.el9");
    record["related"] = record["upstream"].take();
    let home = system(
        &["pkg:rpm/almalinux/lib@1.0-1.el9?distro=almalinux-9.4"],
        &[record],
    );
    home.write("feed/kev.json", crate::sync::exploitation::catalogue(CVE));

    assert_eq!(findings(&audit(&home, &[]))[0]["exploited_cve"], CVE);
    home.run(&["explain", CVE, "sbom.json", "--source", "./feed"])
        .says("ALSA-2099:1");
    home.run(&["show", CVE, "--source", "./feed"])
        .exits(0)
        .says("ALSA-2099:1");
}
