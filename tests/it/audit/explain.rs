//! `vexary explain`.

use super::*;

fn explain(home: &Home, arguments: &str) -> Run {
    run(
        home,
        &format!("explain {CVE} sbom.json {arguments} --source ./osv"),
    )
    .exits(0)
}

#[test]
fn it_shows_the_range_the_paths_and_the_deciding_statement() {
    let home = project();
    home.write(
        "vex.json",
        openvex(&[with(
            says(MID, "not_affected"),
            json!({"/impact_statement": "Never called"}),
        )]),
    );

    let shown = explain(&home, "--vex vex.json")
        .says(">=0.5.0, <2.0.0")
        .says("└─ npm/mid")
        .says("Never called");
    assert!(!shown.stdout.contains("vex add"));

    run(&home, "explain test-1 sbom.json --source ./osv")
        .exits(0)
        .says(CVE);
    run(&home, &format!("explain {CVE} {MID} --source ./osv"))
        .exits(0)
        .says("not a finding");
    run(&home, "explain CVE-2099-9999 sbom.json --source ./osv")
        .exits(2)
        .says("no source knows");
}

#[test]
fn it_says_why_each_statement_did_not_decide() {
    let home = project();
    let newer = with(
        says(MID, "affected"),
        json!({"/timestamp": "2021-01-01T00:00:00Z"}),
    );
    for (statements, options, reason) in [
        (
            vec![says("pkg:npm/mid@0.9.0", "fixed")],
            "",
            "other version",
        ),
        (
            vec![says("pkg:npm/mid@1.0.0?arch=arm", "fixed")],
            "",
            "qualifier differs",
        ),
        (vec![newer, says(MID, "fixed")], "", "older"),
        (
            vec![says(APP, "affected"), says(MID, "fixed")],
            "",
            "outranked",
        ),
        (
            vec![says(MID, "fixed")],
            "--max-statement-age 1d",
            "not honoured",
        ),
    ] {
        home.write("vex.json", openvex(&statements));
        explain(&home, &format!("--vex vex.json {options}")).says(reason);
    }

    home.write(
        "sbom.json",
        sbom(&[(APP, MID), (MID, LIB), (APP, LIB)]).to_string(),
    );
    explain(&home, "--vex vex.json").says("one path is not covered");

    repository(&home, "hub", "pkg:npm/mid", &[says(MID, "fixed")]);
    home.write(
        ".home/config.toml",
        "[[source]]\nname = 'hub'\nlocation = '../hub'\nscope = ['pkg:pypi/*']",
    );
    let report = explain(&home, "--source hub -f json").json();
    assert!(
        column(&report["explanations"][0]["near_misses"], "reason")[0].starts_with("out of scope")
    );
}

#[test]
fn the_command_that_it_ends_with_clears_the_finding() {
    let lock = lockfiles::package_lock().to_string();
    for input in [
        &lock,
        inputs::TAG_VALUE,
        lockfiles::CARGO,
        lockfiles::GO_MOD,
        lockfiles::UV,
        "lib==1.0\n",
    ] {
        let home = project();
        home.write("sbom.json", input);

        let shown = explain(&home, "").stdout;
        let last_line = shown.trim_end().lines().last().unwrap().trim();
        run(&home, last_line.strip_prefix("vexary ").unwrap()).exits(0);
        audit(&home, "sbom.json --vex vex.openvex.json").exits(0);
    }
}
