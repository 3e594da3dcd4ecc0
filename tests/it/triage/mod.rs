//! `vexary triage` without a terminal. The view is tested in `src/tui` and in `tests/e2e`.

mod carry;
mod products;
mod set;
mod sheet;

use serde_json::{Value, json};

use crate::support::{Home, Run};

const CLEAR: &str = "--set not_affected --justification vulnerable_code_not_present";

/// A home with advisories: two on `parser`, one on `web`, and one with no fix on `zip`.
fn home() -> Home {
    let home = Home::new();
    for (number, package, fixed) in [
        (1, "parser", Some("2.0.0")),
        (2, "parser", Some("3.0.0")),
        (3, "web", Some("2.0.0")),
        (4, "zip", None),
    ] {
        let mut events = vec![json!({ "introduced": "0" })];
        events.extend(fixed.map(|version| json!({ "fixed": version })));

        let record = json!({
            "id": format!("TEST-{number}"),
            "aliases": [format!("CVE-2099-000{number}")],
            "modified": "2026-01-01T00:00:00Z",
            "summary": "A flaw, with \"quotes\"; and more",
            "affected": [{
                "package": { "ecosystem": "npm", "name": package },
                "ranges": [{ "type": "SEMVER", "events": events }],
            }],
        });
        home.write(&format!("osv/TEST-{number}.json"), record.to_string());
    }

    write_sbom(&home, "v1.json", "shop@1.0.0", EDGES);
    home
}

const EDGES: &str = "root>web@1.0.0 web@1.0.0>parser@1.0.0 root>zip@1.0.0";

/// Each edge is `parent>child`, by bom-ref. A bom-ref is `name@version`, and may go on with `~n`
/// to make another copy.
fn sbom(product: &str, edges: &str) -> Value {
    let mut components = Vec::new();
    let mut dependencies = Vec::new();

    for (parent, child) in edges.split(' ').filter_map(|edge| edge.split_once('>')) {
        let purl = format!("pkg:npm/{}", child.split('~').next().unwrap());
        let component = json!({ "type": "library", "name": child, "bom-ref": child, "purl": purl });
        if !components.contains(&component) {
            components.push(component);
        }
        dependencies.push(json!({ "ref": parent, "dependsOn": [child] }));
    }

    let mut root = json!({ "type": "application", "name": "shop", "bom-ref": "root" });
    if !product.is_empty() {
        root["purl"] = json!(format!("pkg:npm/{product}"));
    }
    json!({
        "bomFormat": "CycloneDX",
        "specVersion": "1.6",
        "metadata": { "component": root },
        "components": components,
        "dependencies": dependencies,
    })
}

fn write_sbom(home: &Home, name: &str, product: &str, edges: &str) {
    home.write(name, sbom(product, edges).to_string());
}

/// Runs a command whose arguments have no spaces in them, with the home's advisories.
fn run(home: &Home, line: &str) -> Run {
    let mut arguments: Vec<&str> = line.split_whitespace().collect();
    arguments.extend(["--source", "./osv"]);
    home.run(&arguments)
}

fn triage(home: &Home, line: &str) -> Run {
    run(home, &format!("triage --vex vex.json {line}"))
}

/// The statuses that an audit with the file gives, in the order of the purls and then the ids.
fn statuses(home: &Home, input: &str) -> String {
    let findings = run(home, &format!("audit --vex vex.json -f json {input}")).findings();
    let statuses = findings.iter().filter_map(|line| line.rsplit(' ').next());
    statuses.collect::<Vec<_>>().join(" ")
}

fn statements(home: &Home) -> Vec<Value> {
    let document = home.json("vex.json");
    document["statements"].as_array().unwrap().clone()
}

/// Writes a document with one statement on CVE-2099-0001, in all versions of the shop.
fn write_vex(home: &Home, name: &str, status: &str, timestamp: &str) {
    let document = json!({
        "@context": "https://openvex.dev/ns/v0.2.0",
        "@id": "https://example.com/vex",
        "author": "Example",
        "version": 1,
        "timestamp": timestamp,
        "statements": [{
            "vulnerability": { "name": "CVE-2099-0001" },
            "products": [{ "@id": "pkg:npm/shop" }],
            "status": status,
            "ticket": 7,
        }],
    });
    home.write(name, document.to_string());
}
