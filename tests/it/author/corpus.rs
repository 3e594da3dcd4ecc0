//! The authoring commands on real files, from Zoi, the specifications and vendors.

use std::path::{Path, PathBuf};

use super::*;
use crate::support::{assert_passes_schema, corpus};

fn documents(folder: impl AsRef<Path>) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let all = paths.flat_map(|path| {
        if path.is_dir() {
            documents(path)
        } else {
            vec![path]
        }
    });
    all.filter(|path| {
        path.extension()
            .is_some_and(|ending| ending == "json" || ending == "yaml")
    })
    .collect()
}

#[cfg(feature = "lua")]
#[test]
#[ignore = "needs the corpus"]
fn corpus_registry_is_indexed_as_zoi_indexes_it() {
    let home = Home::new();
    let expected = Home::new();
    home.copy(corpus("zoi/registry"), "registry");
    expected.copy(corpus("zoi/v2"), ".");

    run(&home, "index registry").exits(0);
    let packages = home.json("registry/packages.json");
    assert_eq!(
        [&packages["version"], &packages["packages"]["quill"]["repo"]],
        ["1", "community/editors/quill"]
    );

    run(&home, "index registry --spec 2").exits(0);

    for name in ["packages.json", "advisories.json"] {
        assert_eq!(home.json(&format!("registry/{name}")), expected.json(name));
    }
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_zoi_files_and_vex_examples_have_no_errors() {
    for folder in ["zoi", "vex"] {
        Run::of(
            Home::new()
                .command(&["check", "--format", "github"])
                .args(documents(corpus(folder))),
        )
        .exits(0);
    }
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_specification_examples_have_no_errors() {
    let home = Home::new();
    let read = |name| std::fs::read_to_string(corpus(&format!("../specs/{name}.txt"))).unwrap();
    let text = read("zoi-specifications") + &read("vex-repository-0.1");
    let examples: Vec<&str> = text
        .split("\n\n")
        .filter(|block| {
            ["{\n", "version: ", "id: "]
                .iter()
                .any(|start| block.starts_with(start))
        })
        .collect();
    let names = "registries.json repo.yaml advisories.json sec.yaml packages.json \
                 vex-repository.json index.json";
    assert_eq!(examples.len(), names.split(' ').count());

    for (name, example) in names.split(' ').zip(examples) {
        home.write(name, example);
        home.run(&["check", name]).exits(0);
    }
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_schema_accepts_what_add_and_merge_write() {
    let home = Home::new();
    let merged = Run::of(
        home.command(&["vex", "merge"])
            .args(documents(corpus("vex"))),
    )
    .exits(0);
    assert_passes_schema("openvex_json_schema.json", &merged.json());

    home.copy(corpus("vex/openvex"), ".");

    for file in [
        "new.json",
        "v0.0.1.json",
        "v0.0.1-noversion.json",
        "v0.2.0.json",
    ] {
        for status in [
            "fixed",
            "affected --action Upgrade",
            "not_affected --justification component_not_present",
        ] {
            run(
                &home,
                &format!("vex add {file} --product pkg:npm/a --vuln CVE-2099-1 --status {status}"),
            )
            .exits(0);
        }
        assert_passes_schema("openvex_json_schema.json", &home.json(file));
    }
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_rancher_hub_has_its_four_known_errors() {
    let report = Home::new()
        .run(&["check", &corpus("hubs/rancher-vexhub.tar.gz"), "-f", "json"])
        .exits(1)
        .json();
    let errors = report["problems"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|problem| problem["level"] == "error");
    let messages: Vec<&str> = errors
        .map(|problem| problem["message"].as_str().unwrap())
        .collect();
    let count = |text| {
        messages
            .iter()
            .filter(|message| message.contains(text))
            .count()
    };
    assert_eq!(
        [
            count("`updated_at`"),
            count("`repository_url`"),
            count("rke2"),
            messages.len()
        ],
        [1, 2, 1, 4]
    );
}
