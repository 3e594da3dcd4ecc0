//! Decides which files of a folder are inputs.
//!
//! A lockfile is known by its name. An SBOM or a report can have any name, so files with a likely
//! name or extension are opened. One that was plainly meant as an input counts even if it is
//! broken: the audit then fails on it, where it would otherwise pass without it.

use std::path::Path;

use super::FORMATS;
use super::detect::{by_signature, discovery, server_message};
use super::file::{InputFile, file_name, uncompressed_path};
use super::neighbours::{FileSystem, read_document};
use super::read::read_text;
use super::reader::Discovery;
use crate::error::{ErrorKind, Result};
use crate::model::{InputFormat, Inventory, Role};
use crate::parse::{Limits, text};

const SBOM_WORDS: [&str; 6] = ["sbom", "bom", "cdx", "spdx", "spdx3", "cyclonedx"];

/// Whether the file at `path`, which was found in a folder, is to be audited.
pub(crate) fn is_input(path: &Path, files: &dyn FileSystem, limits: &Limits) -> bool {
    let plain_path = uncompressed_path(path);
    let name = file_name(&plain_path).to_ascii_lowercase();

    let holds: fn(&str, &str) -> bool = match discovery(&plain_path) {
        Discovery::ByName => return true,
        Discovery::ByContent => holds_input,
        Discovery::No if is_named_as_sbom(&name) => holds_input,
        Discovery::No if mentions_sbom(&name) => holds_sbom,
        Discovery::No => return false,
    };

    if let Ok(bytes) = read_document(path, files, limits)
        && let Ok(text) = text::decode(&bytes)
    {
        return holds(&name, &text);
    }
    is_named_as_sbom(&name) || (mentions_sbom(&name) && discovery(&plain_path) != Discovery::No)
}

/// Whether its name alone makes a file an input.
pub(crate) fn is_named_as_lockfile(path: &Path) -> bool {
    discovery(&uncompressed_path(path)) == Discovery::ByName
}

fn holds_input(name: &str, text: &str) -> bool {
    let read = read_text(name, text);
    let json = as_json(name, text);

    if let Some(file) = &json
        && let Some(format) = by_signature(file)
    {
        if format.id.is_scanner_report() {
            return is_really_a_report(&read, text) || is_named_as_sbom(name);
        }
        if read.is_ok() {
            return !format.reader.is_passed_over(file);
        }
    }

    match read {
        Ok(_) => true,
        Err(error) if error.is(ErrorKind::Unrecognised) => {
            let is_failed_download = json.as_ref().and_then(server_message).is_some();
            is_named_as_sbom(name) || (mentions_sbom(name) && is_failed_download)
        }
        Err(_) => has_marker(text) || mentions_sbom(name),
    }
}

/// With an extension that no format has, `sbom.py` and `sbom.md` are likelier than an SBOM. So only
/// a sound one counts, or a damaged one in a `.txt` file.
fn holds_sbom(name: &str, text: &str) -> bool {
    use InputFormat::{CycloneDx, Spdx, Syft};

    match read_text(name, text) {
        Ok(inventory) => matches!(inventory.format, CycloneDx | Spdx | Syft),
        Err(error) => {
            name.ends_with(".txt") && !error.is(ErrorKind::Unrecognised) && has_marker(text)
        }
    }
}

/// A file that is named as JSON shows its top-level keys even if a log line precedes them.
fn as_json<'a>(name: &'a str, text: &'a str) -> Option<InputFile<'a>> {
    let is_named_as_json = name.rsplit('.').next()?.starts_with("json");
    if !is_named_as_json && !text.trim_start().starts_with('{') {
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

fn words(name: &str) -> impl Iterator<Item = &str> {
    name.split(['.', '-', '_', ' '])
}

/// Whether a name has a word such as `sbom`, as `spdx-licenses.json` has too.
fn mentions_sbom(name: &str) -> bool {
    words(name).any(|word| SBOM_WORDS.contains(&word))
}

/// Whether a name can only be that of an SBOM: `app.cdx.json`, `app-sbom.xml`, `sbom.spdx.txt` or
/// `app.sbom`. Maven's `app-bom.xml` is none, and neither is the tool's config, `.syft.json`.
fn is_named_as_sbom(name: &str) -> bool {
    let Some((stem, extension)) = name.rsplit_once('.') else {
        return false;
    };
    if name.starts_with('.') || words(name).any(|word| word == "vex") {
        return false;
    }

    let last_part = stem.rsplit('.').next().unwrap_or_default();
    match extension {
        "sbom" | "cdx" | "spdx" => true,
        "txt" => matches!(last_part, "sbom" | "cdx" | "spdx"),
        "json" | "jsonl" | "jsonld" | "xml" => {
            let last_word = words(stem).last().unwrap_or_default();
            matches!(last_part, "bom" | "syft")
                || (last_word != "bom" && SBOM_WORDS.contains(&last_word))
        }
        _ => false,
    }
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

    #[test]
    fn a_name_that_only_mentions_an_sbom_does_not_say_that_it_is_one() {
        for name in ["bom.xml", "app-sbom.json", "sbom.spdx.txt", "app.sbom"] {
            assert!(is_named_as_sbom(name), "{name}");
        }
        for name in ["app-bom.xml", "spdx-ids.json", "why-sbom.txt", "sbom.rs"] {
            assert!(!is_named_as_sbom(name), "{name}");
        }
    }
}
