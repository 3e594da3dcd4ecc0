//! What a new user is likely to type by mistake.

use crate::support::{Home, project};

#[test]
fn an_images_bare_name_gets_a_hint() {
    let home = Home::new();
    for name in ["alpine:3.19", "registry.example.com/shop@sha256:0a1b"] {
        let run = home.run(&["audit", name]).exits(2);
        run.says(&format!("oci://{name}"));
    }

    for name in ["sbom.json", "https://example.com:8080"] {
        let run = home.run(&["audit", name]).exits(2);
        assert!(!run.stderr.contains("oci://"), "{}", run.stderr);
    }
}

#[test]
fn a_table_in_a_file_named_for_another_format_gets_a_warning() {
    let home = Home::new();
    home.copy(project("examples"), "examples");
    let audit = |options: &str| {
        let line = format!("audit examples/sbom.cdx.json --source examples/registry {options}");
        home.run(&line.split(' ').collect::<Vec<_>>()).exits(1)
    };

    audit("-o report.HTML").says("give --format html");
    assert!(home.read("report.HTML").starts_with("FAIL"));

    assert_eq!(audit("-o report.txt").stderr, "");
    assert_eq!(audit("-o report.json --format sarif").stderr, "");
}
