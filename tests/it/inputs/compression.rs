//! Inputs and VEX files that are compressed.

use std::io::Write;

use super::*;

fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

/// The text in each kind of compression, by that kind's ending.
fn compressed(text: &str) -> [(&'static str, Vec<u8>); 4] {
    let mut bzip2 = bzip2::write::BzEncoder::new(Vec::new(), Default::default());
    bzip2.write_all(text.as_bytes()).unwrap();
    let mut xz = lzma_rust2::XzWriter::new(Vec::new(), Default::default()).unwrap();
    xz.write_all(text.as_bytes()).unwrap();

    [
        ("gz", gzip(text)),
        ("zst", zstd::encode_all(text.as_bytes(), 0).unwrap()),
        ("bz2", bzip2.finish().unwrap()),
        ("xz", xz.finish().unwrap()),
    ]
}

fn sbom() -> String {
    cyclonedx(json!([{"purl": LIB}])).to_string()
}

#[test]
fn each_compression_is_read_by_name_in_a_folder_and_on_standard_input() {
    for (ending, bytes) in compressed(&sbom()) {
        let home = Home::new();
        let name = format!("tree/parts.json.{ending}");
        let file = std::fs::File::open(home.write(&name, bytes)).unwrap();

        let piped = Run::of(home.command(&["packages", "-", "-f", "json"]).stdin(file));
        for run in [packages(&home, &name), packages(&home, "tree"), piped] {
            assert_eq!(rows(&run), [format!("{LIB} direct")], "{ending}");
        }
    }
}

#[test]
fn a_file_that_is_cut_off_stops_the_audit_of_its_folder() {
    for (ending, bytes) in compressed(&sbom()) {
        let home = Home::new();
        home.write("tree/requirements.txt", "lib==1.0\n");
        home.write(
            &format!("tree/sbom.json.{ending}"),
            &bytes[..bytes.len() - 6],
        );

        packages(&home, "tree")
            .exits(2)
            .says("sbom.json")
            .says("cannot decompress");
    }
}

#[test]
fn the_name_and_the_neighbours_of_a_compressed_file_still_count() {
    let home = Home::new();
    home.write("tree/requirements.txt.gz", gzip("-r base.txt\n"));
    home.write("tree/base.txt", "lib==1.0\n");

    assert_eq!(rows(&packages(&home, "tree")), ["pkg:pypi/lib@1.0 direct"]);
}

#[test]
fn the_limit_on_documents_holds_for_what_is_unpacked() {
    let home = Home::new();
    home.write(".home/config.toml", "[limits]\ndocument = 1024\n");
    home.write("sbom.json.gz", gzip(&(sbom() + &" ".repeat(2000))));

    packages(&home, "sbom.json.gz")
        .exits(2)
        .says("limits.document");
}

#[test]
fn a_vex_file_may_be_compressed() {
    let home = home_with_advisory();
    home.write("vex.json", gzip(&fixed_in(LIB)));

    assert_eq!(
        audit_with_vex(&home, LIB).findings(),
        [format!("{LIB} {CVE} fixed")]
    );
}

#[test]
fn a_compressed_report_is_written_back_plain() {
    let home = Home::new();
    let found = json!({"vulnerability": {"id": CVE}, "artifact": {"name": "lib", "purl": LIB}});
    let report = json!({"matches": [found]});
    home.write("scan.json.gz", gzip(&report.to_string()));

    assert_eq!(
        home.run(&["audit", "scan.json.gz", "-f", "original"])
            .json(),
        report
    );
}

#[test]
fn a_registrys_vex_is_published_under_any_name_that_vex_takes() {
    let vex = fixed_in(LIB).replacen('{', r#"{"@id": "urn:acme:1", "version": 1, "#, 1);
    for (name, bytes) in [("a.jsonld", vex.clone().into()), ("a.json.gz", gzip(&vex))] {
        let home = Home::new();
        home.run(&["key", "generate", "key.pem"]).exits(0);
        home.run(&["init", "acme"]).exits(0);
        home.write(&format!("acme/vex/{name}"), bytes);

        let to = ["--to", "site", "--base-url", "https://example.com"];
        let publish = [&["publish", "acme", "--signing-key", "key.pem"], &to[..]].concat();
        home.run(&publish).exits(0).says("1 statement");
    }
}

#[test]
fn merge_reads_a_compressed_document() {
    let home = Home::new();
    home.write("a.json.gz", gzip(&fixed_in(LIB)));

    let run = home.run(&["vex", "merge", "a.json.gz", "--author", "Acme"]);
    run.exits(0).says(CVE);
}
