//! OSV records, to and from the model's advisories.
//!
//! `record` has the JSON's types, and `read` makes an advisory of them, with `events` for its
//! version ranges and `severity` for its rating. `write` goes the other way, for `publish`.

mod distro;
mod events;
mod read;
mod record;
mod severity;
mod write;

pub(crate) use record::Record;
pub(crate) use write::write;
