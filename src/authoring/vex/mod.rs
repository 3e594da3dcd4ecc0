//! `vexary vex`: the commands that write OpenVEX documents, one to a file.
//!
//! `file` is the document that `vex add` and `vexary triage` both write into, and `review` reads
//! the date that either may give a statement.

mod add;
mod file;
mod merge;
mod review;

pub(crate) use add::{Addition, add, default_file};
pub(crate) use file::VexFile;
pub(crate) use merge::merge;
pub(crate) use review::{check_not_past, parse_review_date};
