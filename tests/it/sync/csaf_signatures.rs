//! CSAF providers whose files are signed with real OpenPGP keys.

use std::process::Command;

use super::csaf::{AFFECTED, NOT_AFFECTED, Provider, path};
use crate::support::Run;

struct SignedProvider {
    provider: Provider,
    fingerprint: String,
}

impl SignedProvider {
    /// It offers the keys `owner`, which is the one to pin, and `stranger`. Nothing is signed yet.
    fn new() -> Self {
        let mut signed = Self {
            provider: Provider::new(),
            fingerprint: String::new(),
        };
        std::fs::create_dir(signed.provider.site.home.path("gpg")).unwrap();
        for name in ["owner", "stranger"] {
            signed.gpg(&["--quick-gen-key", name, "ed25519", "sign", "never"]);
        }
        signed.export_keys();

        let listing = signed.gpg(&["--with-colons", "--list-keys", "owner"]);
        let line = listing.lines().find(|line| line.starts_with("fpr"));
        signed.fingerprint = line.unwrap().split(':').nth(9).unwrap().to_owned();
        signed
    }

    fn gpg(&self, arguments: &[&str]) -> String {
        let home = &self.provider.site.home;
        let mut command = Command::new("gpg");
        command
            .args([
                "--batch",
                "--yes",
                "--pinentry-mode",
                "loopback",
                "--passphrase",
                "",
            ])
            .args(arguments)
            .env("GNUPGHOME", home.path("gpg"))
            .current_dir(home.path(""));
        Run::of(&mut command).exits(0).stdout
    }

    fn export_keys(&self) {
        self.provider
            .site
            .put("keys.asc", self.gpg(&["--armor", "--export"]));
    }

    fn sign(&self, file: &str, key: &str) {
        self.gpg(&[
            "-u",
            key,
            "--armor",
            "--detach-sign",
            &format!("www/vex/{file}"),
        ]);
    }

    fn sign_documents(&self) {
        for number in 1..=3 {
            self.sign(&path(number), "owner");
        }
    }

    fn add(&self, location: &str) {
        self.provider
            .site
            .add("vendor", location, &["--pgp", &self.fingerprint]);
    }

    #[track_caller]
    fn assert_refused(&self, cause: &str) {
        self.provider.site.sync().exits(2).says(cause);
        assert_eq!(self.provider.open(), [1, 2, 3]);
    }
}

impl Drop for SignedProvider {
    fn drop(&mut self) {
        let _ = Command::new("gpgconf")
            .args(["--kill", "gpg-agent"])
            .env("GNUPGHOME", self.provider.site.home.path("gpg"))
            .output();
    }
}

#[test]
fn each_document_must_be_signed_by_the_pinned_key() {
    let mut signed = SignedProvider::new();
    signed.sign_documents();
    signed.add(&signed.provider.site.url(""));
    signed.provider.site.sync().exits(0).says("; verified");

    signed.provider.publish(1, NOT_AFFECTED, 2);
    signed.assert_refused("signature does not match");
    signed.sign(&path(1), "stranger");
    signed.assert_refused("not signed by the pinned key");
    signed.sign(&path(1), "owner");
    signed.provider.publish(4, AFFECTED, 2);
    signed.assert_refused("has no signature");

    signed.sign(&path(4), "owner");
    signed.provider.site.sync().exits(0).says("; verified");
    assert_eq!(signed.provider.open(), [2, 3, 4]);
}

#[test]
fn an_archives_signature_covers_its_documents() {
    let signed = SignedProvider::new();
    signed.provider.publish_archive();
    signed.add(&signed.provider.site.url("vex/"));
    signed.sign("all.tar.zst", "stranger");
    signed
        .provider
        .site
        .sync()
        .exits(2)
        .says("not signed by the pinned key");

    signed.sign("all.tar.zst", "owner");
    assert!(signed.provider.sync().is_empty());
    assert_eq!(signed.provider.open(), [1, 2, 3]);
}

#[test]
fn an_unsigned_archive_is_not_used() {
    let signed = SignedProvider::new();
    signed.provider.publish_archive();
    signed.sign_documents();
    signed.add(&signed.provider.site.url("vex/"));
    assert_eq!(signed.provider.sync(), [1, 2, 3]);
}

#[test]
fn a_revoked_key_fails_though_no_document_has_changed() {
    let signed = SignedProvider::new();
    signed.sign_documents();
    signed.add(&signed.provider.site.url("vex/"));
    signed.provider.sync();

    let site = &signed.provider.site;
    let older = site.home.read("www/keys.asc");
    let certificate = site
        .home
        .read(&format!("gpg/openpgp-revocs.d/{}.rev", signed.fingerprint));
    site.home.write(
        "revocation",
        certificate.replace(":-----BEGIN", "-----BEGIN"),
    );
    signed.gpg(&["--import", "revocation"]);
    signed.export_keys();
    signed.assert_refused("revoked");

    site.put("keys.asc", older);
    signed.assert_refused("revoked");
}

#[test]
fn a_copy_on_disk_is_verified_with_its_own_keys() {
    let mut signed = SignedProvider::new();
    signed.sign_documents();
    signed.add("www");
    signed.provider.site.sync().exits(0).says("; verified");
    assert!(signed.provider.site.paths().is_empty());

    signed.provider.publish(1, NOT_AFFECTED, 2);
    signed.assert_refused("signature does not match");
}
