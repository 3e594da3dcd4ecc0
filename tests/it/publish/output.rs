//! What `publish` writes, and what a client then fetches.

use std::fs::File;

use serde_json::{Value, json};

use super::{LONG_AGO, ROUTER, Repo, router_vex};
use crate::support::assert_passes_schema;

#[test]
fn the_manifest_lists_each_base_url_and_a_package_has_one_document() {
    let repo = Repo::unpublished();
    repo.set_status("under_investigation");
    let later = router_vex("2026-05-01", ROUTER, "fixed");
    repo.home.write("registry/vex/more.json", later);
    repo.publish("a --base-url URL/second/ --update-interval 90m")
        .exits(0)
        .says("Trivy does not fall back");

    let manifest = repo.home.json("out/.well-known/vex-repository.json");
    assert_eq!(manifest, repo.home.json("out/vex-repository.json"));
    let url = &repo.server.url;
    let locations = json!([
        { "url": format!("{url}/vex-data.tar.gz") },
        { "url": format!("{url}/second/vex-data.tar.gz") },
    ]);
    assert_eq!(manifest["versions"][0]["locations"], locations);
    assert_eq!(manifest["versions"][0]["update_interval"], "90m");

    let archive = repo.plain_archive();
    let packages = json!([index_entry("backup"), index_entry("router")]);
    assert_eq!(archive["index.json"]["packages"], packages);

    let document = &archive["pkg/golang/example.com/router/vex.json"];
    let statements = document["statements"].as_array().unwrap();
    let statuses: Vec<&Value> = statements.iter().map(|one| &one["status"]).collect();
    assert_eq!(statuses, ["under_investigation", "fixed"]);
}

fn index_entry(name: &str) -> Value {
    json!({
        "id": format!("pkg:golang/example.com/{name}"),
        "location": format!("pkg/golang/example.com/{name}/vex.json"),
    })
}

#[test]
#[ignore = "needs the corpus"]
fn the_plain_files_pass_the_corpus_schemas() {
    let repo = Repo::synced();
    let manifest = repo.home.json("out/vex-repository.json");
    assert_passes_schema("vex-repository.schema.json", &manifest);

    for (path, document) in repo.plain_archive() {
        let schema = match path.as_str() {
            "index.json" => "index.schema.json",
            _ => "openvex_json_schema.json",
        };
        assert_passes_schema(schema, &document);
    }

    let zip = File::open(repo.home.path("out/osv/all.zip")).unwrap();
    let mut records = zip::ZipArchive::new(zip).unwrap();
    assert_eq!(records.len(), 3);
    for number in 0..records.len() {
        let mut record: Value = serde_json::from_reader(records.by_index(number).unwrap()).unwrap();
        // The schema takes only registered prefixes, and `x_` for any other database.
        let id = record["id"].as_str().unwrap().trim_start_matches("x_");
        record["id"] = json!(format!("x_{id}"));
        assert_passes_schema("osv.schema.json", &record);
    }
}

#[test]
fn every_archive_format_reads_back_with_the_osv_records() {
    let repo = Repo::unpublished();
    repo.set_status("not_affected");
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

        let manifest = repo.home.json("out/vex-repository.json");
        assert_eq!(
            manifest["versions"][0]["locations"][0]["url"],
            format!("{}/vex-data.tar.gz", repo.server.url)
        );

        let archives = repo.published_paths(|path| path.starts_with("vex-data."));
        assert!(archives.iter().any(|path| path == "vex-data.tar.gz"));
        assert_eq!(archives.len(), if format == "tar.gz" { 1 } else { 2 });
    }
}

#[test]
fn a_registry_that_fails_check_is_not_published() {
    let repo = Repo::synced();
    let before = repo.published();
    repo.set_status("probably_fine");
    repo.publish("a")
        .exits(1)
        .says("router.openvex.json")
        .says("nothing was published");
    assert!(repo.published() == before);
}

#[test]
fn bad_options_are_named() {
    let repo = Repo::unpublished();

    for (options, cause) in [
        (
            "registry --to registry --base-url URL",
            "registry's own folder",
        ),
        ("registry --to URL --base-url URL", "give a folder or s3://"),
        ("registry --to out --base-url example", "http or https"),
        (
            "registry --to out --base-url URL --expires-in 0s",
            "--expires-in more than zero",
        ),
        (
            "registry --to out --base-url URL --update-interval 10s",
            "whole minutes",
        ),
        (
            "registry --to out --base-url URL --include unknown",
            "no source is named `unknown`",
        ),
        (
            "registry --to out --base-url URL --offline-key a",
            "the offline key must differ from the signing key",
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
            repo.set_status(status);
            let url = &repos[0].server.url;
            let line =
                format!("publish registry --to out --base-url {url} --signing-key a --archive zip");
            repo.run_at(LONG_AGO, &line).exits(0);
            repo.published()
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
    for field in ["shards", "archive", "files", "updated_at"] {
        assert_eq!(after[field], before[field], "{field}");
    }

    // The client fetches only the descriptor and its signature.
    repo.server.take_requests();
    repo.sync().exits(0);
    assert_eq!(repo.server.take_requests().len(), 2);
}

#[test]
fn a_sync_fetches_only_the_shard_that_changed() {
    let repo = Repo::synced();
    repo.set_status("not_affected");
    repo.publish("a").exits(0);

    repo.server.take_requests();
    repo.sync().exits(0);
    let mut requests = repo.server.take_requests();
    requests.retain(|request| request.path.starts_with("/shards/"));
    assert_eq!(requests.len(), 1);
    assert_eq!(repo.status(), "not_affected");
}

#[test]
fn pruning_keeps_what_recent_descriptors_use_and_what_is_not_ours() {
    let repo = Repo::unpublished();
    repo.home.write("out/shards/README", "ours to keep");
    repo.home.write("out/CNAME", "example.com");

    let mut shards_by_version = Vec::new();
    for day in 1..=6 {
        let document = router_vex(&format!("2026-04-0{day}"), ROUTER, "fixed");
        repo.home.write("registry/vex/router.json", document);
        repo.publish(if day == 6 { "a --prune" } else { "a" })
            .exits(0);
        shards_by_version.push(repo.shards());
    }

    let left = repo.published();
    let are_whole: Vec<bool> = shards_by_version
        .iter()
        .map(|shards| shards.iter().all(|url| left.contains_key(url)))
        .collect();
    assert_eq!(are_whole, [false, false, true, true, true, true]);

    let signatures = repo.published_paths(|path| path.starts_with("signatures/"));
    assert_eq!(signatures.len(), 4);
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
    let first = File::open(repo.home.path("out")).unwrap();
    first.lock().unwrap();
    repo.publish("a").exits(2).says("another publisher");
    assert_eq!(repo.descriptor()["index_version"], 1);
}

#[test]
fn a_publish_that_stops_halfway_leaves_the_old_repository() {
    let repo = Repo::unpublished();
    repo.publish("a").exits(0);
    repo.set_status("not_affected");

    // The manifest is the last file before the descriptor, and cannot replace a folder.
    let manifest = repo.home.path("out/.well-known/vex-repository.json");
    std::fs::remove_file(&manifest).unwrap();
    std::fs::create_dir(&manifest).unwrap();
    repo.publish("a").exits(2).says("vex-repository.json");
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
    repo.set_status("not_affected");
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
