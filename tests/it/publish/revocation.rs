//! What a revocation does to the content that is at the destination.

use serde_json::json;

use super::{ROUTER, Repo};

const REVOKE: &str = "key revoke #a --to out --offline-key offline --new-key b";

/// Whoever has key `a` has cleared the router's finding for ten years, and the client believes it.
fn with_false_clearance() -> Repo {
    let repo = Repo::unpublished();
    repo.publish("a --offline-key offline").exits(0);
    repo.set_status("not_affected");
    repo.publish("a --expires-in 3650d --update-interval 87600h --archive zip")
        .exits(0);

    repo.pin("offline").exits(0);
    repo.audit("--require-verified").exits(0);
    repo
}

#[track_caller]
fn assert_clears_nothing(repo: &Repo) {
    repo.sync().exits(0);
    for options in ["--require-verified", "--allow-stale"] {
        let findings = repo.audit(options).exits(1).findings();
        assert_eq!(findings, [format!("{ROUTER} CVE-2099-1002 untriaged")]);
    }

    for archive in repo.published_paths(|path| path.starts_with("vex-data.")) {
        repo.audit(&format!("--source out/osv/all.zip --source out/{archive}"))
            .exits(1);
    }
    repo.run("verify URL --key #offline").exits(0);
}

#[test]
fn what_the_revoked_key_signed_clears_nothing_until_the_owner_publishes() {
    let repo = with_false_clearance();
    let stolen = repo.descriptor();
    repo.run(REVOKE)
        .exits(0)
        .says("clears nothing until you publish again")
        .says(&repo.server.url);

    assert_clears_nothing(&repo);
    repo.audit("").says("a key was revoked");
    let descriptor = repo.descriptor();
    assert!(descriptor["expires_at"].as_str() < stolen["expires_at"].as_str());
    assert_eq!(descriptor["update_interval"], "1h");

    repo.publish("b").exits(0);
    repo.sync().exits(0);
    let audit = repo.audit("--require-verified").exits(0);
    assert!(!audit.stdout.contains("revoked"));
}

#[test]
fn the_pages_and_an_unlisted_archive_lose_their_clearances_and_zoi_keeps_its_advisories() {
    let repo = with_false_clearance();
    let false_archive = &repo.published()["vex-data.tar.gz"];
    repo.home.write("out/vex-data.tgz", false_archive);

    let pages_that_clear = || {
        let pages = repo.published_paths(|path| path.ends_with(".html"));
        let texts = pages
            .iter()
            .map(|path| repo.home.read(&format!("out/{path}")));
        texts.filter(|text| text.contains("not_affected")).count()
    };
    let zoi_files = repo.published_paths(|path| path.ends_with(".yaml"));
    assert!(pages_that_clear() > 0);

    repo.run(REVOKE).exits(0);
    assert_clears_nothing(&repo);
    assert_eq!(pages_that_clear(), 0);
    assert_eq!(
        repo.published_paths(|path| path.ends_with(".yaml")),
        zoi_files
    );

    repo.run("publish --include ./registry --to out --base-url URL --signing-key b")
        .exits(0);
    assert!(
        repo.published_paths(|path| path.ends_with(".yaml"))
            .is_empty()
    );
}

#[test]
fn a_rotation_does_not_make_the_content_the_new_keys() {
    let repo = with_false_clearance();
    repo.resign("a", |descriptor| {
        descriptor["built_by"] = json!(repo.fingerprint("b"));
    });
    repo.run("key rotate --to out --offline-key offline --new-key b")
        .exits(0);

    repo.run("key revoke #a --to out --offline-key offline --signing-key b")
        .exits(0);
    assert_clears_nothing(&repo);
}

#[test]
fn a_renewal_from_the_repository_itself_does_not_either() {
    let repo = with_false_clearance();
    repo.run("key rotate --to out --offline-key offline --new-key b")
        .exits(0);
    repo.run("publish --include vendor --to out --base-url URL --signing-key b")
        .exits(0);

    repo.run("key revoke #a --to out --offline-key offline --signing-key b")
        .exits(0);
    assert_clears_nothing(&repo);
}

#[test]
fn revoking_an_offline_key_withdraws_what_a_key_that_it_added_published() {
    let repo = with_false_clearance();
    repo.run("key rotate --to out --offline-key offline --new-key c")
        .exits(0);
    repo.publish("c").exits(0);

    repo.run("key revoke #offline --to out --offline-key offline --new-offline-key d --new-key b")
        .exits(0);
    assert_clears_nothing(&repo);
}

#[test]
fn what_the_owner_has_built_since_outlives_the_revocation_of_an_earlier_key() {
    let repo = Repo::synced();
    repo.run("key rotate --to out --signing-key a --new-key b")
        .exits(0);
    repo.set_status("fixed");
    repo.publish("b").exits(0);

    repo.run("key revoke #a --to out --signing-key b")
        .exits(0)
        .says("stays as it is");
    repo.sync().exits(0);
    assert_eq!(repo.status(), "fixed");
}

#[test]
fn an_open_statement_outlives_a_revocation() {
    let repo = Repo::synced();
    repo.set_status("affected");
    repo.publish("a").exits(0);

    repo.run("key revoke #a --to out --signing-key a --new-key b")
        .exits(0);
    repo.sync().exits(0);
    assert_eq!(repo.status(), "affected");
}

#[test]
fn an_advisory_that_was_marked_as_withdrawn_gives_its_finding_again() {
    let repo = with_false_clearance();
    let record = json!({
        "id": "CVE-2099-1002",
        "modified": "2026-01-01T00:00:00Z",
        "withdrawn": "2026-01-01T00:00:00Z",
        "affected": [{
            "package": { "ecosystem": "Go", "name": "example.com/router" },
            "ranges": [{ "type": "SEMVER", "events": [{ "introduced": "0" }] }],
        }],
    });
    repo.home.write("osv/record.json", record.to_string());
    repo.run("publish --include ./osv --to out --base-url URL --signing-key a")
        .exits(0);

    repo.run(REVOKE).exits(0);
    repo.sync().exits(0);
    assert_eq!(repo.status(), "untriaged");
}

#[test]
fn damaged_files_and_a_past_expiry_do_not_block_a_revocation() {
    let repo = with_false_clearance();
    let shards = repo.shards();
    repo.flip_a_bit(&format!("out/{}", shards[0]));
    repo.home.write(&format!("out/{}", shards[1]), [0; 9999]);
    repo.home.write("out/vex-repository.json", "{");
    repo.home.write("out/.well-known/vex-repository.json", "");
    repo.resign("a", |descriptor| {
        descriptor["shards"][2]["url"] = json!("../offline");
        descriptor["expires_at"] = json!("2001-01-01T00:00:00Z");
    });

    repo.run(REVOKE)
        .exits(0)
        .says(&format!("{} is missing or damaged", shards[0]))
        .says("the manifest was unusable");
    repo.sync().exits(0);
    repo.run("verify out --key #b").exits(0);
}

#[test]
fn revoking_and_publishing_are_one_commit() {
    let repo = with_false_clearance();
    repo.set_status("affected");
    repo.run(&format!(
        "{REVOKE} --publish registry --base-url URL --no-site"
    ))
    .exits(0)
    .says(&format!("{} revoked", repo.fingerprint("a")))
    .says("Published version 3");

    repo.sync().exits(0);
    assert_eq!(repo.status(), "affected");
    assert!(!repo.home.path("out/vex-data.zip").exists());
    repo.publish("a").exits(2).says("is revoked");
}

#[test]
fn a_mistaken_single_step_changes_nothing() {
    let repo = with_false_clearance();
    repo.set_status("probably_fine");
    let before = repo.published();

    for (options, cause) in [
        ("--publish registry --base-url URL", "no key was revoked"),
        ("--publish registry", "--base-url"),
        ("--base-url URL", "--publish"),
        ("--expires-in 1d", "--publish"),
    ] {
        repo.run(&format!("{REVOKE} {options}"))
            .exits(2)
            .says(cause);
    }
    assert!(repo.published() == before);
}
