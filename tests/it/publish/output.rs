//! What `publish` writes, and what a client then fetches.

use serde_json::json;

use super::{LONG_AGO, ROUTER, Repo, files, openvex};
use crate::support::assert_passes_schema;

#[test]
fn the_manifest_lists_each_base_url_and_a_package_has_one_document() {
    let repo = Repo::unpublished();
    repo.state("under_investigation");
    repo.home.write(
        "registry/vex/more.json",
        openvex(
            "Example Vendor",
            "2026-05-01",
            &[("CVE-2099-1002", ROUTER, "fixed")],
        ),
    );
    repo.publish("a --base-url URL/second/ --update-interval 90m")
        .exits(0);
    let manifest = repo.home.json("out/.well-known/vex-repository.json");
    assert_eq!(manifest, repo.home.json("out/vex-repository.json"));
    let locations = ["", "/second"]
        .map(|path| json!({ "url": format!("{}{path}/vex-data.tar.gz", repo.server.url) }));
    assert_eq!(manifest["versions"][0]["locations"], json!(locations));
    assert_eq!(manifest["versions"][0]["update_interval"], "90m");

    let archive = repo.plain_archive();
    let entry = |name| json!({ "id": format!("pkg:golang/example.com/{name}"), "location": format!("pkg/golang/example.com/{name}/vex.json") });
    assert_eq!(
        archive["index.json"]["packages"],
        json!(["backup", "router"].map(entry))
    );
    let statements = archive["pkg/golang/example.com/router/vex.json"]["statements"]
        .as_array()
        .unwrap();
    assert_eq!(
        statements
            .iter()
            .map(|one| &one["status"])
            .collect::<Vec<_>>(),
        ["under_investigation", "fixed"]
    );
}

#[test]
#[ignore = "needs the corpus"]
fn the_plain_files_pass_the_corpus_schemas() {
    let repo = Repo::synced();
    assert_passes_schema(
        "vex-repository.schema.json",
        &repo.home.json("out/vex-repository.json"),
    );
    for (path, value) in repo.plain_archive() {
        assert_passes_schema(
            if path == "index.json" {
                "index.schema.json"
            } else {
                "openvex_json_schema.json"
            },
            &value,
        );
    }
    let mut records =
        zip::ZipArchive::new(std::fs::File::open(repo.home.path("out/osv/all.zip")).unwrap())
            .unwrap();
    assert_eq!(records.len(), 3);
    for number in 0..records.len() {
        let mut record: serde_json::Value =
            serde_json::from_reader(records.by_index(number).unwrap()).unwrap();
        // The schema takes only registered prefixes, and `x_` for any other database.
        record["id"] = json!(format!(
            "x_{}",
            record["id"].as_str().unwrap().trim_start_matches("x_")
        ));
        assert_passes_schema("osv.schema.json", &record);
    }
}

#[test]
fn every_archive_format_reads_back_with_the_osv_records() {
    let repo = Repo::unpublished();
    repo.state("not_affected");
    for format in [
        "tgz", "tar.bz2", "tbz2", "tar.xz", "txz", "zip", "gz", "bz2", "xz", "tar.gz",
    ] {
        repo.publish(&format!("a --no-site --archive {format}"))
            .exits(0);
        let audit = repo.audit(&format!(
            "--source out/osv/all.zip --source URL/vex-data.{format}"
        ));
        assert_eq!(
            audit.findings(),
            [format!("{ROUTER} CVE-2099-1002 not_affected")],
            "{format}"
        );
        let published = files(&repo.home.path("out"));
        assert!(published.contains_key("vex-data.tar.gz"));
        let archives = published
            .keys()
            .filter(|path| path.starts_with("vex-data."))
            .count();
        assert_eq!(archives, if format == "tar.gz" { 1 } else { 2 });
    }
}

#[test]
fn a_registry_that_fails_check_is_not_published() {
    let repo = Repo::synced();
    let before = files(&repo.home.path("out"));
    repo.state("probably_fine");
    repo.publish("a")
        .exits(1)
        .says("router.openvex.json")
        .says("nothing was published");
    assert!(files(&repo.home.path("out")) == before);
}

#[test]
fn bad_options_are_named() {
    let repo = Repo::unpublished();
    for (options, cause) in [
        (
            "registry --to registry --base-url URL",
            "registry's own folder",
        ),
        ("registry --to URL --base-url URL", "s3://"),
        ("registry --to out --base-url example", "http or https"),
        (
            "registry --to out --base-url URL --expires-in 0s",
            "--expires-in",
        ),
        (
            "registry --to out --base-url URL --update-interval 10s",
            "whole minutes",
        ),
        (
            "registry --to out --base-url URL --include unknown",
            "unknown",
        ),
        (
            "registry --to out --base-url URL --offline-key a",
            "offline",
        ),
        ("--to out --base-url URL", "repo.yaml"),
    ] {
        repo.run(&format!("publish --signing-key a {options}"))
            .exits(2)
            .says(cause);
    }
    assert!(!repo.home.path("out/vexary.json").exists());
}

#[test]
fn the_same_input_gives_the_same_bytes() {
    let repos = [Repo::unpublished(), Repo::unpublished()];
    for status in ["affected", "fixed"] {
        let [first, second] = repos.each_ref().map(|repo| {
            repo.state(status);
            let url = &repos[0].server.url;
            let line =
                format!("publish registry --to out --base-url {url} --signing-key a --archive zip");
            repo.run_at(LONG_AGO, &line).exits(0);
            files(&repo.home.path("out"))
        });
        assert!(first == second);
    }
}

#[test]
fn unchanged_content_renews_the_expiry_and_moves_no_shard() {
    let repo = Repo::unpublished();
    repo.run_at(
        LONG_AGO,
        "publish registry --to out --base-url URL --signing-key a --expires-in 36500d",
    )
    .exits(0);
    repo.pin("a").exits(0);
    let before = repo.descriptor();
    repo.publish("a --expires-in 36500d")
        .exits(0)
        .says("\n0 of ");
    let after = repo.descriptor();
    assert!(after["expires_at"].as_str() > before["expires_at"].as_str());
    ["shards", "archive", "files", "updated_at"]
        .iter()
        .for_each(|field| assert_eq!(after[field], before[field]));
    repo.server.take_requests();
    repo.sync().exits(0);
    assert_eq!(repo.server.take_requests().len(), 2);
}

#[test]
fn a_sync_fetches_only_the_shard_that_changed() {
    let repo = Repo::synced();
    repo.state("not_affected");
    repo.publish("a").exits(0);
    repo.server.take_requests();
    repo.sync().exits(0);
    assert_eq!(
        repo.server
            .take_requests()
            .iter()
            .filter(|request| request.path.starts_with("/shards/"))
            .count(),
        1
    );
    assert_eq!(repo.status(), "not_affected");
}

#[test]
fn pruning_keeps_what_recent_descriptors_use_and_what_is_not_ours() {
    let repo = Repo::unpublished();
    repo.home.write("out/shards/README", "ours to keep");
    repo.home.write("out/CNAME", "example.com");
    let versions: Vec<Vec<String>> = (1..=6)
        .map(|day| {
            let statement = [("CVE-2099-1002", ROUTER, "fixed")];
            repo.home.write(
                "registry/vex/router.json",
                openvex("Example Vendor", &format!("2026-04-0{day}"), &statement),
            );
            repo.publish(if day == 6 { "a --prune" } else { "a" })
                .exits(0);
            repo.shards()
        })
        .collect();
    let left = files(&repo.home.path("out"));
    let are_whole: Vec<bool> = versions
        .iter()
        .map(|shards| shards.iter().all(|url| left.contains_key(url)))
        .collect();
    assert_eq!(are_whole, [false, false, true, true, true, true]);
    assert_eq!(
        left.keys()
            .filter(|path| path.starts_with("signatures/"))
            .count(),
        4
    );
    assert!(left.contains_key("shards/README") && left.contains_key("CNAME"));
    repo.run("verify out --key #a").exits(0);
}

#[test]
fn publishing_again_mends_a_damaged_shard() {
    let repo = Repo::synced();
    repo.flip_a_bit(&format!("out/{}", repo.shards()[0]));
    repo.publish("a").exits(0).says("\n1 of ");
    repo.run("verify out --key #a").exits(0);
}

#[test]
#[cfg(unix)]
fn a_second_publisher_is_told() {
    let repo = Repo::synced();
    let first = std::fs::File::open(repo.home.path("out")).unwrap();
    first.lock().unwrap();
    repo.publish("a").exits(2).says("another publisher");
    assert_eq!(repo.descriptor()["index_version"], 1);
}

#[test]
fn a_publish_that_stops_halfway_leaves_the_old_repository() {
    let repo = Repo::unpublished();
    repo.publish("a").exits(0);
    repo.state("not_affected");
    // The manifest is the last file before the descriptor, and a folder in its place cannot be replaced.
    let manifest = repo.home.path("out/.well-known/vex-repository.json");
    std::fs::remove_file(&manifest).unwrap();
    std::fs::create_dir(&manifest).unwrap();
    repo.publish("a").exits(2);
    repo.pin("a").exits(0);
    assert_eq!(repo.status(), "untriaged");
    std::fs::remove_dir(&manifest).unwrap();
    repo.publish("a").exits(0);
    repo.sync().exits(0);
    assert_eq!(repo.status(), "not_affected");
}

#[test]
fn reports_say_which_sources_were_verified() {
    let repo = Repo::unpublished();
    repo.state("not_affected");
    repo.publish("a").exits(0);
    repo.pin("a").exits(0);
    repo.run("source add unpinned URL").exits(0);
    for (source, is_verified) in [("vendor", true), ("unpinned", false)] {
        let audit = repo
            .audit(&format!("--source {source} --require-verified"))
            .exits(i32::from(!is_verified));
        assert_eq!(audit.json()["sources"][0]["verified"], is_verified);
    }
}
