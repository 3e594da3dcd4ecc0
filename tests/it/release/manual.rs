//! The docs say what is true.

use std::path::{Path, PathBuf};

use super::layers::files_below;
use crate::support::{Home, project};

fn read(path: impl AsRef<Path>) -> String {
    std::fs::read_to_string(path).unwrap()
}

#[test]
fn the_readme_shows_what_its_first_command_prints() {
    let readme = read(project("README.md"));
    let command = readme
        .lines()
        .find_map(|line| line.strip_prefix("cargo run --release -- "))
        .unwrap();
    let home = Home::new();
    home.copy(project("examples"), "examples");
    let run = home.run(&command.split(' ').collect::<Vec<_>>()).exits(0);
    assert!(
        readme.contains(&run.stdout) && run.stdout.contains("critical"),
        "{}",
        run.stdout
    );
}

#[test]
fn every_link_leads_to_a_file() {
    let top =
        ["README.md", "CONTRIBUTING.md", "SECURITY.md"].map(|name| PathBuf::from(project(name)));
    for page in files_below(Path::new(&project("docs")))
        .iter()
        .chain(&top)
        .filter(|file| file.extension().unwrap() == "md")
    {
        for link in read(page)
            .split("](")
            .skip(1)
            .map(|rest| rest.split([')', '#']).next().unwrap())
        {
            assert!(
                link.contains("://") || page.parent().unwrap().join(link).exists(),
                "{}: {link}",
                page.display()
            );
        }
    }
}

#[test]
fn every_test_that_the_conformance_page_names_exists() {
    let sources = ["src", "tests/it", "tests/e2e"]
        .iter()
        .flat_map(|folder| files_below(Path::new(&project(folder))));
    let code: String = sources
        .filter(|file| {
            file.extension()
                .is_some_and(|ending| ending == "rs" || ending == "py")
        })
        .map(read)
        .collect();
    let page = read(project("docs/conformance.md"));
    let last_cells = page
        .lines()
        .filter_map(|row| row.strip_suffix('|')?.rsplit('|').next());
    let names: Vec<&str> = last_cells
        .flat_map(|cell| cell.split('`').skip(1).step_by(2))
        .collect();
    assert!(names.len() > 40);
    for name in names {
        assert!(
            code.contains(&format!("fn {name}(")) || code.contains(&format!("def {name}(")),
            "{name}"
        );
    }
}
