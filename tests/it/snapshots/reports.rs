//! The table, `explain`, SARIF and Markdown.
//!
//! They run on the README's example, and on `project/`, which has one of everything that a report
//! can show: several fixes and none, a notice, triaged and cleared findings, a statement that
//! misses, and components that cannot be checked.

use super::assert_snapshot;
use crate::support::{Home, Run, project};

const EXAMPLE: &str = "examples/sbom.cdx.json --source examples/registry --offline";
const PROJECT: &str = "sbom.cdx.json --source ./osv --vex own.openvex.json --offline";

/// Runs a command line, and compares its exit status and both streams with a snapshot.
#[track_caller]
fn check(name: &str, command_line: &str) {
    let home = Home::new();
    home.copy(project("examples"), "examples");
    home.copy(project("tests/it/snapshots/project"), ".");

    let arguments: Vec<&str> = command_line.split(' ').collect();
    let run = Run::of(home.command(&arguments).env_remove("COLUMNS"));

    // SARIF names Vexary's version, which must not outdate a snapshot.
    let version = format!(r#""semanticVersion": "{}""#, env!("CARGO_PKG_VERSION"));
    let stdout = run
        .stdout
        .replace(&version, r#""semanticVersion": "[version]""#);

    let output = format!(
        "{stdout}-- stderr --\n{}-- exit status {} --",
        run.stderr, run.status
    );
    assert_snapshot(name, &arguments, &output);
}

#[test]
fn the_table_of_the_example() {
    check("table-example", &format!("audit {EXAMPLE}"));
}

#[test]
fn the_table_with_unchecked_components() {
    check("table", &format!("audit {PROJECT}"));
}

#[test]
fn the_table_with_cleared_findings_listed() {
    check("table-cleared", &format!("audit {PROJECT} --show-cleared"));
}

#[test]
fn the_table_when_nothing_could_be_checked() {
    let command_line = "audit pkg:cargo/lib@1.0.0 --source ./osv --offline";
    check("table-incomplete", command_line);
}

#[test]
fn explain_a_cleared_finding() {
    check(
        "explain-cleared",
        &format!("explain CVE-2099-1001 {EXAMPLE}"),
    );
}

#[test]
fn explain_a_finding_with_one_path_not_covered() {
    check("explain-open", &format!("explain CVE-2099-0001 {PROJECT}"));
}

#[test]
fn explain_a_vulnerability_that_is_no_finding() {
    check(
        "explain-no-finding",
        &format!("explain CVE-2099-0007 {PROJECT}"),
    );
}

#[test]
fn sarif() {
    check("sarif", &format!("audit {PROJECT} --format sarif"));
}

#[test]
fn markdown() {
    check("markdown", &format!("audit {PROJECT} --format markdown"));
}
