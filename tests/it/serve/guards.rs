//! TLS, the token, limits, and starting and stopping.

use std::io::{Read, Write};

use super::harness::{CLEARED, OPEN, Reply, Serving, eventually, example, head, publish, sbom};
use crate::support::{Home, Run};

/// Writes `NAME.crt` and `NAME.key`, and their authority as `NAME.ca`.
fn certify(home: &Home, name: &str) {
    let mut authority = rcgen::CertificateParams::default();
    authority.is_ca = rcgen::IsCa::Ca(rcgen::BasicConstraints::Unconstrained);
    authority
        .distinguished_name
        .push(rcgen::DnType::CommonName, "Test authority");
    let issuer =
        rcgen::CertifiedIssuer::self_signed(authority, rcgen::KeyPair::generate().unwrap())
            .unwrap();

    let key = rcgen::KeyPair::generate().unwrap();
    let leaf = rcgen::CertificateParams::new(["127.0.0.1".to_owned()])
        .unwrap()
        .signed_by(&key, &issuer)
        .unwrap();

    for (extension, pem) in [
        ("crt", leaf.pem()),
        ("key", key.serialize_pem()),
        ("ca", issuer.pem()),
    ] {
        home.write(&format!("{name}.{extension}"), pem);
    }
}

#[test]
fn a_client_syncs_over_tls_while_another_stalls_its_handshake() {
    let home = example();
    certify(&home, "tls");
    std::fs::create_dir(home.path("site")).unwrap();
    let server = Serving::start(
        &home,
        &[
            "site",
            "--no-api",
            "--tls-cert",
            "tls.crt",
            "--tls-key",
            "tls.key",
        ],
    );
    assert!(server.url.starts_with("https://"));
    let key = publish(&home, &server.url, &[]);

    // This is the first byte of a TLS handshake.
    let _stalled = server.open([0x16]);
    home.write("sbom.json", sbom());
    home.run(&[
        "source",
        "add",
        "vendor",
        &server.url,
        "--key",
        &key,
        "--ca-file",
        "tls.ca",
    ])
    .exits(0);
    assert_eq!(
        home.run(&["audit", "sbom.json", "--format", "json"])
            .findings(),
        [CLEARED, OPEN]
    );
}

#[test]
fn a_wrong_setting_stops_it_before_it_listens() {
    let home = Home::new();
    certify(&home, "one");
    certify(&home, "two");
    for (arguments, cause) in [
        ("absent", "absent"),
        ("one.crt", "one.crt"),
        ("--source unknown", "unknown"),
        ("--token-env VEXARY_TEST_UNSET", "holds no token"),
        ("--tls-cert one.crt", "--tls-key"),
        ("--tls-cert one.crt --tls-key two.key", "cannot be used"),
        ("--tls-cert one.crt --tls-key one.crt", "private key"),
        ("--tls-cert absent.crt --tls-key one.key", "absent.crt"),
        ("--refresh 0s", "more than zero"),
    ] {
        Run::of(&mut Serving::command(
            &home,
            &arguments.split(' ').collect::<Vec<_>>(),
        ))
        .exits(2)
        .says(cause);
    }

    let taken = Serving::start(&home, &[]);
    home.run(&["serve", "--listen", taken.address()])
        .exits(2)
        .says("cannot listen");
}

#[test]
fn beyond_loopback_it_does_not_start_without_a_token() {
    let home = Home::new();
    // With the folder absent, it cannot come to listen even if the guard fails.
    let mut command = home.command(&["serve", "absent", "--listen", "0.0.0.0:0"]);
    Run::of(command.env("VEXARY_API_TOKEN", " "))
        .exits(2)
        .says("needs a bearer token")
        .says("--no-auth");
}

#[test]
fn the_token_guards_the_api_and_nothing_else() {
    let home = example();
    home.write("site/index.html", "page");
    let mut command = Serving::command(&home, &["site", "--source", "./registry"]);
    let server = Serving::spawn(command.env("VEXARY_API_TOKEN", "s3cret\n")).ready();

    let lookups = [
        "GET /v1/vulnerabilities/EX-2026-0001",
        "GET /v1/packages?purl=pkg:golang/example.com/backup",
    ];
    for line in lookups.into_iter().chain(["POST /v1/audit"]) {
        let offer = |value: &str| server.send(line, &[&format!("authorization: {value}")], &sbom());
        server
            .send(line, &[], b"")
            .refused(401, "needs a bearer token");
        for wrong in [
            "",
            "Bearer",
            "Bearer s3cre",
            "Bearer s3crets",
            "Bearer S3CRET",
            "Basic s3cret",
            "s3cret",
        ] {
            assert_eq!(
                offer(wrong)
                    .refused(401, "needs a bearer token")
                    .header("www-authenticate"),
                "Bearer"
            );
        }
        offer("Bearer s3cret").is(200);
        offer("bearer s3cret").is(200);
    }

    for path in [
        "/",
        "/audit",
        "/openapi.json",
        "/healthz",
        "/readyz",
        "/metrics",
    ] {
        server.get(path).is(200);
    }
    assert!(
        server
            .log()
            .iter()
            .all(|line| !line.to_string().contains("s3cret"))
    );
}

#[test]
fn a_body_over_the_limit_gets_413_however_it_is_sent() {
    let home = example();
    let server = Serving::of_registry(&home, &["--max-body", &sbom().len().to_string()]);
    server.audit("", sbom()).is(200);

    let longer = format!("{} ", String::from_utf8(sbom()).unwrap());
    server
        .audit("", &longer)
        .refused(413, "larger than the limit");
    Reply::read(server.open(head("POST /v1/audit", &["content-length: 999999999999"])))
        .refused(413, "larger than the limit");

    let chunked = head("POST /v1/audit", &["transfer-encoding: chunked"]);
    Reply::read(server.open(format!(
        "{chunked}{:x}\r\n{longer}\r\n0\r\n\r\n",
        longer.len()
    )))
    .refused(413, "larger than the limit");
}

#[test]
fn stalled_headers_and_a_stalled_body_get_408() {
    let home = example();
    let server = Serving::of_registry(&home, &["--header-timeout", "1s"]);
    Reply::read(server.open("GET /healthz HTTP/1.1\r\nhost: loc"))
        .refused(408, "headers did not arrive");
    let server = Serving::of_registry(&home, &["--body-timeout", "1s"]);
    Reply::read(server.open(head("POST /v1/audit", &["content-length: 10"])))
        .refused(408, "body did not arrive");
    server.await_metric("vexary_audits_in_flight 0");
}

/// A proxy that reuses the connection would take a 408 for the answer to its next request.
#[test]
fn an_idle_connection_is_closed_without_a_further_response() {
    let home = Home::new();
    let server = Serving::start(&home, &["--header-timeout", "2s"]);
    let reply = Reply::read(server.open("GET /healthz HTTP/1.1\r\nhost: localhost\r\n\r\n"));
    assert_eq!(reply.is(200).text(), "ok\n");
}

#[test]
fn one_audit_too_many_gets_503_and_a_client_that_leaves_frees_its_place() {
    let home = example();
    let server = Serving::of_registry(&home, &["--max-audits", "1"]);
    let first = server.begin_audit();
    assert_eq!(
        server
            .audit("", sbom())
            .refused(503, "under way")
            .header("retry-after"),
        "1"
    );
    server.get("/v1/vulnerabilities/EX-2026-0001").is(200);
    drop(first);
    server.await_metric("vexary_audits_in_flight 0");
    server.audit("", sbom()).is(200);
}

#[test]
fn a_connection_over_the_limit_waits_for_its_turn() {
    let home = Home::new();
    let server = Serving::start(&home, &["--max-connections", "1"]);
    let first = server.open("");
    let second = server.open(head("GET /healthz", &[]));
    drop(first);
    Reply::read(second).is(200);
}

#[test]
#[cfg(unix)]
fn a_signal_lets_a_begun_audit_finish_and_closes_idle_connections() {
    let home = example();
    for signal in ["TERM", "INT"] {
        let mut server = Serving::of_registry(&home, &["--header-timeout", "1h"]);
        let mut idle = server.open("");
        let mut begun = server.begin_audit();
        let kill = format!("kill -{signal} {}", server.child.id());
        Run::of(std::process::Command::new("sh").args(["-c", &kill])).exits(0);
        assert_eq!(idle.read(&mut [0]).unwrap(), 0);
        begun.write_all(&sbom()).unwrap();
        assert_eq!(Reply::read(begun).findings(), [CLEARED, OPEN]);
        assert!(eventually("the exit", || server.child.try_wait().unwrap()).success());
        assert_eq!(server.event("stopped")["drained"], true);
    }
}

#[test]
fn a_client_that_stops_reading_loses_its_place() {
    let home = example();
    home.write("site/large.bin", vec![0; 64 << 20]);
    let server = Serving::start(
        &home,
        &[
            "site",
            "--no-api",
            "--max-connections",
            "1",
            "--body-timeout",
            "1s",
        ],
    );
    let _stalled = server.open(head("GET /large.bin", &[]));
    server.get("/healthz").is(200);
}
