//! `vexary init`, `vexary advisory new` and `vexary schema`.

use super::*;

const NEW: &str = "advisory new --summary Leak --range <1.5.0";

#[test]
fn a_new_registry_passes_check_and_publishes_at_once() {
    for spec in ["1", "2"] {
        let home = Home::new();
        home.run(&["init", "team", "--name", "Acme: \"Tools\"", "--spec", spec])
            .exits(0);
        home.run(&["check", "team", "--strict"]).exits(0);
        home.run(&["index", "team", "--check"]).exits(0);
        assert_eq!(home.json("team/packages.json")["version"], spec);
        assert!(
            home.read("team/ci/vexary.yml")
                .contains("vexary check --format github")
        );
        run(&home, "key generate key.pem").exits(0);
        run(
            &home,
            "publish team --to site --base-url https://example.com --signing-key key.pem",
        )
        .exits(0);
    }
}

#[test]
fn init_replaces_nothing() {
    let home = Home::new();
    home.write("ci/vexary.yml", "mine");

    run(&home, "init --name acme").exits(0);
    let repo = home.read("repo.yaml");

    run(&home, "init --name other")
        .exits(2)
        .says("there is a registry here already");
    assert_eq!(
        (home.read("repo.yaml"), home.read("ci/vexary.yml")),
        (repo, "mine".to_owned())
    );

    run(&home, "init sub --prefix a/b")
        .exits(2)
        .says("`a/b` cannot be an advisory prefix");
    assert!(!home.path("sub").exists());
}

#[test]
fn a_team_without_zoi_packages_goes_from_advisory_to_verdict() {
    let home = Home::new();

    run(&home, "init --name acme").exits(0);
    run(
        &home,
        &format!("{NEW} --purl pkg:npm/%40acme/ui --cvss {CRITICAL} --alias CVE-2099-0001"),
    )
    .exits(0);
    run(&home, &format!("{NEW} --purl pkg:pypi/acme --severity low")).exits(0);
    run(&home, "check --strict").exits(0);
    run(&home, "index").exits(0);
    assert_eq!(
        keys(&home.json("advisories.json")["advisories"]),
        ["ACME-2026-0001", "ACME-2026-0002"]
    );

    let audit = || {
        run(
            &home,
            "audit pkg:npm/%40acme/ui@1.0.0 --source ./ --format json",
        )
    };
    assert_eq!(
        audit().exits(1).findings(),
        ["pkg:npm/%40acme/ui@1.0.0 CVE-2099-0001 untriaged"]
    );

    run(
        &home,
        "vex add --product pkg:npm/%40acme/ui@1.0.0 --vuln CVE-2099-0001 --status fixed",
    )
    .exits(0);
    run(&home, "check --strict").exits(0);
    assert_eq!(
        audit().exits(0).findings(),
        ["pkg:npm/%40acme/ui@1.0.0 CVE-2099-0001 fixed"]
    );
}

#[cfg(feature = "lua")]
#[test]
fn awkward_text_survives_in_a_new_advisory() {
    let home = registry();
    let summary = "no: \"quotes\" # 'and' \\ é\n- more";
    let flags = [
        "--package",
        "kettle",
        "--range",
        "*",
        "--cvss",
        CRITICAL,
        "--summary",
        summary,
    ];

    Run::of(home.command(&["advisory", "new"]).args(flags)).exits(0);
    run(&home, "index").exits(0);
    let known = &home.json("packages.json")["packages"]["kettle"]["vuln"][0];
    assert_eq!(
        [
            &known["summary"],
            &known["severity"],
            &known["affected_range"]
        ],
        [summary, "critical", "*"]
    );
}

#[cfg(feature = "lua")]
#[test]
fn a_faulty_advisory_is_not_written() {
    let home = registry();

    for sub_repo in ["main", "extra"] {
        define(
            &home,
            &format!("{sub_repo}/twin"),
            r#"metadata({ name = "twin", version = "1" })"#,
        );
    }

    for (flags, cause) in [
        ("--package kettle", "--cvss or --severity"),
        ("--package ketle --severity low", "no package `ketle`"),
        ("--package twin --severity low", "extra/twin"),
        (
            "--package kettle --severity low --sub-package spout",
            "unknown-sub-package",
        ),
        (
            "--package kettle --severity low --fixed-in 1.0.0",
            "fixed-in-range",
        ),
        ("--package kettle --cvss high", "CVSS"),
        (
            &format!("--package kettle --severity low --cvss {CRITICAL}"),
            "critical, not low",
        ),
        ("--purl pkg:npm/ui@1.0.0 --severity low", "has a version"),
    ] {
        run(&home, &format!("{NEW} {flags}")).exits(2).says(cause);
    }

    run(&home, "index").exits(0);
    assert_eq!(home.json("advisories.json")["advisories"], json!({}));

    run(&home, &format!("{NEW} --package extra/twin --severity low"))
        .exits(0)
        .says("extra/twin/ACME-2026-TEMP");
}

#[cfg(feature = "lua")]
#[test]
fn the_schemas_accept_our_files_and_refuse_wrong_ones() {
    let home = registry();
    write_advisory(&home, "ACME-2026-0001");
    let validator = |name: &str| {
        jsonschema::validator_for(&home.run(&["schema", name]).exits(0).json()).unwrap()
    };

    for spec in ["1", "2"] {
        run(&home, &format!("index --spec {spec}")).exits(0);
        for name in ["packages", "advisories"] {
            validator(name)
                .validate(&home.json(&format!("{name}.json")))
                .unwrap();
        }
    }

    for (name, good, bad) in [
        (
            "registries",
            json!({ "version": "1", "acme": { "git": "https://example.com/r" } }),
            json!({ "acme": {} }),
        ),
        (
            "repo",
            json!({ "name": "a", "repos": [{ "name": "main", "active": true }] }),
            json!({ "repos": [{}] }),
        ),
        (
            "advisory",
            json!({ "affected_range": "<1", "severity": "low" }),
            json!({ "severity": "low" }),
        ),
        (
            "advisories",
            json!({ "last_id": 1 }),
            json!({ "last_id": -1 }),
        ),
        (
            "packages",
            json!({ "packages": {} }),
            json!({ "packages": [] }),
        ),
        ("config", json!({}), json!({ "limits": 3 })),
    ] {
        let validator = validator(name);
        assert!(
            validator.is_valid(&good) && !validator.is_valid(&bad),
            "{name}"
        );
    }
}
