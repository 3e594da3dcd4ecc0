//! The files of an archive or a folder, as a stream.
//!
//! Nothing is ever extracted under an entry's name. An archive is refused whole if it passes a
//! limit, holds a device or a name that leaves it, or has a link in place of a file that is read.

mod container;
mod entry;
mod link;
mod parallel;
mod tar_stream;
mod zip_file;

pub(crate) use container::{Container, is_archive_name};
pub(crate) use entry::Content;
