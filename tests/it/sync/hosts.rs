//! The habits of real hosts: object stores, single-page hosts, CDNs and their redirects.

use std::io::Write;

use super::fixture::*;
use crate::support::server::{Request, respond, respond_from};
use crate::support::{Run, project};

fn move_manifest(site: &Site, to: &str) {
    site.put(to, site.home.read(&format!("www/{MANIFEST}")));
    std::fs::remove_file(site.home.path(&format!("www/{MANIFEST}"))).unwrap();
}

/// Publishes the example registry into `www/FOLDER`, and gives its key's fingerprint.
fn publish_signed(site: &Site, folder: &str) -> String {
    let home = &site.home;
    if !home.path("key.pem").exists() {
        home.copy(project("examples/registry"), "registry");
        home.run(&["key", "generate", "key.pem"]).exits(0);
    }

    let to = format!("www/{folder}");
    let url = site.url(folder);
    let arguments = ["publish", "registry", "--to", &to, "--base-url", &url];
    Run::of(home.command(&arguments).args(["--signing-key", "key.pem"])).exits(0);
    home.run(&["key", "fingerprint", "key.pem"])
        .exits(0)
        .stdout
        .trim()
        .to_owned()
}

fn verify(site: &Site, key: &str) -> Run {
    site.home.run(&[
        "verify",
        &site.url("out"),
        "--key",
        key,
        "--ca-file",
        "ca.pem",
    ])
}

fn respond_gzipped(site: &Site, has_own_gzip: fn(&Request) -> bool) {
    let folder = site.home.path("www");
    site.server.answer(move |request, out| {
        let Ok(body) = std::fs::read(folder.join(&request.path[1..])) else {
            return respond(out, 404, &[], b"");
        };
        let body = if has_own_gzip(request) {
            body
        } else {
            gzip(&body)
        };
        respond(out, 200, &[("content-encoding", "gzip")], &body);
    });
}

#[test]
fn the_root_manifest_is_found_however_the_host_says_that_a_file_is_missing() {
    let site = Site::new();
    move_manifest(&site, "vex-repository.json");
    let large_page = format!("<!-- app -->{}", " ".repeat(2 << 20));

    for (code, body) in [
        (403, "<Error><Code>AccessDenied</Code></Error>".to_owned()),
        (400, String::new()),
        (200, LOGIN_PAGE.to_owned()),
        (200, large_page),
    ] {
        site.intercept(MANIFEST, move |_, out| {
            respond(out, code, &[], body.as_bytes())
        });
        site.sync().exits(0).says("1 statement");
    }

    // A manifest that is there, but down or broken, is not passed over for one that may be older.
    site.intercept(MANIFEST, |_, out| respond(out, 503, &[], b""));
    site.sync().exits(2).says("HTTP 503");
    site.intercept(MANIFEST, |_, out| respond(out, 200, &[], b"{\"name\":"));
    site.sync().exits(2).says("cut off");
}

#[test]
fn a_file_with_no_ending_is_read_from_a_host_that_answers_403() {
    let site = Site::empty();
    site.put("download", tgz(&hub("fixed")));
    site.add("hub", &site.url("download"), &[]);
    site.intercept(".json", |_, out| respond(out, 403, &[], b""));

    site.sync().exits(0).says("1 statement");
}

#[test]
fn a_relative_location_is_relative_to_where_a_redirect_led() {
    let site = Site::new();
    site.locations(&["hub.tar.gz"]);
    move_manifest(&site, "v2/manifest.json");
    site.put("v2/hub.tar.gz", tgz(&hub("fixed")));
    site.put(".well-known/hub.tar.gz", tgz(&hub("affected")));
    site.add("by-file", &site.url("vex-repository.json"), &[]);
    site.intercept("vex-repository.json", |_, out| {
        respond(out, 302, &[("location", "/v2/manifest.json")], b"")
    });

    site.sync().exits(0);
    assert_eq!(site.stored(), "fixed");
    assert!(!site.paths().contains(&"/hub.tar.gz".to_owned()));
}

#[test]
fn a_published_repository_is_read_where_a_redirect_led() {
    for name in [MANIFEST, "vexary.json"] {
        let site = Site::empty();
        publish_signed(&site, "out");
        site.add("moved", &site.url(&format!("old/{name}")), &[]);

        let folder = site.home.path("www");
        site.server.answer(move |request, out| {
            if request.path == format!("/old/{name}") {
                return respond(out, 301, &[("location", &format!("/out/{name}"))], b"");
            }
            respond_from(&folder, request, out);
        });
        site.sync().exits(0).says("advisories");
    }
}

#[test]
fn a_pinned_repository_is_read_where_a_redirect_led() {
    let site = Site::empty();
    let key = publish_signed(&site, "out");
    site.add("moved", &site.url("old"), &["--key", &key]);

    let folder = site.home.path("www");
    site.server.answer(move |request, out| {
        if request.path == "/old/vexary.json" {
            return respond(out, 301, &[("location", "/out/vexary.json")], b"");
        }
        respond_from(&folder, request, out);
    });
    site.sync().exits(0).says("; verified");
}

#[test]
fn verify_calls_a_repository_unreachable_if_it_gets_no_answer() {
    let site = Site::empty();
    let key = publish_signed(&site, "out");
    verify(&site, &key).exits(0);

    for code in 520..=526 {
        site.intercept("vexary.json", move |_, out: &mut dyn Write| {
            respond(out, code, &[], b"")
        });
        verify(&site, &key).exits(2).says(&format!("HTTP {code}"));
    }

    let without_authority = ["verify", &site.url("out"), "--key", &key];
    site.home
        .run(&without_authority)
        .exits(2)
        .says("certificate");
}

#[test]
fn a_gzip_content_encoding_is_undone_but_a_files_own_gzip_is_kept() {
    let site = Site::new();
    let key = publish_signed(&site, "out");
    site.add("record", &site.url("a.json"), &[]);
    site.put("a.json", record());

    let habits: [fn(&Request) -> bool; 2] = [|_| false, |request| request.path.ends_with(".gz")];
    for has_own_gzip in habits {
        respond_gzipped(&site, has_own_gzip);
        site.sync().exits(0).says("1 statement").says("1 advisory");
        verify(&site, &key).exits(0);
    }

    site.put(MANIFEST, format!("{{{}}}", " ".repeat(2 << 20)));
    site.sync().exits(2).says("limits.manifest");
}

#[test]
fn a_lagging_cdn_is_refused_and_named_as_the_likely_cause() {
    let site = Site::empty();
    let key = publish_signed(&site, "out");
    site.home.copy(site.home.path("www/out"), "cached");
    site.home
        .write("registry/vex/lib.openvex.json", openvex(CVE, "fixed"));
    publish_signed(&site, "out");
    site.add("vendor", &site.url("out"), &["--key", &key]);
    site.sync().exits(0);

    site.home.copy(site.home.path("cached"), "www/out");
    site.sync().exits(2).says("rollback").says("CDN");
}
