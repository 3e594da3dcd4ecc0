//! What is read from SBOMs, reports and folders, mostly as `vexary packages` shows it.

mod compression;
mod corpus;
mod development;
mod folders;
mod images;
mod packages;
mod spdx3;

use serde_json::{Value, json};

use crate::support::{Home, Run};

const CVE: &str = "CVE-2099-0001";
const LIB: &str = "pkg:npm/lib@1.0.0";

/// Runs `vexary packages` with its list in JSON.
fn packages(home: &Home, input: &str) -> Run {
    home.run(&["packages", input, "--format", "json"])
}

/// The items of one of the lists that each input has.
fn of_each_input(run: &Run, list: &str) -> Vec<Value> {
    let report = run.json();
    let inputs = report["inputs"].as_array().unwrap().iter();
    inputs
        .flat_map(|input| input[list].as_array().unwrap().clone())
        .collect()
}

/// Each package as its purl, followed by its marks.
fn rows(run: &Run) -> Vec<String> {
    let mut rows = Vec::new();
    for package in of_each_input(run, "packages") {
        let mut words = vec![package["purl"].as_str().unwrap()];
        words.extend(
            ["direct", "dev"]
                .into_iter()
                .filter(|&mark| package[mark] == true),
        );
        rows.push(words.join(" "));
    }
    rows
}

/// The rows of one document.
#[track_caller]
fn rows_of(document: impl ToString) -> Vec<String> {
    let home = Home::new();
    home.write("input", document.to_string());
    rows(&packages(&home, "input").exits(0))
}

fn cyclonedx(components: Value) -> Value {
    json!({"bomFormat": "CycloneDX", "specVersion": "1.6", "components": components})
}

/// A home whose source `./osv` has one vulnerability, in `LIB`.
fn home_with_advisory() -> Home {
    let affected = json!({"package": {"ecosystem": "npm", "name": "lib"}, "versions": ["1.0.0"]});
    let record = json!({"id": CVE, "modified": "2020-01-01T00:00:00Z", "affected": [affected]});

    let home = Home::new();
    home.write("osv/1.json", record.to_string());
    home
}

/// Audits `input` against `./osv` and `vex.json`, with the report in JSON.
fn audit_with_vex(home: &Home, input: &str) -> Run {
    home.run(&[
        "audit", input, "--source", "./osv", "--vex", "vex.json", "-f", "json",
    ])
}

/// An OpenVEX document which says that `CVE` is fixed in a product.
fn fixed_in(product: &str) -> String {
    let document = json!({
        "@context": "https://openvex.dev/ns/v0.2.0",
        "author": "Vendor",
        "timestamp": "2020-01-01T00:00:00Z",
        "statements": [
            {"vulnerability": {"name": CVE}, "products": [{"@id": product}], "status": "fixed"},
        ],
    });
    document.to_string()
}
