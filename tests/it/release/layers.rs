//! Imports point only down the table in `docs/architecture.md`, and only the top of it prints.

use std::path::{Path, PathBuf};

use crate::support::project;

const OUTSIDE_THE_TABLE: [&str; 3] = ["lib", "main", "fuzzing"];
const MAY_PRINT: [&str; 3] = ["cli", "server", "tui"];

const SIGNS_OF_IO: [&str; 5] = ["std::fs", "std::net", "std::process", "std::env", "fs::"];
const SIGNS_OF_PRINTING: [&str; 4] = ["println!", "io::stdout", "io::stderr", "ExitCode"];

/// Files that only tests compile.
const TEST_FILES: [&str; 3] = ["tests.rs", "vectors.rs", "testdata.rs"];

/// A row of the table.
struct Layer {
    module: String,
    does_io: bool,
}

/// A file of `src`, without its comments and its unit tests.
struct SourceFile {
    path: PathBuf,
    module: String,
    code: String,
}

impl SourceFile {
    fn has_any(&self, signs: &[&str]) -> bool {
        signs.iter().any(|sign| self.code.contains(sign))
    }
}

pub fn files_below(path: &Path) -> Vec<PathBuf> {
    match std::fs::read_dir(path) {
        Ok(entries) => entries
            .flat_map(|entry| files_below(&entry.unwrap().path()))
            .collect(),
        Err(_) => vec![path.to_owned()],
    }
}

fn layers() -> Vec<Layer> {
    let page = std::fs::read_to_string(project("docs/architecture.md")).unwrap();
    page.lines()
        .filter(|line| line.ends_with("| yes |") || line.ends_with("| no |"))
        .map(|row| Layer {
            module: row.split('`').nth(1).unwrap().to_owned(),
            does_io: row.ends_with("| yes |"),
        })
        .collect()
}

fn depth_of(module: &str, layers: &[Layer]) -> usize {
    let depth = layers.iter().position(|layer| layer.module == module);
    depth.unwrap_or_else(|| panic!("{module} is not in the table"))
}

fn source_files() -> Vec<SourceFile> {
    let root = PathBuf::from(project("src"));
    let mut files = Vec::new();

    for path in files_below(&root) {
        let name = path.file_name().unwrap().to_str().unwrap();
        let inside = path.strip_prefix(&root).unwrap().with_extension("");
        let module = inside.iter().next().unwrap().to_str().unwrap().to_owned();

        if name.ends_with(".rs")
            && !TEST_FILES.contains(&name)
            && !OUTSIDE_THE_TABLE.contains(&&*module)
        {
            let code = shipped_code(&std::fs::read_to_string(&path).unwrap());
            files.push(SourceFile { path, module, code });
        }
    }
    files
}

fn shipped_code(text: &str) -> String {
    let before_tests = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let lines = before_tests
        .lines()
        .filter(|line| !line.trim_start().starts_with("//"));
    lines.collect::<Vec<_>>().join("\n")
}

/// The first segment of each `crate::` path, and each name in `crate::{a, b}`.
fn modules_used(code: &str) -> Vec<&str> {
    let mut modules = Vec::new();
    for rest in code.split("crate::").skip(1) {
        match rest.strip_prefix('{') {
            Some(list) => {
                modules.extend(list.split('}').next().unwrap().split(',').map(first_word))
            }
            None => modules.push(first_word(rest)),
        }
    }
    modules
}

fn first_word(text: &str) -> &str {
    let mut words = text
        .trim()
        .split(|character: char| !character.is_alphanumeric() && character != '_');
    words.next().unwrap()
}

#[test]
fn imports_point_down() {
    let layers = layers();
    for file in source_files() {
        for used in modules_used(&file.code) {
            let points_down = depth_of(used, &layers) >= depth_of(&file.module, &layers);
            assert!(points_down, "{} imports {used}", file.path.display());
        }
    }
}

#[test]
fn pure_modules_do_no_io() {
    let layers = layers();
    for file in source_files() {
        let may_do_io = layers[depth_of(&file.module, &layers)].does_io;
        assert!(
            may_do_io || !file.has_any(&SIGNS_OF_IO),
            "{} does I/O",
            file.path.display()
        );
    }
}

#[test]
fn only_the_top_modules_print() {
    for file in source_files() {
        let may_print = MAY_PRINT.contains(&&*file.module);
        assert!(
            may_print || !file.has_any(&SIGNS_OF_PRINTING),
            "{} prints",
            file.path.display()
        );
    }
}
