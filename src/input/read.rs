//! Reads one input: decodes it, opens its attestation if it has one, and calls its format's reader.

use std::path::Path;

use super::detect::detect;
use super::file::{InputFile, file_name};
use super::neighbours::{FileSystem, Neighbours, read_document};
use super::unread::unread_file_error;
use super::{FORMATS, reader_of};
use crate::error::{Context, ErrorKind, Result, error};
use crate::format::{JsonKind, attestation};
use crate::model::Inventory;
use crate::parse::{self, Limits, text};

/// Reads the file at `path`, along with the files around it that its format needs.
pub(crate) fn read_file(path: &Path, files: &dyn FileSystem, limits: &Limits) -> Result<Inventory> {
    let mut inventory = read_input(file_name(path), &read_document(path, files, limits)?)
        .map_err(|error| unread_file_error(path, files).unwrap_or(error))
        .in_file(path.display())?;

    if let Some(reader) = reader_of(inventory.format) {
        let neighbours = Neighbours {
            input: path,
            files,
            limits,
            read_input,
        };
        reader.read_neighbours(&mut inventory, &neighbours);
    }
    Ok(inventory)
}

/// Reads anything that can be audited, from these bytes alone. The file's name only settles what
/// its content leaves open. The caller has decompressed them.
pub(crate) fn read_input(file_name: &str, bytes: &[u8]) -> Result<Inventory> {
    let file_name = text::without_compression_ending(file_name);
    text::parse_with(bytes, |text| read_text(file_name, text))
}

pub(super) fn read_text(file_name: &str, text: &str) -> Result<Inventory> {
    read_bare_text(file_name, text).map_err(|error| text::blame_wrapping(error, text))
}

fn read_bare_text(file_name: &str, text: &str) -> Result<Inventory> {
    if text.trim_start().is_empty()
        && let Some(inventory) = empty_inventory(file_name)
    {
        return Ok(inventory);
    }
    if let Some(error) = text::detect_placeholder(text.as_bytes()) {
        return Err(error);
    }

    if let Some(payloads) = attestation::open_lines(text)? {
        return read_attested(&payloads);
    }
    let file = InputFile::new(file_name, text)?;
    if file.is(JsonKind::Attestation) {
        return read_attested(&[attestation::open(file.json()?)?]);
    }

    parse::check_room_for_packages(text)?;
    detect(&file)?.reader.read(&file)
}

fn empty_inventory(file_name: &str) -> Option<Inventory> {
    let format = FORMATS
        .iter()
        .find(|format| format.reader.may_be_empty(file_name))?;
    Some(Inventory::new(format.id))
}

/// Reads the one SBOM among the payloads of a file's attestations.
fn read_attested(payloads: &[String]) -> Result<Inventory> {
    let mut inventories = Vec::new();
    for payload in payloads {
        match read_payload(payload) {
            Ok(inventory) => inventories.push(inventory),
            // Provenance and the like are often attested in the same file.
            Err(error) if error.is(ErrorKind::Unrecognised) && payloads.len() > 1 => {}
            Err(error) => return Err(error.during(attestation::IN_PAYLOAD)),
        }
    }

    if inventories.len() != 1 {
        return Err(error!("it attests {} SBOMs", inventories.len())
            .hint("give each line with an SBOM a file of its own"));
    }
    let mut inventory = inventories.remove(0);
    inventory.enveloped = true;
    Ok(inventory)
}

fn read_payload(payload: &str) -> Result<Inventory> {
    let file = InputFile::from_json("", payload)?;
    detect(&file)?.reader.read(&file)
}
