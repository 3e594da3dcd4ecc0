//! Publishing, keys, and what a client with a pinned key accepts.

mod conditions;
mod keys;
mod mirrors;
mod neighbours;
mod output;
mod refusals;
mod revocation;

use std::collections::BTreeMap;
use std::fs::File;
use std::path::Path;
use std::process::Command;

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD as BASE64;
use ed25519_dalek::pkcs8::spki::der::pem::LineEnding;
use ed25519_dalek::pkcs8::{DecodePrivateKey, EncodePrivateKey, KeypairBytes};
use ed25519_dalek::{Signer, SigningKey};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::support::server::Server;
use crate::support::{Home, Run, project};

/// Two packages that the example registry has advisories for.
const ARCHIVE: &str = "pkg:golang/example.com/archive@v1.4.0";
const ROUTER: &str = "pkg:golang/example.com/router@v0.9.1";

/// A `SOURCE_DATE_EPOCH` in September 2020.
const LONG_AGO: &str = "1600000000";

fn sha256(bytes: impl AsRef<[u8]>) -> String {
    hex::encode(Sha256::digest(bytes))
}

/// An OpenVEX document of this day, with a statement for each `(vulnerability, product, status)`.
fn openvex(author: &str, day: &str, statements: &[(&str, &str, &str)]) -> String {
    let statements: Vec<Value> = statements
        .iter()
        .map(|(vulnerability, product, status)| statement(vulnerability, product, status))
        .collect();

    let document = json!({
        "@context": "https://openvex.dev/ns/v0.2.0",
        "@id": "https://example.com/vex",
        "author": author,
        "timestamp": format!("{day}T00:00:00Z"),
        "version": 1,
        "statements": statements,
    });
    document.to_string()
}

/// An OpenVEX document with one statement on the router's vulnerability.
fn router_vex(day: &str, product: &str, status: &str) -> String {
    openvex("Example Vendor", day, &[("CVE-2099-1002", product, status)])
}

fn statement(vulnerability: &str, product: &str, status: &str) -> Value {
    let mut statement = json!({
        "vulnerability": { "name": vulnerability },
        "products": [{ "@id": product }],
        "status": status,
    });
    match status {
        "not_affected" => statement["justification"] = json!("vulnerable_code_not_present"),
        "affected" => statement["action_statement"] = json!("Upgrade."),
        _ => {}
    }
    statement
}

/// Every file below a folder, by its relative path.
fn files(folder: &Path) -> BTreeMap<String, Vec<u8>> {
    let mut all = BTreeMap::new();
    for entry in std::fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        if entry.path().is_dir() {
            for (path, bytes) in files(&entry.path()) {
                all.insert(format!("{name}/{path}"), bytes);
            }
        } else {
            all.insert(name, std::fs::read(entry.path()).unwrap());
        }
    }
    all
}

/// The example registry, published into `out` and served on loopback. Keys are files named
/// `a`, `b`, and so on.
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

    /// Splits a command line at spaces. `URL` stands for the server's URL, and `#a` for the
    /// fingerprint of key `a`.
    fn command(&self, line: &str) -> Command {
        let words: Vec<String> = line
            .split_whitespace()
            .map(|word| self.expand(word))
            .collect();
        let words: Vec<&str> = words.iter().map(String::as_str).collect();
        self.home.command(&words)
    }

    fn expand(&self, word: &str) -> String {
        match word.strip_prefix('#') {
            Some(key) => self.fingerprint(key),
            None => word.replace("URL", &self.server.url),
        }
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

    /// Gives the router's finding a status in the registry, for the next publication to carry.
    fn set_status(&self, status: &str) {
        let document = router_vex("2026-04-01", ROUTER, status);
        self.home
            .write("registry/vex/router.openvex.json", document);
    }

    /// Every file at the destination.
    fn published(&self) -> BTreeMap<String, Vec<u8>> {
        files(&self.home.path("out"))
    }

    fn published_paths(&self, is_wanted: impl Fn(&str) -> bool) -> Vec<String> {
        let paths = self.published().into_keys();
        paths.filter(|path| is_wanted(path)).collect()
    }

    /// Changes one byte of the descriptor, and leaves it valid JSON.
    fn tamper_with_descriptor(&self) {
        let descriptor = self.home.read("out/vexary.json");
        self.home
            .write("out/vexary.json", descriptor.replace("Example", "Exbmple"));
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

    /// The JSON files in the archive that Trivy reads, by path.
    fn plain_archive(&self) -> BTreeMap<String, Value> {
        let file = File::open(self.home.path("out/vex-data.tar.gz")).unwrap();
        let mut archive = tar::Archive::new(flate2::read::GzDecoder::new(file));

        let mut documents = BTreeMap::new();
        for entry in archive.entries().unwrap().map(Result::unwrap) {
            let path = entry.path().unwrap().display().to_string();
            documents.insert(path, serde_json::from_reader(entry).unwrap());
        }
        documents
    }
}

/// A second implementation of signing, from `docs/trust.md`, for descriptors that `publish` would
/// never write.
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
        json!({
            "schema_version": 1,
            "algorithm": "ed25519",
            "key_fingerprint": self.fingerprint(key),
            "signature": signature,
        })
    }

    /// Edits the descriptor, and signs the result with `key`.
    fn resign(&self, key: &str, edit: impl FnOnce(&mut Value)) {
        let mut descriptor = self.descriptor();
        edit(&mut descriptor);

        let text = descriptor.to_string();
        let envelope = self.envelope(key, &text).to_string();
        self.home.write("out/vexary.json", text);
        self.home.write(&self.envelope_path(), envelope);
    }

    /// Appends a key set, and signs both it and the descriptor with `signer`.
    fn append_key_set(&self, signer: &str, keys: Value) {
        let payload = self.next_key_set(&keys).to_string();
        let signed_set = json!({
            "payload": BASE64.encode(&payload),
            "signatures": [self.envelope(signer, &payload)],
        });

        self.resign(signer, |descriptor| {
            descriptor["key_sets"]
                .as_array_mut()
                .unwrap()
                .push(signed_set);
            descriptor["keys"] = keys;
            descriptor["index_version"] = json!(99);
        });
    }

    fn next_key_set(&self, keys: &Value) -> Value {
        let descriptor = self.descriptor();
        let sets = descriptor["key_sets"].as_array().unwrap();
        let last_payload = sets.last().unwrap()["payload"].as_str().unwrap();

        json!({
            "schema_version": 1,
            "repository_id": descriptor["repository_id"],
            "number": sets.len() + 1,
            "previous": sha256(BASE64.decode(last_payload).unwrap()),
            "keys": keys,
        })
    }
}
