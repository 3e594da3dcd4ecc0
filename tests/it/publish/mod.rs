//! Publishing, keys, and what a client with a pinned key accepts.

mod keys;
mod mirrors;
mod neighbours;
mod output;
mod refusals;

use std::collections::BTreeMap;
use std::path::Path;

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD as BASE64;
use ed25519_dalek::pkcs8::{DecodePrivateKey, spki::der::pem::LineEnding};
use ed25519_dalek::pkcs8::{EncodePrivateKey, KeypairBytes};
use ed25519_dalek::{Signer, SigningKey};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::support::server::Server;
use crate::support::{Home, Run, project};

const ARCHIVE: &str = "pkg:golang/example.com/archive@v1.4.0";
const ROUTER: &str = "pkg:golang/example.com/router@v0.9.1";
const LONG_AGO: &str = "1600000000";

fn sha256(bytes: impl AsRef<[u8]>) -> String {
    hex::encode(Sha256::digest(bytes))
}

fn openvex(author: &str, time: &str, statements: &[(&str, &str, &str)]) -> String {
    let statement = |&(id, product, status): &(&str, &str, &str)| {
        let mut statement = json!({ "vulnerability": { "name": id }, "products": [{ "@id": product }], "status": status });
        match status {
            "not_affected" => statement["justification"] = json!("vulnerable_code_not_present"),
            "affected" => statement["action_statement"] = json!("Upgrade."),
            _ => {}
        }
        statement
    };
    json!({
        "@context": "https://openvex.dev/ns/v0.2.0", "@id": "https://example.com/vex", "author": author,
        "timestamp": format!("{time}T00:00:00Z"), "version": 1,
        "statements": statements.iter().map(statement).collect::<Vec<_>>(),
    })
    .to_string()
}

/// Every file below a folder, by its relative path.
fn files(folder: &Path) -> BTreeMap<String, Vec<u8>> {
    let mut all = BTreeMap::new();
    for entry in std::fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        if entry.path().is_dir() {
            all.extend(
                files(&entry.path())
                    .into_iter()
                    .map(|(path, bytes)| (format!("{name}/{path}"), bytes)),
            );
        } else {
            all.insert(name, std::fs::read(entry.path()).unwrap());
        }
    }
    all
}

/// The example registry, published into `out` and served on loopback. Keys are files named `a`, `b`, and so on.
struct Repo {
    home: Home,
    server: Server,
}

impl Repo {
    fn unpublished() -> Self {
        let home = Home::new();
        home.copy(project("examples/registry"), "registry");
        for name in ["a", "b", "c", "d", "offline"] {
            let key = KeypairBytes {
                secret_key: Sha256::digest(name).into(),
                public_key: None,
            };
            home.write(name, key.to_pkcs8_pem(LineEnding::LF).unwrap().as_bytes());
        }
        Self {
            server: Server::http(home.path("out")),
            home,
        }
    }

    /// Published with key `a`, and synced as the source `vendor`, which pins that key.
    fn synced() -> Self {
        let repo = Self::unpublished();
        repo.publish("a").exits(0);
        repo.pin("a").exits(0);
        repo
    }

    /// Splits at spaces. `URL` is the server's, and `#a` the fingerprint of key `a`.
    fn command(&self, line: &str) -> std::process::Command {
        let word = |word: &str| match word.strip_prefix('#') {
            Some(key) => self.fingerprint(key),
            None => word.replace("URL", &self.server.url),
        };
        let words: Vec<String> = line.split_whitespace().map(word).collect();
        self.home
            .command(&words.iter().map(String::as_str).collect::<Vec<_>>())
    }

    fn run(&self, line: &str) -> Run {
        Run::of(&mut self.command(line))
    }

    fn run_at(&self, time: &str, line: &str) -> Run {
        Run::of(self.command(line).env("SOURCE_DATE_EPOCH", time))
    }

    fn publish(&self, key_and_options: &str) -> Run {
        self.run(&format!(
            "publish registry --to out --base-url URL --signing-key {key_and_options}"
        ))
    }

    fn pin(&self, key: &str) -> Run {
        self.run(&format!("source add vendor URL --key #{key}"))
            .exits(0);
        self.sync()
    }

    fn sync(&self) -> Run {
        self.run("sync vendor --force")
    }

    fn audit(&self, options: &str) -> Run {
        self.run(&format!("audit {ROUTER} -f json {options}"))
    }

    /// The status of the router's one finding, which is `untriaged` until a statement speaks of it.
    #[track_caller]
    fn status(&self) -> String {
        let findings = self.audit("--offline").findings();
        assert_eq!(findings.len(), 1, "{findings:?}");
        findings[0].rsplit(' ').next().unwrap().to_owned()
    }

    /// Adds a statement to the registry, so that a client that takes the next publication shows it.
    fn state(&self, status: &str) {
        let document = openvex(
            "Example Vendor",
            "2026-04-01",
            &[("CVE-2099-1002", ROUTER, status)],
        );
        self.home
            .write("registry/vex/router.openvex.json", document);
    }

    fn descriptor(&self) -> Value {
        self.home.json("out/vexary.json")
    }

    fn envelope_path(&self) -> String {
        format!(
            "out/signatures/{}.json",
            sha256(self.home.read("out/vexary.json"))
        )
    }

    fn shards(&self) -> Vec<String> {
        let descriptor = self.descriptor();
        descriptor["shards"]
            .as_array()
            .unwrap()
            .iter()
            .map(|shard| shard["url"].as_str().unwrap().into())
            .collect()
    }

    fn flip_a_bit(&self, path: &str) {
        let mut bytes = std::fs::read(self.home.path(path)).unwrap();
        let middle = bytes.len() / 2;
        bytes[middle] ^= 1;
        self.home.write(path, bytes);
    }

    fn plain_archive(&self) -> BTreeMap<String, Value> {
        let file = std::fs::File::open(self.home.path("out/vex-data.tar.gz")).unwrap();
        let mut archive = tar::Archive::new(flate2::read::GzDecoder::new(file));
        let entries = archive.entries().unwrap().map(Result::unwrap);
        entries
            .map(|entry| {
                (
                    entry.path().unwrap().display().to_string(),
                    serde_json::from_reader(entry).unwrap(),
                )
            })
            .collect()
    }
}

/// A second implementation of signing, from `docs/trust.md`, for descriptors that `publish` would never write.
impl Repo {
    fn key(&self, name: &str) -> SigningKey {
        SigningKey::from_pkcs8_pem(&self.home.read(name)).unwrap()
    }

    fn fingerprint(&self, key: &str) -> String {
        sha256(self.key(key).verifying_key())
    }

    fn entry(&self, key: &str, status: &str) -> Value {
        let public_key = BASE64.encode(self.key(key).verifying_key());
        json!({ "fingerprint": self.fingerprint(key), "public_key": public_key, "status": status })
    }

    fn envelope(&self, key: &str, bytes: &str) -> Value {
        let signature = BASE64.encode(self.key(key).sign(&Sha256::digest(bytes)).to_bytes());
        json!({ "schema_version": 1, "algorithm": "ed25519", "key_fingerprint": self.fingerprint(key), "signature": signature })
    }

    fn resign(&self, key: &str, edit: impl FnOnce(&mut Value)) {
        let mut descriptor = self.descriptor();
        edit(&mut descriptor);
        self.home.write("out/vexary.json", descriptor.to_string());
        self.home.write(
            &self.envelope_path(),
            self.envelope(key, &descriptor.to_string()).to_string(),
        );
    }

    /// Appends a key set, and signs both it and the descriptor with `signer`.
    fn append_key_set(&self, signer: &str, keys: Value) {
        self.resign(signer, |descriptor| {
            let id = descriptor["repository_id"].clone();
            let sets = descriptor["key_sets"].as_array_mut().unwrap();
            let previous = sha256(BASE64.decode(sets.last().unwrap()["payload"].as_str().unwrap()).unwrap());
            let set = json!({
                "schema_version": 1, "repository_id": id, "number": sets.len() + 1, "previous": previous, "keys": keys,
            })
            .to_string();
            sets.push(json!({ "payload": BASE64.encode(&set), "signatures": [self.envelope(signer, &set)] }));
            descriptor["keys"] = keys;
            descriptor["index_version"] = json!(99);
        });
    }
}
