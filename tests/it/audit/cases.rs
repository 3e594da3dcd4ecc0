//! The folders of `tests/cases`. A `case.json` holds the arguments and what they must give.

use serde_json::{Value, json};

use crate::support::{Home, Run, project};

/// Reduces a purl to `type/name@version`, the part that every tool spells alike.
pub fn package(purl: &str) -> String {
    let (purl, subpath) = purl.split_once('#').unwrap_or((purl, ""));
    let bare = purl.trim_start_matches("pkg:").split('?').next().unwrap();
    let (name, mut version) = bare.rsplit_once('@').unwrap_or((bare, ""));
    let mut name = name.to_lowercase();
    if name.starts_with("golang/") {
        name = format!("{name}/{}", subpath.to_lowercase())
            .trim_end_matches('/')
            .to_owned();
        version = version.trim_start_matches("go").trim_start_matches('v');
    }
    percent_encoding::percent_decode_str(&format!("{name}@{version}"))
        .decode_utf8_lossy()
        .into_owned()
}

/// A report's findings as package, id and status, sorted.
pub fn rows(run: &Run) -> Vec<[String; 3]> {
    let row = |line: &String| {
        let words: Vec<&str> = line.rsplitn(3, ' ').collect();
        [package(words[2]), words[1].to_owned(), words[0].to_owned()]
    };
    let mut rows: Vec<_> = run.findings().iter().map(row).collect();
    rows.sort();
    rows
}

fn fault(folder: &std::path::Path) -> Option<String> {
    let case: Value =
        serde_json::from_slice(&std::fs::read(folder.join("case.json")).unwrap()).unwrap();
    let texts = |key: &str| {
        case[key]
            .as_array()
            .into_iter()
            .flatten()
            .map(|text| text.as_str().unwrap())
    };
    let home = Home::new();
    let arguments: Vec<&str> = texts("args")
        .chain(["--offline", "--format", "json"])
        .collect();
    let run = Run::of(home.command(&arguments).current_dir(folder));
    if case["exit"] != json!(run.status) {
        return Some(format!(
            "exit {}, expected {}: {}",
            run.status, case["exit"], run.stderr
        ));
    }
    let output = format!("{}{}", run.stdout, run.stderr).to_lowercase();
    if let Some(text) = texts("mentions").find(|text| !output.contains(&text.to_lowercase())) {
        return Some(format!("the output does not mention {text:?}"));
    }
    if run.status == 2 {
        return None;
    }
    let mut expected: Vec<[String; 3]> = serde_json::from_value(case["findings"].clone()).unwrap();
    expected.sort();
    if rows(&run) != expected {
        return Some(format!("found {:?}, expected {expected:?}", rows(&run)));
    }
    let unchecked: String = run.json()["inputs"]
        .as_array()
        .unwrap()
        .iter()
        .map(|input| input["unchecked"].to_string())
        .collect();
    texts("unchecked")
        .find(|text| !unchecked.contains(text))
        .map(|text| format!("{text:?} is not unchecked"))
}

#[test]
fn every_case_gives_its_result() {
    let entries = std::fs::read_dir(project("tests/cases"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let folders: Vec<_> = entries.filter(|path| path.is_dir()).collect();
    assert!(folders.len() >= 52);
    let faults: Vec<_> = folders
        .iter()
        .filter_map(|folder| Some(format!("{}: {}", folder.display(), fault(folder)?)))
        .collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn the_example_has_an_open_finding_and_a_cleared_critical_one() {
    let home = Home::new();
    home.copy(project("examples"), "examples");
    let line = "audit examples/sbom.cdx.json --source examples/registry --offline --fail-on";
    super::run(&home, &format!("{line} critical"))
        .exits(0)
        .says("1 open (1 high), 1 cleared")
        .says("1 critical");
    super::run(&home, &format!("{line} high"))
        .exits(1)
        .says("upgrade to 0.9.3");
}
