//! The answers of the `/v1` routes, and what is said about them in logs and metrics.

use std::path::PathBuf;

use serde_json::{Value, json};

use super::harness::{CLEARED, OPEN, Serving, eventually, example, sbom};
use crate::support::server::Server;
use crate::support::{Home, Run, corpus};

const GO_MOD: &str = "module example.com/shop\n\nrequire example.com/router v0.9.1\n";

/// Blanks each source's time, which for a local source is that of its last check.
fn timeless(mut report: Value) -> Value {
    for source in report["sources"].as_array_mut().unwrap() {
        source["updated_at"] = Value::Null;
    }
    report
}

/// Every SBOM, scanner report and lockfile of the corpus.
fn corpus_inputs() -> Vec<PathBuf> {
    let mut files = Vec::new();
    for folder in ["sboms", "reports", "lockfiles"] {
        let mut walk = ignore::WalkBuilder::new(corpus(folder));
        let entries = walk.standard_filters(false).build();
        files.extend(entries.map(|entry| entry.unwrap().into_path()));
    }
    files.retain(|path| path.is_file());
    files
}

/// The error that a command printed, without its hint.
fn error_of(run: &Run) -> &str {
    let mut lines = run.stderr.lines();
    let error = lines.find_map(|line| line.strip_prefix("error: "));
    error.expect("no error was printed")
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

    for file in corpus_inputs() {
        let name = file.file_name().unwrap().to_str().unwrap();
        let content = std::fs::read(&file).unwrap();

        // An upload has no files beside it, so the command gets each in a folder of its own.
        let alone = format!("{}/{name}", blake3::hash(&content));
        home.write(&alone, &content);

        let printed = home.run(&[&["audit", &alone, "--format", "json"], &sources[..]].concat());
        let reply = server.audit(&format!("?name={alone}"), content);
        if printed.status > 1 {
            reply.refused(422, error_of(&printed));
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
    let without_sources = Serving::start(&home, &[]).ready();
    without_sources.audit("", sbom()).refused(
        422,
        "none of its 3 packages could be checked: no source covers Go",
    );

    let server = Serving::of_registry(&home, &[]);
    let unknown_kind = "not an SBOM, a lockfile or a scanner report";
    let deep = "[".repeat(100_000);
    for (body, detail) in [
        (&b""[..], "the file is empty"),
        (b"{}", unknown_kind),
        (b"\xff\x00\x01", "not valid UTF-16LE"),
        (&sbom()[..200], "the JSON is cut off"),
        (deep.as_bytes(), unknown_kind),
    ] {
        server.audit("", body).refused(422, detail);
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
            <bom xmlns="http://cyclonedx.org/schema/bom/1.6">
            <components><component><name>&x;</name></component></components></bom>"#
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
            "no source knows this vulnerability",
        ),
        ("GET /v1/vulnerabilities/%ff", 400, "Invalid UTF-8 in `id`"),
        (
            "GET /v1/packages?purl=pkg:npm/unknown",
            404,
            "no source knows this package",
        ),
        (
            "GET /v1/packages?purl=lodash",
            400,
            "purl: `lodash` is not a package URL",
        ),
        ("GET /v1/packages", 400, "missing field `purl`"),
        (
            "POST /v1/audit?format=csv",
            400,
            "format must be json or html",
        ),
        (
            "POST /v1/audit?product=shop",
            400,
            "product: `shop` is not a package URL",
        ),
        ("GET /v1/audit", 405, "Method Not Allowed"),
        ("GET /v2", 404, "there is nothing here"),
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
    assert_eq!(line["path"], "/v1/audit");
    assert_eq!(line["status"], 200);
    assert!(!json!(server.log()).to_string().contains("private-name"));
}

#[test]
fn an_audit_is_refused_while_the_gate_lacks_its_data() {
    let home = example();
    home.write(".home/config.toml", "[policy]\nfail_on_exploited = true\n");

    let server = Serving::of_registry(&home, &[]);

    server.audit("", sbom()).refused(503, "KEV");
}

#[test]
fn an_audit_marks_what_the_policy_leaves_out() {
    let home = example();
    home.write(".home/config.toml", "[policy]\nonly_fixable = true\n");
    let scan = json!({
        "bomFormat": "CycloneDX",
        "specVersion": "1.6",
        "components": [{"bom-ref": "lib", "name": "lib", "purl": "pkg:golang/a.test/lib@v1.0.0"}],
        "vulnerabilities": [{"id": "CVE-2099-9", "affects": [{"ref": "lib"}]}],
    });

    let report = Serving::of_registry(&home, &[])
        .audit("", scan.to_string())
        .json();

    assert_eq!(report["inputs"][0]["findings"][0]["omitted"], "no-fix");
}
