//! The files of an archive or a folder, as a stream.
//!
//! Nothing is ever extracted under an entry's name. An archive is refused whole if it passes a
//! limit, or holds anything but plain files and folders with names that stay inside it.

mod container;
mod entry;
mod parallel;
mod tar_stream;
mod zip_file;

pub(crate) use container::{Container, is_archive_name};
pub(crate) use entry::Content;
