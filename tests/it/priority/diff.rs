//! `vexary diff`, on inputs and on JSON reports.

use super::*;

/// A finding in `pkg:npm/lib`, with any further fields.
fn entry(id: &str, status: &str, more: Value) -> Value {
    let mut entry = json!({
        "id": id,
        "purl": "pkg:npm/lib@1.0.0",
        "severity": "low",
        "status": status,
    });
    for (key, value) in more.as_object().unwrap() {
        entry[key] = value.clone();
    }
    entry
}

fn open(id: &str) -> Value {
    entry(id, "untriaged", json!({}))
}

fn exploited(id: &str) -> Value {
    let listing = json!({"since": "2025-08-25", "ransomware": false, "source": "kev"});
    entry(id, "untriaged", json!({"exploited": listing}))
}

fn report(findings: &[Value]) -> Value {
    json!({"schema_version": 1, "inputs": [{"path": "sbom.json", "findings": findings}]})
}

fn home_with(old: &[Value], new: &[Value]) -> Home {
    let home = project();
    home.write("old.json", report(old).to_string());
    home.write("new.json", report(new).to_string());
    home
}

/// The changes of a JSON diff, as `kind id`.
fn changes(run: &Run) -> Vec<String> {
    let mut changes = Vec::new();
    for (kind, list) in run.json().as_object().unwrap() {
        for finding in list.as_array().into_iter().flatten() {
            changes.push(format!("{kind} {}", finding["id"].as_str().unwrap()));
        }
    }
    changes
}

#[test]
fn each_kind_of_change_is_told_in_each_format() {
    let cleared = |id| entry(id, "not_affected", json!({}));
    let home = home_with(
        &[
            open("A-1"),
            open("A-2"),
            cleared("A-3"),
            open("A-4"),
            open("A-5"),
            cleared("A-7"),
        ],
        &[
            open("A-1"),
            cleared("A-2"),
            open("A-3"),
            exploited("A-4"),
            open("A-6"),
            cleared("A-8"),
        ],
    );

    assert_eq!(
        changes(&run(&home, "diff old.json new.json -f json").exits(1)),
        [
            "newly_exploited A-4",
            "new A-6",
            "reopened A-3",
            "newly_cleared A-2",
            "fixed A-5"
        ]
    );
    for format in ["table", "markdown"] {
        run(&home, &format!("diff old.json new.json -f {format}"))
            .exits(1)
            .says("1 newly exploited, 1 new, 1 reopened, 1 newly cleared, 1 fixed")
            .says("known exploited since 2025-08-25");
    }
}

#[test]
fn an_upgrade_or_a_new_cve_for_the_same_flaw_changes_nothing() {
    let renamed = json!({"aliases": ["GO-1"], "purl": "pkg:npm/lib@1.5.0"});
    let home = home_with(&[open("GO-1")], &[entry("CVE-2099-1", "affected", renamed)]);

    for line in ["diff old.json new.json", "diff new.json old.json"] {
        run(&home, line).exits(0).says("No changes; 1 still open");
    }
}

#[test]
fn one_open_copy_keeps_a_finding_open() {
    let home = home_with(
        &[open("A-1")],
        &[entry("A-1", "fixed", json!({})), open("A-1")],
    );
    run(&home, "diff old.json new.json")
        .exits(0)
        .says("No changes");
}

#[test]
fn a_package_that_is_no_longer_checked_is_not_fixed() {
    let home = home_with(&[open("A-1")], &[]);
    run(&home, "diff old.json new.json")
        .exits(0)
        .says("1 fixed");

    let mut blind = report(&[]);
    blind["inputs"][0]["unchecked"] = json!([{"component": "pkg:npm/lib"}]);
    home.write("new.json", blind.to_string());
    assert_eq!(
        changes(&run(&home, "diff old.json new.json -f json").exits(1)),
        ["unchecked A-1"]
    );
}

#[test]
fn the_gate_decides_the_exit_status() {
    let likely = json!({"epss": {"score": 0.5, "percentile": 0.9}, "dev": true});
    let home = home_with(&[], &[exploited("A-1"), entry("A-2", "untriaged", likely)]);

    for (flags, status) in [
        ("", 1),
        ("--fail-on high", 0),
        ("--only-fixable", 0),
        ("--fail-on never --only-fixable --fail-on-exploited", 1),
        ("--fail-on never --fail-on-epss 0.5", 1),
        ("--fail-on never --fail-on-epss 0.51", 0),
        ("--fail-on never --fail-on-epss 0.5 --omit dev", 0),
    ] {
        run(&home, &format!("diff old.json new.json {flags}")).exits(status);
    }
    run(&home, "diff new.json old.json --fail-on-exploited")
        .exits(2)
        .says("KEV");

    for omit in ["'dev'", "['dev']"] {
        let policy = format!("[policy]\nfail_on = 'never'\nfail_on_epss = 0.5\nomit = {omit}\n");
        home.write(".home/config.toml", policy);
        run(&home, "diff old.json new.json")
            .exits(0)
            .says("left out by --omit dev");
    }
}

#[test]
fn inputs_are_audited_and_may_be_held_against_a_report() {
    let home = project();
    home.write(
        "later/sbom.json",
        home.read("sbom.json").replace("qs@1.0.0", "qs@2.0.0"),
    );
    run(&home, "audit sbom.json -f json -o report.json").exits(1);

    for old in ["sbom.json", "report.json"] {
        let fixed = run(&home, &format!("diff {old} later -f json")).exits(0);
        assert_eq!(changes(&fixed), ["fixed CVE-2099-0001"]);
        run(&home, &format!("diff later {old}"))
            .exits(1)
            .says("via body-parser, express");
    }
    run(&home, "diff pkg:npm/qs@2.0.0 pkg:npm/qs@1.0.0")
        .exits(1)
        .says("1 new");
}

#[test]
fn what_cannot_be_compared_is_an_error_that_names_the_file() {
    let home = home_with(&[], &[json!({"id": "A-1"})]);
    home.write("later.json", r#"{"schema_version": 2, "inputs": []}"#);

    run(&home, "diff old.json new.json")
        .exits(2)
        .says("new.json:1")
        .says("purl");
    run(&home, "diff old.json later.json")
        .exits(2)
        .says("later.json")
        .says("newer");
    run(&home, "diff old.json absent.json")
        .exits(2)
        .says("absent.json");
    run(&home, "diff sbom.json pkg:cargo/lib@1.0.0")
        .exits(2)
        .says("could be checked");
    run(&home, "diff old.json sbom.json -o old.json")
        .exits(2)
        .says("would overwrite");
    run(&home, "diff - -").exits(2).says("standard input");
}

#[test]
fn a_long_diff_fits_in_a_comment() {
    let mut new: Vec<Value> = (0..3000)
        .map(|number| open(&format!("A-{number}")))
        .collect();
    new.push(exploited("Z-1"));
    let home = home_with(&[], &new);

    let comment = run(&home, "diff old.json new.json -f markdown")
        .says("Left out")
        .says("Z-1");
    assert!(comment.stdout.len() < 65_536);
}
