//! One flaw in one library, and a VEX repository on loopback that speaks of it.

use std::io::{Cursor, Write};
use std::path::PathBuf;
use std::process::Command;

use serde_json::{Value, json};

use crate::support::server::{Request, Server, respond_from};
use crate::support::{Home, Run, project};

pub const LIB: &str = "pkg:golang/example.com/lib@v1.0.0";
pub const CVE: &str = "CVE-2099-1001";
pub const MANIFEST: &str = ".well-known/vex-repository.json";
pub const LFS_POINTER: &str =
    "version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 12345\n";
pub const LOGIN_PAGE: &str = "<!DOCTYPE html>\n<html><body>Sign in</body></html>";

pub type Files = Vec<(String, String)>;

pub fn record() -> String {
    std::fs::read_to_string(project(
        "tests/cases/csaf-in-repository/advisories/GO-2099-0001.json",
    ))
    .unwrap()
}

pub fn openvex(vulnerability: &str, status: &str) -> String {
    let statement = json!({
        "vulnerability": { "name": vulnerability }, "products": [{ "@id": LIB }], "status": status,
        "justification": (status == "not_affected").then_some("vulnerable_code_not_present"),
    });
    json!({
        "@context": "https://openvex.dev/ns/v0.2.0",
        "@id": "https://example.com/vex/1", "author": "Example",
        "timestamp": "2026-01-01T00:00:00Z", "version": 1, "statements": [statement],
    })
    .to_string()
}

pub fn index(location: &str) -> String {
    json!({ "packages": [{ "id": "pkg:golang/example.com/lib", "location": location }] })
        .to_string()
}

pub fn hub(status: &str) -> Files {
    vec![
        ("index.json".into(), index("pkg/vex.json")),
        ("pkg/vex.json".into(), openvex(CVE, status)),
    ]
}

/// Sets the name's bytes directly, since `tar` would not write a bad one.
pub fn tar_header(name: &str, kind: tar::EntryType, size: u64) -> tar::Header {
    let mut header = tar::Header::new_gnu();
    header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
    header.set_entry_type(kind);
    header.set_size(size);
    header.set_cksum();
    header
}

pub fn tar(files: &Files) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());

    for (name, content) in files {
        archive
            .append(
                &tar_header(name, tar::EntryType::Regular, content.len() as u64),
                content.as_bytes(),
            )
            .unwrap();
    }

    archive.into_inner().unwrap()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn tgz(files: &Files) -> Vec<u8> {
    gzip(&tar(files))
}

pub fn zip(files: &Files) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));

    for (name, content) in files {
        archive
            .start_file(name, zip::write::SimpleFileOptions::default())
            .unwrap();
        archive.write_all(content.as_bytes()).unwrap();
    }

    archive.finish().unwrap().into_inner()
}

/// The status of a JSON report's only finding.
#[track_caller]
pub fn status(run: &Run) -> String {
    let findings = run.findings();
    assert_eq!(findings.len(), 1, "{}", run.stdout);
    findings[0].rsplit(' ').next().unwrap().to_owned()
}

/// A home, and a TLS server for its folder `www`.
pub struct Site {
    pub home: Home,
    pub server: Server,
}

impl Site {
    pub fn empty() -> Self {
        let home = Home::new();
        let server = Server::https(home.path("www"));
        home.write("ca.pem", &server.authority);
        home.write("osv/GO-2099-0001.json", record());
        home.write(".home/config.toml", "[sync]\nretries = 0\n");
        Self { home, server }
    }

    /// With the source `hub`, which clears the flaw and has not been synced.
    pub fn new() -> Self {
        Self::with(&[])
    }

    pub fn with(options: &[&str]) -> Self {
        let site = Self::empty();
        site.locations(&[&site.url("hub.tar.gz")]);
        site.publish("not_affected");
        site.add("hub", &site.server.url, options);
        site
    }

    pub fn synced() -> Self {
        let site = Self::new();
        site.sync().exits(0);
        site.server.take_requests();
        site
    }

    pub fn url(&self, path: &str) -> String {
        format!("{}/{path}", self.server.url)
    }

    pub fn put(&self, path: &str, content: impl AsRef<[u8]>) {
        self.home.write(&format!("www/{path}"), content);
    }

    pub fn publish(&self, status: &str) {
        self.put("hub.tar.gz", tgz(&hub(status)));
    }

    pub fn versions(&self, versions: &[(&str, &str, &[&str])]) {
        let version = |(number, interval, urls): &(&str, &str, &[&str])| {
            let locations: Vec<Value> = urls.iter().map(|url| json!({ "url": url })).collect();
            json!({ "spec_version": number, "update_interval": interval, "locations": locations })
        };
        let versions: Vec<Value> = versions.iter().map(version).collect();
        self.put(
            MANIFEST,
            json!({ "name": "Hub", "description": "A hub", "versions": versions }).to_string(),
        );
    }

    pub fn locations(&self, urls: &[&str]) {
        self.versions(&[("0.1", "1h", urls)]);
    }

    pub fn add(&self, name: &str, location: &str, options: &[&str]) {
        self.home
            .run(
                &[
                    &["source", "add", name, location, "--ca-file", "ca.pem"],
                    options,
                ]
                .concat(),
            )
            .exits(0);
    }

    /// Replaces all of the config but its sources.
    pub fn configure(&self, settings: &str) {
        let config = self.home.read(".home/config.toml");
        let sources = config.find("[[source]]").map_or("", |at| &config[at..]);
        self.home
            .write(".home/config.toml", format!("{settings}\n{sources}"));
    }

    /// Answers paths that end so with `handler`, and the others from the folder.
    pub fn intercept(
        &self,
        ending: &'static str,
        handler: impl Fn(&Request, &mut dyn Write) + Send + Sync + 'static,
    ) {
        let folder = self.home.path("www");
        self.server.answer(move |request, out| {
            if request.path.ends_with(ending) {
                handler(request, out);
            } else {
                respond_from(&folder, request, out);
            }
        });
    }

    pub fn paths(&self) -> Vec<String> {
        self.server
            .take_requests()
            .into_iter()
            .map(|request| request.path)
            .collect()
    }

    pub fn sync(&self) -> Run {
        self.home.run(&["sync", "--force"])
    }

    /// `sync --force` under the shell's limits, such as `-v 1000`.
    pub fn sync_within(&self, ulimit: &str) -> Run {
        Run::of(&mut self.command_within(ulimit, &["sync", "--force"]))
    }

    pub fn command_within(&self, ulimit: &str, arguments: &[&str]) -> Command {
        let vexary = self.home.command(&[]);
        let mut shell = Command::new("sh");
        shell
            .arg("-c")
            .arg(format!("trap '' XFSZ; ulimit {ulimit}; exec \"$0\" \"$@\""));
        for (name, value) in vexary.get_envs() {
            match value {
                Some(value) => shell.env(name, value),
                None => shell.env_remove(name),
            };
        }
        // glibc would reserve 64 MiB of address space for each thread.
        shell
            .arg(vexary.get_program())
            .args(arguments)
            .current_dir(self.home.path(""))
            .env("MALLOC_ARENA_MAX", "1")
            .env("RAYON_NUM_THREADS", "2");
        shell
    }

    pub fn audit_command(&self, options: &[&str]) -> Command {
        self.home.command(
            &[
                &[
                    "audit", LIB, "-f", "json", "--source", "hub", "--source", "./osv",
                ],
                options,
            ]
            .concat(),
        )
    }

    pub fn audit(&self, options: &[&str]) -> Run {
        Run::of(&mut self.audit_command(options))
    }

    /// What the stored copy says of the flaw.
    #[track_caller]
    pub fn stored(&self) -> String {
        status(&self.audit(&["--offline"]))
    }

    /// This file of each source in the store that has it.
    pub fn store_files(&self, name: &str) -> Vec<PathBuf> {
        let folders = std::fs::read_dir(self.home.path(".home/cache/store-v1")).unwrap();
        folders
            .map(|folder| folder.unwrap().path().join(name))
            .filter(|path| path.exists())
            .collect()
    }

    /// Checks for news, then moves that check into the past.
    pub fn checked_minutes_ago(&self, minutes: i64) {
        self.sync().exits(0);
        for file in self.store_files("checked.json") {
            let mut checked: Value =
                serde_json::from_slice(&std::fs::read(&file).unwrap()).unwrap();
            checked["provenance"]["checked_at"] =
                json!(jiff::Timestamp::now() - jiff::SignedDuration::from_secs(minutes * 60 + 1));
            std::fs::write(file, checked.to_string()).unwrap();
        }
        self.server.take_requests();
    }
}
