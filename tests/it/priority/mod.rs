//! What to fix first: borrowed severities, gates and filters, the table, and `vexary diff`.

#[cfg(unix)]
mod ci_recipe;
mod diff;
mod gates;
mod reports;

use serde_json::{Value, json};

use crate::support::{Home, Run};

/// An OSV record for all versions of an npm package, or for those below `fix`.
fn record(id: &str, package: &str, severity: &str, fix: Option<&str>) -> Value {
    let mut events = vec![json!({"introduced": "0"})];
    events.extend(fix.map(|version| json!({"fixed": version})));

    json!({
        "id": id,
        "modified": "2020-01-01T00:00:00Z",
        "summary": format!("A flaw in {package}"),
        "database_specific": {"severity": severity},
        "affected": [{
            "package": {"ecosystem": "npm", "name": package},
            "ranges": [{"type": "SEMVER", "events": events}],
        }],
    })
}

/// A home whose `sbom.json` has `qs` below `express` and `body-parser`, and `pad` by itself. In the
/// source `./osv`, `qs` has a flaw that is fixed in 2.0.0, and `pad` has one with no fix.
fn project() -> Home {
    let home = Home::new();
    let fixable = record("CVE-2099-0001", "qs", "HIGH", Some("2.0.0"));
    home.write("osv/qs.json", fixable.to_string());
    home.write(
        "osv/pad.json",
        record("CVE-2099-0002", "pad", "CRITICAL", None).to_string(),
    );

    let components = ["express", "body-parser", "qs", "pad"].map(|name| {
        let purl = format!("pkg:npm/{name}@1.0.0");
        json!({"bom-ref": name, "type": "library", "name": name, "purl": purl})
    });
    let sbom = json!({
        "bomFormat": "CycloneDX",
        "specVersion": "1.6",
        "metadata": {"component": {"bom-ref": "app", "name": "app", "purl": "pkg:npm/app@1.0.0"}},
        "components": components,
        "dependencies": [
            {"ref": "app", "dependsOn": ["express", "body-parser", "pad"]},
            {"ref": "express", "dependsOn": ["qs"]},
            {"ref": "body-parser", "dependsOn": ["qs"]},
        ],
    });
    home.write("sbom.json", sbom.to_string());
    home
}

fn words(line: &str) -> Vec<&str> {
    line.split_whitespace().collect()
}

/// Runs a command line against `./osv`. It has no spaces within its arguments.
fn run(home: &Home, line: &str) -> Run {
    let mut command = home.command(&words(&format!("{line} --source ./osv")));
    Run::of(command.env_remove("COLUMNS"))
}

/// The first input's finding of this id, from a JSON report.
#[track_caller]
fn finding(run: &Run, id: &str) -> Value {
    let report = run.json();
    let mut findings = report["inputs"][0]["findings"].as_array().unwrap().iter();
    findings
        .find(|finding| finding["id"] == id)
        .unwrap()
        .clone()
}
