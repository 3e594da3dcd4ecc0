//! `vexary vex import`.

use super::csaf::{router_status, shop};
use super::*;

const SHOP: &str = "pkg:golang/example.com/shop@v1.0.0";
const CLEAR: &str = "--status not_affected --justification component_not_present";

fn import(home: &Home, name: &str, list: &str, options: &str) -> Run {
    home.write(name, list);
    run(
        home,
        format!("vex import {name} --product {SHOP} {options}").trim(),
    )
}

/// Each statement as `id status subcomponent: words`, sorted.
#[track_caller]
fn summary(run: &Run) -> Vec<String> {
    let line = |statement: &Value| {
        let text = |pointer| statement.pointer(pointer).and_then(Value::as_str);
        let subject = [
            "/vulnerability/name",
            "/status",
            "/products/0/subcomponents/0/@id",
        ];
        let words = ["/justification", "/impact_statement", "/status_notes"];

        let subject: Vec<&str> = subject.into_iter().filter_map(text).collect();
        let words: Vec<&str> = words.into_iter().filter_map(text).collect();
        format!("{}: {}", subject.join(" "), words.join(" "))
    };

    let document = run.json();
    let mut lines: Vec<String> = document["statements"]
        .as_array()
        .unwrap()
        .iter()
        .map(line)
        .collect();
    lines.sort();
    lines
}

#[test]
fn trivyignore_gives_comments_as_reasons_and_skips_other_checks() {
    let list = "\u{feff}# Accept the risk\r\n# until the upgrade\r\n\
                CVE-2099-0001 exp:2999-01-31\r\nGHSA-2222-3333-4444\r\n\r\n\
                cve-2099-0002 # Not reachable\r\nRHSA-2024:1234\r\n\
                AVD-DS-0002\r\ngeneric-api-key\r\nGPL-3.0\r\n";
    let imported = import(&Home::new(), ".trivyignore", list, "").exits(0);

    assert_eq!(
        summary(&imported),
        [
            "CVE-2099-0001 under_investigation: Accept the risk until the upgrade. \
             Review by 2999-01-31.",
            "CVE-2099-0002 under_investigation: Not reachable",
            "GHSA-2222-3333-4444 under_investigation: Accept the risk until the upgrade",
            "RHSA-2024:1234 under_investigation: Imported from .trivyignore.",
        ]
    );
    imported.says(".trivyignore:8: not imported: AVD-DS-0002");
}

#[test]
fn trivys_yaml_keeps_purls_and_does_not_clear_beyond_paths() {
    let list = "\
vulnerabilities:
  - id: CVE-2099-0001
    purls: [\"pkg:npm/left@1.0.0\"]
    statement: Only in tests.
    expired_at: 2999-01-31
  - id: CVE-2099-0002
    paths: [docs/package-lock.json]
misconfigurations:
  - id: AVD-DS-0001
";
    let imported = import(&Home::new(), ".trivyignore.yaml", list, CLEAR).exits(0);

    assert_eq!(
        summary(&imported),
        [
            "CVE-2099-0001 not_affected pkg:npm/left@1.0.0: component_not_present \
             Only in tests. Review by 2999-01-31.",
            "CVE-2099-0002 under_investigation: Imported from .trivyignore.yaml. \
             (on import: a statement cannot be limited by paths).",
        ]
    );
    imported.says(".trivyignore.yaml:6: CVE-2099-0002 is under_investigation");
}

#[test]
fn a_grype_rule_clears_only_with_a_justification_and_an_exact_package() {
    let list = "\
ignore:
  - vulnerability: CVE-2099-0001
    reason: Unused.
    vex-status: not_affected
    vex-justification: vulnerable_code_not_present
    package: {name: left, version: 1.10, type: npm}
  - vulnerability: CVE-2099-0002 # Why not
    vex-status: not_affected
  - vulnerability: CVE-2099-0003
    reason: 'not_affected: component_not_present. Gone.'
    fix-state: wont-fix
    package: {name: 'lib.*', type: npm}
  - package: {name: left}
";
    let imported = import(&Home::new(), ".grype.yaml", list, "").exits(0);

    assert_eq!(
        summary(&imported),
        [
            "CVE-2099-0001 not_affected pkg:npm/left@1.10: vulnerable_code_not_present Unused.",
            "CVE-2099-0002 under_investigation: Why not \
             (on import: the entry gives no justification).",
            "CVE-2099-0003 under_investigation: Gone. (on import: a statement cannot be limited \
             by fix-state, package.name, package.type).",
        ]
    );
    imported.says(".grype.yaml:13: not imported");
}

#[test]
fn osv_scanners_dates_are_review_dates_and_an_expired_ignore_clears_nothing() {
    let list = r#"
[[IgnoredVulns]]
id = "GO-2099-0001"
ignoreUntil = 2999-01-31
reason = "No SSH."

[[IgnoredVulns]]
ID = "GO-2099-0002"
ignoreUntil = 2020-01-31T12:00:00Z
reason = "Old."

[[PackageOverrides]]
name = "left"
ignore = true
"#;
    let imported = import(&Home::new(), "osv-scanner.toml", list, CLEAR).exits(0);

    assert_eq!(
        summary(&imported),
        [
            "GO-2099-0001 not_affected: component_not_present No SSH. Review by 2999-01-31.",
            "GO-2099-0002 under_investigation: Old. (on import: the ignore expired on \
             2020-01-31). Review by 2020-01-31.",
        ]
    );
    imported.says("osv-scanner.toml:12: not imported");
}

#[test]
fn cargo_deny_has_strings_tables_and_yanked_crates() {
    let list = r#"
[advisories]
ignore-expiry = "2999-12-31"
ignore = [
    # Waiting for upstream.
    "RUSTSEC-2099-0001",
    { id = "RUSTSEC-2099-0002", reason = "Unused.", expiry = "2999-01-31" },
    { id = "RUSTSEC-2099-0003", reason = "New.", expiry = "P30D" },
    "yanked@0.1.1",
    { crate = "other@0.1.1", reason = "No successor." },
]
"#;
    let imported = import(&Home::new(), "deny.toml", list, "--status fixed").exits(0);

    assert_eq!(
        summary(&imported),
        [
            "RUSTSEC-2099-0001 fixed: Waiting for upstream. Review by 2999-12-31.",
            "RUSTSEC-2099-0002 fixed: Unused. Review by 2999-01-31.",
            "RUSTSEC-2099-0003 under_investigation: New. \
             (on import: a statement cannot be limited by expiry P30D).",
        ]
    );
    imported
        .says("deny.toml:9: not imported")
        .says("deny.toml:10:");
}

#[test]
fn cargo_audit_gives_comments_as_reasons() {
    let list = "[advisories]\nignore = [\n  \"RUSTSEC-2099-0001\", # Not on Linux.\n]\n";
    let imported = import(&Home::new(), "audit.toml", list, "--review-by 2999-01-31").exits(0);

    assert_eq!(
        summary(&imported),
        ["RUSTSEC-2099-0001 under_investigation: Not on Linux. Review by 2999-01-31."]
    );
}

#[test]
fn an_ignore_clears_nothing_until_the_user_says_so_and_a_second_run_adds_nothing() {
    let home = shop();
    let again = |options: &str| {
        let options = format!("-o vex.json {options}");
        import(&home, ".trivyignore", "CVE-2099-1002\n", &options).exits(0)
    };

    again("").says("1 statement added");
    assert_eq!(router_status(&home, "vex.json"), "under_investigation");
    again(CLEAR).says("1 statement added");
    assert_eq!(router_status(&home, "vex.json"), "not_affected");

    let before = home.read("vex.json");
    again(CLEAR).says("0 statements added");
    again("").says("0 statements added");
    assert_eq!(home.read("vex.json"), before);
    assert_eq!(problems(&home, "vex.json"), [""; 0]);
}

#[test]
fn a_clearance_from_a_list_does_not_overrule_a_decision() {
    let home = shop();
    let add = "vex add vex.json --vuln CVE-2099-1002 --status affected --action Upgrade";
    run(&home, &format!("{add} --product {SHOP}")).exits(0);

    let options = format!("-o vex.json {CLEAR}");
    import(&home, ".trivyignore", "CVE-2099-1002\n", &options).says("1 left out");
    assert_eq!(router_status(&home, "vex.json"), "affected");
}

#[test]
fn a_bad_list_is_named_with_its_line_and_nothing_is_written() {
    let bad_lists = [
        (
            ".trivyignore",
            "\nCVE-2099-0001 exp:31.01.2999",
            ".trivyignore:2",
        ),
        (
            ".trivyignore.yaml",
            "vulnerabilities:\n  - statement: x",
            ".yaml:2",
        ),
        (
            ".trivyignore.yaml",
            "vulnerabilities:\n- id: A-1\n  purls: x",
            "must be a list",
        ),
        (".grype.yaml", "ignore:\n  - CVE-2099-0001", ".grype.yaml:2"),
        (
            "osv-scanner.toml",
            "[[IgnoredVulns]]\nid = 4",
            "must be a string",
        ),
        ("deny.toml", "[advisories\n", "deny.toml:1"),
        ("Cargo.toml", "[package]\n", "no ignore list"),
    ];

    for (name, list, message) in bad_lists {
        let home = Home::new();
        import(&home, name, list, "-o vex.json")
            .exits(2)
            .says(message);
        assert!(!home.path("vex.json").exists());
    }
}

#[test]
fn not_affected_needs_a_justification() {
    let imported = import(
        &Home::new(),
        ".trivyignore",
        "CVE-2099-0001",
        "--status not_affected",
    );
    imported.exits(2).says("--justification");
}
