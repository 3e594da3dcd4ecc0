//! `vexary index`: ids for drafts, and the two index files.

use super::*;

const DRAFT: &str = "main/kettle/ACME-2026-TEMP.sec.yaml";

fn record(home: &Home, year: u32, last_id: u32) {
    home.write(
        "advisories.json",
        json!({ "year": year, "last_id": last_id, "advisories": {} }).to_string(),
    );
}

#[test]
fn a_draft_gets_the_next_id_in_the_registrys_style() {
    for (year, last_id, existing, expected) in [
        (2026, 0, None, "ACME-2026-0001"),
        (2026, 7, Some("ACME-2026-A0007"), "ACME-2026-C0008"),
        (2026, 2, Some("ACME-2026-0009"), "ACME-2026-0010"),
        (2026, 9, Some("ACME-2026-0002"), "ACME-2026-0010"),
        (2025, 40, Some("ACME-2025-D0040"), "ACME-2026-C0001"),
        (2025, 40, Some("ACME-2026-0003"), "ACME-2026-0004"),
        (2027, 3, None, "ACME-2027-0004"),
        (2026, 9999, None, "ACME-2026-10000"),
    ] {
        let home = registry();
        record(&home, year, last_id);
        if let Some(id) = existing {
            write_advisory(&home, id);
        }
        write_advisory(&home, "ACME-2026-TEMP");
        run(&home, "index").exits(0).says(expected);
        let path = format!("main/kettle/{expected}.sec.yaml");
        assert_eq!(home.read(&path), advisory(expected));
        assert_eq!(home.json("advisories.json")["advisories"][expected], path);
        assert!(!home.path(DRAFT).exists());
        run(&home, "index --check").exits(0);
    }
}

#[test]
fn the_id_of_a_deleted_or_copied_advisory_is_not_given_again() {
    let home = registry();
    write_advisory(&home, "ACME-2026-TEMP");

    run(&home, "index").exits(0);
    std::fs::rename(
        home.path("main/kettle/ACME-2026-0001.sec.yaml"),
        home.path(DRAFT),
    )
    .unwrap();
    run(&home, "index").exits(0);
    assert_eq!(
        keys(&home.json("advisories.json")["advisories"]),
        ["ACME-2026-0002"]
    );
}

#[test]
fn assigning_an_id_keeps_comments_and_layout() {
    let home = registry();
    let text = |id: &str| {
        format!(
            "# Café\n\n{}\n# End\n",
            advisory(&format!("  '{id}'   # set later"))
        )
        .replace('\n', "\r\n")
    };
    home.write(DRAFT, text("TBD"));

    run(&home, "index").exits(0);
    assert_eq!(
        home.read("main/kettle/ACME-2026-0001.sec.yaml"),
        text("ACME-2026-0001")
    );
}

#[test]
fn a_draft_in_a_legacy_code_page_is_not_garbled() {
    let home = registry();
    let bytes = |id| [advisory(id).as_bytes(), b"# \xd7\xe0\xe9\n"].concat();
    home.write(DRAFT, bytes("TBD"));
    let (path, id) = match run(&home, "index").status {
        0 => ("main/kettle/ACME-2026-0001.sec.yaml", "ACME-2026-0001"),
        _ => (DRAFT, "TBD"),
    };
    assert_eq!(std::fs::read(home.path(path)).unwrap(), bytes(id));
}

#[test]
fn a_run_cut_short_at_any_step_ends_the_same_when_repeated() {
    let outcomes = [
        [("A-TEMP", "TBD"), ("B-TEMP", "TBD")],
        [("A-TEMP", "ACME-2026-0001"), ("B-TEMP", "TBD")],
        [("ACME-2026-0001", "ACME-2026-0001"), ("B-TEMP", "TBD")],
        [
            ("ACME-2026-0001", "ACME-2026-0001"),
            ("B-TEMP", "ACME-2026-0002"),
        ],
        [
            ("ACME-2026-0001", "ACME-2026-0001"),
            ("ACME-2026-0002", "ACME-2026-0002"),
        ],
    ]
    .map(|files| {
        let home = registry();
        record(&home, 2026, 0);
        for ((name, id), summary) in files.into_iter().zip(["First", "Second"]) {
            home.write(
                &format!("main/kettle/{name}.sec.yaml"),
                advisory(id).replace("Boils over", summary),
            );
        }
        run(&home, "index").exits(0);
        [home.read("advisories.json"), home.read("packages.json")]
    });

    for outcome in &outcomes {
        assert_eq!(outcome, &outcomes[0]);
    }
}

#[test]
fn check_writes_nothing_and_fails_only_while_stale() {
    let home = registry();
    write_advisory(&home, "ACME-2026-TEMP");

    run(&home, "index --check").exits(1).says("no id yet");
    assert!(home.path(DRAFT).exists() && !home.path("packages.json").exists());

    run(&home, "index").exits(0);
    Run::of(
        home.command(&["index", "--check"])
            .env("SOURCE_DATE_EPOCH", "1900000000"),
    )
    .exits(0);
    define(
        &home,
        "main/kettle",
        r#"metadata({ name = "kettle", version = "2.1.0" })"#,
    );

    run(&home, "index --check")
        .exits(1)
        .says("packages.json is stale");
}

#[test]
fn version_one_has_the_specifications_shape() {
    let home = registry();
    let code = r#"metadata({ name = "kettle", version = "2.0.0",
            description = "Boils", sub_packages = { "lid" } })
        dependencies({ runtime = { "zoi:water" }, build = { "native:make" } })"#;
    define(&home, "main/kettle", code);
    write_advisory(&home, "ACME-2026-0001");

    run(&home, "index").exits(0);
    let kettle = json!({
        "description": "Boils", "repo": "main/kettle", "repo_type": "official", "version": "2.0.0",
        "sub_packages": { "lid": {} }, "dependencies": ["zoi:water"],
        "vuln": [{
            "id": "ACME-2026-0001", "severity": "high", "affected_range": "<1.5.0",
            "fixed_in": "1.5.0", "summary": "Boils over",
        }],
    });
    assert_eq!(
        home.json("packages.json"),
        json!({ "version": "1", "packages": { "kettle": kettle } })
    );

    let listed = json!({ "ACME-2026-0001": "main/kettle/ACME-2026-0001.sec.yaml" });
    assert_eq!(
        home.json("advisories.json"),
        json!({ "version": "1", "last_id": 1, "year": 2026, "advisories": listed })
    );
}

#[test]
fn namesakes_are_both_kept_and_version_two_stays() {
    let home = registry();
    define(
        &home,
        "extra/kettle",
        r#"metadata({ name = "kettle", version = "0.1.0" })"#,
    );
    write_advisory(&home, "ACME-2026-0001");

    for (command, mark) in [("index", ""), ("index --spec 2", "@"), ("index", "@")] {
        run(&home, command).exits(0);
        let packages = &home.json("packages.json")["packages"];
        let [extra, main] = ["extra", "main"].map(|sub_repo| format!("{mark}{sub_repo}/kettle"));
        assert_eq!(keys(packages), [&extra, &main]);
        assert_eq!(packages[&main]["vuln"][0]["id"], "ACME-2026-0001");
        assert_eq!(packages[&extra]["vuln"][0], Value::Null);
    }
}

#[test]
fn a_bad_advisory_stops_the_run_before_anything_is_written() {
    for (text, cause) in [
        (
            advisory("ACME-2026-0001"),
            "its id ACME-2026-0001 is also that of",
        ),
        (advisory("ACME-2026-0002").replace("<1.5.0", "soon"), "soon"),
        ("a: [".to_owned(), "bad.sec.yaml:1:"),
    ] {
        let home = registry();
        write_advisory(&home, "ACME-2026-0001");
        write_advisory(&home, "ACME-2026-TEMP");
        home.write("main/kettle/bad.sec.yaml", text);
        run(&home, "index")
            .exits(2)
            .says("bad.sec.yaml")
            .says(cause);
        assert!(home.path(DRAFT).exists() && !home.path("packages.json").exists());
    }
}

#[test]
fn only_a_clear_withdrawal_takes_an_advisory_out() {
    for (value, is_kept) in [
        ("true", false),
        ("2026-03-01", false),
        ("false", true),
        ("null", true),
        ("never", true),
    ] {
        let home = registry();
        home.write(
            "main/kettle/sec.yaml",
            format!("{}withdrawn: {value}\n", advisory("ACME-2026-0001")),
        );
        run(&home, "index").exits(0);
        assert_eq!(
            home.json("packages.json")["packages"]["kettle"]["vuln"].is_array(),
            is_kept,
            "{value}"
        );
    }
}

#[test]
fn an_advisory_that_reaches_no_package_is_named() {
    let home = registry();
    home.write(
        "advisories/ACME-2026-0001.sec.yaml",
        advisory("ACME-2026-0001").replace("kettle", "ketle"),
    );

    run(&home, "index")
        .exits(0)
        .says("ACME-2026-0001 is in no package's entry");
}

#[test]
fn a_misnamed_advisory_still_reaches_the_package_beside_it() {
    let home = registry();
    home.write(
        "main/kettle/ACME-2026-0001.sec.yaml",
        advisory("ACME-2026-0001").replace("kettle", "ketle"),
    );

    run(&home, "index").exits(0);
    assert_eq!(
        home.json("packages.json")["packages"]["kettle"]["vuln"][0]["id"],
        "ACME-2026-0001"
    );
}
