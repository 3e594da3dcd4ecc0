//! Real lockfiles and SBOMs, each held against the list of its packages.

use std::collections::BTreeMap;
use std::path::Path;

use super::*;
use crate::support::corpus;

/// These do not say themselves what is for development, so their lists have no marks. Vexary may
/// still tell it from the graph and the manifest.
const UNMARKED: [&str; 3] = ["yarn", "bun", "pnpm9"];

/// The lines of a `packages.txt`: purls with no qualifiers, and a tab and `dev` where that holds.
fn as_listed(run: &Run, folder_name: &str) -> Vec<String> {
    let mut is_dev = BTreeMap::new();
    for package in of_each_input(run, "packages") {
        let purl = package["purl"].as_str().unwrap().split('?').next().unwrap();
        *is_dev.entry(purl.to_owned()).or_insert(true) &= package["dev"] == true;
    }

    let has_marks = !UNMARKED.iter().any(|start| folder_name.starts_with(start));
    let mut lines = Vec::new();
    for (purl, is_dev) in is_dev {
        lines.push(if is_dev && has_marks {
            purl + "\tdev"
        } else {
            purl
        });
    }
    lines
}

/// How the packages that are read from a folder differ from its list.
fn differences(folder: &Path) -> Vec<String> {
    let name = folder.file_name().unwrap().to_str().unwrap();
    let run = packages(&Home::new(), folder.to_str().unwrap());
    if run.status != 0 {
        return vec![format!("{name}: {}", run.stderr.trim())];
    }

    let list = std::fs::read_to_string(folder.join("packages.txt")).unwrap();
    let expected: Vec<String> = list.lines().map(str::to_owned).collect();
    let read = as_listed(&run, name);

    let missing = expected.iter().filter(|line| !read.contains(line));
    let extra = read.iter().filter(|line| !expected.contains(line));
    missing
        .map(|line| format!("{name}: missing {line}"))
        .chain(extra.map(|line| format!("{name}: extra {line}")))
        .collect()
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_inventories_give_their_lists_of_packages() {
    let entries = std::fs::read_dir(corpus("inventories")).unwrap();
    let paths = entries.map(|entry| entry.unwrap().path());
    let folders: Vec<_> = paths.filter(|path| path.is_dir()).collect();
    assert!(!folders.is_empty());

    let all: Vec<String> = folders
        .iter()
        .flat_map(|folder| differences(folder))
        .collect();
    assert!(all.is_empty(), "{}", all.join("\n"));
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_sboms_that_are_compressed_are_all_read_in_their_folder() {
    let run = packages(&Home::new(), &corpus("packed")).exits(0);
    let files = std::fs::read_dir(corpus("packed")).unwrap().count();

    let report = run.json();
    let inputs = report["inputs"].as_array().unwrap();
    assert_eq!(inputs.len(), files);
    assert!(
        inputs
            .iter()
            .all(|input| input["packages"][100].is_object())
    );
}
