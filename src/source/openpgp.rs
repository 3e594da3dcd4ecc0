//! Checks a commit's signature with `gpg`, in a keyring that holds only what the registry offers.

use std::io::Read;
use std::path::Path;
use std::process::Command;

use super::git::run;
use super::job::Job;
use crate::error::{Context, Result, error, fail};
use crate::fs;
use crate::zoi::Registry;

/// A commit as it was signed, and its signature.
fn split_signature(commit: &[u8]) -> (Vec<u8>, Vec<u8>) {
    let (mut payload, mut signature) = (Vec::new(), Vec::new());
    let (mut in_headers, mut in_signature) = (true, false);
    for line in commit.split_inclusive(|&byte| byte == b'\n') {
        in_headers &= line != b"\n";
        let part = line
            .strip_prefix(b"gpgsig ")
            .or_else(|| line.strip_prefix(b" ").filter(|_| in_signature))
            .filter(|_| in_headers);
        in_signature = part.is_some();
        match part {
            Some(part) => signature.extend(part),
            None => payload.extend(line),
        }
    }
    (payload, signature)
}

/// A key that `repo.yaml` gives inline, as a file of the registry, or by URL.
fn read_key(job: &Job, registry: &Registry, location: &str) -> Result<Vec<u8>> {
    match url::Url::parse(location) {
        _ if location.contains("BEGIN PGP PUBLIC KEY") => Ok(location.into()),
        Ok(url) => job.client.bytes(&url, job.config.limits().manifest()),
        Err(_) => registry.files.read(location.trim_start_matches("./")),
    }
}

fn gpg(job: &Job, home: &Path, arguments: &[&str], input: &[u8]) -> Result<(String, Result<()>)> {
    let mut command = Command::new("gpg");
    command.arg("--homedir").arg(home).args([
        "--batch",
        "--no-tty",
        "--no-options",
        "--no-autostart",
        "--no-auto-key-retrieve",
        "--trust-model",
        "always",
    ]);
    let (output, status) = run(job, command.args(arguments), input)?;
    let mut bytes = Vec::new();
    output
        .take(job.config.limits().yaml().bytes)
        .read_to_end(&mut bytes)?;
    Ok((String::from_utf8_lossy(&bytes).into_owned(), status))
}

pub(super) fn verify_commit(job: &Job, registry: &Registry, commit: &[u8]) -> Result<()> {
    let pins: Vec<String> = job
        .source
        .pgp
        .iter()
        .map(|pin| pin.replace(' ', "").to_ascii_uppercase())
        .collect();
    let (payload, signature) = split_signature(commit);
    if !signature.starts_with(b"-----BEGIN PGP") {
        fail!(
            "it is not signed with OpenPGP, and the key {} is pinned",
            pins.join(" or ")
        );
    }
    let home = job.slot.scratch_folder()?;
    let gpg = |arguments: &[&str], input: &[u8]| gpg(job, home.path(), arguments, input);
    let export = || {
        gpg(
            &[
                &["--armor", "--export"],
                &pins.iter().map(String::as_str).collect::<Vec<_>>()[..],
            ]
            .concat(),
            &[],
        )
        .map(|(keys, _)| keys)
    };
    let mut failure = None;
    for location in registry.repo.pgp.iter().flat_map(|key| key.locations()) {
        // `gpg --import` reports failure for want of an agent even when it has imported, so the export is what counts.
        failure = read_key(job, registry, location)
            .and_then(|key| gpg(&["--import"], &key))
            .err()
            .or(failure);
    }
    if export()?.is_empty() {
        let absent = format!(
            "the pinned key {} is not in repo.yaml's `pgp` list",
            pins.join(" or ")
        );
        return Err(failure.map_or_else(|| error!("{absent}"), |failure| failure.during(&absent)));
    }
    // Merging in the key as it was seen before keeps a revocation in force when a thief serves the older copy.
    let seen_file = job.config.trust_file(&job.source.name, "asc");
    let seen = fs::optional(fs::read(&seen_file, job.config.limits().yaml()))?.unwrap_or_default();
    let (_, _ignored) = gpg(&["--import"], &seen)?;
    let merged = export()?;
    if merged.as_bytes() != seen {
        fs::write(&seen_file, merged.as_bytes())?;
    }
    let signature_file = home.path().join("commit.asc");
    std::fs::write(&signature_file, signature).in_file(signature_file.display())?;
    let (report, status) = gpg(
        &[
            "--status-fd",
            "1",
            "--verify",
            &signature_file.to_string_lossy(),
            "-",
        ],
        &payload,
    )?;
    let fields = |keyword: &str| {
        report
            .lines()
            .map(|line| line.split(' ').skip(1).collect::<Vec<_>>())
            .find(|words| words.first() == Some(&keyword))
    };
    // The first field is the key that signed, and the last is its primary key.
    let is_pinned = |words: Vec<&str>| {
        [words.get(1), words.last()]
            .into_iter()
            .flatten()
            .any(|key| pins.iter().any(|pin| pin == key))
    };
    match () {
        () if fields("REVKEYSIG").is_some() => fail!("it is signed by a revoked key"),
        () if fields("EXPKEYSIG").or(fields("EXPSIG")).is_some() => {
            fail!("it is signed by an expired key")
        }
        () if fields("BADSIG").is_some() => fail!("its signature does not match its content"),
        () if status.is_ok()
            && fields("GOODSIG").is_some()
            && fields("VALIDSIG").is_some_and(is_pinned) =>
        {
            Ok(())
        }
        () => fail!("it is not signed by the pinned key {}", pins.join(" or ")),
    }
}
