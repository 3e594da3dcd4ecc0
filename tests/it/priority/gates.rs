//! The gates on exploitation, the filters, and what a borrowed severity means for the gate.

use super::*;

#[test]
fn only_fixable_keeps_a_finding_from_the_gate_but_not_from_the_report() {
    let home = project();
    run(&home, "audit sbom.json --fail-on critical").exits(1);
    run(&home, "audit sbom.json --only-fixable").exits(1);
    run(&home, "audit sbom.json --fail-on critical --only-fixable")
        .exits(0)
        .says("1 open (1 high), 0 cleared, 1 omitted (1 with no fix)")
        .says("Left out by --only-fixable: 1 critical");

    home.write(".home/config.toml", "[policy]\nonly_fixable = true\n");
    let report = run(&home, "audit sbom.json --fail-on critical -f json").exits(0);
    assert_eq!(finding(&report, "CVE-2099-0002")["omitted"], "no-fix");
    assert_eq!(finding(&report, "CVE-2099-0001").get("omitted"), None);

    let sarif = run(&home, "audit sbom.json -f sarif").json();
    let suppression = &sarif["runs"][0]["results"][0]["suppressions"][0];
    assert_eq!(suppression["justification"], "left out by --only-fixable");
}

#[test]
fn the_library_takes_the_filters_and_gates_from_the_config() {
    let home = project();
    let audit = |policy: &str| {
        home.write(".home/config.toml", format!("[policy]\n{policy}\n"));
        let options = vexary::Options::default()
            .home(home.path(".home"))
            .source(home.path("osv").display().to_string())
            .offline(true);
        vexary::Auditor::open(options)?.audit_path(home.path("sbom.json"))
    };

    let report = json!(audit("only_fixable = true").unwrap());
    assert_eq!(report["inputs"][0]["findings"][0]["omitted"], "no-fix");

    let error = audit("fail_on_exploited = true").unwrap_err();
    assert!(error.to_string().contains("KEV"));
}

#[test]
fn a_baseline_does_not_excuse_what_it_omitted_once_that_has_a_fix() {
    let home = project();
    run(&home, "audit sbom.json --only-fixable -f json -o base.json").exits(1);
    run(&home, "audit sbom.json --only-fixable --baseline base.json").exits(0);

    let now_fixed = record("CVE-2099-0002", "pad", "CRITICAL", Some("1.0.1"));
    home.write("osv/pad.json", now_fixed.to_string());
    run(&home, "audit sbom.json --only-fixable --baseline base.json").exits(1);
}

#[test]
fn a_gate_without_its_data_is_no_pass() {
    for (flag, setting, feed) in [
        ("--fail-on-exploited", "fail_on_exploited = true", "KEV"),
        ("--fail-on-epss 0.5", "fail_on_epss = 1", "EPSS scores"),
    ] {
        let home = project();
        run(&home, &format!("audit pkg:npm/qs@2.0.0 {flag}"))
            .exits(2)
            .says("INCOMPLETE")
            .says(feed);

        home.write(".home/config.toml", format!("[policy]\n{setting}\n"));
        run(&home, "audit sbom.json --fail-on never")
            .exits(2)
            .says(feed);
        run(&home, "explain CVE-2099-0001 sbom.json").exits(0);
    }
}

#[test]
fn a_threshold_that_is_no_probability_is_refused() {
    let home = project();
    for value in ["10", "nan", "10%", "-0.1"] {
        run(&home, &format!("audit sbom.json --fail-on-epss={value}"))
            .exits(2)
            .says("from 0 to 1");
    }

    for (setting, complaint) in [
        ("fail_on_epss = 50", "from 0 to 1"),
        ("omit = ['peer']", "dev"),
    ] {
        home.write(".home/config.toml", format!("[policy]\n{setting}\n"));
        run(&home, "audit sbom.json")
            .exits(2)
            .says("config.toml:2")
            .says(complaint);
    }
}

#[test]
fn a_severity_is_borrowed_from_another_source_and_another_package() {
    let home = project();
    home.write(
        "osv/qs.json",
        record("CVE-2099-0001", "qs", "", Some("2.0.0")).to_string(),
    );
    run(&home, "audit pkg:npm/qs@1.0.0 --fail-on high").exits(1);

    let mut rated = record("GHSA-2222-3333-4444", "fork-of-qs", "MODERATE", None);
    rated["aliases"] = json!(["CVE-2099-0001"]);
    home.write("github/rated.json", rated.to_string());

    let line = "audit pkg:npm/qs@1.0.0 --fail-on high --source ./github";
    run(&home, line)
        .exits(0)
        .says("rated by GHSA-2222-3333-4444 (github)");

    let borrowed = finding(&run(&home, &format!("{line} -f json")), "CVE-2099-0001");
    assert_eq!(borrowed["severity"], "medium");
    assert_eq!(borrowed["severity_source"], "GHSA-2222-3333-4444 (github)");
}
