//! A registry maintainer's commands: `init`, `advisory new`, `index`, `check`, `vex` and `schema`.

#[cfg(feature = "lua")]
mod check_registry;
mod check_vex;
mod check_zoi;
mod corpus;
mod csaf;
#[cfg(feature = "lua")]
mod definitions;
mod import;
#[cfg(feature = "lua")]
mod index;
mod scaffold;
mod vex;
#[cfg(not(feature = "lua"))]
mod without_lua;

use serde_json::{Value, json};

use crate::support::{Home, Run};

/// A day in September 2026.
const EPOCH: &str = "1790000000";
const CRITICAL: &str = "CVSS:3.1/AV:N/AC:L/PR:N/UI:N/S:U/C:H/I:H/A:H";
const REPO: &str = "\
name: Acme
description: Tools
handle: acme
advisory_prefix: ACME
repos:
  - {name: main, type: official, active: true}
  - {name: extra, type: community, active: true}
";

/// A registry in the working directory, with the package `main/kettle`.
fn registry() -> Home {
    let home = Home::new();
    home.write("repo.yaml", REPO);
    define(
        &home,
        "main/kettle",
        r#"metadata({ name = "kettle", version = "2.0.0", sub_packages = { "lid" } })"#,
    );
    home
}

fn define(home: &Home, package: &str, code: &str) {
    home.write(
        &format!("{package}/{}.pkg.lua", package.rsplit('/').next().unwrap()),
        code,
    );
}

fn advisory(id: &str) -> String {
    format!(
        "id: {id}\npackage: kettle\nsummary: Boils over\nseverity: high\n\
         affected_range: \"<1.5.0\"\nfixed_in: 1.5.0\ndescription: It boils over.\n"
    )
}

fn write_advisory(home: &Home, id: &str) {
    home.write(&format!("main/kettle/{id}.sec.yaml"), advisory(id));
}

/// Runs a command, split at spaces, in 2026.
fn run(home: &Home, line: &str) -> Run {
    Run::of(
        home.command(&line.split(' ').collect::<Vec<_>>())
            .env("SOURCE_DATE_EPOCH", EPOCH),
    )
}

fn keys(object: &Value) -> Vec<&str> {
    object
        .as_object()
        .unwrap()
        .keys()
        .map(String::as_str)
        .collect()
}

/// What `check` finds, as sorted `level code`. Each problem must be fully described, and only
/// errors may fail the check.
#[track_caller]
fn problems(home: &Home, path: &str) -> Vec<String> {
    let run = home.run(&["check", path, "--format", "json"]);
    let describe = |problem: &Value| {
        assert!(
            ["file", "message", "help"]
                .iter()
                .all(|key| problem[key] != ""),
            "{problem}"
        );
        format!(
            "{} {}",
            problem["level"].as_str().unwrap(),
            problem["code"].as_str().unwrap()
        )
    };
    let mut all: Vec<String> = run.json()["problems"]
        .as_array()
        .unwrap()
        .iter()
        .map(describe)
        .collect();
    all.sort();

    run.exits(
        all.iter()
            .any(|problem| problem.starts_with("error"))
            .into(),
    );
    all
}

fn openvex(statements: Value) -> Value {
    json!({
        "@context": "https://openvex.dev/ns/v0.2.0",
        "@id": "https://example.com/vex/1",
        "author": "Acme",
        "timestamp": "2024-01-01T00:00:00Z",
        "version": 1,
        "statements": statements,
    })
}

/// A statement on CVE-2099-0001, with the reason or action that its status needs.
fn statement(product: &str, status: &str) -> Value {
    let mut statement = json!({
        "vulnerability": { "name": "CVE-2099-0001" },
        "products": [{ "@id": product }],
        "status": status,
    });
    match status {
        "not_affected" => statement["justification"] = json!("vulnerable_code_not_present"),
        "affected" => statement["action_statement"] = json!("Upgrade."),
        _ => {}
    }
    statement
}

/// Says that `pkg:npm/left@1.0.0` is not affected within `pkg:npm/app@1.0.0`.
fn csaf() -> Value {
    let product = |name: &str| {
        let helper = json!({ "purl": format!("pkg:npm/{name}@1.0.0") });
        json!({ "name": name, "product_id": name, "product_identification_helper": helper })
    };
    let time = "2024-02-01T00:00:00Z";
    json!({
        "document": {
            "category": "csaf_vex", "csaf_version": "2.0", "title": "App",
            "publisher": {
                "category": "vendor", "name": "Vendor", "namespace": "https://example.com",
            },
            "tracking": {
                "id": "V-1", "status": "final", "version": "1", "current_release_date": time,
                "initial_release_date": time,
                "revision_history": [{ "date": time, "number": "1", "summary": "First" }],
            },
        },
        "product_tree": {
            "full_product_names": [product("app"), product("left")],
            "relationships": [{
                "category": "default_component_of",
                "product_reference": "left", "relates_to_product_reference": "app",
                "full_product_name": { "name": "left in app", "product_id": "app:left" },
            }],
        },
        "vulnerabilities": [{
            "cve": "CVE-2099-0001", "product_status": { "known_not_affected": ["app:left"] },
            "flags": [{ "label": "vulnerable_code_not_present", "product_ids": ["app:left"] }],
        }],
    })
}

/// One entry on CVE-2099-0001 in `pkg:npm/app` for each analysis and `vers` range.
fn cyclonedx(entries: &[(Value, &str)]) -> Value {
    let entry = |(analysis, range): &(Value, &str)| {
        let affects = json!([{ "ref": "app", "versions": [{ "range": range }] }]);
        json!({ "id": "CVE-2099-0001", "analysis": analysis, "affects": affects })
    };
    json!({
        "bomFormat": "CycloneDX", "specVersion": "1.6", "version": 1,
        "metadata": {
            "timestamp": "2024-03-01T00:00:00Z",
            "component": {
                "type": "application", "name": "app", "bom-ref": "app", "purl": "pkg:npm/app",
            },
        },
        "vulnerabilities": entries.iter().map(entry).collect::<Vec<_>>(),
    })
}

/// Sets the value at a JSON pointer, or removes it for `null`.
fn with(mut document: Value, pointer: &str, value: Value) -> Value {
    let (parent, key) = pointer.rsplit_once('/').unwrap();
    let fields = document
        .pointer_mut(parent)
        .unwrap()
        .as_object_mut()
        .unwrap();
    match value {
        Value::Null => fields.remove(key),
        value => fields.insert(key.to_owned(), value),
    };
    document
}
