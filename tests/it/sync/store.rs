//! The store under concurrent runs, crashes, a full disk and damage.

use std::process::Stdio;
use std::time::Instant;

use super::fixture::*;
use crate::support::Run;

/// A feed whose records all carry `edition`, and that compresses badly.
fn feed(edition: &str, count: usize) -> Files {
    let record = record();
    let one = |n: usize| {
        let text = record
            .replace("0001", &format!("{n:04}"))
            .replace("1001", &format!("{n:04}"));
        (
            format!("{n}.json"),
            text.replace(
                "Unbounded",
                &format!("{edition} {}", blake3::hash(&n.to_le_bytes())),
            ),
        )
    };
    (0..count).map(one).collect()
}

fn feed_site(count: usize) -> Site {
    let site = Site::empty();
    site.put("feed.tgz", tgz(&feed("old", count)));
    site.add("feed", &site.url("feed.tgz"), &[]);
    site.sync().exits(0);
    site
}

/// Asserts that the stored copy is one edition, whole.
#[track_caller]
fn edition(site: &Site, count: usize) -> String {
    let report = site
        .home
        .run(&["audit", LIB, "-f", "json", "--offline"])
        .exits(1)
        .json();
    let findings = report["inputs"][0]["findings"].as_array().unwrap();
    let mut editions: Vec<&str> = findings
        .iter()
        .map(|finding| &finding["summary"].as_str().unwrap()[..3])
        .collect();
    editions.dedup();
    assert_eq!((findings.len(), editions.len()), (count, 1));
    editions[0].to_owned()
}

#[track_caller]
fn assert_no_leftovers(site: &Site) {
    for entry in site
        .store_files(".")
        .iter()
        .flat_map(|folder| std::fs::read_dir(folder).unwrap())
    {
        let name = entry.unwrap().file_name();
        assert!(name == "index" || name == "checked.json", "{name:?}");
    }
}

#[test]
fn eight_audits_and_syncs_at_once_all_succeed_and_download_once() {
    let site = Site::new();
    let start = |n| {
        let mut command = if n % 2 == 0 {
            site.audit_command(&[])
        } else {
            site.home.command(&["sync"])
        };
        command
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap()
    };

    for (n, child) in (0..8)
        .map(start)
        .collect::<Vec<_>>()
        .into_iter()
        .enumerate()
    {
        let run = Run::from(child.wait_with_output().unwrap()).exits(0);
        assert!(n % 2 == 1 || status(&run) == "not_affected");
    }

    assert_eq!(site.paths().len(), 2);
}

#[test]
fn a_killed_sync_leaves_the_old_data_or_the_new() {
    const COUNT: usize = 150;
    let site = feed_site(COUNT);
    let [old, new] = ["old", "new"].map(|edition| tgz(&feed(edition, COUNT)));
    site.put("feed.tgz", &new);
    let start = Instant::now();
    site.sync().exits(0);
    let whole = start.elapsed();

    let mut current = "new".to_owned();

    for step in 1..=16 {
        site.put("feed.tgz", if current == "old" { &new } else { &old });
        let mut child = site
            .home
            .command(&["sync", "--force"])
            .stdout(Stdio::null())
            .spawn()
            .unwrap();
        std::thread::sleep(whole * step / 15);
        child.kill().and_then(|()| child.wait()).unwrap();
        current = edition(&site, COUNT);
    }

    site.put("feed.tgz", &new);
    site.sync().exits(0);
    assert_eq!(edition(&site, COUNT), "new");
    assert_no_leftovers(&site);
}

#[test]
fn a_full_disk_ends_clearly_and_loses_nothing() {
    let site = feed_site(100);
    let new = tgz(&feed("new", 100));
    site.put("feed.tgz", &new);
    // No room at all, none for the download, and none for the index.
    for blocks in [0, 2, new.len() / 512 + 1] {
        site.sync_within(&format!("-f {blocks}"))
            .exits(2)
            .says("too large")
            .says("cannot write");
        assert_eq!(edition(&site, 100), "old");
        assert_no_leftovers(&site);
    }

    site.home.run(&["sync", "--force"]).exits(0);
    assert_eq!(edition(&site, 100), "new");
}

#[test]
fn without_a_cache_local_sources_still_serve_and_remote_ones_fail_clearly() {
    let site = Site::new();
    // Root ignores permissions, but cannot make a folder where a file is.
    site.home.write(".home/cache", "");
    site.sync().exits(2).says("cannot create").says("cache");
    site.audit(&[]).exits(2).says("cannot write to the cache");
    let local = [
        "audit",
        LIB,
        "-f",
        "json",
        "--source",
        "www/hub.tar.gz",
        "--source",
        "./osv",
    ];
    assert_eq!(status(&site.home.run(&local).exits(0)), "not_affected");
}

#[test]
fn a_damaged_index_is_never_believed_and_is_built_again() {
    let site = feed_site(3);
    let file = site.store_files("index").remove(0);
    let sound = std::fs::read(&file).unwrap();
    let flipped = (0..12).map(|step| {
        let mut bytes = sound.clone();
        bytes[(sound.len() - 1) * step / 11] ^= 0x10;
        bytes
    });

    for bytes in flipped.chain([Vec::new(), sound[..sound.len() / 2].to_vec()]) {
        std::fs::write(&file, &bytes).unwrap();
        assert_eq!(
            site.home
                .run(&["audit", LIB, "-f", "json"])
                .exits(1)
                .findings()
                .len(),
            3
        );
        std::fs::write(&file, &bytes).unwrap();
        site.home
            .run(&["sync"])
            .exits(0)
            .says("updated; 3 advisories");
    }

    std::fs::write(&file, "damaged").unwrap();
    site.home.run(&["source", "list"]).exits(0).says("damaged");
    let offline = site
        .home
        .run(&["audit", LIB, "--offline"])
        .exits(2)
        .says("damaged");
    assert!(
        !offline.stderr.contains("never been synced"),
        "{}",
        offline.stderr
    );
}

#[test]
fn a_damaged_record_of_checks_loses_no_data() {
    let site = Site::synced();
    site.sync().exits(0);
    std::fs::write(site.store_files("checked.json").remove(0), "{").unwrap();
    assert_eq!(site.stored(), "not_affected");
}

#[test]
fn a_change_to_a_local_source_is_seen_at_once() {
    let site = Site::empty();
    site.add("local", "osv", &[]);
    let count = || {
        site.home
            .run(&["audit", LIB, "-f", "json", "--offline"])
            .findings()
            .len()
    };
    assert_eq!(count(), 1);
    site.home
        .write("osv/GO-2099-0001.json", record().replace("1.2.0", "0.2.0"));
    assert_eq!(count(), 0);
    site.home
        .write("osv/deep/other.json", record().replace("0001", "0002"));
    assert_eq!(count(), 1);
    std::fs::remove_dir_all(site.home.path("osv")).unwrap();
    assert_eq!(
        site.home
            .run(&["audit", LIB, "-f", "json"])
            .says("last good copy")
            .findings()
            .len(),
        1
    );
}
