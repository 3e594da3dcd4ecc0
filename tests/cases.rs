//! Makes a test of each folder in `tests/cases`. Its `case.json` holds the arguments to run the
//! real binary with, in the folder, and what they must give.
//!
//! `cargo test --test cases NAME` runs one.

#[path = "it/audit/cases.rs"]
mod findings;
#[allow(dead_code, reason = "the cases need only a few of the shared helpers")]
#[path = "it/support/mod.rs"]
mod support;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use libtest_mimic::{Arguments, Trial};
use serde::Deserialize;

use support::{Home, Run, project};

/// An ignore rule or a packaging step that drops cases must not pass unnoticed.
const FEWEST_CASES: usize = 52;

/// The contents of a `case.json`.
#[derive(Deserialize)]
struct Case {
    args: Vec<String>,
    exit: i32,
    /// Texts that the output must have, on either stream and in any letter case.
    #[serde(default)]
    mentions: Vec<String>,
    /// Every finding, as package, id and status. Only a case that exits with 2 may leave it out.
    findings: Option<Vec<[String; 3]>>,
    /// Texts that the report's lists of unchecked components must have.
    #[serde(default)]
    unchecked: Vec<String>,
}

fn main() -> ExitCode {
    let trials: Vec<Trial> = case_folders().into_iter().map(trial).collect();
    assert!(
        trials.len() >= FEWEST_CASES,
        "cases are missing from tests/cases"
    );
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}

fn case_folders() -> Vec<PathBuf> {
    let mut folders: Vec<PathBuf> = std::fs::read_dir(project("tests/cases"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|folder| folder.is_dir())
        .collect();
    folders.sort();
    folders
}

fn trial(folder: PathBuf) -> Trial {
    let name = folder.file_name().unwrap().to_string_lossy().into_owned();
    Trial::test(name, move || {
        check_case(&folder);
        Ok(())
    })
}

fn check_case(folder: &Path) {
    let json = std::fs::read(folder.join("case.json")).expect("the folder has no case.json");
    let case: Case = serde_json::from_slice(&json).expect("case.json is not valid");

    let mut arguments: Vec<&str> = case.args.iter().map(String::as_str).collect();
    arguments.extend(["--offline", "--format", "json"]);
    let home = Home::new();
    let mut run = Run::of(home.command(&arguments).current_dir(folder)).exits(case.exit);

    for text in &case.mentions {
        run = run.says(text);
    }

    // A job that could not be done has no report to check.
    if case.exit == 2 {
        return;
    }

    let mut expected = case.findings.expect("case.json lists no findings");
    expected.sort();
    assert_eq!(findings::rows(&run), expected, "found, and expected");
    check_unchecked(&run, &case.unchecked);
}

fn check_unchecked(run: &Run, expected: &[String]) {
    let mut unchecked = String::new();
    for input in run.json()["inputs"].as_array().unwrap() {
        unchecked += &input["unchecked"].to_string();
    }

    for text in expected {
        assert!(unchecked.contains(text), "{text:?} is not in {unchecked}");
    }
}
