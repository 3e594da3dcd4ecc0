//! Syncing in the background.

use std::sync::atomic::{AtomicBool, Ordering};

use super::harness::{CLEARED, OPEN, Serving, eventually, example, publish, sbom};
use crate::support::Home;
use crate::support::server::{Server, respond, respond_from};

const STATEMENTS: &str = "registry/vex/backup.openvex.json";

/// Changes the registry so that both findings are cleared, and gives the findings to expect then.
fn clear_the_open_finding(home: &Home) -> [String; 2] {
    let next = home.write(
        "next.json",
        home.read(STATEMENTS).replace("v1.1.0", "v1.2.0"),
    );
    std::fs::rename(next, home.path(STATEMENTS)).unwrap();
    [
        CLEARED.to_owned(),
        OPEN.replace("untriaged", "not_affected"),
    ]
}

#[test]
fn replicas_follow_a_new_publication_with_no_failed_or_mixed_answer() {
    let home = example();
    let key = publish(&home, "https://example.com", &[]);
    let homes = [Home::new(), Home::new()];
    let replicas = homes.each_ref().map(|own| {
        own.run(&[
            "source",
            "add",
            "vendor",
            home.path("site").to_str().unwrap(),
            "--key",
            &key,
        ])
        .exits(0);
        Serving::start(own, &["--refresh", "1s"]).ready()
    });

    let after = clear_the_open_finding(&home);
    let has_begun = AtomicBool::new(false);
    std::thread::scope(|scope| {
        for replica in &replicas {
            assert_eq!(replica.audit("", sbom()).findings(), [CLEARED, OPEN]);
            scope.spawn(|| {
                eventually("the swap", || {
                    let findings = replica.audit("", sbom()).findings();
                    assert!(
                        findings == [CLEARED, OPEN]
                            || findings == after && has_begun.load(Ordering::SeqCst)
                    );
                    (findings == after).then_some(())
                });
            });
        }
        has_begun.store(true, Ordering::SeqCst);
        publish(&home, "https://example.com", &[]);
    });
}

#[test]
fn a_change_to_own_statements_is_taken_up() {
    let home = example();
    std::fs::rename(home.path("registry/vex"), home.path("own")).unwrap();
    let server = Serving::of_registry(&home, &["--vex", "own", "--refresh", "1s"]);
    assert_eq!(server.audit("", sbom()).findings(), [CLEARED, OPEN]);

    let own = "own/backup.openvex.json";
    std::fs::rename(
        home.write("next.json", home.read(own).replace("v1.2.0", "v1.3.0")),
        home.path(own),
    )
    .unwrap();
    let reopened = [&CLEARED.replace("not_affected", "untriaged"), OPEN];
    eventually("the swap", || {
        (server.audit("", sbom()).findings() == reopened).then_some(())
    });
}

#[test]
fn it_is_alive_but_not_ready_until_every_source_has_been_synced() {
    let home = example();
    let origin = Server::http(home.path("site"));
    publish(&home, &origin.url, &[]);
    origin.answer(|_, out| respond(out, 403, &[], b""));
    let server = Serving::start(
        &home,
        &[
            "--source",
            "./registry",
            "--source",
            &origin.url,
            "--refresh",
            "1s",
        ],
    );
    server.event("sync_failed");
    server.get("/healthz").is(200);
    server.get("/readyz").refused(503, "not been synced");
    server.audit("", sbom()).refused(503, "not been synced");
    server
        .get("/v1/vulnerabilities/CVE-2099-9999")
        .refused(503, "not been synced");

    let site = home.path("site");
    origin.answer(move |request, out| respond_from(&site, request, out));
    let server = server.ready();
    assert_eq!(server.audit("", sbom()).findings(), [CLEARED, OPEN]);
    server.await_metric("vexary_failing_sources 0");
}

#[test]
fn the_last_good_data_serves_while_a_source_is_gone() {
    let home = example();
    let server = Serving::of_registry(&home, &["--refresh", "1s"]);
    std::fs::rename(home.path("registry"), home.path("away")).unwrap();
    server.await_metric("vexary_failing_sources 1");
    server.event("sync_failed");
    server.get("/readyz").is(200);
    assert_eq!(server.audit("", sbom()).findings(), [CLEARED, OPEN]);
    std::fs::rename(home.path("away"), home.path("registry")).unwrap();
    let after = clear_the_open_finding(&home);
    eventually("the swap", || {
        (server.audit("", sbom()).findings() == after).then_some(())
    });
}

#[test]
fn a_source_stops_clearing_when_it_expires_while_the_server_runs() {
    let home = example();
    let key = publish(&home, "https://example.com", &["--expires-in", "1h"]);
    home.run(&["source", "add", "vendor", "./site", "--key", &key])
        .exits(0);
    let server = Serving::start(&home, &["--refresh", "1s"]).ready();
    assert_eq!(server.audit("", sbom()).findings(), [CLEARED, OPEN]);
    publish(&home, "https://example.com", &["--expires-in", "4s"]);

    // A machine so slow that it misses this descriptor refuses it as expired, and rightly keeps the
    // first.
    eventually("the expiry", || {
        let report = server.audit("", sbom()).json();
        let is_stale = report["sources"][0]["stale"] == true;
        let mut findings = report["inputs"][0]["findings"].as_array().unwrap().iter();
        assert_eq!(
            findings.any(|finding| finding["status"] == "not_affected"),
            !is_stale,
            "{report}"
        );
        let was_missed = server
            .log()
            .iter()
            .any(|line| line["event"] == "sync_failed");
        (is_stale || was_missed).then_some(())
    });
}

#[test]
fn a_named_built_in_feed_is_synced_and_an_upload_starts_no_other() {
    let home = example();
    publish(&home, "https://example.com", &[]);
    home.write(
        "feeds/Go/all.zip",
        std::fs::read(home.path("site/osv/all.zip")).unwrap(),
    );
    let origin = Server::http(home.path("feeds"));
    let urls = [
        "osv_base_url",
        "vexhub_url",
        "zoi_registries_url",
        "kev_url",
        "epss_url",
    ]
    .map(|key| format!("{key} = '{}'\n", origin.url));
    home.write(".home/config.toml", format!("[sync]\n{}", urls.concat()));

    let mut command = Serving::command(&home, &["--source", "osv-go"]);
    let server = Serving::spawn(command.env_remove("VEXARY_NO_DEFAULT_SOURCES")).ready();
    origin.take_requests();

    let purls = "pkg:golang/example.com/router@v0.9.1\npkg:npm/left-pad@1.0.0\n";
    assert_eq!(server.audit("", purls).findings(), [OPEN]);
    assert_eq!(
        server.audit("", purls).json()["inputs"][0]["unchecked"][0]["code"],
        "no-source"
    );
    assert!(origin.take_requests().is_empty());
}

#[test]
fn a_source_that_breaks_does_not_hold_back_the_others() {
    let home = example();
    home.copy(home.path("registry/vex"), "more");
    let server = Serving::of_registry(&home, &["--source", "./more", "--refresh", "1s"]);
    home.write("more/backup.openvex.json", "{");
    server.event("sync_failed");
    let after = clear_the_open_finding(&home);
    eventually("the swap", || {
        (server.audit("", sbom()).findings() == after).then_some(())
    });
    assert_eq!(
        server.audit("", sbom()).json()["warnings"][0]["code"],
        "update-failed"
    );
}
