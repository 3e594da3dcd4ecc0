//! What the reports say to do.

use super::*;
use crate::support::corpus;

#[test]
fn a_finding_names_the_direct_dependencies_that_bring_it_in() {
    let home = project();
    for format in ["table", "markdown", "html", "sarif"] {
        run(&home, &format!("audit sbom.json -f {format}")).says("via body-parser, express");
    }

    let report = run(&home, "audit sbom.json -f json");
    let via = json!(["pkg:npm/body-parser@1.0.0", "pkg:npm/express@1.0.0"]);
    assert_eq!(finding(&report, "CVE-2099-0001")["via"], via);

    let direct = finding(&report, "CVE-2099-0002");
    for field in [
        "via",
        "dev",
        "exploited",
        "epss",
        "severity_source",
        "omitted",
    ] {
        assert_eq!(direct.get(field), None, "{field}");
    }
}

#[test]
fn the_csv_has_the_released_columns_first_and_an_empty_note_last() {
    let csv = run(&project(), "audit sbom.json -f csv").stdout;
    let mut lines = csv.lines();

    let header = lines.next().unwrap();
    assert!(header.starts_with(
        "input,id,aliases,purl,ref,kind,severity,status,fixed_in,summary,decided_by,justification,\
         advisory_sources,exploited,"
    ));
    assert!(header.ends_with(",note"));
    assert!(lines.all(|row| row.ends_with(',')));
}

#[test]
fn the_clean_inputs_of_a_folder_take_one_line() {
    let home = project();
    let clean = home
        .read("sbom.json")
        .replace("@1.0.0", "@3.0.0")
        .replace("npm/pad", "npm/safe");
    for number in 0..9 {
        home.write(&format!("service-{number}/sbom.json"), &clean);
    }

    let table = run(&home, "audit .")
        .exits(1)
        .says("No findings in 9 inputs")
        .stdout;
    assert_eq!(
        table
            .lines()
            .filter(|line| line.contains("service-"))
            .count(),
        1
    );
}

#[test]
fn the_table_is_as_wide_as_asked_but_a_file_is_always_the_same() {
    let home = project();
    let widest = |text: &str| text.lines().map(|line| line.chars().count()).max();
    let audit = |line: &str| Run::of(home.command(&words(line)).env("COLUMNS", "50")).exits(1);

    assert_eq!(
        widest(&audit("audit sbom.json --source ./osv").stdout),
        Some(50)
    );

    audit("audit sbom.json --source ./osv -o report.txt");
    assert_eq!(widest(&home.read("report.txt")), Some(80));
}

#[test]
fn explain_lists_statements_on_other_products_only_when_asked() {
    let home = project();
    let product = json!({"@id": "pkg:npm/stranger", "subcomponents": [{"@id": "pkg:npm/qs"}]});
    let document = json!({
        "@context": "https://openvex.dev/ns/v0.2.0",
        "@id": "urn:test",
        "author": "Vendor",
        "version": 1,
        "timestamp": "2020-01-01T00:00:00Z",
        "statements": [
            {"vulnerability": {"name": "CVE-2099-0001"}, "products": [product], "status": "fixed"},
        ],
    });
    home.write("hub/vex.json", document.to_string());
    let index = json!({"packages": [{"id": "pkg:npm/stranger", "location": "vex.json"}]});
    home.write("hub/index.json", index.to_string());

    let line = "explain CVE-2099-0001 sbom.json --source ./hub";
    let brief = run(&home, line).exits(0).says("--all lists 1 statement");
    assert!(!brief.stdout.contains("stranger"));

    run(&home, &format!("{line} --all")).says("stranger");
    run(&home, &format!("{line} --vex hub/vex.json")).says("stranger");
}

#[test]
#[ignore = "needs the corpus"]
fn the_first_ten_lines_on_a_corpus_image_say_what_to_upgrade() {
    let sbom = corpus("sboms/almalinux-9.4.cdx.json");
    let source = corpus("osv/almalinux.zip");
    let table = Home::new()
        .run(&["audit", &sbom, "--source", &source])
        .exits(1)
        .stdout;

    let lines: Vec<&str> = table.lines().take(10).collect();
    assert!(lines[0].starts_with("FAIL"));
    assert!(lines[2].starts_with("Upgrade first"));
    assert!(lines[3..9].iter().all(|line| line.contains("el9")));
    assert!(lines[9].contains("more packages"));
}
