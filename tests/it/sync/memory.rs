//! Small files that unpack or parse to a great deal, under a cap of 1 GiB on memory.

use std::io::{self, Read, Write};
use std::process::Stdio;

use super::archives::{bomb, xz, zstd};
use super::fixture::*;
use crate::support::Run;

const ONE_GIB: &str = "-v 1048576";
const RECORD_START: &str =
    r#"{"id": "GO-2099-0002", "modified": "2026-01-01T00:00:00Z", "details": ""#;

type Packer = fn(&[u8]) -> Vec<u8>;

fn capped(site: &Site, arguments: &[&str]) -> Run {
    Run::of(&mut site.command_within(ONE_GIB, arguments))
}

#[test]
fn a_record_of_500_mib_is_refused_in_each_compression() {
    let site = Site::empty();
    let packers: [Packer; 3] = [gzip, xz, zstd];

    for (pack, name) in packers
        .into_iter()
        .zip(["./a.json.gz", "./a.json.xz", "./a.json.zst"])
    {
        let filler = pack(&vec![b'a'; 1 << 20]).repeat(500);
        site.home.write(
            name,
            [pack(RECORD_START.as_bytes()), filler, pack(b"\"}")].concat(),
        );
        capped(&site, &["sync", name])
            .exits(2)
            .says("limit of 128 MiB")
            .says("limits.record");
    }
}

#[test]
fn a_document_of_500_mib_is_refused_whatever_it_starts_with() {
    let site = Site::empty();
    for (start, setting) in [
        (
            r#"{"@context": "", "statements": [], "author": ""#,
            "limits.vex",
        ),
        (
            r#"{"x": 1, "id": "A", "affected": [], "details": ""#,
            "limits.document",
        ),
    ] {
        site.home
            .write("a.json.zst", bomb(start.as_bytes(), b'a', 500, b"\"}"));
        capped(&site, &["sync", "./a.json.zst"])
            .exits(2)
            .says(setting);
    }
}

#[test]
fn standard_input_of_500_mib_is_refused() {
    let site = Site::empty();
    let mut command = site.command_within(ONE_GIB, &["audit", "-", "--source", "./osv"]);
    command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();

    let start = br#"{"bomFormat": "CycloneDX", "specVersion": "1.6", "components": [{"name": "\n"#;
    let mut sbom = start
        .chain(io::repeat(b'a').take(500 << 20))
        .chain(&b"\"}]}"[..]);
    let mut stdin = child.stdin.take().unwrap();
    // It may stop reading before the end.
    let _ = io::copy(&mut sbom, &mut stdin).and_then(|_| stdin.flush());
    drop(stdin);

    Run::from(child.wait_with_output().unwrap())
        .exits(2)
        .says("limits.document");
}

#[test]
fn a_text_of_many_tiny_values_is_refused_within_its_size_limit() {
    let site = Site::empty();
    let many = |item: &str| item.repeat((15 << 20) / item.len());
    let record = format!(r#"{{"id": "A", "affected": [{}{{}}]}}"#, many("{},"));

    for (name, text, setting) in [
        (
            "./a.yaml",
            format!("id: A\nx: [{}]", many("[a],")),
            "limits.yaml",
        ),
        (
            "./b.yaml",
            format!("id: A\nx: [{}]", many("a,")),
            "limits.yaml",
        ),
        (
            "./c.yaml",
            format!("id: A\naffected:\n{}", "- {}\n".repeat(600_000)),
            "limits.yaml",
        ),
        ("./a.json", record, "limits.document"),
    ] {
        site.home.write(name, text);
        capped(&site, &["sync", name]).exits(2).says(setting);
    }

    site.home
        .write("Cargo.lock", format!("x = [{}]", many("[1],")));
    capped(&site, &["audit", "Cargo.lock", "--source", "./osv"])
        .exits(2)
        .says("limits.document");

    site.configure(&format!("x = [{}]", many("[1],")));
    capped(&site, &["sync"])
        .exits(2)
        .says("config.toml")
        .says("limit of 1 MiB");
}

#[test]
fn a_large_real_record_is_read_under_the_cap() {
    let site = Site::empty();
    let versions: Vec<String> = (0..500)
        .map(|build| format!("5.15.0-{build}.1~20.04.1"))
        .collect();
    let affected = serde_json::json!({
        "package": { "ecosystem": "Ubuntu:22.04:LTS", "name": "linux" }, "versions": versions,
    });
    let record = serde_json::json!({ "id": "UBUNTU-CVE-2099-1", "affected": vec![affected; 2000] });
    site.home
        .write("a.json", serde_json::to_string_pretty(&record).unwrap());

    capped(&site, &["sync", "./a.json"])
        .exits(0)
        .says("1 advisory");
}

#[test]
fn each_kind_of_document_has_its_own_key() {
    let site = Site::empty();
    // Neither starts with a key that tells its kind.
    site.put("both/a.json", record().replacen('{', r#"{"x": 1,"#, 1));
    site.put(
        "both/b.json",
        openvex(CVE, "fixed").replacen('{', r#"{"x": 1,"#, 1),
    );
    let sync_with = |limits: &str| {
        site.configure(&format!("[limits]\n{limits}"));
        site.home.run(&["sync", "./www/both"]).exits(0)
    };

    sync_with("record = 10")
        .says("1 statement, 1 skipped")
        .says("limits.record");
    sync_with("vex = 10")
        .says("1 advisory, 1 skipped")
        .says("limits.vex");
    sync_with("").says("1 advisory, 1 statement;");
}

#[test]
fn an_sbom_of_more_packages_than_fit_is_refused() {
    let site = Site::new();
    let component = r#"{"type": "library", "name": "lib", "purl": "pkg:npm/lib@1.0.0"},"#;
    let components = component.repeat(600_000);
    let sbom = format!(
        r#"{{"bomFormat": "CycloneDX", "specVersion": "1.6", "components": [{components}{{}}]}}"#
    );
    site.home.write("many.json", sbom);

    capped(&site, &["packages", "many.json"])
        .exits(2)
        .says("`limits.document`");
}
