//! `search` and `show`.

use serde_json::{Value, json};

use super::fixture::*;

fn column(rows: &Value, key: &str) -> Vec<String> {
    rows.as_array()
        .unwrap()
        .iter()
        .map(|row| row[key].as_str().unwrap().to_owned())
        .collect()
}

#[test]
fn search_wants_every_word_in_any_case() {
    let site = Site::new();
    site.add("osv", "osv", &[]);

    for (words, expected) in [
        ("PARSER unbounded", &["GO-2099-0001"][..]),
        ("parser absent", &[]),
        (
            "example.com/lib",
            &["pkg:golang/example.com/lib", "GO-2099-0001"],
        ),
        ("cve-2099-1001", &["GO-2099-0001", CVE]),
    ] {
        assert_eq!(
            column(
                &site
                    .home
                    .run(&["search", words, "-f", "json"])
                    .exits(0)
                    .json()["results"],
                "id"
            ),
            expected
        );
    }
}

#[test]
fn show_gives_what_each_source_says() {
    let site = Site::new();
    site.add("osv", "osv", &[]);

    for (subject, count) in [
        (CVE, 1),
        ("cve-2099-1001", 1),
        ("GO-2099-0001", 1),
        (LIB, 1),
        ("pkg:golang/example.com/lib", 1),
        ("pkg:golang/example.com/lib@v1.2.0", 0),
    ] {
        let shown = site
            .home
            .run(&["show", subject, "-f", "json"])
            .exits(0)
            .json();
        assert_eq!(
            column(&shown["advisories"], "source"),
            vec!["osv"; count],
            "{subject}"
        );
        assert_eq!(
            column(&shown["statements"], "source"),
            vec!["hub"; count],
            "{subject}"
        );
    }

    site.home
        .run(&["show", "CVE-2099-9999"])
        .exits(1)
        .says("no source knows");
}

#[test]
fn a_packages_file_of_either_version_is_a_source() {
    let flaw = json!({
        "id": "EX-2026-C0001", "severity": "high", "affected_range": "<8.4.0",
        "summary": "Overflow",
    });

    for (version, key, repo, subs, is_remote) in [
        ("1", "fetcher", "main", json!(["lib"]), true),
        ("1", "fetcher", "main/fetcher", json!({ "lib": {} }), false),
        ("2", "@main/fetcher", "main", json!(["lib"]), true),
    ] {
        let site = Site::empty();
        let package = json!({
            "repo": repo, "version": "8.4.0", "description": "Fetches", "sub_packages": subs,
            "vuln": [flaw], "dependencies": { "runtime": ["zoi:squeeze"] },
        });
        site.put(
            "packages.json",
            json!({ "version": version, "packages": { key: package } }).to_string(),
        );
        site.add(
            "example",
            &if is_remote {
                site.url("packages.json")
            } else {
                "www/packages.json".into()
            },
            &[],
        );
        site.home
            .run(&["audit", "pkg:zoi/example/main/fetcher@8.3.0"])
            .exits(1)
            .says("EX-2026-C0001");
        site.home
            .run(&["audit", "pkg:zoi/example/main/fetcher@8.4.0"])
            .exits(0);
        let shown = site
            .home
            .run(&["show", "pkg:zoi/example/main/fetcher", "-f", "json"])
            .exits(0)
            .json();
        let details = ["version", "sub_packages", "dependencies"]
            .map(|key| shown["registries"][0][key].clone());
        assert_eq!(
            details,
            [json!("8.4.0"), json!(["lib"]), json!(["zoi:squeeze"])]
        );
        site.sync().exits(0);
    }
}
