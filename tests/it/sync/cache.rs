//! `vexary cache`, and the collection of what `--source` locations leave behind.

use std::fs::File;
use std::time::{Duration, SystemTime};

use super::built_ins;
use super::fixture::*;

const MARKER: &str = "one-off.json";

/// Each folder of the store as `kind name`.
fn listed(site: &Site) -> Vec<String> {
    let list = site.home.run(&["cache", "-f", "json"]).exits(0).json();

    let mut rows = Vec::new();
    for source in list["sources"].as_array().unwrap() {
        assert!(source["bytes"].as_u64().unwrap() > 0);
        let kind = source["kind"].as_str().unwrap();
        let name = source["name"].as_str().unwrap();
        rows.push(if kind == "unknown" {
            kind.to_owned()
        } else {
            format!("{kind} {name}")
        });
    }
    rows
}

fn last_used_days_ago(site: &Site, days: u64) {
    let then = SystemTime::now() - Duration::from_secs(days * 24 * 60 * 60);
    for marker in site.store_files(MARKER) {
        let file = File::options().write(true).open(marker).unwrap();
        file.set_modified(then).unwrap();
    }
}

/// With the configured `hub`, and the one-off `osv`.
fn used_site() -> Site {
    let site = Site::synced();
    site.audit(&[]).exits(0);
    site
}

#[test]
fn clean_removes_only_one_off_sources_unless_it_is_asked_for_more() {
    let site = built_ins::mirrored();
    site.add("hub", &site.server.url, &[]);
    built_ins::run(&site, &["sync", "hub", "osv-go", "./osv"]).exits(0);
    site.home.run(&["source", "disable", "hub"]).exits(0);
    site.home.write(
        ".home/cache/store-v1/0123456789abcdef01234567/index",
        "left",
    );
    let trust_file = site.home.write(".home/config.trust/hub.json", "{}");
    let clean = |more: &[&str]| site.home.run(&[&["cache", "clean"], more].concat());

    site.home
        .run(&[
            "cache",
            "--config",
            ".home/config.toml",
            "clean",
            "--dry-run",
        ])
        .exits(0);
    clean(&["--all", "--dry-run"]).exits(0).says("would remove");
    site.home
        .run(&["cache"])
        .exits(0)
        .says("of 4 sources")
        .says("./osv");
    assert_eq!(
        listed(&site),
        [
            "configured hub",
            "built-in osv-go",
            "one-off osv",
            "unknown"
        ]
    );

    clean(&[]).exits(0).says("of 1 source").says("--unknown");
    assert_eq!(
        listed(&site),
        ["configured hub", "built-in osv-go", "unknown"]
    );

    clean(&["--unknown"]).exits(0);
    clean(&["hub", "absent"])
        .exits(2)
        .says("no source named `absent`");
    clean(&["OSV-GO"]).exits(0);
    assert_eq!(listed(&site), ["configured hub"]);

    clean(&["--all"]).exits(0);
    assert!(listed(&site).is_empty() && trust_file.exists());
}

#[test]
fn a_one_off_source_is_collected_a_month_after_its_last_use() {
    let site = used_site();
    last_used_days_ago(&site, 29);
    site.sync().exits(0);
    assert_eq!(listed(&site), ["configured hub", "one-off osv"]);

    last_used_days_ago(&site, 31);
    site.audit(&[]).exits(0);
    site.sync().exits(0);
    assert_eq!(listed(&site), ["configured hub", "one-off osv"]);

    last_used_days_ago(&site, 31);
    site.home.write("other/a.json", record());
    site.home
        .run(&["audit", LIB, "--source", "./other"])
        .exits(1);
    assert_eq!(listed(&site), ["configured hub", "one-off other"]);
}

#[test]
fn a_one_off_folder_that_is_gone_is_collected_after_a_day() {
    let site = used_site();
    std::fs::remove_dir_all(site.home.path("osv")).unwrap();
    last_used_days_ago(&site, 2);

    site.sync().exits(0);
    assert_eq!(listed(&site), ["configured hub"]);
}

#[test]
fn a_folder_that_another_configs_source_shares_is_kept() {
    let one_off = ["sync", "./osv"];
    let configured = ["sync", "--config", "ci.toml"];

    for order in [[&one_off[..], &configured], [&configured, &one_off]] {
        let site = Site::empty();
        site.home
            .write("ci.toml", "[[source]]\nname = 'osv'\nlocation = 'osv'");
        for arguments in order {
            site.home.run(arguments).exits(0);
        }

        site.home.run(&["cache", "clean"]).exits(0);
        assert_eq!(listed(&site), ["unknown"]);
    }
}

#[test]
#[cfg(unix)]
fn a_folder_that_is_being_updated_is_kept() {
    let site = used_site();
    let marker = site.store_files(MARKER).remove(0);
    let lock = File::open(marker.parent().unwrap()).unwrap();
    lock.lock().unwrap();

    site.home
        .run(&["cache", "clean"])
        .exits(0)
        .says("osv is in use");
    assert!(marker.exists());
}
