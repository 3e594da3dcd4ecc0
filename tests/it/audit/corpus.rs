//! Real files, held against Trivy's and cargo-audit's answers and against the formats' schemas.

use std::collections::BTreeSet;

use super::*;
use crate::support::{assert_passes_schema, corpus};

const HUB: &str = "hubs/rancher-vexhub.tar.gz";
const ALL: [&str; 4] = ["osv/go.zip", "osv/crates.zip", "osv/pypi.zip", HUB];

pub fn audit_real(home: &Home, input: &str, sources: &[&str], options: &str) -> Run {
    let mut command = home.command(&["audit", &corpus(input), "--offline"]);
    for source in sources {
        command.args(["--source", &corpus(source)]);
    }
    Run::of(command.args(options.split_whitespace()))
}

pub fn verdicts(run: &Run) -> BTreeSet<String> {
    let line = |[package, id, status]: [String; 3]| {
        format!(
            "{package}\t{id}\t{}",
            if status == "not_affected" || status == "fixed" {
                "cleared"
            } else {
                "open"
            }
        )
    };
    cases::rows(run).into_iter().map(line).collect()
}

fn files(folder: &str) -> Vec<String> {
    let entries = ignore::WalkBuilder::new(corpus(folder))
        .standard_filters(false)
        .build()
        .map(Result::unwrap);
    let root = corpus("");
    entries
        .filter(|entry| entry.path().is_file())
        .map(|file| file.path().to_str().unwrap().replace(&root, ""))
        .collect()
}

// One test, since indexing the hub is the slow part.
#[test]
#[ignore = "needs the corpus"]
fn corpus_findings_equal_the_peers_and_survive_a_round_trip_as_vex() {
    let home = Home::new();
    for (input, sources, name) in [
        ("sboms/fleet-v0.14.3.cdx.json", &ALL[..], "fleet-v0.14.3"),
        ("sboms/fleet-v0.14.3.spdx.json", &ALL, "fleet-v0.14.3"),
        ("sboms/fleet-v0.14.3.spdx", &ALL, "fleet-v0.14.3"),
        ("reports/fleet-v0.14.3.trivy.json", &[HUB], "fleet-v0.14.3"),
        ("sboms/syft-1.18.1.cdx.json", &ALL, "syft-1.18.1"),
        ("sboms/syft-1.18.1.spdx.json", &ALL, "syft-1.18.1"),
        (
            "sboms/proton-bridge-v1.6.3.cdx.json",
            &ALL,
            "proton-bridge-v1.6.3",
        ),
        (
            "sboms/proton-bridge-v1.6.3.cdx.xml",
            &ALL,
            "proton-bridge-v1.6.3",
        ),
        ("lockfiles/rustsec/Cargo.lock", &ALL, "rustsec-cargo-lock"),
        (
            "lockfiles/webapp/requirements.txt",
            &ALL,
            "webapp-requirements",
        ),
    ] {
        let expected = std::fs::read_to_string(corpus(&format!("expected/{name}.tsv"))).unwrap();
        let expected: BTreeSet<String> = expected.lines().map(str::to_owned).collect();
        assert_eq!(
            verdicts(&audit_real(&home, input, sources, "-f json").exits(1)),
            expected,
            "{input}"
        );
        for (format, schema) in [
            ("openvex", "openvex_json_schema.json"),
            ("cyclonedx", "bom-1.6.schema.json"),
        ] {
            audit_real(&home, input, sources, &format!("-f {format} -o out.json")).exits(1);
            assert_passes_schema(schema, &home.json("out.json"));
            let again = audit_real(
                &home,
                input,
                &sources[..sources.len() - 1],
                "--vex out.json -f json",
            );
            assert_eq!(verdicts(&again), expected, "{input} through {format}");
        }
        assert_passes_schema(
            "sarif-schema-2.1.0.json",
            &audit_real(&home, input, sources, "-f sarif").json(),
        );
        let table = audit_real(&home, input, sources, "--show-cleared").stdout;
        assert_eq!(
            table.lines().find(|line| line.chars().count() > 80),
            None,
            "{input}"
        );
    }
    let written = audit_real(
        &home,
        "reports/fleet-v0.14.3.trivy.json",
        &[HUB],
        "-f original",
    )
    .json();
    let count = |key: &str| written["Results"][0][key].as_array().unwrap().len();
    assert_eq!(
        (
            count("Vulnerabilities"),
            count("ExperimentalModifiedFindings")
        ),
        (39, 29)
    );
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_records_are_all_read() {
    let sources = [&ALL[..], &["osv/yaml", "hubs/aqua-vexhub.tar.gz"]].concat();
    let run = audit_real(
        &Home::new(),
        "sboms/fleet-v0.14.3.cdx.json",
        &sources,
        "-f json",
    )
    .exits(1);
    assert!(!run.stderr.contains("skipped"), "{}", run.stderr);
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_vex_files_are_all_read() {
    let home = project();
    for file in files("vex") {
        let run = home.run(&[
            "audit",
            "sbom.json",
            "--source",
            "./osv",
            "--vex",
            &corpus(&file),
            "-f",
            "json",
        ]);
        assert_eq!(status(&run.exits(1)), "untriaged", "{file}");
    }
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_inputs_have_all_their_components() {
    let home = Home::new();
    let read =
        |file: &str| audit_real(&home, file, &ALL[..3], "-f json").json()["inputs"][0].clone();
    for file in ["sboms", "reports", "lockfiles"]
        .into_iter()
        .flat_map(files)
    {
        assert_ne!(read(&file)["components"], 0, "{file}");
    }
    for (file, components, unchecked) in [
        ("sboms/centos-7-cyclonedx.json", 3, 2),
        ("sboms/centos-7-cyclonedx.intoto.jsonl", 3, 2),
        ("sboms/dropwizard-1.3.15.cdx.json", 167, 167),
        ("reports/grype-sample.json", 2, 0),
        ("lockfiles/samples/go/replace-local.mod", 2, 1),
        ("lockfiles/samples/pip/with_versions.txt", 11, 4),
        ("lockfiles/samples/poetry/source-git.lock", 1, 1),
        // Trivy's node for `go.mod` only groups the modules.
        ("sboms/fleet-v0.14.3.cdx.json", 227, 0),
        ("sboms/fleet-v0.14.3.spdx.json", 227, 0),
        ("sboms/fleet-v0.14.3.spdx", 227, 0),
    ] {
        let input = read(file);
        let counts = (
            input["components"].as_u64().unwrap(),
            input["unchecked"].as_array().unwrap().len(),
        );
        assert_eq!(counts, (components, unchecked), "{file}");
    }
}
