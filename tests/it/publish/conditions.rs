//! A condition reaches new clients whole, and no reader gets a clearance without it.

use std::io::Read;

use super::*;
use crate::vendors::fixture::{self, CVE, RHEL_9, erratum, listed, red_hat_vex, statuses, system};

/// The text of the shards in one of the descriptor's lists.
fn shard_text(home: &Home, list: &str) -> String {
    let mut text = String::new();
    for shard in home.json("out/vexary.json")[list].as_array().unwrap() {
        let file = File::open(home.path("out").join(shard["url"].as_str().unwrap())).unwrap();
        zstd::Decoder::new(file)
            .unwrap()
            .read_to_string(&mut text)
            .unwrap();
    }
    text
}

fn archive_text(home: &Home) -> String {
    let mut bytes = Vec::new();
    let file = File::open(home.path("out/vex-data.tar.gz")).unwrap();
    flate2::read::GzDecoder::new(file)
        .read_to_end(&mut bytes)
        .unwrap();
    String::from_utf8_lossy(&bytes).into_owned()
}

/// Mirrors `./feed` into `./out`, and then puts the mirror in the feed's place.
fn mirror(home: &Home) -> Run {
    home.run(&["key", "generate", "key.pem"]).exits(0);
    home.run(&[
        "source",
        "add",
        "vendor",
        "./feed",
        "--scope",
        "pkg:rpm/redhat/*",
        "--scope",
        "pkg:npm/*",
    ])
    .exits(0);

    let line =
        "publish --to out --base-url https://example.com --signing-key key.pem --include vendor";
    let run = home
        .run(&line.split_whitespace().collect::<Vec<_>>())
        .exits(0);

    std::fs::remove_dir_all(home.path("feed")).unwrap();
    home.copy(home.path("out"), "feed");
    run
}

#[test]
fn a_vendors_release_survives_a_mirror() {
    let packages = [
        "pkg:rpm/redhat/lib@1.0-2.el8?distro=rhel-8.10",
        "pkg:rpm/redhat/lib@1.0-2.el9?distro=rhel-9.4",
    ];
    let feed = [
        erratum(
            "RHSA-2099:8",
            "Red Hat:enterprise_linux:8::baseos",
            "lib",
            "0:2-1.el8",
        ),
        erratum(
            "RHSA-2099:9",
            "Red Hat:enterprise_linux:9::baseos",
            "lib",
            "0:2-1.el9",
        ),
        red_hat_vex(
            CVE,
            &[listed("known_not_affected", RHEL_9, "pkg:rpm/redhat/lib")],
        ),
    ];
    let home = system(&packages, &feed);
    let before = fixture::audit(&home, &[]).findings();

    mirror(&home).says("left out for Trivy");

    assert_eq!(fixture::audit(&home, &[]).findings(), before);
    assert!(before[0].ends_with("untriaged") && before[1].ends_with("not_affected"));
    assert!(shard_text(&home, "shards_v2").contains("not_affected"));
    assert!(!shard_text(&home, "shards").contains("not_affected"));
    assert!(!archive_text(&home).contains("not_affected"));
}

#[test]
fn a_dated_clearance_takes_the_one_that_it_replaced_along() {
    let lib = "pkg:npm/lib@1.0.0";
    let undated = openvex("Vendor", "2020-01-01", &[(CVE, lib, "not_affected")]);
    let mut dated: Value = serde_json::from_str(&undated.replace("2020", "2021")).unwrap();
    dated["statements"][0]["status_notes"] = "Review by 2022-01-01.".into();

    let feed = [
        erratum("TEST-1", "npm", "lib", "2.0.0"),
        serde_json::from_str(&undated).unwrap(),
        dated,
    ];
    let home = system(&[lib], &feed);
    mirror(&home);

    assert_eq!(statuses(&fixture::audit(&home, &[])), ["untriaged"]);
    assert!(!shard_text(&home, "shards").contains("not_affected"));
    assert!(!archive_text(&home).contains("not_affected"));
}

#[test]
fn plain_data_is_published_in_version_1_alone() {
    let repo = Repo::unpublished();
    repo.publish("a").exits(0);
    assert!(repo.descriptor().get("shards_v2").is_none());
}

/// Mirrors `./feed`, within a scope, above a source that clears `cleared`.
fn mirror_above_clearance(home: &Home, scope: &str, cleared: &str) {
    let lower = openvex("Lower", "2030-01-01", &[(CVE, cleared, "not_affected")]);
    home.write("lower/vex.json", lower);

    for line in [
        "key generate key.pem",
        &format!("source add vendor ./feed --scope {scope}"),
        "source add lower ./lower",
        "publish --to out --base-url https://example.com --signing-key key.pem \
         --include vendor --include lower",
    ] {
        home.run(&line.split_whitespace().collect::<Vec<_>>())
            .exits(0);
    }
}

#[test]
fn a_vendors_open_status_withholds_a_lower_clearance_from_trivy() {
    let affected = listed("known_affected", RHEL_9, "pkg:rpm/redhat/lib?arch=src");
    let home = system(&[], &[red_hat_vex(CVE, &[affected])]);

    mirror_above_clearance(&home, "pkg:rpm/redhat/*", "pkg:rpm/redhat/lib-devel");

    assert!(shard_text(&home, "shards_v2").contains("not_affected"));
    assert!(!archive_text(&home).contains("not_affected"));
}

#[test]
fn an_open_statement_that_is_wider_than_its_sources_scope_is_mirrored() {
    let open = openvex("Vendor", "2020-01-01", &[(CVE, "pkg:npm/lib", "affected")]);
    let home = system(&[], &[serde_json::from_str(&open).unwrap()]);

    mirror_above_clearance(&home, "pkg:npm/lib@1.*", "pkg:npm/lib@1.0.0");

    assert!(archive_text(&home).contains("\"affected"));
    assert!(!archive_text(&home).contains("not_affected"));
}
