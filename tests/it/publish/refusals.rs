//! Each refusal names its cause and keeps the last good data.

use serde_json::{Value, json};

use super::{LONG_AGO, Repo, sha256};
use crate::support::server::respond_from;

/// The client has version 1. Version 2, which would clear the finding, is on the server.
fn with_update() -> Repo {
    let repo = Repo::synced();
    repo.set_status("not_affected");
    repo.publish("a").exits(0);
    repo
}

#[track_caller]
fn assert_refused(repo: &Repo, cause: &str) {
    let trust = repo.home.read(".home/config.trust/vendor.json");
    repo.sync().exits(2).says(cause);
    assert_eq!(repo.status(), "untriaged");
    assert_eq!(repo.home.read(".home/config.trust/vendor.json"), trust);
}

/// The shard that holds the new statement, and so one that the client has to fetch.
fn new_shard(repo: &Repo) -> String {
    for url in repo.shards() {
        let path = format!("out/{url}");
        let file = std::fs::File::open(repo.home.path(&path)).unwrap();
        let json = String::from_utf8(zstd::decode_all(file).unwrap()).unwrap();
        if json.contains("router.openvex.json") {
            return path;
        }
    }
    panic!("no shard has the new statement");
}

fn edit_envelope(repo: &Repo, edit: impl FnOnce(&mut Value)) {
    let mut envelope = repo.home.json(&repo.envelope_path());
    edit(&mut envelope);
    repo.home.write(&repo.envelope_path(), envelope.to_string());
}

/// Replaces the repository with a new one, at a higher version, that would clear the finding.
fn start_again(repo: &Repo, key: &str) {
    std::fs::remove_dir_all(repo.home.path("out")).unwrap();
    repo.set_status("not_affected");
    repo.publish(key).exits(0);
    repo.publish(key).exits(0);
}

#[test]
fn the_untouched_update_is_taken() {
    let repo = with_update();
    repo.resign("a", |descriptor| descriptor["a_later_field"] = json!(true));
    repo.sync().exits(0).says("verified");
    assert_eq!(repo.status(), "not_affected");
}

#[test]
fn a_changed_byte_in_the_descriptor() {
    let repo = with_update();
    let envelope = repo.home.read(&repo.envelope_path());
    repo.tamper_with_descriptor();
    assert_refused(&repo, "changed after signing");
    repo.home.write(&repo.envelope_path(), envelope);
    assert_refused(&repo, "does not match the content");
}

#[test]
fn a_changed_byte_in_a_shard_until_it_is_mended() {
    let repo = with_update();
    let shard = new_shard(&repo);
    repo.flip_a_bit(&shard);
    assert_refused(&repo, "the signed hash is");
    repo.flip_a_bit(&shard);
    repo.sync().exits(0);
    assert_eq!(repo.status(), "not_affected");
}

#[test]
fn verify_names_a_changed_byte_in_any_signed_file() {
    let repo = Repo::synced();
    let descriptor = repo.descriptor();
    let listed = ["shards", "files"]
        .iter()
        .flat_map(|list| descriptor[list].as_array().unwrap());
    for url in listed
        .chain([&descriptor["archive"]])
        .map(|file| file["url"].as_str().unwrap())
    {
        repo.flip_a_bit(&format!("out/{url}"));
        for location in ["out", "URL"] {
            repo.run(&format!("verify {location} --key #a"))
                .exits(1)
                .says(url)
                .says("the signed hash is");
        }
        repo.flip_a_bit(&format!("out/{url}"));
    }

    repo.run("verify out --key #a").exits(0);
    repo.run("verify URL --key #a").exits(0);
    repo.run("verify URL --key #b").exits(1).says("pinned key");
}

#[test]
fn a_wrong_key() {
    let repo = with_update();
    repo.resign("b", |_| {});
    assert_refused(&repo, "not one of the repository's keys");
    start_again(&repo, "b");
    assert_refused(&repo, "not signed by the pinned key");
}

#[test]
fn a_repository_that_merely_lists_the_pinned_key() {
    let repo = Repo::synced();
    start_again(&repo, "b");
    repo.append_key_set(
        "b",
        json!([repo.entry("a", "active"), repo.entry("b", "active")]),
    );
    assert_refused(&repo, "not signed by the pinned key");
}

#[test]
fn another_sources_key() {
    let repo = Repo::synced();
    repo.run("publish registry --to other --base-url URL --signing-key b")
        .exits(0);
    repo.run("source add other ./other --key #b").exits(0);
    repo.run("sync other").exits(0);
    start_again(&repo, "b");
    assert_refused(&repo, "not signed by the pinned key");
}

#[test]
fn a_missing_signature() {
    let repo = with_update();
    std::fs::remove_file(repo.home.path(&repo.envelope_path())).unwrap();
    assert_refused(&repo, "signature is missing");
}

#[test]
fn a_missing_descriptor_is_no_reason_to_take_the_plain_archive() {
    let repo = with_update();
    std::fs::remove_file(repo.home.path("out/vexary.json")).unwrap();
    assert_refused(&repo, "no signed descriptor");
}

#[test]
fn an_extra_envelope_field() {
    let repo = with_update();
    edit_envelope(&repo, |envelope| envelope["comment"] = json!("hello"));
    assert_refused(&repo, "unknown field `comment`");
}

#[test]
fn an_envelope_that_is_an_array_or_repeats_a_field() {
    let repo = with_update();
    let envelope = repo.home.json(&repo.envelope_path());
    let repeated = envelope
        .to_string()
        .replacen('{', r#"{"algorithm":"ed25519","#, 1);
    let array = Value::from_iter(envelope.as_object().unwrap().values().cloned()).to_string();

    repo.home.write(&repo.envelope_path(), repeated);
    assert_refused(&repo, "the signature envelope: ");
    assert_refused(&repo, "`algorithm`");
    repo.home.write(&repo.envelope_path(), array);
    assert_refused(&repo, "the signature envelope must be an object");
}

#[test]
fn an_unknown_algorithm() {
    let repo = with_update();
    edit_envelope(&repo, |envelope| envelope["algorithm"] = json!("none"));
    assert_refused(&repo, "algorithm `none`");
}

#[test]
fn padded_base64() {
    let repo = with_update();
    edit_envelope(&repo, |envelope| {
        envelope["signature"] = json!(format!("{}==", envelope["signature"].as_str().unwrap()));
    });
    assert_refused(&repo, "padded base64");
}

#[test]
fn an_older_index_version_even_after_the_cache_is_cleared() {
    let repo = with_update();
    let older = repo.home.read("out/vexary.json");
    std::fs::remove_file(repo.home.path("registry/vex/router.openvex.json")).unwrap();
    repo.publish("a").exits(0);
    repo.sync().exits(0);
    repo.home.write("out/vexary.json", older);
    assert_refused(&repo, "index_version 2 is older than 3");

    std::fs::remove_dir_all(repo.home.path(".home/cache")).unwrap();
    repo.sync().exits(2).says("rollback");
    repo.audit("").exits(2).says("rollback");
}

#[test]
fn the_same_version_with_other_content() {
    let repo = with_update();
    repo.resign("a", |descriptor| descriptor["index_version"] = json!(1));
    assert_refused(&repo, "same index_version 1");
}

#[test]
fn an_expired_descriptor() {
    let repo = Repo::synced();
    repo.set_status("not_affected");
    repo.run_at(
        LONG_AGO,
        "publish registry --to out --base-url URL --signing-key a",
    )
    .exits(0);
    assert_refused(&repo, "expired at 2020-10-13");
    repo.run("verify out --key #a").exits(1).says("expired");

    repo.run("sync --force --allow-stale").exits(0);
    repo.audit("--offline").exits(1).says("expired");
    repo.audit("--offline --allow-stale").exits(0);
}

#[test]
fn shards_mixed_from_two_versions() {
    let repo = with_update();
    let of_version_2 = std::fs::read(repo.home.path(&new_shard(&repo))).unwrap();
    repo.set_status("fixed");
    repo.publish("a").exits(0);
    let shard = new_shard(&repo);
    repo.home.write(&shard, of_version_2);
    assert_refused(&repo, "signed size");
    repo.sync().says(&shard["out/".len()..]);
}

#[test]
fn an_oversized_shard() {
    let repo = with_update();
    repo.home.write(&new_shard(&repo), vec![0; 1 << 20]);
    assert_refused(&repo, "larger than its signed size");
    repo.resign("a", |descriptor| {
        for shard in descriptor["shards"].as_array_mut().unwrap() {
            shard["size"] = json!(1_u64 << 40);
        }
    });
    assert_refused(&repo, "larger than the limit");
}

#[test]
fn an_endless_shard() {
    let repo = with_update();
    let folder = repo.home.path("out");
    repo.server.answer(move |request, out| {
        if !request.path.starts_with("/shards/") {
            return respond_from(&folder, request, out);
        }
        let _ = out.write_all(b"HTTP/1.1 200 OK\r\nconnection: close\r\n\r\n");
        while out.write_all(&[0; 4096]).is_ok() {}
    });
    assert_refused(&repo, "larger than its signed size");
}

#[test]
fn a_signed_shard_that_unpacks_past_the_limit() {
    let repo = with_update();
    let config = repo.home.read(".home/config.toml");
    repo.home.write(
        ".home/config.toml",
        format!("{config}\n[limits]\ndocument = 100000\n"),
    );

    let bytes = zstd::encode_all(&vec![b' '; 200_000][..], 1).unwrap();
    let shard = json!({
        "url": "shards/big",
        "size": bytes.len(),
        "algorithm": "SHA-256",
        "hash": sha256(&bytes),
    });
    repo.home.write("out/shards/big", bytes);
    repo.resign("a", |descriptor| {
        descriptor["shards"].as_array_mut().unwrap().push(shard)
    });
    assert_refused(&repo, "limits.document");
}

#[test]
fn blake3_hashes_are_checked_too() {
    let repo = with_update();
    let published = repo.published();
    repo.resign("a", |descriptor| {
        for shard in descriptor["shards"].as_array_mut().unwrap() {
            shard["hash"] =
                json!(blake3::hash(&published[shard["url"].as_str().unwrap()]).to_string());
            shard["algorithm"] = json!("BLAKE3");
        }
    });
    repo.run("verify out --key #a").exits(0);
    repo.flip_a_bit(&new_shard(&repo));
    assert_refused(&repo, "the signed hash is");
}

/// The client knows that `a` is revoked. The server has a version that would clear the finding.
/// This also returns the descriptor from before the revocation.
fn with_revocation() -> (Repo, Value) {
    let repo = Repo::synced();
    let before = repo.descriptor();
    repo.run("key revoke #a --to out --signing-key a --new-key b")
        .exits(0);
    repo.sync().exits(0);
    repo.set_status("not_affected");
    repo.publish("b").exits(0);
    (repo, before)
}

#[test]
fn a_revoked_key() {
    let (repo, before) = with_revocation();
    repo.resign("a", |_| {});
    assert_refused(&repo, "is revoked");
    repo.resign("a", |descriptor| {
        descriptor["keys"] = before["keys"].clone();
        descriptor["key_sets"] = before["key_sets"].clone();
    });
    assert_refused(&repo, "since revoked");
}

#[test]
fn a_revoked_key_that_tries_to_restore_itself() {
    let (repo, before) = with_revocation();
    let genuine = repo.descriptor();
    let restored = json!([repo.entry("a", "active")]);

    repo.resign("a", |descriptor| descriptor["keys"] = restored.clone());
    assert_refused(&repo, "is revoked");
    repo.append_key_set("a", restored.clone());
    assert_refused(&repo, "revocation is permanent");

    // A fork of the chain from before the revocation.
    repo.resign("a", |descriptor| {
        descriptor["key_sets"] = before["key_sets"].clone()
    });
    repo.append_key_set("a", restored);
    assert_refused(&repo, "since revoked");

    repo.resign("b", |descriptor| *descriptor = genuine);
    repo.append_key_set(
        "a",
        json!([repo.entry("a", "revoked"), repo.entry("c", "active")]),
    );
    assert_refused(&repo, "signed by the revoked key");
}

#[test]
fn a_transitioning_key_past_its_time() {
    let repo = with_update();
    repo.run_at(LONG_AGO, "key rotate --to out --signing-key a --new-key b")
        .exits(0);
    repo.resign("a", |descriptor| {
        descriptor["expires_at"] = json!("2999-01-01T00:00:00Z")
    });
    assert_refused(&repo, "transitioning, and its time has passed");
}

#[test]
fn another_repository_signed_by_the_same_key() {
    let repo = Repo::synced();
    start_again(&repo, "a");
    assert_refused(&repo, "another repository");
    repo.run("source remove vendor").exits(0);
    repo.pin("a").exits(0);
    assert_eq!(repo.status(), "not_affected");
}
