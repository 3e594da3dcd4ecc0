//! The output formats.

use super::*;

/// Audits in a format, with the clock of VEX output fixed.
fn rendered(home: &Home, arguments: &str, format: &str) -> Run {
    let line = format!("audit {arguments} --source ./osv --format {format}");
    Run::of(
        home.command(&line.split(' ').collect::<Vec<_>>())
            .env("SOURCE_DATE_EPOCH", "1700000000"),
    )
}

/// Asserts that an object has these fields, whatever others it has.
#[track_caller]
fn assert_fields(actual: &Value, expected: Value) {
    for (key, value) in expected.as_object().unwrap() {
        assert_eq!(&actual[key], value, "{key}");
    }
}

#[test]
fn the_example_has_an_open_finding_and_a_cleared_critical_one() {
    let home = Home::new();
    home.copy(crate::support::project("examples"), "examples");
    let line = "audit examples/sbom.cdx.json --source examples/registry --offline --fail-on";

    run(&home, &format!("{line} critical"))
        .exits(0)
        .says("1 open (1 high), 1 cleared")
        .says("1 critical");
    run(&home, &format!("{line} high"))
        .exits(1)
        .says("upgrade to 0.9.3");
}

#[test]
fn the_json_report_has_its_fixed_fields() {
    let home = project();
    home.write(
        "vex.json",
        openvex(&[with(
            says(MID, "not_affected"),
            json!({"/justification": "component_not_present"}),
        )]),
    );
    let report = audit(&home, "sbom.json --vex vex.json").exits(0).json();

    assert_fields(&report, json!({"schema_version": 1, "warnings": []}));
    assert_fields(
        report["sources"].as_array().unwrap().last().unwrap(),
        json!({"name": "osv", "verified": false}),
    );
    assert_fields(
        &report["inputs"][0],
        json!({"path": "sbom.json", "format": "cyclonedx", "components": 2, "unchecked": []}),
    );

    let finding = &report["inputs"][0]["findings"][0];
    let expected = json!({
        "id": CVE,
        "aliases": ["TEST-1"],
        "purl": LIB,
        "ref": LIB,
        "kind": "vulnerability",
        "severity": "high",
        "summary": "A flaw",
        "fixed_in": ["2.0.0"],
        "advisory_sources": ["osv"],
    });
    assert_fields(finding, expected);

    let expected = json!({
        "source": "--vex",
        "document": "vex.json",
        "product": MID,
        "status": "not_affected",
        "justification": "component_not_present",
        "timestamp": "2020-01-01T00:00:00Z",
        "decisive": true,
    });
    assert_fields(&finding["statements"][0], expected);
}

#[test]
fn the_table_puts_the_worst_first_and_fits_80_columns() {
    let home = project();
    let changes =
        json!({"/summary": "long ".repeat(60), "/database_specific": {"severity": "CRITICAL"}});
    home.write(
        "osv/mid.json",
        with(record("TEST-2", "npm", "mid"), changes).to_string(),
    );

    let table = rendered(&home, "sbom.json", "table")
        .exits(1)
        .says("2 open (1 critical, 1 high)")
        .stdout;
    assert!(table.find("TEST-2").unwrap() < table.find(CVE).unwrap());
    assert!(
        table.lines().all(|line| line.chars().count() <= 80),
        "{table}"
    );
}

#[test]
fn sarif_has_locations_stable_fingerprints_and_suppressions() {
    let home = project();
    home.write("vex.json", openvex(&[says("pkg:pypi/lib", "fixed")]));
    let [first, moved] = ["lib==1.0\n", "other==1\n\nlib==1.0\n"].map(|text| {
        home.write("requirements.txt", text);
        rendered(&home, "./requirements.txt --vex vex.json", "sarif").json()["runs"][0].clone()
    });

    let result = &moved["results"][0];
    let place =
        json!({"artifactLocation": {"uri": "requirements.txt"}, "region": {"startLine": 3}});
    assert_eq!(result["locations"][0]["physicalLocation"], place);
    assert_eq!(
        result["partialFingerprints"].as_object().unwrap(),
        first["results"][0]["partialFingerprints"]
            .as_object()
            .unwrap()
    );
    assert_eq!(result["suppressions"][0]["status"], "accepted");
    assert_eq!(
        moved["tool"]["driver"]["rules"][0]["properties"]["security-severity"],
        "8.0"
    );
}

#[test]
fn vex_output_fed_back_gives_the_same_open_and_cleared_findings() {
    let home = project();
    home.write(
        "vex.json",
        openvex(&[says(MID, "fixed"), says("pkg:cargo/mid", "fixed")]),
    );
    let mut copies = lockfiles::package_lock();
    copies["packages"]["node_modules/mid/node_modules/lib"] = json!({"version": "1.0.0"});
    let vulnerable_root = with(sbom(&[]), json!({"/metadata/component/purl": LIB}));
    home.write("own.json", openvex(&[says(LIB, "fixed")]));

    for (input, vex, expected) in [
        (copies.to_string(), "vex.json", "under_investigation fixed"),
        (lockfiles::CARGO.to_owned(), "vex.json", "fixed"),
        (inputs::TAG_VALUE.to_owned(), "vex.json", "fixed"),
        (
            lockfiles::GO_MOD.to_owned(),
            "vex.json",
            "under_investigation",
        ),
        (vulnerable_root.to_string(), "own.json", "fixed"),
    ] {
        home.write("input", &input);
        for format in ["openvex", "cyclonedx"] {
            home.write(
                "out.json",
                rendered(&home, &format!("input --vex {vex}"), format).stdout,
            );
            assert_eq!(
                status(&audit(&home, "input --vex out.json")),
                expected,
                "{format}: {input}"
            );
        }
    }
}

#[test]
fn vex_output_does_not_widen_a_clearance_to_other_products() {
    let home = project();
    home.write("Cargo.lock", lockfiles::CARGO);
    home.write(
        "vex.json",
        openvex(&[says("pkg:cargo/mid", "not_affected")]),
    );
    // CycloneDX can name only one product, the root.
    for (format, input) in [
        ("openvex", "Cargo.lock"),
        ("cyclonedx", "Cargo.lock --product pkg:cargo/app@1.0.0"),
    ] {
        home.write(
            "out.json",
            rendered(&home, &format!("{input} --vex vex.json"), format)
                .exits(0)
                .stdout,
        );
        assert_eq!(
            status(&audit(&home, "pkg:cargo/lib@1.0.0 --vex out.json")),
            "untriaged",
            "{format}"
        );
    }
}

#[test]
fn text_from_documents_stays_text_in_every_output() {
    let text = "=cmd <script>x</script> \u{1b}[31m \u{9b}1m \u{202e} a|b `c`\n# d";
    let home = home_with(
        &[CVE, "TEST-2"].map(|id| with(record(id, "npm", "lib"), json!({"/summary": text}))),
    );
    let components = json!([{"bom-ref": text, "name": text, "purl": LIB}, {"name": text}]);
    home.write(
        "sbom.json",
        with(sbom(&[]), json!({"/components": components})).to_string(),
    );
    let statement = with(
        says(LIB, "not_affected"),
        json!({"/impact_statement": text}),
    );
    home.write(
        "vex.json",
        with(
            openvex(&[statement, says(text, "fixed")]).parse().unwrap(),
            json!({"/author": text}),
        )
        .to_string(),
    );

    let output =
        |format| rendered(&home, "sbom.json --vex vex.json --show-cleared", format).exits(1);
    let all = [
        "table",
        "json",
        "sarif",
        "openvex",
        "cyclonedx",
        "markdown",
        "html",
        "csv",
    ]
    .map(output);
    let explained = run(
        &home,
        &format!("explain {CVE} sbom.json --source ./osv --vex vex.json"),
    )
    .exits(0);

    for run in all.iter().chain([&explained]) {
        let both = format!("{}{}", run.stdout, run.stderr);
        assert!(
            both.contains("=cmd") && !both.contains(['\u{1b}', '\u{9b}', '\u{202e}']),
            "{both:?}"
        );
    }

    let [.., markdown, html, csv] = all.map(|run| run.stdout);
    assert!(
        ["<script>", "a|b", " `c", "\n# d"]
            .iter()
            .all(|markup| !markdown.contains(markup)),
        "{markdown}"
    );
    assert!(!html.contains("<script>x"));

    let rows: Vec<_> = csv::Reader::from_reader(csv.as_bytes())
        .into_records()
        .map(Result::unwrap)
        .collect();
    assert_eq!(rows.len(), 2);
    assert!(
        rows.iter().flatten().all(|cell| !cell.starts_with('=')),
        "{csv}"
    );
}

#[test]
fn a_second_run_gives_the_same_bytes() {
    let home = project();
    for format in ["json", "sarif", "openvex", "cyclonedx", "markdown", "csv"] {
        let [first, second] = [(); 2].map(|()| {
            rendered(&home, "sbom.json pkg:pypi/lib@1", format)
                .exits(1)
                .stdout
        });
        assert_eq!(first, second);
    }
}

#[test]
fn completions_know_the_flags() {
    for shell in ["bash", "zsh", "fish"] {
        run(&Home::new(), &format!("completions {shell}"))
            .exits(0)
            .says("fail-on");
    }
}

#[test]
fn the_report_never_overwrites_what_was_read() {
    let home = project();
    home.write("vex.json", openvex(&[says("pkg:npm/other", "fixed")]));
    for file in ["sbom.json", "vex.json"] {
        let before = home.read(file);
        rendered(
            &home,
            &format!("sbom.json --vex vex.json -o ./{file}"),
            "openvex",
        )
        .exits(2)
        .says(file);
        assert_eq!(home.read(file), before);
    }
}

#[test]
fn a_report_never_replaces_a_file_that_was_found_in_a_folder() {
    let home = project();
    home.write("own/vex.json", openvex(&[says(LIB, "fixed")]));
    for file in ["sbom.json", "own/vex.json"] {
        let before = home.read(file);
        audit(&home, &format!(". --vex own -o {file}"))
            .exits(2)
            .says("would overwrite");
        assert_eq!(home.read(file), before);
    }
}

#[test]
fn an_earlier_cyclonedx_report_in_the_folder_is_not_audited() {
    let home = project();
    for _ in 0..2 {
        run(
            &home,
            "audit --source ./osv -f cyclonedx -o triage.cdx.json",
        )
        .exits(1);
    }
    home.write("sbom.json", sbom(&[(APP, "pkg:npm/lib@2.0.0")]).to_string());
    audit(&home, ".").exits(0);
    audit(&home, "triage.cdx.json").exits(1);
}

#[test]
fn a_failure_for_an_unknown_severity_is_explained() {
    let home = home_with(&[record(CVE, "npm", "lib")]);
    audit(&home, &format!("{LIB} --fail-on critical"))
        .exits(1)
        .says("unknown severity fails");
    assert_eq!(audit(&home, LIB).exits(1).stderr, "");
}
