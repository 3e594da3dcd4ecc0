//! Registries over git's smart HTTP, with TLS.

use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

use serde_json::json;

use super::built_ins;
use super::fixture::*;
use crate::support::Run;
use crate::support::server::{Request, Server, respond, respond_from};

/// `x-access-token:hunter2`
pub const TOKEN_AS_PASSWORD: &str = "Basic eC1hY2Nlc3MtdG9rZW46aHVudGVyMg==";
const FETCHER: &str = "pkg:zoi/example/main/fetcher@8.0.0";

pub fn backend(folder: &Path, request: &Request, out: &mut dyn Write) {
    let (path, query) = request.path.split_once('?').unwrap_or((&request.path, ""));
    if !path.ends_with("/info/refs") && !path.ends_with("/git-upload-pack") {
        return respond_from(folder, request, out);
    }

    let mut command = Command::new("git");
    command
        .arg("http-backend")
        .env("GIT_PROJECT_ROOT", folder)
        .env("GIT_HTTP_EXPORT_ALL", "1");
    command.envs([
        ("PATH_INFO", path),
        ("QUERY_STRING", query),
        ("REQUEST_METHOD", &request.method),
    ]);

    for (variable, header) in [
        ("CONTENT_TYPE", "content-type"),
        ("GIT_PROTOCOL", "git-protocol"),
        ("HTTP_CONTENT_ENCODING", "content-encoding"),
    ] {
        command.envs(request.header(header).map(|value| (variable, value)));
    }

    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let _ = child.stdin.take().unwrap().write_all(&request.body);
    let output = child.wait_with_output().unwrap().stdout;
    let (head, body) = output.split_at(memchr::memmem::find(&output, b"\r\n\r\n").unwrap() + 4);
    let headers: Vec<_> = str::from_utf8(head)
        .unwrap()
        .lines()
        .filter_map(|line| line.split_once(": "))
        .collect();
    respond(
        out,
        if head.starts_with(b"Status") {
            404
        } else {
            200
        },
        &headers,
        body,
    );
}

pub struct Registry {
    pub site: Site,
}

impl Registry {
    pub fn new() -> Self {
        Self::on(Site::empty())
    }

    /// In `www/one.git`, with one advisory, on the branch `main`.
    pub fn on(site: Site) -> Self {
        let folder = site.home.path("www");
        site.server
            .answer(move |request, out| backend(&folder, request, out));
        let registry = Self { site };
        registry.describe("");
        registry.git(&["init", "-q", "-b", "main"]);
        registry.commit(1, None);
        registry
    }

    pub fn tool(&self, program: &str, arguments: &[&str]) -> String {
        let mut command = Command::new(program);
        command
            .args(arguments)
            .current_dir(self.site.home.path("www/one.git"))
            .env("GNUPGHOME", self.site.home.path("gpg"));
        command.envs([
            ("GIT_CONFIG_GLOBAL", "/dev/null"),
            ("GIT_CONFIG_NOSYSTEM", "1"),
        ]);
        Run::of(command.env_remove("GIT_DIR").env_remove("GIT_INDEX_FILE"))
            .exits(0)
            .stdout
    }

    pub fn git(&self, arguments: &[&str]) -> String {
        self.tool(
            "git",
            &[
                &["-c", "user.name=Example", "-c", "user.email=a@example.com"],
                arguments,
            ]
            .concat(),
        )
    }

    pub fn describe(&self, more: &str) {
        let repos = "[{name: main, type: official, active: true}, \
                     {name: extra, type: community, active: false}]";
        self.site.put(
            "one.git/repo.yaml",
            format!("name: Example\nrepos: {repos}\n{more}"),
        );
    }

    pub fn commit(&self, number: u32, key: Option<&str>) {
        let advisory = format!(
            "id: EX-2026-C000{number}\npackage: fetcher\nsummary: Overflow\n\
             severity: high\naffected_range: '<8.4.0'\n"
        );
        self.site.put(
            &format!("one.git/main/fetcher/EX-2026-C000{number}.sec.yaml"),
            advisory,
        );
        self.git(&["add", "-A"]);
        self.git(&[
            "commit",
            "-qm",
            "Add",
            &key.map_or("--no-gpg-sign".into(), |key| format!("-S{key}")),
        ]);
    }

    /// Starts its history anew, with SHA-256 for object ids.
    pub fn restart_as_sha256(&self) {
        std::fs::remove_dir_all(self.site.home.path("www/one.git/.git")).unwrap();
        self.git(&["init", "-q", "-b", "main", "--object-format=sha256"]);
    }

    pub fn add(&self, options: &[&str]) {
        self.site.add("example", &self.site.url("one.git"), options);
    }

    #[track_caller]
    pub fn stored(&self) -> usize {
        self.site
            .home
            .run(&["audit", FETCHER, "-f", "json", "--offline"])
            .exits(1)
            .findings()
            .len()
    }
}

#[test]
fn a_registry_is_cloned_shallow_and_then_fetched() {
    let registry = Registry::new();
    registry.commit(2, None);
    registry.add(&[]);
    registry
        .site
        .sync()
        .exits(0)
        .says("2 advisories")
        .says("unverified");
    let clone = registry.site.store_files("git").remove(0);
    assert_eq!(
        registry
            .git(&[
                "--git-dir",
                clone.to_str().unwrap(),
                "rev-list",
                "--all",
                "--count"
            ])
            .trim(),
        "1"
    );
    registry.site.sync().exits(0).says("up to date");
    registry.commit(3, None);
    // As a killed git would leave it.
    std::fs::write(clone.join("shallow.lock"), "").unwrap();
    registry.site.sync().exits(0);
    assert_eq!(registry.stored(), 3);
    registry.commit(4, None);
    std::fs::remove_dir_all(clone.join("objects")).unwrap();
    registry.site.sync().exits(0);
    assert_eq!(registry.stored(), 4);
}

#[test]
fn git_is_recognised_without_its_ending_and_on_disk() {
    let registry = Registry::new();
    registry.git(&["clone", "-q", "--bare", ".", "../bare"]);
    let bare = registry.site.home.path("www/bare").display().to_string();

    for location in [
        registry.site.url("bare"),
        format!("git+{}", registry.site.url("bare")),
        format!("file://{bare}"),
        bare,
    ] {
        registry.site.add("example", &location, &[]);
        registry.site.sync().exits(0).says("1 advisory");
        registry.site.sync().exits(0).says("up to date");
        registry
            .site
            .home
            .run(&["source", "remove", "example"])
            .exits(0);
    }
}

fn list(registry: &Registry, url: &str, branch: &str) {
    let listed =
        json!({ "version": "1", "example": { "name": "Example", "git": url, "branch": branch } });
    registry.site.put("registries.json", listed.to_string());
}

#[test]
fn a_handle_resolves_to_a_url_and_a_branch() {
    let registry = Registry::new();
    registry.git(&["checkout", "-qb", "stable"]);
    registry.commit(2, None);
    registry.git(&["checkout", "-q", "main"]);
    list(&registry, &registry.site.url("one.git"), "stable");

    for location in [
        registry.site.url("registries.json"),
        "www/registries.json".into(),
    ] {
        registry
            .site
            .add("ours", &location, &["--handle", "example"]);
        registry.site.sync().exits(0);
        assert_eq!(registry.stored(), 2);
        registry
            .site
            .home
            .run(&["source", "remove", "ours"])
            .exits(0);
    }

    registry
        .site
        .add("ours", "www/registries.json", &["--handle", "other"]);
    registry
        .site
        .sync()
        .exits(2)
        .says("no registry `other`, only: example");
}

#[test]
fn the_handle_holds_while_the_list_of_registries_is_down() {
    let registry = Registry::new();
    list(&registry, &registry.site.url("one.git"), "main");
    registry
        .site
        .add("ours", &registry.site.url("registries.json"), &[]);
    registry.site.sync().exits(0);
    assert_eq!(registry.stored(), 1);
    std::fs::remove_file(registry.site.home.path("www/registries.json")).unwrap();
    registry.commit(2, None);
    registry.site.sync().exits(0);
    assert_eq!(registry.stored(), 2);
}

#[test]
fn a_zoi_package_brings_in_its_registry_with_no_set_up() {
    let registry = Registry::on(built_ins::mirrored());
    // A built-in source has no CA file to hand to git.
    let plain = Server::http(registry.site.home.path("www"));
    let folder = registry.site.home.path("www");
    plain.answer(move |request, out| backend(&folder, request, out));
    list(&registry, &format!("{}/one.git", plain.url), "main");
    built_ins::run(&registry.site, &["audit", FETCHER])
        .exits(1)
        .says("EX-2026-C0001");
    registry.commit(2, None);
    built_ins::run(&registry.site, &["sync", "--force"])
        .exits(0)
        .says("zoi-example: updated");
}

#[test]
fn mirrors_serve_when_the_first_url_fails() {
    let registry = Registry::new();
    let [absent, mirror] = ["absent.git", "two.git"].map(|name| registry.site.url(name));
    registry.describe(&format!(
        "git: [{{url: '{absent}', branch: main}}, {{type: mirror, url: '{mirror}'}}]"
    ));
    registry.commit(2, None);
    registry.add(&[]);
    registry.site.sync().exits(0);
    registry.commit(3, None);
    std::fs::rename(
        registry.site.home.path("www/one.git"),
        registry.site.home.path("www/two.git"),
    )
    .unwrap();
    registry.site.sync().exits(0);
    registry
        .site
        .server
        .answer(|_, out| respond(out, 500, &[], b""));
    registry
        .site
        .sync()
        .exits(2)
        .says("every mirror failed")
        .says("500");
    assert_eq!(registry.stored(), 3);
}

#[test]
fn a_mirror_that_lags_does_not_take_advisories_away() {
    let registry = Registry::new();
    registry.describe(&format!(
        "git: [{{type: mirror, url: '{}'}}]",
        registry.site.url("two.git")
    ));
    registry.commit(2, None);
    registry.git(&["clone", "-q", "--bare", ".", "../two.git"]);
    // Commit times are in whole seconds.
    std::thread::sleep(std::time::Duration::from_secs(1));
    registry.commit(3, None);
    registry.add(&[]);
    registry.site.sync().exits(0);
    std::fs::remove_dir_all(registry.site.home.path("www/one.git")).unwrap();
    registry
        .site
        .sync()
        .exits(2)
        .says("this mirror is behind the stored copy");
    assert_eq!(registry.stored(), 3);
}

#[test]
fn a_remote_list_or_mirror_cannot_name_a_local_repository() {
    let registry = Registry::new();
    let local = registry.site.home.path("www/one.git").display().to_string();
    registry
        .site
        .add("listed", &registry.site.url("registries.json"), &[]);

    for url in [format!("file://{local}"), local.clone()] {
        list(&registry, &url, "main");
        registry
            .site
            .sync()
            .exits(2)
            .says("never name a local file");
    }

    registry
        .site
        .home
        .run(&["source", "remove", "listed"])
        .exits(0);
    registry.describe(&format!("git: [{{url: '{local}'}}]"));
    registry.commit(2, None);
    registry.add(&[]);
    registry.site.sync().exits(0);
    registry
        .site
        .server
        .answer(|_, out| respond(out, 404, &[], b""));
    registry
        .site
        .sync()
        .exits(2)
        .says("never name a local file");
}

#[test]
fn git_sends_the_token_and_never_along_a_redirect() {
    let registry = Registry::new();
    registry.add(&["--token-env", "SECRET"]);
    let sync = || {
        Run::of(
            registry
                .site
                .home
                .command(&["sync", "--force"])
                .env("SECRET", "hunter2"),
        )
    };
    sync().exits(0);
    assert!(
        registry
            .site
            .server
            .take_requests()
            .iter()
            .all(|request| request.header("authorization") == Some(TOKEN_AS_PASSWORD))
    );
    let other = Server::https(registry.site.home.path("www"));
    registry.site.home.write(
        "ca.pem",
        format!("{}{}", registry.site.server.authority, other.authority),
    );
    let url = other.url.clone();
    registry.site.server.answer(move |request, out| {
        respond(
            out,
            302,
            &[("location", &format!("{url}{}", request.path))],
            b"",
        )
    });
    assert!(!sync().exits(2).stderr.contains("hunter2"));
    assert!(
        other
            .take_requests()
            .iter()
            .all(|request| request.header("authorization").is_none())
    );
}

#[test]
fn show_gives_a_package_with_its_registrys_links() {
    let registry = Registry::new();
    registry.describe(
        "pkg: [{type: main, url: 'https://example.com/pkg'}]\ndb: https://example.com/db",
    );
    let definition = r#"metadata({ name = "fetcher", repo = "main", version = "8.4.0",
        sub_packages = { "docs" } })
        dependencies({ runtime = { "zoi:squeeze" } })"#;
    registry
        .site
        .put("one.git/main/fetcher/fetcher.pkg.lua", definition);
    registry.commit(2, None);
    registry.add(&[]);
    let shown = registry
        .site
        .home
        .run(&["show", "pkg:zoi/example/main/fetcher"])
        .exits(0);
    [
        "8.4.0",
        "docs",
        "zoi:squeeze",
        "EX-2026-C0002",
        "example.com/pkg",
        "example.com/db",
    ]
    .into_iter()
    .fold(shown, Run::says);
}

#[test]
fn a_registry_with_nothing_readable_does_not_replace_the_old_data() {
    let registry = Registry::new();
    registry.add(&[]);
    registry.site.sync().exits(0);
    registry
        .site
        .put("one.git/main/fetcher/EX-2026-C0001.sec.yaml", LFS_POINTER);
    registry.git(&["commit", "-qam", "Move to LFS"]);
    registry.site.sync().exits(2).says("LFS");
    assert_eq!(registry.stored(), 1);
}
