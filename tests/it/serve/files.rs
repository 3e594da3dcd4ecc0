//! Hosting a published folder.

use super::harness::{CLEARED, OPEN, Serving, example, publish, sbom};
use crate::support::Home;

fn hosting(home: &Home) -> Serving {
    home.write("site/file.txt", "0123456789");
    Serving::start(home, &["site", "--no-api"])
}

#[test]
fn vexary_syncs_from_it_and_follows_a_new_publication() {
    let home = example();
    std::fs::create_dir(home.path("site")).unwrap();
    let server = Serving::start(&home, &["site", "--no-api"]);
    let key = publish(&home, &server.url, &[]);
    home.write("sbom.json", sbom());
    home.run(&["source", "add", "vendor", &server.url, "--key", &key])
        .exits(0);
    let audit = || {
        home.run(&[
            "audit",
            "sbom.json",
            "--format",
            "json",
            "--require-verified",
        ])
        .findings()
    };
    assert_eq!(audit(), [CLEARED, OPEN]);

    let statements = "registry/vex/backup.openvex.json";
    home.write(
        statements,
        home.read(statements).replace("v1.1.0", "v1.2.0"),
    );
    publish(&home, &server.url, &[]);
    home.run(&["sync", "--force"]).exits(0);
    assert_eq!(
        audit(),
        [CLEARED, &OPEN.replace("untriaged", "not_affected")]
    );
}

#[test]
fn only_files_named_by_their_content_are_cached_without_asking() {
    let home = example();
    publish(&home, "https://example.com", &[]);
    let server = hosting(&home);
    for folder in ["shards", "descriptors", "signatures"] {
        let file = std::fs::read_dir(home.path("site").join(folder))
            .unwrap()
            .next()
            .unwrap()
            .unwrap()
            .file_name();
        let reply = server.get(&format!("/{folder}/{}", file.display())).is(200);
        assert_eq!(
            reply.header("cache-control"),
            "public, max-age=31536000, immutable"
        );
    }

    for (path, kind) in [
        ("/", "text/html"),
        ("/vexary.json", "application/json"),
        ("/.well-known/vex-repository.json", "application/json"),
        ("/vex-data.tar.gz", "application/gzip"),
        ("/feed.atom", "application/atom+xml"),
        ("/assets/style.css", "text/css"),
    ] {
        let reply = server.get(path).is(200);
        assert!(
            reply.header("content-type").starts_with(kind),
            "{path}: {}",
            reply.header("content-type")
        );
        assert_eq!(
            [
                reply.header("cache-control"),
                reply.header("content-encoding")
            ],
            ["no-cache", ""],
            "{path}"
        );
    }
    assert_eq!(
        server
            .get("/shards/not-yet.json.zst")
            .is(404)
            .header("cache-control"),
        "no-store"
    );
}

#[test]
fn conditions_and_ranges_are_honoured() {
    let home = Home::new();
    let server = hosting(&home);
    let whole = server.get("/file.txt").is(200);
    let etag = whole.header("etag");
    let date = whole.header("last-modified");

    for (headers, status, body) in [
        (&[&format!("if-none-match: {etag}")[..]][..], 304, ""),
        (&[&format!("if-modified-since: {date}")], 304, ""),
        (
            &[
                "if-none-match: \"other\"",
                &format!("if-modified-since: {date}"),
            ],
            200,
            "0123456789",
        ),
        (&["range: bytes=2-4"], 206, "234"),
        (&["range: bytes=-3"], 206, "789"),
        (
            &["range: bytes=8-", &format!("if-range: {etag}")],
            206,
            "89",
        ),
    ] {
        let reply = server.send("GET /file.txt", headers, b"");
        assert_eq!(
            (reply.status, reply.text().as_str()),
            (status, body),
            "{headers:?}"
        );
    }

    let beyond = server
        .send("GET /file.txt", &["range: bytes=50-"], b"")
        .refused(416, "Range Not Satisfiable");
    assert_eq!(beyond.header("content-range"), "bytes */10");

    let head = server.send("HEAD /file.txt", &[], b"").is(200);
    assert_eq!((head.header("content-length"), head.body.len()), ("10", 0));
    server
        .send("PUT /file.txt", &[], b"new")
        .refused(405, "can only be read");
}

#[test]
fn a_download_resumed_after_the_file_changed_starts_again() {
    let home = Home::new();
    let server = hosting(&home);
    let condition = format!("if-range: {}", server.get("/file.txt").header("etag"));
    home.write("site/file.txt", "another version");
    let reply = server.send("GET /file.txt", &["range: bytes=8-", &condition], b"");
    assert_eq!(reply.is(200).text(), "another version");
}

#[test]
fn a_folder_redirects_to_its_index_and_is_never_listed() {
    let home = Home::new();
    home.write("site/with/index.html", "page");
    let server = hosting(&home);
    assert_eq!(server.get("/with").is(308).header("location"), "./with/");
    assert_eq!(server.get("/with/").is(200).text(), "page");
    server.get("/").refused(404, "there is nothing here");
}

#[test]
fn no_api_leaves_only_the_folder_and_the_probes() {
    let home = Home::new();
    let server = hosting(&home);
    for (path, status) in [
        ("/audit", 404),
        ("/openapi.json", 404),
        ("/healthz", 200),
        ("/readyz", 200),
    ] {
        server.get(path).is(status);
    }
    server.audit("", sbom()).is(404);
}

#[test]
#[cfg(unix)]
fn no_path_or_link_leads_out_of_the_folder_or_to_a_hidden_file() {
    let home = Home::new();
    let secret = home.write("secret", "secret").display().to_string();
    for file in [
        "site-private/secret",
        "site/.git/config",
        "site/.well-known/.hidden",
    ] {
        home.write(file, "secret");
    }
    for (link, target) in [
        ("out", "../secret"),
        ("up", ".."),
        ("git", ".git"),
        ("loop", "loop"),
        ("in", "file.txt"),
    ] {
        std::os::unix::fs::symlink(target, home.path("site").join(link)).unwrap();
    }
    let server = hosting(&home);

    let paths = [
        "/../secret",
        "/%2e%2e/secret",
        "/..%2fsecret",
        "/%252e%252e/secret",
        "/..%5csecret",
        "/../site-private/secret",
        "/out",
        "/up/secret",
        "/up/site-private/secret",
        "/.git/config",
        "/%2egit/config",
        "/git/config",
        "/.well-known/.hidden",
        "/.well-known/../../secret",
        "/loop",
        "/file.txt%00",
        "/%ff",
        &secret,
        &format!("/{secret}"),
    ];
    for path in paths {
        assert_eq!(server.get(path).status, 404, "{path}");
    }
    assert_eq!(server.get("/in").is(200).text(), "0123456789");
}
