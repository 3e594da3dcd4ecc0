//! Registries whose commits are signed with real OpenPGP keys.

use std::process::Command;

use super::git::Registry;

impl Registry {
    fn gpg(&self, arguments: &[&str]) -> String {
        self.tool(
            "gpg",
            &[
                &[
                    "--batch",
                    "--no-tty",
                    "--pinentry-mode",
                    "loopback",
                    "--passphrase",
                    "",
                ],
                arguments,
            ]
            .concat(),
        )
    }

    /// Makes a key in 2020, lists it in `repo.yaml`, and gives its fingerprint.
    fn key(&self, name: &str) -> String {
        std::fs::create_dir_all(self.site.home.path("gpg")).unwrap();
        self.gpg(&[
            "--faked-system-time",
            "20200101T000000",
            "--quick-gen-key",
            name,
            "ed25519",
            "sign",
            "never",
        ]);
        self.export_keys();
        self.describe(&format!(
            "pgp: [{{name: ours, key: '{}'}}]",
            self.site.url("keys.asc")
        ));
        let listing = self.gpg(&["--with-colons", "--list-keys", name]);
        listing
            .lines()
            .find(|line| line.starts_with("fpr"))
            .unwrap()
            .split(':')
            .nth(9)
            .unwrap()
            .to_owned()
    }

    fn export_keys(&self) {
        self.site
            .put("keys.asc", self.gpg(&["--armor", "--export"]));
    }

    /// Pinned and synced, with two advisories.
    fn signed() -> (Self, String) {
        let registry = Self::new();
        let key = registry.key("owner");
        registry.commit(2, Some(&key));
        registry.add(&["--pgp", &key]);
        registry.site.sync().exits(0).says("; verified");
        (registry, key)
    }

    #[track_caller]
    fn assert_refused(&self, cause: &str) {
        self.site.sync().exits(2).says(cause);
        assert_eq!(self.stored(), 2);
    }
}

impl Drop for Registry {
    fn drop(&mut self) {
        if self.site.home.path("gpg").exists() {
            let _ = Command::new("gpgconf")
                .args(["--kill", "gpg-agent"])
                .env("GNUPGHOME", self.site.home.path("gpg"))
                .output();
        }
    }
}

#[test]
fn only_the_pinned_key_is_accepted() {
    let (registry, key) = Registry::signed();
    registry.commit(3, None);
    registry.assert_refused("not signed");
    registry.commit(4, Some(&registry.key("stranger")));
    registry.assert_refused("not signed by the pinned key");
    registry.describe("");
    registry.commit(5, Some(&key));
    registry.assert_refused("not in repo.yaml's `pgp` list");
    registry.site.put(
        "one.git/keys/ours.asc",
        registry.site.home.read("www/keys.asc"),
    );
    registry.describe(&format!("pgp: [{{id: {key}, url: keys/ours.asc}}]"));
    registry.commit(6, Some(&key));
    registry
        .site
        .sync()
        .exits(0)
        .says("6 advisories")
        .says("; verified");
}

#[test]
fn a_signature_does_not_carry_over_to_another_commit() {
    let (registry, key) = Registry::signed();
    registry.commit(3, Some(&key));
    registry.site.home.write(
        "forged",
        registry.git(&["cat-file", "commit", "HEAD"]) + "More\n",
    );
    let forged = registry.git(&["hash-object", "-t", "commit", "-w", "../../forged"]);
    registry.git(&["update-ref", "HEAD", forged.trim()]);
    registry.assert_refused("does not match");
}

#[test]
fn a_head_must_descend_from_the_last_one_even_after_the_cache_is_cleared() {
    let (registry, key) = Registry::signed();
    registry.git(&["reset", "-q", "--hard", "HEAD~"]);
    registry.describe(&format!(
        "pgp: [{{name: ours, key: '{}'}}]",
        registry.site.url("keys.asc")
    ));
    registry.commit(3, Some(&key));
    registry.assert_refused("does not descend");
    std::fs::remove_dir_all(registry.site.home.path(".home/cache")).unwrap();
    registry.site.sync().exits(2).says("does not descend");
    registry
        .site
        .home
        .run(&["source", "remove", "example"])
        .exits(0);
    registry.add(&["--pgp", &key]);
    registry.site.sync().exits(0);
    registry.commit(4, Some(&key));
    std::fs::remove_dir_all(registry.site.home.path(".home/cache")).unwrap();
    registry.site.sync().exits(0).says("3 advisories");
}

#[test]
fn an_expired_key_fails() {
    let (registry, key) = Registry::signed();
    registry.commit(3, Some(&key));
    registry.gpg(&[
        "--faked-system-time",
        "20200201T000000",
        "--quick-set-expire",
        &key,
        "1d",
    ]);
    registry.export_keys();
    registry.assert_refused("expired");
}

#[test]
fn a_revoked_key_fails_even_when_its_older_copy_comes_back() {
    let (registry, key) = Registry::signed();
    registry.commit(3, Some(&key));
    let older = registry.site.home.read("www/keys.asc");
    let certificate = registry
        .site
        .home
        .read(&format!("gpg/openpgp-revocs.d/{key}.rev"));
    registry.site.home.write(
        "revocation",
        certificate.replace(":-----BEGIN", "-----BEGIN"),
    );
    registry.gpg(&["--import", "../../revocation"]);
    registry.export_keys();
    registry.assert_refused("revoked");
    registry.site.put("keys.asc", older);
    registry.assert_refused("revoked");
}

#[test]
fn a_remote_that_has_become_shallow_does_not_pass_for_unchanged() {
    let (registry, key) = Registry::signed();

    for number in 3..6 {
        registry.commit(number, Some(&key));
    }
    registry
        .site
        .put("one.git/.git/shallow", registry.git(&["rev-parse", "HEAD"]));
    registry.assert_refused("does not descend");
}

#[test]
fn a_sha256_commits_signature_is_checked() {
    let registry = Registry::new();
    registry.restart_as_sha256();
    let key = registry.key("owner");
    registry.commit(2, Some(&key));
    registry.add(&["--pgp", &key]);
    registry.site.sync().exits(0).says("; verified");

    registry.commit(3, None);
    registry.assert_refused("not signed");
}
