//! Gradle's lockfiles, whose lines are `group:artifact:version=configurations`. They have no edges.
//!
//! Before Gradle 7, each configuration had a file of its own in `gradle/dependency-locks`.

use std::path::Path;

use crate::error::{Position, Result};
use crate::input::common::distinct::Distinct;
use crate::input::common::syntax_error::unexpected;
use crate::input::file::{InputFile, Syntax, file_name, folder_of};
use crate::input::reader::{Discovery, Reader};
use crate::model::{Component, InputFormat, Inventory, ROOT};

pub(crate) struct GradleLock;

impl Reader for GradleLock {
    fn syntaxes(&self) -> &'static [Syntax] {
        &[Syntax::Text]
    }

    fn file_names(&self) -> &'static [&'static str] {
        &[
            "gradle.lockfile",
            "buildscript-gradle.lockfile",
            "settings-gradle.lockfile",
        ]
    }

    fn has_signature(&self, file: &InputFile) -> bool {
        file.has_line("# This is a Gradle generated file for dependency locking")
    }

    fn resembles(&self, file: &InputFile) -> bool {
        file.name.ends_with(".lockfile") || file.has_line("empty=")
    }

    fn discovery(&self, path: &Path) -> Discovery {
        let name = file_name(path);
        let is_of_one_configuration =
            name.ends_with(".lockfile") && file_name(folder_of(path)) == "dependency-locks";

        if is_of_one_configuration || self.file_names().contains(&name) {
            Discovery::ByName
        } else if name.ends_with(".lockfile") {
            Discovery::ByContent
        } else {
            Discovery::No
        }
    }

    fn read(&self, file: &InputFile) -> Result<Inventory> {
        let mut inventory = Inventory::new(InputFormat::GradleLock);
        inventory.incomplete.push(ROOT);
        let mut distinct = Distinct::default();

        for (number, line) in (1..).zip(file.text.lines().map(str::trim)) {
            // `empty=` lists the configurations that have no dependencies.
            if line.is_empty() || line.starts_with('#') || line.starts_with("empty=") {
                continue;
            }
            let Some(mut component) = read_line(line, file.name) else {
                let expected = "`group:artifact:version=configurations`";
                return Err(unexpected(line, expected, Position::line(number)));
            };
            component.line = Some(number);
            distinct.add(&mut inventory, component);
        }
        Ok(inventory)
    }
}

fn read_line(line: &str, file_name: &str) -> Option<Component> {
    let (module, configurations) = line.split_once('=').unwrap_or((line, file_name));
    let mut coordinates = module.trim_end().splitn(3, ':');
    let group = coordinates.next()?;
    let artifact = coordinates.next()?;
    let version = coordinates.next()?;
    if module.trim_end().contains(char::is_whitespace) {
        return None;
    }

    let mut configurations = configurations.split(',');
    Some(Component {
        name: format!("{group}:{artifact}"),
        is_dev: configurations.all(|configuration| configuration.trim().starts_with("test")),
        ..Component::package("maven", &format!("{group}/{artifact}"), Some(version))
    })
}
