//! `vexary check` on a whole registry, and its output formats.

use super::*;

const ID: &str = "ACME-2026-0001";
const FILE: &str = "main/kettle/ACME-2026-0001.sec.yaml";

#[test]
fn each_fault_of_an_advisory_has_its_code() {
    let home = registry();
    let cvss = format!("cvss: {CRITICAL}\nsummary:");
    let cases: &[(&str, &str, &[&str])] = &[
        ("", "", &[]),
        ("<1.5.0", ">=1.0, <1.2 || ^1.4.1, <1.5", &[]),
        (
            "summary:",
            "x-owner: me\nsub_package: lid\nwithdrawn: 2026-03-01\nsummary:",
            &[],
        ),
        ("package: kettle", "purl: pkg:npm/ui", &[]),
        ("summary: Boils over\n", "", &["error missing-field"]),
        (
            "summary:",
            "references: one\nsummary:",
            &["error wrong-type"],
        ),
        ("high", "grave", &["error invalid-value"]),
        ("high", "High", &["warning invalid-value"]),
        ("<1.5.0", "soon", &["error invalid-value"]),
        ("fixed_in", "fixed-in", &["error misspelt-field"]),
        ("0001", "0002", &["error id-file-name"]),
        ("ACME", "OTHER", &["error id-file-name", "error id-prefix"]),
        ("<1.5.0", "<=1.5.0", &["error fixed-in-range"]),
        ("<1.5.0", ">=2.0.0, <1.0.0", &["error empty-range"]),
        ("<1.5.0", "<1.0.0 || >1.2.0, <1.1.0", &["error empty-range"]),
        ("summary:", &cvss, &["warning severity-cvss"]),
        ("kettle", "ketle", &["error unknown-package"]),
        (
            "summary:",
            "sub_package: spout\nsummary:",
            &["error unknown-sub-package"],
        ),
        ("\"<1.5.0\"", ">=1.0", &["error unreadable"]),
        ("summary:", "severity: low\nsummary:", &["error unreadable"]),
        (
            "summary:",
            "withdrawn: never\nsummary:",
            &["error invalid-value"],
        ),
    ];

    for (from, to, expected) in cases {
        home.write(FILE, advisory(ID).replacen(from, to, 1));
        assert_eq!(problems(&home, "."), *expected, "{from:?} as {to:?}");
    }
}

#[test]
fn a_registry_reports_the_problems_of_all_its_files_at_once() {
    let home = registry();
    write_advisory(&home, ID);
    home.write("main/kettle/sec.yaml", advisory(ID));
    home.write("repo.yaml", REPO.replace("community", "communal"));
    let listed = json!({
        "year": 2026, "last_id": 2, "advisories": { "ACME-2026-0002": "main/gone/sec.yaml" },
    });
    home.write("advisories.json", listed.to_string());
    home.write("packages.json", "{");
    define(&home, "main/odd", "os.exit()");
    let codes = [
        "broken-definition",
        "duplicate-id",
        "invalid-value",
        "missing-target",
        "unreadable",
    ];
    assert_eq!(
        problems(&home, "."),
        codes.map(|code| format!("error {code}"))
    );
}

#[test]
fn every_format_gives_the_place_the_code_and_the_way_out() {
    let home = registry();
    home.write(FILE, advisory(ID).replace("<1.5.0", "<2.0.0"));
    let text = run(&home, "check")
        .exits(1)
        .says(&format!("{FILE}:6:11"))
        .says("fixed_in: 1.5.0");
    text.says("error[fixed-in-range]")
        .says("end the range with <1.5.0");
    let annotation = format!("::error file={FILE},line=6,col=11,title=fixed-in-range::");
    assert!(
        run(&home, "check --format github")
            .exits(1)
            .stdout
            .starts_with(&annotation)
    );

    let problem = &run(&home, "check --format json").exits(1).json()["problems"][0];
    let place = json!([
        problem["file"],
        problem["line"],
        problem["column"],
        problem["excerpt"]
    ]);
    assert_eq!(place, json!([FILE, 6, 11, "fixed_in: 1.5.0"]));
}

#[test]
fn warnings_fail_only_when_strict() {
    let home = registry();
    home.write(FILE, advisory(ID).replace("high", "HIGH"));

    run(&home, "check").exits(0);
    run(&home, "check --strict").exits(1);
}

#[test]
fn a_files_text_cannot_start_an_annotation_or_move_the_cursor() {
    let home = registry();
    home.write(
        FILE,
        advisory(ID).replace("high", r#""a\n::notice::b\e[2J""#),
    );

    for format in ["text", "github"] {
        let output = run(&home, &format!("check --format {format}"))
            .exits(1)
            .stdout;
        assert!(
            !output.contains("\n::notice") && !output.contains('\x1b'),
            "{output}"
        );
    }
}

#[test]
fn a_registrys_documents_are_compared_with_each_other() {
    let home = registry();
    home.write(
        "vex/a.json",
        openvex(json!([statement("pkg:npm/app@1.0.0", "affected")])).to_string(),
    );
    home.write(
        "vex/b.json",
        openvex(json!([statement("pkg:npm/app@1.0.0", "fixed")])).to_string(),
    );
    home.write("main/kettle/data.json", "[1]");
    assert_eq!(problems(&home, "."), ["error contradiction"]);

    run(&home, "check").says("vex/a.json").says("vex/b.json");
}
