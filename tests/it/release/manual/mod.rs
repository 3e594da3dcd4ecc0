//! The docs say what is true.

mod page;
mod reference;
#[cfg(unix)]
mod transcripts;

use std::path::Path;

use super::layers::files_below;
use crate::support::{Home, project};
use page::Page;

#[test]
fn the_readmes_picture_shows_what_its_first_command_prints() {
    let readme = Page::named("README.md");
    let first_block = readme.blocks().next().unwrap();
    let command = first_block.code.lines().next().unwrap();
    let arguments = command
        .strip_prefix("cargo run --no-default-features -- ")
        .unwrap();

    let home = Home::new();
    home.copy(project("examples"), "examples");
    let run = home.run(&arguments.split(' ').collect::<Vec<_>>()).exits(0);
    let run = run.says("known exploited").says("12 cleared");
    assert_eq!(run.stderr, "");

    let picture = letters_of_picture(&Page::named("docs/audit.svg").text);
    assert!(
        picture.ends_with(&run.stdout.replace(char::is_whitespace, "")),
        "run scripts/audit_picture.py, since the audit now prints:\n{}",
        run.stdout
    );
}

/// The picture gives each letter a place of its own, so it has no spaces.
fn letters_of_picture(svg: &str) -> String {
    let texts = svg.lines().filter_map(|line| line.strip_suffix("</text>"));
    texts.map(|text| text.split_once('>').unwrap().1).collect()
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let mut broken = Vec::new();
    for page in Page::all() {
        for rest in page.prose().flat_map(|prose| prose.split("](").skip(1)) {
            let link = rest.split(')').next().unwrap();
            if !link.contains("://") && !leads_anywhere(link, &page) {
                broken.push(format!("{}: {link}", page.path.display()));
            }
        }
    }
    assert!(broken.is_empty(), "{}", broken.join("\n"));
}

fn leads_anywhere(link: &str, from: &Page) -> bool {
    let folder = from.path.parent().unwrap();
    let Some((file, anchor)) = link.split_once('#') else {
        return folder.join(link).exists();
    };
    if file.is_empty() {
        return has_heading(from, anchor);
    }

    let path = folder.join(file);
    path.exists() && has_heading(&Page::at(path), anchor)
}

fn has_heading(page: &Page, anchor: &str) -> bool {
    let lines = page.prose().flat_map(str::lines);
    lines
        .filter(|line| line.starts_with('#'))
        .any(|heading| anchor_of(heading) == anchor)
}

/// As GitHub makes it: lower case, with hyphens for spaces and no other punctuation.
fn anchor_of(heading: &str) -> String {
    let title = heading.trim_start_matches('#').trim();
    let mut anchor = title.to_lowercase().replace(' ', "-");
    anchor.retain(|letter| letter.is_alphanumeric() || "-_".contains(letter));
    anchor
}

#[test]
fn the_manuals_front_page_lists_every_page() {
    let front = Page::named("docs/README.md");
    for page in Page::all() {
        let name = page.path.file_name().unwrap().to_str().unwrap();
        if page.path.parent() == front.path.parent() && page.path != front.path {
            assert!(front.text.contains(&format!("]({name})")), "{name}");
        }
    }
}

/// All the Rust and Python below these folders.
fn code_in(folders: &[&str]) -> String {
    let mut code = String::new();
    for folder in folders {
        for file in files_below(Path::new(&project(folder))) {
            let ending = file.extension().unwrap_or_default();
            if ending == "rs" || ending == "py" {
                code += &Page::at(file).text;
            }
        }
    }
    code
}

#[test]
fn every_test_that_the_conformance_page_names_exists() {
    let code = code_in(&["src", "tests/it", "tests/e2e"]);
    let page = Page::named("docs/conformance.md");
    let last_cells = page
        .text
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

#[test]
fn the_pages_for_contributors_name_real_files_and_functions() {
    let code = code_in(&["src"]);
    let mut unknown = Vec::new();

    for page in ["docs/architecture.md", "CONTRIBUTING.md"].map(Page::named) {
        for name in page.inline_code() {
            let exists = if let Some(path) = name.strip_suffix("()") {
                let function = path.rsplit([':', '.']).next().unwrap();
                code.contains(&format!("fn {function}("))
                    || code.contains(&format!("fn {function}<"))
            } else if name.ends_with(".rs") && name.contains('/') {
                let places = [project(name), project(&format!("src/{name}"))];
                places.iter().any(|place| Path::new(place).exists())
            } else {
                continue;
            };
            if !exists {
                unknown.push(format!("{}: {name}", page.path.display()));
            }
        }
    }
    assert!(unknown.is_empty(), "{}", unknown.join("\n"));
}

#[test]
fn the_recipes_quote_the_code_as_it_is() {
    let code = code_in(&["src"]).replace(char::is_whitespace, "");
    let page = Page::named("CONTRIBUTING.md");
    let quotes: Vec<_> = page.blocks().filter(|block| block.info == "rust").collect();

    assert!(quotes.len() > 3);
    for quote in quotes {
        let letters = quote.code.replace(char::is_whitespace, "");
        assert!(code.contains(&letters), "src has no:\n{}", quote.code);
    }
}
