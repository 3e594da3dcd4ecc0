//! Imports point only down the table in `docs/architecture.md`.

use std::path::{Path, PathBuf};

use crate::support::project;

pub fn files_below(path: &Path) -> Vec<PathBuf> {
    match std::fs::read_dir(path) {
        Ok(entries) => entries
            .flat_map(|entry| files_below(&entry.unwrap().path()))
            .collect(),
        Err(_) => vec![path.to_owned()],
    }
}

/// The first segment of each `crate::` path, and each name in `crate::{a, b}`.
fn modules_used(code: &str) -> Vec<&str> {
    let names = code
        .split("crate::")
        .skip(1)
        .flat_map(|rest| match rest.strip_prefix('{') {
            Some(list) => list.split('}').next().unwrap().split(',').collect(),
            None => vec![rest],
        });
    names
        .map(|name| {
            name.trim()
                .split(|c: char| !c.is_alphanumeric() && c != '_')
                .next()
                .unwrap()
        })
        .collect()
}

#[test]
fn imports_point_down_and_pure_modules_do_no_io() {
    let page = std::fs::read_to_string(project("docs/architecture.md")).unwrap();
    let rows = page
        .lines()
        .filter(|line| line.ends_with("| yes |") || line.ends_with("| no |"));
    let layers: Vec<(&str, bool)> = rows
        .map(|row| (row.split('`').nth(1).unwrap(), row.ends_with("| yes |")))
        .collect();
    let place = |module: &str| {
        layers
            .iter()
            .position(|(name, _)| *name == module)
            .unwrap_or_else(|| panic!("{module} is not in the table"))
    };
    for file in files_below(Path::new(&project("src")))
        .iter()
        .filter(|file| file.extension().unwrap() == "rs")
    {
        let path = file
            .strip_prefix(project("src"))
            .unwrap()
            .with_extension("");
        let module = path.iter().next().unwrap().to_str().unwrap();
        if ["lib", "main", "fuzzing"].contains(&module) || path == Path::new("model/vectors") {
            continue;
        }
        let code = std::fs::read_to_string(file).unwrap();
        let code = code.split("#[cfg(test)]\nmod tests").next().unwrap();
        for used in modules_used(code) {
            assert!(
                place(used) >= place(module),
                "{} imports {used}",
                file.display()
            );
        }
        let does_io = ["std::fs", "std::net", "std::process", "std::env", "fs::"]
            .iter()
            .any(|mark| code.contains(mark));
        assert!(
            layers[place(module)].1 || !does_io,
            "{} does I/O",
            file.display()
        );
        let prints = ["println!", "io::stdout", "io::stderr", "ExitCode"]
            .iter()
            .any(|mark| code.contains(mark));
        assert!(
            ["cli", "server"].contains(&module) || !prints,
            "{} prints",
            file.display()
        );
    }
}
