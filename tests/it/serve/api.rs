//! The answers of the `/v1` routes, and what is said about them in logs and metrics.

use serde_json::{Value, json};

use super::harness::{CLEARED, OPEN, Serving, eventually, example, sbom};
use crate::support::server::Server;
use crate::support::{Home, corpus};

const GO_MOD: &str = "module example.com/shop\n\nrequire example.com/router v0.9.1\n";

/// The time of a local source is that of its last check.
fn timeless(mut report: Value) -> Value {
    report["sources"]
        .as_array_mut()
        .unwrap()
        .iter_mut()
        .for_each(|source| source["updated_at"] = Value::Null);
    report
}

#[test]
fn an_upload_gets_the_report_that_audit_prints() {
    let home = example();
    let server = Serving::of_registry(&home, &[]);
    let utf16 = format!("\u{feff}{GO_MOD}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    for (name, content) in [
        ("sbom.json", sbom()),
        ("go.mod", GO_MOD.into()),
        ("wide.mod", utf16),
    ] {
        home.write(name, &content);
        let printed = home
            .run(&["audit", name, "--source", "./registry", "--format", "json"])
            .exits(1)
            .json();
        assert_eq!(
            timeless(server.audit(&format!("?name={name}"), content).json()),
            timeless(printed),
            "{name}"
        );
    }
    assert_eq!(server.audit("", sbom()).findings(), [CLEARED, OPEN]);
}

#[test]
#[ignore = "needs the corpus"]
fn every_input_of_the_corpus_gets_the_report_that_audit_prints() {
    let home = Home::new();
    let sources = ["go", "crates", "pypi"].map(|name| corpus(&format!("osv/{name}.zip")));
    let sources: Vec<&str> = sources.iter().flat_map(|path| ["--source", path]).collect();
    let server = Serving::start(&home, &sources).ready();
    let files = ["sboms", "reports", "lockfiles"]
        .into_iter()
        .flat_map(|folder| {
            ignore::WalkBuilder::new(corpus(folder))
                .standard_filters(false)
                .build()
                .map(|entry| entry.unwrap().into_path())
        });
    for file in files.filter(|path| path.is_file()) {
        let (name, content) = (
            file.file_name().unwrap().to_str().unwrap(),
            std::fs::read(&file).unwrap(),
        );
        let alone = format!("{}/{name}", blake3::hash(&content));
        home.write(&alone, &content);
        let printed = home.run(&[&["audit", &alone, "--format", "json"], &sources[..]].concat());
        let reply = server.audit(&format!("?name={alone}"), content);
        if printed.status > 1 {
            reply.refused(422, "");
        } else {
            assert_eq!(reply.json()["inputs"], printed.json()["inputs"], "{name}");
        }
    }
}

#[test]
fn product_names_the_root_so_that_statements_on_it_apply() {
    let home = example();
    let server = Serving::of_registry(&home, &[]);
    let rootless = json!({
        "bomFormat": "CycloneDX", "specVersion": "1.6",
        "components": [{ "name": "archive", "purl": "pkg:golang/example.com/archive@v1.4.0" }],
    });
    let with = |query| server.audit(query, rootless.to_string()).findings();
    assert_eq!(
        with("?product=pkg:golang/example.com/backup@v1.2.0"),
        [CLEARED]
    );
    assert_eq!(with(""), [CLEARED.replace("not_affected", "untriaged")]);
}

#[test]
fn the_servers_policy_applies_to_uploads() {
    let home = example();
    let server = Serving::of_registry(&home, &["--require-verified"]);
    assert_eq!(
        server.audit("", sbom()).findings(),
        [&CLEARED.replace("not_affected", "untriaged"), OPEN]
    );
}

#[test]
fn what_cannot_be_checked_is_refused_and_not_reported_clean() {
    let home = example();
    Serving::start(&home, &[])
        .ready()
        .audit("", sbom())
        .refused(422, "");
    let server = Serving::of_registry(&home, &[]);
    let deep = "[".repeat(100_000);
    for body in [
        &b""[..],
        b"{}",
        b"\xff\x00\x01",
        &sbom()[..200],
        deep.as_bytes(),
    ] {
        server.audit("", body).refused(422, "");
    }
}

#[test]
fn an_upload_never_makes_it_read_a_file_or_fetch_a_url() {
    let home = example();
    let bait = Server::http(home.path("registry"));
    let url = format!("{}/vex/backup.openvex.json", bait.url);
    let secret = home
        .write("secret.txt", "private-name==1.0\n")
        .display()
        .to_string();
    home.write("go.sum", "example.com/private-name v1.0.0 h1:AAAA\n");
    home.write(
        "local/go.mod",
        "module example.com/private-name\n\nrequire example.com/private-name v1.0.0\n",
    );
    let server = Serving::of_registry(&home, &[]);
    let mut linked: Value = serde_json::from_slice(&sbom()).unwrap();
    linked["$schema"] = json!(url);
    linked["externalReferences"] = json!([{ "type": "exploitability-statement", "url": url }]);
    let entity = |target: &str| {
        format!(
            r#"<?xml version="1.0"?><!DOCTYPE bom [<!ENTITY x SYSTEM "{target}">]>
            <bom xmlns="http://cyclonedx.org/schema/bom/1.6"><components><component><name>&x;</name></component>
            </components></bom>"#
        )
    };
    for (name, body) in [
        ("sbom.json", linked.to_string()),
        ("bom.xml", entity(&url)),
        ("bom.xml", entity(&format!("file://{secret}"))),
        (
            "requirements.txt",
            format!("flask==1.0\n-r secret.txt\n-r {secret}\n-c {secret}\n-r {url}\n"),
        ),
        (
            "go.mod",
            format!(
                "{GO_MOD}go 1.12\nrequire example.com/b v1.0.0\nreplace example.com/b => ./local\n"
            ),
        ),
        ("secret.txt", String::new()),
        ("-", secret.clone()),
    ] {
        let reply = server.audit(&format!("?name={name}"), &body);
        assert!(
            [200, 422].contains(&reply.status) && !reply.text().contains("private-name"),
            "{}",
            reply.text()
        );
    }
    assert!(bait.take_requests().is_empty());
}

#[test]
fn a_vulnerability_is_found_by_id_or_alias_in_any_case() {
    let home = example();
    let server = Serving::of_registry(&home, &[]);
    for id in ["CVE-2099-1001", "EX-2026-0001", "cve-2099-1001"] {
        let found = server.get(&format!("/v1/vulnerabilities/{id}")).json();
        assert_eq!(found["advisories"][0]["id"], "EX-2026-0001", "{id}");
        assert_eq!(found["statements"][0]["status"], "not_affected", "{id}");
    }
}

#[test]
fn a_package_with_a_version_has_only_what_concerns_that_version() {
    let home = example();
    let server = Serving::of_registry(&home, &[]);
    for (version, advisories, statements) in [
        ("", 1, 2),
        ("@v1.0.0", 1, 0),
        ("@v1.2.0", 0, 1),
        ("@v9.0.0", 0, 0),
    ] {
        let found = server
            .get(&format!(
                "/v1/packages?purl=pkg:golang/example.com/backup{version}"
            ))
            .json();
        let counts = ["advisories", "statements"].map(|key| found[key].as_array().unwrap().len());
        assert_eq!(counts, [advisories, statements], "{version}: {found}");
    }
}

#[test]
fn every_refusal_is_a_problem_document() {
    let home = example();
    let server = Serving::of_registry(&home, &[]);
    for (line, status, detail) in [
        (
            "GET /v1/vulnerabilities/CVE-2099-9999",
            404,
            "no source knows",
        ),
        ("GET /v1/vulnerabilities/%ff", 400, ""),
        (
            "GET /v1/packages?purl=pkg:npm/unknown",
            404,
            "no source knows",
        ),
        ("GET /v1/packages?purl=lodash", 400, "purl"),
        ("GET /v1/packages", 400, "purl"),
        ("POST /v1/audit?format=csv", 400, "json or html"),
        ("POST /v1/audit?product=shop", 400, "product"),
        ("GET /v1/audit", 405, ""),
        ("GET /v2", 404, ""),
    ] {
        server.send(line, &[], b"").refused(status, detail);
    }
}

#[test]
fn metrics_count_by_route_and_logs_leave_out_the_query() {
    let home = example();
    let server = Serving::of_registry(&home, &[]);
    server.audit("?name=private-name", sbom()).is(200);
    for path in [
        "/v1/vulnerabilities/A",
        "/v1/vulnerabilities/B",
        "/healthz",
        "/readyz",
    ] {
        server.get(path);
    }
    for sample in [
        r#"vexary_requests_total{route="/v1/audit",status="200"} 1"#,
        r#"vexary_requests_total{route="/v1/vulnerabilities/{id}",status="404"} 2"#,
        r#"vexary_requests_total{route="/healthz",status="200"} 1"#,
        r#"vexary_requests_total{route="/readyz",status="200"} 1"#,
        r#"vexary_audit_duration_seconds_bucket{le="+Inf"} 1"#,
        "vexary_audits_in_flight 0",
        "vexary_ready 1",
    ] {
        server.await_metric(sample);
    }
    let line = eventually("the log", || {
        server
            .log()
            .into_iter()
            .find(|line| line["method"] == "POST")
    });
    assert_eq!(
        (&line["path"], &line["status"]),
        (&json!("/v1/audit"), &json!(200))
    );
    assert!(!json!(server.log()).to_string().contains("private-name"));
}
