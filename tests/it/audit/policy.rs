//! The gate, and which statements may clear.

use super::*;

#[test]
fn fail_on_is_a_threshold_that_an_unknown_severity_always_reaches() {
    let (high, unknown) = (project(), home_with(&[record(CVE, "npm", "lib")]));
    for (level, exits) in [
        ("any", [1, 1]),
        ("low", [1, 1]),
        ("high", [1, 1]),
        ("critical", [0, 1]),
        ("never", [0, 0]),
    ] {
        assert_eq!(
            [&high, &unknown].map(|home| audit(home, &format!("{LIB} --fail-on {level}")).status),
            exits
        );
    }
}

#[test]
fn a_notice_fails_only_when_asked_or_once_it_has_a_cve() {
    let informational = json!({"/affected/0/database_specific": {"informational": "unmaintained"}});
    let notice = with(
        record("RUSTSEC-2099-0001", "crates.io", "lib"),
        informational,
    );
    let home = home_with(std::slice::from_ref(&notice));
    audit(&home, "pkg:cargo/lib@1.0.0").exits(0).says("notice");
    audit(&home, "pkg:cargo/lib@1.0.0 --fail-on-notices").exits(1);
    audit(
        &home_with(&[with(notice, json!({"/aliases": [CVE]}))]),
        "pkg:cargo/lib@1.0.0",
    )
    .exits(1);
}

#[test]
fn each_rule_works_as_a_flag_and_in_the_config() {
    let justified = with(
        says(MID, "not_affected"),
        json!({"/justification": "component_not_present"}),
    );
    let wanted = "vulnerable_code_not_present";
    let accept = [
        format!("--accept-justification {wanted}"),
        format!("accept_justifications = ['{wanted}']"),
    ];
    for (statement, flag, setting, exit) in [
        (
            &says(MID, "affected"),
            "--only-untriaged",
            "only_untriaged = true",
            0,
        ),
        (
            &justified,
            "--require-verified",
            "require_verified = true",
            1,
        ),
        (
            &justified,
            "--max-statement-age 180d",
            "max_statement_age = '180d'",
            1,
        ),
        (&justified, &accept[0], &accept[1], 1),
        (&says(MID, "not_affected"), &accept[0], &accept[1], 1),
    ] {
        let home = project();
        repository(&home, "hub", "pkg:npm/mid", std::slice::from_ref(statement));
        audit(&home, "sbom.json --source ./hub").exits(1 - exit);
        audit(&home, &format!("sbom.json --source ./hub {flag}")).exits(exit);
        home.write(".home/config.toml", format!("[policy]\n{setting}\n"));
        audit(&home, "sbom.json --source ./hub").exits(exit);
    }
}

#[test]
fn policy_never_silences_an_open_statement() {
    let home = project();
    repository(&home, "hub", "pkg:npm/mid", &[says(MID, "affected")]);
    let run = audit(
        &home,
        "sbom.json --source ./hub --require-verified --max-statement-age 1d",
    );
    assert_eq!(status(&run), "affected");
    home.write("vex.json", openvex(&[says(MID, "fixed")]));
    audit(
        &home,
        "sbom.json --source ./hub --require-verified --vex vex.json",
    )
    .exits(0);
}

#[test]
fn a_misspelled_setting_is_refused() {
    let home = project();
    home.write(".home/config.toml", "[policy]\nrequire_verifed = true\n");
    audit(&home, "sbom.json")
        .exits(2)
        .says("config.toml:2")
        .says("require_verifed");
}

#[test]
fn package_priority_lets_a_silent_source_hide_the_next() {
    let home = project();
    repository(
        &home,
        "first",
        "pkg:npm/mid",
        &[with(
            says(MID, "fixed"),
            json!({"/vulnerability/name": "X-1"}),
        )],
    );
    repository(&home, "second", "pkg:npm/mid", &[says(MID, "fixed")]);
    audit(&home, "sbom.json --source ./first --source ./second").exits(0);
    audit(
        &home,
        "sbom.json --source ./first --source ./second --priority package",
    )
    .exits(1);
}

#[test]
fn scope_limits_the_products_that_a_source_speaks_for() {
    let home = project();
    repository(&home, "hub", "pkg:npm/mid", &[says(MID, "fixed")]);
    for (scope, exit) in [("pkg:npm/m*", 0), ("pkg:npm/lib", 1)] {
        home.write(
            ".home/config.toml",
            format!("[[source]]\nname = 'hub'\nlocation = '../hub'\nscope = ['{scope}']"),
        );
        audit(&home, "sbom.json --source hub").exits(exit);
    }
}

#[test]
fn a_baseline_excuses_only_what_it_had_open() {
    let home = project();
    audit(&home, "sbom.json -o open.json").exits(1);
    audit(&home, "pkg:npm/lib@1.5.0 --baseline open.json")
        .exits(0)
        .says("in_baseline");
    audit(&home, "pkg:pypi/lib@1.0.0 --baseline open.json").exits(1);
    home.write("vex.json", openvex(&[says(MID, "fixed")]));
    audit(&home, "sbom.json --vex vex.json -o cleared.json").exits(0);
    audit(&home, "sbom.json --baseline cleared.json").exits(1);
    audit(&home, "sbom.json --baseline sbom.json")
        .exits(2)
        .says("--format json");
    home.write("osv/new.json", record("TEST-2", "npm", "lib").to_string());
    audit(&home, "sbom.json --baseline open.json").exits(1);
}
