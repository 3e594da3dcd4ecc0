//! pip's requirements files, and its constraints files, which have the same syntax.
//!
//! They record no edges. A `-r` line is first read as an unchecked component, and `includes` then
//! replaces that with the file's packages where it can.

mod includes;
mod names;
mod syntax;

use std::path::Path;

use crate::error::{Error, ErrorKind, Position, Result, error};
use crate::input::common::distinct::Distinct;
use crate::input::file::{InputFile, Syntax};
use crate::input::neighbours::Neighbours;
use crate::input::reader::{Discovery, Reader};
use crate::model::{Component, InputFormat, Inventory, UncheckedCode};
use names::has_usual_name;
use syntax::{Requirement, included_file, logical_lines, option_value};

/// How the address of a checkout from version control starts.
const VCS_PREFIXES: [&str; 6] = ["git+", "hg+", "svn+", "bzr+", "git:", "git@"];

pub(crate) struct Requirements;

impl Reader for Requirements {
    fn syntaxes(&self) -> &'static [Syntax] {
        &[Syntax::Text]
    }

    fn resembles(&self, file: &InputFile) -> bool {
        has_usual_name(file.name) || reads_as_requirements(file)
    }

    fn may_be_empty(&self, file_name: &str) -> bool {
        has_usual_name(file_name)
    }

    fn discovery(&self, path: &Path) -> Discovery {
        names::discovery(path)
    }

    /// A pinned version, which prose does not have.
    fn markers(&self) -> &'static [&'static str] {
        &[
            "==0.", "==1.", "==2.", "==3.", "==4.", "==5.", "==6.", "==7.", "==8.", "==9.",
            "--hash=",
        ]
    }

    fn read(&self, file: &InputFile) -> Result<Inventory> {
        let mut inventory = Inventory::new(InputFormat::Requirements);
        if file.has_line("dependencies:") && file.has_line("digest: sha256:") {
            let warning = "this is Helm's lockfile, and its charts are not checked";
            inventory.left_out = Some(warning.to_owned());
            return Ok(inventory);
        }

        let mut distinct = Distinct::default();
        for line in logical_lines(file.text) {
            let component =
                read_line(&line.text).map_err(|error| refusal(error, line.number, file.text))?;
            if let Some(mut component) = component {
                component.line = Some(line.number);
                distinct.add(&mut inventory, component);
            }
        }
        Ok(inventory)
    }

    fn read_neighbours(&self, inventory: &mut Inventory, neighbours: &Neighbours) {
        includes::follow(inventory, neighbours);
    }
}

/// A list of bare words is valid too, so at least one line must ask for a version or a file. A
/// `.txt` file may have a few broken lines, so that the error names one of those.
fn reads_as_requirements(file: &InputFile) -> bool {
    let survey = Survey::of(file.text);
    let may_be_broken = file.name.ends_with(".txt") && !survey.is_prose();
    survey.has_pips_own_syntax && (survey.other_lines == 0 || may_be_broken)
}

/// Prose is in no format at all, so it does not stop the audit of its folder.
fn refusal(error: Error, line: usize, text: &str) -> Error {
    let error = error.at(Position::line(line));
    if Survey::of(text).is_prose() {
        return error.of_kind(ErrorKind::Unrecognised);
    }
    error
}

/// How much of a text is in pip's syntax.
#[derive(Default)]
struct Survey {
    valid_lines: usize,
    other_lines: usize,
    has_pips_own_syntax: bool,
}

impl Survey {
    fn of(text: &str) -> Self {
        let mut survey = Self::default();

        for line in logical_lines(text) {
            match Requirement::parse(&line.text) {
                Some(requirement) => survey.has_pips_own_syntax |= requirement.asks_for_version(),
                None if line.text.starts_with("-r ") => survey.has_pips_own_syntax = true,
                None if line.text.starts_with(['-', '.', '/']) || line.text.contains("://") => {}
                None => {
                    survey.other_lines += 1;
                    continue;
                }
            }
            survey.valid_lines += 1;
        }
        survey
    }

    fn is_prose(&self) -> bool {
        !self.has_pips_own_syntax || self.other_lines > self.valid_lines
    }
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
    let folder = address.strip_prefix("file:").unwrap_or(address);
    if folder == "." || folder.starts_with(".[") {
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
