//! Lockfiles, SBOMs and scanner reports in, a dependency graph out.
//!
//! Each format is a folder under `sbom/`, `lockfile/` or `scanner/` that implements [`Reader`], and
//! a line in `formats.rs`. The rest follows from that list:
//!
//! - `discover` decides which files of a folder are inputs;
//! - `unread` and `manifests` name those that ought to be and cannot;
//! - `detect` decides which format a file is in;
//! - `read` decodes a file, opens its attestation if it has one, and calls the format's reader;
//! - `write_back` gives a scanner's report back without its cleared findings.
//!
//! `anchore`, `origin` and `properties` hold what the readers of SBOMs and reports share.
//!
//! Nothing here does I/O. Files come through the [`FileSystem`] trait.

mod anchore;
mod cleared;
mod common;
mod detect;
mod discover;
mod file;
mod manifests;
mod neighbours;
mod origin;
mod properties;
mod read;
mod reader;
mod testdata;
mod unread;
mod workspace;
mod write_back;

pub(crate) use cleared::Cleared;
pub(crate) use discover::{is_input, is_named_as_lockfile};
pub(crate) use lockfile::purls::from_purls;
pub(crate) use lockfile::zoi::{ZoiManifest, read_zoi_manifests};
pub(crate) use neighbours::FileSystem;
pub(crate) use read::{read_file, read_input};
pub(crate) use unread::{FolderFiles, unread_in_folder};
pub(crate) use write_back::without_findings;

use crate::model::InputFormat;
use reader::Reader;

/// One line of `formats.rs`.
struct Format {
    id: InputFormat,
    reader: &'static dyn Reader,
}

/// Declares each format's module, and the table of their readers.
macro_rules! input_formats {
    ($($group:ident {
        $($(#[$doc:meta])* $name:ident = $word:literal $(in $folder:ident)?,)*
    })*) => {
        $(mod $group {
            $($(pub(super) mod $folder;)?)*
        })*

        static FORMATS: &[Format] = &[
            $($($(Format { id: InputFormat::$name, reader: &$group::$folder::$name },)?)*)*
        ];
    };
}

include!("formats.rs");

fn reader_of(id: InputFormat) -> Option<&'static dyn Reader> {
    let format = FORMATS.iter().find(|format| format.id == id)?;
    Some(format.reader)
}
