//! Checks that a git registry's head commit, or a CSAF provider's file, is signed by a key that was
//! pinned with `--pgp`.
//!
//! The `gpg` program does the work, in a temporary keyring that holds only the keys that the
//! source offers. The user's own keyring plays no part.

use std::io::{Read, Write};
use std::path::Path;
use std::process::Command;

use tempfile::{NamedTempFile, TempDir};
use url::Url;

use super::job::Job;
use crate::config::TrustFile;
use crate::error::{Result, error, fail};
use crate::fs;
use crate::zoi::Registry;

/// `commit` is the commit object, as `git cat-file commit` prints it.
pub(super) fn verify_commit(job: &Job, registry: &Registry, commit: &[u8]) -> Result<()> {
    let keyring = Keyring::new(job)?;

    let commit = SignedCommit::parse(commit);
    if !commit.signature.starts_with(b"-----BEGIN PGP") {
        let pins = keyring.pins.join(" or ");
        fail!("it is not signed with OpenPGP, and the key {pins} is pinned");
    }

    let locations = registry.repo.pgp.iter().flat_map(|key| key.locations());
    let keys = locations.map(|location| keyring.read_key(registry, location));
    keyring.import_offered_keys(keys, "repo.yaml's `pgp` list")?;
    keyring.merge_keys_seen_before()?;
    keyring.verify(Signed::Bytes(&commit.payload), &commit.signature)
}

/// What a detached signature is of.
#[derive(Clone, Copy)]
pub(super) enum Signed<'a> {
    Bytes(&'a [u8]),
    File(&'a Path),
}

fn as_gpg_prints(fingerprint: &str) -> String {
    fingerprint.replace(' ', "").to_ascii_uppercase()
}

#[derive(Default)]
struct SignedCommit {
    /// The commit without its signature's header, which is what was signed.
    payload: Vec<u8>,
    signature: Vec<u8>,
}

impl SignedCommit {
    /// A header goes on over the lines that start with a space, and a blank line ends the headers.
    fn parse(commit: &[u8]) -> Self {
        let mut parsed = Self::default();
        let header = signature_header(commit);
        let mut in_headers = true;
        let mut in_signature = false;

        for line in commit.split_inclusive(|&byte| byte == b'\n') {
            in_headers &= line != b"\n";
            let signature_line = if !in_headers {
                None
            } else if in_signature && line.starts_with(b" ") {
                Some(&line[1..])
            } else {
                line.strip_prefix(header)
            };

            in_signature = signature_line.is_some();
            match signature_line {
                Some(part) => parsed.signature.extend(part),
                None => parsed.payload.extend(line),
            }
        }
        parsed
    }
}

/// A commit starts with its tree's id, whose length tells a SHA-256 repository.
fn signature_header(commit: &[u8]) -> &'static [u8] {
    if memchr::memchr(b'\n', commit) == Some("tree ".len() + 64) {
        b"gpgsig-sha256 "
    } else {
        b"gpgsig "
    }
}

pub(super) struct Keyring<'a> {
    job: &'a Job<'a>,
    home: TempDir,
    /// The pinned fingerprints. A signature by any one of them is enough.
    pins: Vec<String>,
}

struct GpgOutput {
    text: String,
    status: Result<()>,
}

impl<'a> Keyring<'a> {
    fn new(job: &'a Job<'a>) -> Result<Self> {
        let pins = job.source.pgp.iter();
        Ok(Self {
            job,
            home: job.slot.scratch_folder()?,
            pins: pins.map(|pin| as_gpg_prints(pin)).collect(),
        })
    }

    /// The keyring for a CSAF provider that offers these keys.
    pub fn of_provider(job: &'a Job<'a>, keys: Vec<Result<Vec<u8>>>) -> Result<Self> {
        let keyring = Self::new(job)?;
        keyring.merge_keys_seen_before()?;
        keyring.import_offered_keys(keys, "the provider's metadata")?;
        keyring.merge_keys_seen_before()?;

        keyring.check_has_valid_key()?;
        Ok(keyring)
    }

    /// A key may be revoked or expire while no document changes, and so no signature is checked.
    fn check_has_valid_key(&self) -> Result<()> {
        let mut arguments = vec!["--with-colons", "--list-keys"];
        arguments.extend(self.pins.iter().map(String::as_str));
        let listing = self.gpg(&arguments, &[])?.text;

        // In the line of a primary key, the second field is its validity.
        let mut keys = listing.lines().filter_map(|line| line.strip_prefix("pub:"));
        if keys.all(|fields| fields.starts_with(['r', 'e'])) {
            let pins = self.pins.join(" or ");
            fail!("the pinned key {pins} is revoked or has expired");
        }
        Ok(())
    }

    /// A key that cannot be read matters only if no pinned key is among the others.
    fn import_offered_keys(
        &self,
        keys: impl IntoIterator<Item = Result<Vec<u8>>>,
        offered_in: &str,
    ) -> Result<()> {
        let mut last_failure = None;
        for key in keys {
            if let Err(error) = key.and_then(|key| self.import(&key)) {
                last_failure = Some(error);
            }
        }

        if !self.export_pinned_keys()?.is_empty() {
            return Ok(());
        }
        let pins = self.pins.join(" or ");
        let absent = format!("the pinned key {pins} is not in {offered_in}");
        Err(match last_failure {
            Some(failure) => failure.during(absent),
            None => error!("{absent}"),
        })
    }

    /// `repo.yaml` gives a key inline, by URL, or as a file of the registry.
    fn read_key(&self, registry: &Registry, location: &str) -> Result<Vec<u8>> {
        if location.contains("BEGIN PGP PUBLIC KEY") {
            return Ok(location.into());
        }
        match Url::parse(location) {
            Ok(url) => self.job.client.bytes(&url, self.job.limits().manifest()),
            Err(_) => registry.files.read(location.trim_start_matches("./")),
        }
    }

    /// Keeps a revocation in force even if a thief serves an older copy of the key.
    fn merge_keys_seen_before(&self) -> Result<()> {
        let job = self.job;
        let file = job
            .config
            .trust_file(&job.source.name, TrustFile::OpenPgpKeys);
        let seen = fs::optional(fs::read(&file, job.limits().yaml()))?.unwrap_or_default();
        self.import(&seen)?;

        let merged = self.export_pinned_keys()?;
        if merged.as_bytes() != seen {
            fs::write(&file, merged.as_bytes())?;
        }
        Ok(())
    }

    /// Checks a detached signature. Several threads may do so at once.
    pub fn verify(&self, content: Signed, signature: &[u8]) -> Result<()> {
        let mut file = NamedTempFile::new_in(self.home.path())?;
        file.write_all(signature)?;
        let signature = file.path().to_string_lossy();

        let (name, input) = match content {
            Signed::Bytes(bytes) => ("-".into(), bytes),
            Signed::File(path) => (path.to_string_lossy(), &[][..]),
        };
        let arguments = ["--status-fd", "1", "--verify", "--", &signature, &name];
        check_verification(&self.gpg(&arguments, input)?, &self.pins)
    }

    /// The exit status is ignored: with no agent, gpg reports a failure even when it has imported
    /// the key. Only an export shows what the keyring holds.
    fn import(&self, key: &[u8]) -> Result<()> {
        self.gpg(&["--import"], key).map(drop)
    }

    fn export_pinned_keys(&self) -> Result<String> {
        let mut arguments = vec!["--armor", "--export"];
        arguments.extend(self.pins.iter().map(String::as_str));
        Ok(self.gpg(&arguments, &[])?.text)
    }

    fn gpg(&self, arguments: &[&str], input: &[u8]) -> Result<GpgOutput> {
        let mut command = Command::new("gpg");
        command
            .arg("--homedir")
            .arg(self.home.path())
            .args(["--batch", "--no-tty", "--no-options", "--no-autostart"])
            .args(["--no-auto-key-retrieve", "--trust-model", "always"])
            .args(arguments);
        let output = self.job.runner().run(&mut command, input)?;

        let mut bytes = Vec::new();
        let limit = self.job.limits().yaml();
        output.stdout.take(limit.bytes).read_to_end(&mut bytes)?;
        Ok(GpgOutput {
            text: String::from_utf8_lossy(&bytes).into_owned(),
            status: output.status,
        })
    }
}

/// Decides on the status lines of `gpg --verify`, such as `[GNUPG:] GOODSIG …`.
fn check_verification(output: &GpgOutput, pins: &[String]) -> Result<()> {
    if output.has("REVKEYSIG") {
        fail!("it is signed by a revoked key");
    }
    if output.has("EXPKEYSIG") || output.has("EXPSIG") {
        fail!("it is signed by an expired key");
    }
    if output.has("BADSIG") {
        fail!("its signature does not match its content");
    }

    // The first field of VALIDSIG is the key that signed, and the last is its primary key.
    let fields = output.fields_of("VALIDSIG").unwrap_or_default();
    let is_pinned = pins
        .iter()
        .any(|pin| [fields.first(), fields.last()].contains(&Some(&pin.as_str())));

    if output.status.is_ok() && output.has("GOODSIG") && is_pinned {
        return Ok(());
    }
    fail!("it is not signed by the pinned key {}", pins.join(" or "))
}

impl GpgOutput {
    fn has(&self, keyword: &str) -> bool {
        self.fields_of(keyword).is_some()
    }

    /// What follows the keyword in the first status line that has it.
    fn fields_of(&self, keyword: &str) -> Option<Vec<&str>> {
        for line in self.text.lines() {
            let mut words = line.split(' ').skip(1);
            if words.next() == Some(keyword) {
                return Some(words.collect());
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check(status_lines: &str, pin: &str) -> Result<()> {
        let output = GpgOutput {
            text: status_lines.to_owned(),
            status: Ok(()),
        };
        check_verification(&output, &[pin.to_owned()])
    }

    #[test]
    fn a_signature_is_taken_from_the_headers_only() {
        let commit = SignedCommit::parse(b"tree 1\ngpgsig one\n two\nauthor a\n\ngpgsig three\n");
        assert_eq!(commit.signature, b"one\ntwo\n");
        assert_eq!(commit.payload, b"tree 1\nauthor a\n\ngpgsig three\n");
    }

    #[test]
    fn the_signing_key_or_its_primary_key_must_be_pinned() {
        let lines = "[GNUPG:] GOODSIG 1 Ann\n[GNUPG:] VALIDSIG SUBKEY OTHER PRIMARY\n";
        assert!(check(lines, "SUBKEY").is_ok());
        assert!(check(lines, "PRIMARY").is_ok());

        let refusal = check(lines, "OTHER").unwrap_err().headline();
        assert_eq!(refusal, "it is not signed by the pinned key OTHER");
    }

    #[test]
    fn a_revoked_key_is_refused_though_it_is_pinned() {
        let lines = "[GNUPG:] REVKEYSIG 1 Ann\n[GNUPG:] VALIDSIG KEY KEY\n";
        let refusal = check(lines, "KEY").unwrap_err().headline();
        assert_eq!(refusal, "it is signed by a revoked key");
    }
}
