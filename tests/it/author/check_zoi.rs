//! `vexary check` on single Zoi files, and the page that lists its codes.

use super::*;
use crate::support::project;

const ID: &str = "ACME-2026-0001";

#[test]
fn each_file_can_be_checked_alone() {
    let home = Home::new();
    let cases: &[(&str, &str, &[&str])] = &[
        ("repo.yaml", REPO, &[]),
        (
            "repo.yaml",
            &REPO.replace("extra", "main"),
            &["error duplicate-id"],
        ),
        ("repo.yaml", "", &["error unreadable"]),
        ("sec.yaml", &advisory(ID), &[]),
        (
            "registries.json",
            r#"{"a": {"name": "A", "description": "B", "git": "c", "branch": "d"}}"#,
            &[],
        ),
        (
            "registries.json",
            r#"{"a": {"name": "A", "description": "B", "branch": "d"}}"#,
            &["error missing-field"],
        ),
        (
            "advisories.json",
            r#"{"last_id": 4, "year": 2026, "advisories": {"0004": "kettle:lid"}}"#,
            &[],
        ),
        (
            "advisories.json",
            r#"{"last_id": -4, "year": 2026, "advisories": {}}"#,
            &["error wrong-type"],
        ),
        (
            "packages.json",
            r#"{"version": "3", "packages": {}}"#,
            &["error invalid-value"],
        ),
        (
            "packages.json",
            r#"{"packages": {"a": {"repo": "main", "version": "1"}}}"#,
            &["error missing-field"],
        ),
        ("other.json", "[]", &["error unreadable"]),
    ];

    for (name, text, expected) in cases {
        home.write(name, text);
        assert_eq!(problems(&home, name), *expected, "{name}: {text}");
    }

    run(&home, "check absent.json").exits(2).says("absent.json");
}

#[test]
fn every_code_is_documented() {
    let source = std::fs::read_to_string(project("src/model/problem.rs")).unwrap();
    let page = std::fs::read_to_string(project("docs/codes.md")).unwrap();

    let (_, rest) = source.split_once("enum Code as \"code\" {").unwrap();
    let (variants, _) = rest.split_once('}').unwrap();

    // Each variant is `Name = "code"`, so every second piece is a code.
    for code in variants.split('"').skip(1).step_by(2) {
        assert!(page.contains(&format!("| `{code}` |")), "{code}");
    }
}
