//! Files that the first release stored. They are never regenerated: every later release must open them.

use crate::support::{Home, Run, project};

const FINDINGS: [&str; 2] = [
    "pkg:golang/example.com/archive@v1.4.0 CVE-2099-1001 not_affected",
    "pkg:golang/example.com/router@v0.9.1 CVE-2099-1002 untriaged",
];

fn fixtures() -> (Home, String) {
    let home = Home::new();
    home.copy(project("tests/fixtures/v1"), ".");
    home.copy(project("tests/fixtures/v1/home"), ".home");
    let key = home.json(".home/config.trust/vendor.json")["pins"][0]
        .as_str()
        .unwrap()
        .to_owned();
    (home, key)
}

fn audit(home: &Home, options: &[&str]) -> Run {
    home.run(
        &[
            &["audit", "sbom.cdx.json", "--offline", "--format", "json"],
            options,
        ]
        .concat(),
    )
    .exits(1)
}

#[test]
fn the_first_config_and_store_serve_without_their_source() {
    let run = audit(&fixtures().0, &[]);
    assert_eq!(run.findings(), FINDINGS);
    assert_eq!(run.json()["sources"][0]["verified"], true);
}

/// `tests/fixtures/reports/v1.json` is what the first release made of these fixtures.
#[test]
fn the_first_report_is_written_again_byte_for_byte_but_for_added_fields() {
    let mut report = audit(&fixtures().0, &[]).json();
    for finding in report["inputs"][0]["findings"].as_array_mut().unwrap() {
        finding.as_object_mut().unwrap().shift_remove("via");
    }

    let released = std::fs::read_to_string(project("tests/fixtures/reports/v1.json")).unwrap();
    assert_eq!(format!("{report:#}\n"), released);
}

#[test]
fn the_first_published_repository_verifies_and_syncs() {
    let (home, key) = fixtures();
    home.run(&["verify", "published", "--key", &key]).exits(0);
    assert_eq!(
        audit(&home, &["--source", "./published"]).findings(),
        FINDINGS
    );
}

#[test]
fn the_first_rollback_floor_still_holds() {
    let (home, _) = fixtures();
    let config = home
        .read(".home/config.toml")
        .replace("http://127.0.0.1:47811", "../published");
    home.write(".home/config.toml", config);
    home.run(&["sync"]).exits(0);
    let earlier = home.json("published/vexary.json")["previous"][0]
        .as_str()
        .unwrap()
        .to_owned();
    home.write(
        "published/vexary.json",
        home.read(&format!("published/descriptors/{earlier}.json")),
    );
    std::fs::remove_dir_all(home.path(".home/cache")).unwrap();
    home.run(&["sync"]).exits(2).says("rollback");
}

#[test]
fn the_first_registry_is_read_and_needs_no_change() {
    let (home, _) = fixtures();
    home.run(&["check", "registry", "--strict"]).exits(0);
    home.run(&["index", "registry", "--check"]).exits(0);
    assert_eq!(
        audit(&home, &["--source", "./registry"]).findings(),
        FINDINGS
    );
}
