//! Lockfiles and manifests.

mod cargo;
mod go_mod;
pub(super) mod npm;
mod python;
mod requirements;
pub(super) mod zoi;

pub(crate) use python::link_direct_dependencies;
pub(crate) use requirements::includes as requirements_includes;
pub(crate) use zoi::installed as installed_zoi_packages;

use crate::error::Result;
use crate::model::Inventory;

pub(super) fn is_requirements_name(file_name: &str) -> bool {
    let name = file_name.to_ascii_lowercase();
    name.ends_with(".txt") && (name.contains("requirements") || name.contains("constraints"))
}

/// Reads a lockfile that is not JSON; `None` if the text is none that we know.
pub(super) fn read_text(file_name: &str, text: &str) -> Result<Option<Inventory>> {
    let starts_a_line = |at: usize| {
        text[..at]
            .trim_end_matches([' ', '\t'])
            .chars()
            .next_back()
            .is_none_or(|before| before == '\n')
    };
    let has_line =
        |start: &str| memchr::memmem::find_iter(text.as_bytes(), start).any(starts_a_line);
    let is_named = |ending: &str| file_name.to_ascii_lowercase().ends_with(ending);
    let has_packages = has_line("[[package]]");
    let read = match () {
        // PEP 751's `pylock.toml`, which would pass for an empty `uv.lock`.
        () if has_line("[[packages]]") => return Ok(None),
        () if has_line("content-hash") && has_line("[metadata]") => python::read_poetry(text),
        () if has_packages && has_line("python-versions") => python::read_poetry(text),
        () if has_line("requires-python")
            && (has_packages || has_line("version = "))
            && !has_line("[project]") =>
        {
            python::read_uv(text)
        }
        () if has_packages && has_line("source = {") => python::read_uv(text),
        () if is_named("poetry.lock") => python::read_poetry(text),
        () if is_named("uv.lock") => python::read_uv(text),
        // Other ecosystems' TOML lockfiles have `[[package]]` tables too; their packages must not pass as crates.
        () if is_named("cargo.lock") || (has_packages && cargo::is_cargo_lock(text)) => {
            cargo::read(text)
        }
        () if go_mod::is_go_mod(text) || is_named("go.mod") => go_mod::read(text),
        () if is_requirements_name(file_name) || requirements::is_requirements(text) => {
            requirements::read(text)
        }
        () if has_line("pkg:") => purl_list(text),
        () => return Ok(None),
    };
    read.map(Some)
}

/// One package URL to a line.
fn purl_list(text: &str) -> Result<Inventory> {
    let mut inventory = Inventory::new(crate::model::InputFormat::Purls);
    for (number, line) in (1..)
        .zip(text.lines().map(str::trim))
        .filter(|(_, line)| !line.is_empty() && !line.starts_with('#'))
    {
        let purl = line
            .parse()
            .map_err(|error: crate::error::Error| error.at(crate::error::Position::line(number)))?;
        inventory.add(crate::model::Component {
            line: Some(number),
            ..crate::model::Component::from_purl(purl)
        });
    }
    Ok(inventory)
}

/// Turns byte offsets into line numbers.
struct Lines(Vec<usize>);

impl Lines {
    fn new(text: &str) -> Self {
        Self(memchr::memchr_iter(b'\n', text.as_bytes()).collect())
    }

    fn at(&self, offset: usize) -> Option<usize> {
        Some(self.0.partition_point(|&newline| newline < offset) + 1)
    }
}
