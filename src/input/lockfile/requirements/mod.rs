//! pip's requirements files, and its constraints files, which have the same syntax.
//!
//! They record no edges. A `-r` line is first read as an unchecked component, and `includes` then
//! replaces that with the file's packages where it can.

mod includes;
mod syntax;

use std::path::Path;

use crate::error::{Position, Result, error};
use crate::input::file::{InputFile, Syntax, file_name, folder_of};
use crate::input::neighbours::Neighbours;
use crate::input::reader::{Discovery, Reader};
use crate::model::{Component, InputFormat, Inventory, UncheckedCode};
use syntax::{Requirement, included_file, logical_lines, option_value};

/// How the address of a checkout from version control starts.
const VCS_PREFIXES: [&str; 6] = ["git+", "hg+", "svn+", "bzr+", "git:", "git@"];

pub(crate) struct Requirements;

impl Reader for Requirements {
    fn syntaxes(&self) -> &'static [Syntax] {
        &[Syntax::Text]
    }

    fn resembles(&self, file: &InputFile) -> bool {
        has_usual_name(file.name) || reads_as_requirements(file.text)
    }

    fn may_be_empty(&self, file_name: &str) -> bool {
        has_usual_name(file_name)
    }

    fn discovery(&self, path: &Path) -> Discovery {
        let name = file_name(path).to_ascii_lowercase();
        if !name.ends_with(".txt") {
            return Discovery::No;
        }

        let in_requirements_folder = file_name(folder_of(path)) == "requirements";
        if in_requirements_folder || name.contains("requirements") || name == "constraints.txt" {
            Discovery::ByName
        } else if has_usual_name(&name) {
            // `upper-constraints.txt` is pip's, but `design-constraints.txt` is prose.
            Discovery::ByContent
        } else {
            Discovery::No
        }
    }

    fn read(&self, file: &InputFile) -> Result<Inventory> {
        let mut inventory = Inventory::new(InputFormat::Requirements);

        for line in logical_lines(file.text) {
            let component =
                read_line(&line.text).map_err(|error| error.at(Position::line(line.number)))?;
            if let Some(mut component) = component {
                component.line = Some(line.number);
                inventory.add(component);
            }
        }
        Ok(inventory)
    }

    fn read_neighbours(&self, inventory: &mut Inventory, neighbours: &Neighbours) {
        includes::follow(inventory, neighbours);
    }
}

fn has_usual_name(file_name: &str) -> bool {
    let name = file_name.to_ascii_lowercase();
    name.ends_with(".txt") && (name.contains("requirements") || name.contains("constraints"))
}

/// A list of bare words is valid too, so at least one line must ask for a version.
fn reads_as_requirements(text: &str) -> bool {
    let mut asks_for_version = false;

    for line in logical_lines(text) {
        match Requirement::parse(&line.text) {
            Some(requirement) => asks_for_version |= requirement.asks_for_version(),
            None if line.text.starts_with(['-', '.', '/']) || line.text.contains("://") => {}
            None => return false,
        }
    }
    asks_for_version
}

/// The component that a line names. Most options, such as `--index-url`, name none.
fn read_line(line: &str) -> Result<Option<Component>> {
    if line.starts_with('-') {
        return Ok(read_options(line));
    }

    if let Some(requirement) = Requirement::parse(line)
        && !requirement.is_archive_name()
    {
        return Ok(Some(to_component(&requirement)));
    }
    if is_address(line) {
        return Ok(Some(from_address(named(line), line)));
    }
    Err(error!("`{line}` is not a requirement").hint("write it as name==version"))
}

fn read_options(line: &str) -> Option<Component> {
    if let Some(file) = included_file(line) {
        let reason = "this included file was not read";
        return Some(named(file).unmatchable(UncheckedCode::NotFollowed, reason));
    }

    let address = option_value(line, "-e", "--editable")?;
    // `-e .` is the project itself, and `-e .[test]` is the project with extras.
    if address == "." || address.starts_with(".[") {
        return Some(Component::container(address));
    }
    Some(from_address(named(address), address))
}

fn to_component(requirement: &Requirement) -> Component {
    let Requirement { name, specifiers } = requirement;

    if let Some(address) = specifiers.strip_prefix('@') {
        return from_address(Component::package("pypi", name, None), address.trim());
    }
    if let Some(version) = requirement.pinned_version() {
        return Component::package("pypi", name, Some(version));
    }

    let reason = format!("`{name}{specifiers}` is not pinned to one version");
    Component::package("pypi", name, None).unmatchable(UncheckedCode::NoVersion, reason)
}

/// Whether a line is a URL, a folder or an archive.
fn is_address(line: &str) -> bool {
    line.contains(['/', '\\'])
        || line.starts_with('.')
        || line.contains(".whl")
        || line.contains(".tar.gz")
}

fn from_address(component: Component, address: &str) -> Component {
    let code = if VCS_PREFIXES
        .iter()
        .any(|prefix| address.starts_with(prefix))
    {
        UncheckedCode::GitDependency
    } else {
        UncheckedCode::PathDependency
    };
    component.unmatchable(code, format!("it comes from {address}"))
}

/// A component for something that has no package name.
fn named(name: &str) -> Component {
    Component {
        name: name.to_owned(),
        ..Component::default()
    }
}
