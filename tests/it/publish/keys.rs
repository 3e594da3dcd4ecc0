//! Making, rotating and revoking keys.

#[cfg(unix)]
use std::os::unix::fs::MetadataExt;
use std::process::Command;

use serde_json::json;

use super::{Repo, files};
use crate::support::{Run, project};

fn shell(repo: &Repo, script: &str) -> Run {
    Run::of(
        Command::new("sh")
            .args(["-ec", script])
            .current_dir(repo.home.path("")),
    )
}

#[test]
fn a_generated_key_is_private_and_never_overwritten() {
    let repo = Repo::unpublished();
    let printed = repo.run("key generate keys/new").exits(0).stdout;
    assert_eq!(printed.trim(), repo.fingerprint("keys/new"));
    #[cfg(unix)]
    assert_eq!(
        repo.home.path("keys/new").metadata().unwrap().mode() & 0o777,
        0o600
    );

    repo.run("key generate keys/new")
        .exits(2)
        .says("never overwritten");
    assert_eq!(repo.run("key fingerprint keys/new").stdout, printed);
    assert_eq!(files(&repo.home.path("keys")).len(), 1);
}

#[test]
fn openssl_reads_our_keys_and_we_read_its() {
    let repo = Repo::unpublished();
    repo.run("key generate ours").exits(0);
    shell(&repo, "openssl genpkey -algorithm ed25519 -out theirs").exits(0);

    for key in ["ours", "theirs"] {
        let fingerprint = repo.run(&format!("key fingerprint {key}")).exits(0).stdout;
        let script = format!(
            "openssl pkey -in {key} -pubout -outform DER | tail -c 32 | openssl dgst -sha256 -r"
        );
        shell(&repo, &script).exits(0).says(fingerprint.trim());
    }

    shell(&repo, "openssl genpkey -algorithm ed448 -out ed448").exits(0);
    repo.run("key fingerprint ed448")
        .exits(2)
        .says("not an unencrypted Ed25519 private key");
}

#[test]
fn openssl_verifies_a_signature_by_the_documented_steps() {
    let page = std::fs::read_to_string(project("docs/trust.md")).unwrap();
    let (_, section) = page.split_once("## Verifying with OpenSSL").unwrap();
    let (_, code) = section.split_once("```sh\n").unwrap();
    let (steps, _) = code.split_once("```").unwrap();

    let repo = Repo::synced();
    repo.run("key rotate --to out --signing-key a --new-key b")
        .exits(0);
    let script = format!("cd out\n{steps}");
    shell(&repo, &script)
        .exits(0)
        .says("Signature Verified Successfully")
        .says(&repo.fingerprint("b"));

    let envelope = repo.home.read(&repo.envelope_path());
    repo.tamper_with_descriptor();
    repo.home.write(&repo.envelope_path(), envelope);
    shell(&repo, &script)
        .exits(1)
        .says("Signature Verification Failure");
}

#[test]
fn a_key_comes_from_the_environment_and_is_never_shown_or_published() {
    let repo = Repo::unpublished();
    let pem = repo.home.read("a");
    let secret = pem.lines().nth(1).unwrap();
    repo.home.write("registry/signing.pem", &pem);

    let publish = "publish registry --to out --base-url URL";
    let misplaced = "a private key was given where the name of its file belongs";
    let runs = [
        Run::of(repo.command(publish).env("VEXARY_SIGNING_KEY", &pem)).exits(0),
        Run::of(
            repo.command(publish)
                .args(["--signing-key-env", "CI_KEY"])
                .env("CI_KEY", pem.replace('\n', "\\n")),
        )
        .exits(0),
        Run::of(repo.command(publish).env("VEXARY_SIGNING_KEY", secret))
            .exits(2)
            .says("VEXARY_SIGNING_KEY"),
        Run::of(repo.command(publish).arg(format!("--signing-key={pem}")))
            .exits(2)
            .says(misplaced),
        Run::of(repo.command(publish).args(["--signing-key", &pem]))
            .exits(2)
            .says(misplaced),
        Run::of(repo.command(publish).env_remove("VEXARY_SIGNING_KEY"))
            .exits(2)
            .says("no signing key"),
    ];
    repo.run("verify out --key #a").exits(0);

    for run in runs {
        assert!(
            !run.stdout.contains(secret) && !run.stderr.contains(secret),
            "{}",
            run.stderr
        );
    }
    for (path, bytes) in repo.published() {
        assert!(!String::from_utf8_lossy(&bytes).contains(secret), "{path}");
    }
}

#[test]
fn a_client_that_missed_three_rotations_catches_up() {
    let repo = Repo::synced();
    for (old, new) in [("a", "b"), ("b", "c"), ("c", "d")] {
        repo.run(&format!(
            "key rotate --to out --signing-key {old} --new-key {new} --transition 0s"
        ))
        .exits(0);
    }

    repo.set_status("not_affected");
    repo.publish("d --prune").exits(0);
    repo.sync().exits(0).says("verified");
    assert_eq!(repo.status(), "not_affected");
    for key in ["a", "b", "c", "d"] {
        repo.run(&format!("verify URL --key #{key}")).exits(0);
    }
}

#[test]
fn a_transitioning_key_publishes_but_cannot_change_keys() {
    let repo = Repo::synced();
    repo.run("key rotate --to out --signing-key a --new-key b")
        .exits(0)
        .says("transitioning until");
    repo.publish("a").exits(0);
    repo.sync().exits(0);

    repo.run("key rotate --to out --signing-key a --new-key c")
        .exits(2)
        .says("only an active key");
    repo.append_key_set("a", json!([repo.entry("a", "active")]));
    repo.sync().exits(2).says("must be signed by an active key");
}

#[test]
fn mistaken_changes_leave_the_repository_alone() {
    let repo = Repo::synced();
    repo.run("key revoke #a --to out --signing-key a --new-key b")
        .exits(0);
    let before = repo.published();

    for (line, cause) in [
        ("key revoke #b --to out --signing-key b", "no active key"),
        (
            "key revoke #c --to out --signing-key b",
            "not one of the repository's keys",
        ),
        ("key revoke #a --to out --signing-key b", "revoked already"),
        (
            "key rotate --to out --signing-key b --new-key a",
            "permanent",
        ),
        (
            "key rotate --to out --signing-key b --new-key b",
            "has it already",
        ),
        (
            "key rotate --to out --signing-key c --new-key d",
            "other keys",
        ),
        (
            "key rotate --to nowhere --signing-key b --new-key c",
            "no published repository",
        ),
        (
            "publish registry --to out --base-url URL --signing-key a",
            "is revoked",
        ),
        (
            "publish registry --to out --base-url URL --signing-key c",
            "other keys",
        ),
        (
            "publish registry --to out --base-url URL --signing-key b --offline-key offline",
            "--new-offline-key",
        ),
    ] {
        repo.run(line).exits(2).says(cause);
    }

    assert!(repo.published() == before);
}

#[test]
fn only_the_offline_key_changes_keys_and_it_signs_nothing_else() {
    let repo = Repo::unpublished();
    repo.publish("a --offline-key offline").exits(0);
    repo.pin("offline").exits(0);
    repo.run("key rotate --to out --signing-key a --new-key b")
        .exits(2)
        .says("--offline-key");
    repo.publish("offline").exits(2).says("signs only key sets");

    let genuine = repo.home.read("out/vexary.json");
    repo.append_key_set("a", json!([repo.entry("a", "active")]));
    repo.sync()
        .exits(2)
        .says("must be signed by the offline key");

    repo.home.write("out/vexary.json", genuine);
    repo.run("key revoke #a --to out --offline-key offline --new-key b")
        .exits(0);
    repo.run("key rotate --to out --offline-key offline --signing-key b --new-offline-key c")
        .exits(0);
    repo.run("key rotate --to out --offline-key offline --new-key d")
        .exits(2)
        .says("only that can change its keys");
    repo.run("key rotate --to out --offline-key c --new-key d")
        .exits(0);
    repo.sync().exits(0);
}

#[test]
fn a_revocation_recovers_from_a_version_pushed_to_the_maximum() {
    let repo = Repo::unpublished();
    repo.publish("a --offline-key offline").exits(0);
    repo.resign("a", |descriptor| {
        descriptor["index_version"] = json!(u64::MAX)
    });
    repo.pin("a").exits(0);
    repo.publish("a").exits(2).says("maximum");

    repo.run("key revoke #a --to out --offline-key offline --new-key b")
        .exits(0)
        .says("publish again now");
    repo.set_status("not_affected");
    repo.publish("b").exits(0);
    repo.sync().exits(0);
    assert_eq!(repo.status(), "not_affected");
}
