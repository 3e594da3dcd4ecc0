//! Decides which format a file is in.
//!
//! The evidence is tried from the strongest down: a signature in the content, then the file's name,
//! then a mere resemblance. Where two formats have the same, the earlier in the list wins.

use std::path::Path;

use serde_json::Value;

use super::file::{InputFile, Syntax};
use super::reader::Discovery;
use super::{FORMATS, Format};
use crate::error::{Error, ErrorKind, Result, error};
use crate::format::{JsonKind, unrecognised_json};
use crate::parse::text;

pub(super) fn detect(file: &InputFile) -> Result<&'static Format> {
    if let Some(format) = by_signature(file) {
        return Ok(format);
    }
    if let Some(error) = known_but_not_read(file) {
        return Err(error);
    }

    by_name(file)
        .or_else(|| by_resemblance(file))
        .ok_or_else(|| unrecognised(file))
}

/// The most that any format makes of a path.
pub(super) fn discovery(path: &Path) -> Discovery {
    let by_each_format = FORMATS.iter().map(|format| format.reader.discovery(path));
    by_each_format.max().unwrap_or(Discovery::No)
}

/// The formats that are written in the file's syntax.
fn candidates(file: &InputFile) -> impl Iterator<Item = &'static Format> {
    let syntax = file.syntax();
    FORMATS
        .iter()
        .filter(move |format| format.reader.syntaxes().contains(&syntax))
}

pub(super) fn by_signature(file: &InputFile) -> Option<&'static Format> {
    candidates(file).find(|format| format.reader.has_signature(file))
}

/// The name may be in any letter case and have a prefix, as `old-cargo.lock` has.
fn by_name(file: &InputFile) -> Option<&'static Format> {
    let name = file.name.to_ascii_lowercase();
    candidates(file).find(|format| {
        let mut known_names = format.reader.file_names().iter();
        known_names.any(|known| name.ends_with(&known.to_ascii_lowercase()))
    })
}

fn by_resemblance(file: &InputFile) -> Option<&'static Format> {
    candidates(file).find(|format| format.reader.resembles(file))
}

/// Content that no reader takes, and that must not pass for something else because of its name.
fn known_but_not_read(file: &InputFile) -> Option<Error> {
    if file.is(JsonKind::OpenVex) || file.is(JsonKind::Csaf) {
        let error = error!("this is a VEX document, not something to audit");
        return Some(
            error
                .hint("pass it with --vex")
                .of_kind(ErrorKind::Unrecognised),
        );
    }
    if let Some(message) = server_message(file) {
        let error = error!("this is a server's error message: {message}");
        return Some(
            error
                .hint("download the file again")
                .of_kind(ErrorKind::Unrecognised),
        );
    }

    let is_pylock = file.syntax() == Syntax::Text && file.has_line("[[packages]]");
    (is_pylock && !file.name.contains("pylock")).then(|| unrecognised(file))
}

/// What an API said, if its error was saved in place of the document that was asked for.
pub(super) fn server_message(file: &InputFile) -> Option<String> {
    const PLACES: [&str; 6] = [
        "/message",
        "/error",
        "/error/message",
        "/errors/0/message",
        "/errors/0",
        "/detail",
    ];

    let mut keys = PLACES.iter().filter_map(|place| place.split('/').nth(1));
    if !keys.any(|key| file.has_key(key)) {
        return None;
    }

    let answer: Value = file.json().ok()?.parse().ok()?;
    let message = PLACES
        .iter()
        .find_map(|place| answer.pointer(place)?.as_str())?;
    Some(text::first_sentence(message))
}

fn unrecognised(file: &InputFile) -> Error {
    let error = error!("not an SBOM, a lockfile or a scanner report that Vexary reads")
        .hint("give CycloneDX, SPDX, a lockfile, or the JSON of Trivy, Grype or osv-scanner");

    match file.json() {
        Ok(json) => unrecognised_json(json, error),
        Err(_) => error.of_kind(ErrorKind::Unrecognised),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::InputFormat;

    /// Either `Cargo.lock` or `poetry.lock` could hold this.
    const PACKAGE: &str = "[[package]]\nname = \"lib\"\nversion = \"1.0.0\"\n";

    fn format_of(name: &str, text: &str) -> Option<InputFormat> {
        let file = InputFile::new(name, text).unwrap();
        detect(&file).ok().map(|format| format.id)
    }

    #[test]
    fn a_signature_outranks_a_name() {
        let poetry = format!("{PACKAGE}python-versions = \"*\"\n");

        assert_eq!(
            format_of("Cargo.lock", &poetry),
            Some(InputFormat::PoetryLock)
        );
    }

    #[test]
    fn a_name_outranks_a_resemblance() {
        assert_eq!(format_of("input", PACKAGE), Some(InputFormat::CargoLock));
        assert_eq!(
            format_of("old-Poetry.lock", PACKAGE),
            Some(InputFormat::PoetryLock)
        );
    }

    #[test]
    fn a_name_counts_only_for_a_file_in_the_formats_syntax() {
        assert_eq!(
            format_of("package-lock.json", "{}"),
            Some(InputFormat::PackageLock)
        );
        assert_eq!(format_of("package-lock.json", "Not found"), None);
    }

    #[test]
    fn a_pylock_file_does_not_pass_for_an_empty_uv_lock() {
        let pylock = "requires-python = \">=3\"\n[[packages]]\nversion = \"1.0.0\"\n";

        assert_ne!(format_of("uv.lock", pylock), Some(InputFormat::UvLock));
    }
}
