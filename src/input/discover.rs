//! Decides which files of a folder are inputs.
//!
//! A lockfile is known by its name. An SBOM or a report can have any name, so files with a likely
//! extension are opened. One that was plainly meant as an input counts even if it is broken: the
//! audit then fails on it, where it would otherwise pass without it.

use std::path::Path;

use super::FORMATS;
use super::detect::by_signature;
use super::file::{InputFile, file_name};
use super::neighbours::FileSystem;
use super::read::read_text;
use super::reader::Discovery;
use crate::error::{ErrorKind, Result};
use crate::model::{Inventory, Role};
use crate::parse::{Limits, text};

/// Whether the file at `path`, which was found in a folder, is to be audited.
pub(crate) fn is_input(path: &Path, files: &dyn FileSystem, limits: &Limits) -> bool {
    let by_each_format = FORMATS.iter().map(|format| format.reader.discovery(path));
    match by_each_format.max() {
        Some(Discovery::ByName) => return true,
        Some(Discovery::ByContent) => {}
        Some(Discovery::No) | None => return false,
    }

    let name = file_name(path).to_ascii_lowercase();
    if let Ok(bytes) = files.read(path, limits.document())
        && let Ok(text) = text::decode(&bytes)
    {
        return holds_input(&name, &text);
    }
    is_named_as_sbom(&name)
}

fn holds_input(name: &str, text: &str) -> bool {
    let read = read_text(name, text);

    if let Some(file) = as_json(name, text)
        && let Some(format) = by_signature(&file)
    {
        if format.id.is_scanner_report() {
            return is_really_a_report(&read, text);
        }
        if read.is_ok() {
            return !format.reader.is_passed_over(&file);
        }
    }

    match read {
        Ok(_) => true,
        Err(error) if error.is(ErrorKind::Unrecognised) => false,
        Err(_) => has_marker(text) || is_named_as_sbom(name),
    }
}

/// A file that is named as JSON shows its top-level keys even if a log line precedes them.
fn as_json<'a>(name: &'a str, text: &'a str) -> Option<InputFile<'a>> {
    if !name.rsplit('.').next()?.starts_with("json") {
        return None;
    }
    InputFile::from_json(name, text).ok()
}

/// Reports are told by keys such as `matches` and `results`, which files of all kinds have.
fn is_really_a_report(read: &Result<Inventory>, text: &str) -> bool {
    let Ok(inventory) = read else {
        return has_marker(text);
    };
    let mut components = inventory.components.iter();
    components.any(|component| component.role == Role::Package)
}

fn has_marker(text: &str) -> bool {
    let mut markers = FORMATS.iter().flat_map(|format| format.reader.markers());
    markers.any(|marker| text.contains(marker))
}

fn is_named_as_sbom(name: &str) -> bool {
    name.split(['.', '-', '_'])
        .any(|word| matches!(word, "sbom" | "bom" | "cdx" | "spdx" | "cyclonedx"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_unrelated_file_with_a_scanners_key_is_no_input() {
        assert!(!holds_input("bench.json", r#"{"results": []}"#));
        assert!(!holds_input("bench.json", r#"{"matches": [1, 2]}"#));
    }

    #[test]
    fn a_broken_file_is_an_input_if_its_name_or_a_marker_says_so() {
        assert!(holds_input("app.sbom.json", "{\"a\": "));
        assert!(holds_input("app.json", "{\"bomFormat\": "));
        assert!(!holds_input("app.json", "{\"a\": "));
    }

    #[test]
    fn a_report_below_a_log_line_is_an_input() {
        let text = "Scanning\n{\"SchemaVersion\": 2, \"ArtifactName\": \"app\"}";

        assert!(holds_input("scan.json", text));
    }
}
