//! `vexary audit` and `vexary explain`, from inputs to outputs.

mod advisories;
mod cases;
mod clearances;
pub mod corpus;
mod doubts;
mod encodings;
mod explain;
mod inputs;
mod lockfiles;
mod narrowing;
mod outputs;
mod policy;
mod products;
mod statements;

use serde_json::{Value, json};

use crate::support::{Home, Run};

const CVE: &str = "CVE-2099-0001";
const APP: &str = "pkg:npm/app@1.0.0";
const MID: &str = "pkg:npm/mid@1.0.0";
const LIB: &str = "pkg:npm/lib@1.0.0";
const NOTHING: [&str; 0] = [];

/// An OSV record for versions from 0.5.0 up to 2.0.0.
fn record(id: &str, ecosystem: &str, name: &str) -> Value {
    let events = json!([{"introduced": "0.5.0"}, {"fixed": "2.0.0"}]);
    json!({
        "id": id,
        "modified": "2020-01-01T00:00:00Z",
        "summary": "A flaw",
        "affected": [{
            "package": {"ecosystem": ecosystem, "name": name},
            "ranges": [{"type": "ECOSYSTEM", "events": events}],
        }],
    })
}

/// Sets the values at these JSON pointers; the last step of each may be a new key.
fn with(mut value: Value, changes: Value) -> Value {
    for (pointer, new) in changes.as_object().unwrap() {
        let (parent, key) = pointer.rsplit_once('/').unwrap();
        value.pointer_mut(parent).unwrap()[key] = new.clone();
    }
    value
}

/// A home whose source `./osv` holds these records.
fn home_with(records: &[Value]) -> Home {
    let home = Home::new();
    for (index, record) in records.iter().enumerate() {
        home.write(&format!("osv/{index}.json"), record.to_string());
    }
    home
}

/// A home in which `lib` has one vulnerability in four ecosystems, and `sbom.json` is
/// app > mid > lib.
fn project() -> Home {
    let packages = [
        ("npm", "lib"),
        ("PyPI", "lib"),
        ("crates.io", "lib"),
        ("Go", "example.com/lib"),
    ];
    let affected =
        packages.map(|(ecosystem, name)| record(CVE, ecosystem, name)["affected"][0].clone());
    let changes = json!({
        "/affected": affected,
        "/aliases": [CVE],
        "/database_specific": {"severity": "HIGH"},
    });

    let home = home_with(&[with(record("TEST-1", "", ""), changes)]);
    home.write("sbom.json", sbom(&[(APP, MID), (MID, LIB)]).to_string());
    home
}

/// CycloneDX with `APP` as its root and purls as its bom-refs.
fn sbom(edges: &[(&str, &str)]) -> Value {
    let mut purls = std::collections::BTreeSet::new();
    let mut dependencies = Vec::new();
    for &(from, to) in edges {
        purls.insert(to);
        dependencies.push(json!({"ref": from, "dependsOn": [to]}));
    }
    purls.remove(APP);

    json!({
        "bomFormat": "CycloneDX",
        "specVersion": "1.6",
        "metadata": {"component": sbom_component(APP)},
        "components": purls.into_iter().map(sbom_component).collect::<Vec<_>>(),
        "dependencies": dependencies,
    })
}

fn sbom_component(purl: &str) -> Value {
    json!({"bom-ref": purl, "type": "library", "name": "part", "purl": purl})
}

/// An OpenVEX statement on `CVE`.
fn says(product: &str, status: &str) -> Value {
    json!({"vulnerability": {"name": CVE}, "products": [{"@id": product}], "status": status})
}

/// An OpenVEX document with these statements.
fn openvex(statements: &[Value]) -> String {
    let document = json!({
        "@context": "https://openvex.dev/ns/v0.2.0",
        "@id": "urn:test",
        "author": "Vendor",
        "version": 1,
        "timestamp": "2020-01-01T00:00:00Z",
        "statements": statements,
    });
    document.to_string()
}

/// Writes a VEX repository with one entry.
fn repository(home: &Home, folder: &str, package: &str, statements: &[Value]) {
    let index = json!({"packages": [{"id": package, "location": "pkg/vex.json"}]});
    home.write(&format!("{folder}/index.json"), index.to_string());
    home.write(&format!("{folder}/pkg/vex.json"), openvex(statements));
}

/// Runs a command line that has no spaces within its arguments.
fn run(home: &Home, line: &str) -> Run {
    home.run(&line.split_whitespace().collect::<Vec<_>>())
}

/// Audits against `./osv`, with the report in JSON.
fn audit(home: &Home, arguments: &str) -> Run {
    run(
        home,
        &format!("audit {arguments} --source ./osv --format json"),
    )
}

/// One field of each item of a list.
fn column(list: &Value, key: &str) -> Vec<String> {
    list.as_array()
        .unwrap()
        .iter()
        .map(|item| item[key].as_str().unwrap().to_owned())
        .collect()
}

/// The statuses of the first input's findings, open ones first.
#[track_caller]
fn status(run: &Run) -> String {
    column(&run.json()["inputs"][0]["findings"], "status").join(" ")
}

/// The first input's unchecked codes, sorted.
#[track_caller]
fn unchecked(run: &Run) -> Vec<String> {
    let mut codes = column(&run.json()["inputs"][0]["unchecked"], "code");
    codes.sort();
    codes
}

/// The status that a document gives to the finding in `sbom.json`.
#[track_caller]
fn verdict(home: &Home, vex: impl ToString) -> String {
    home.write("vex.json", vex.to_string());
    status(&audit(home, "sbom.json --vex vex.json"))
}
