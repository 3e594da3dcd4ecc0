//! `vexary vex`: the commands that write VEX documents, one to a file.
//!
//! `file` is the document that `vex add` and `vexary triage` both write into, and `review` reads
//! the date that either may give a statement.

mod add;
mod convert;
mod file;
mod import;
mod merge;
mod review;

pub(crate) use add::{Addition, add, default_file};
pub(crate) use file::VexFile;
pub(crate) use import::{Added, Import};
pub(crate) use merge::{Output, merge};
pub(crate) use review::{check_not_past, parse_review_date};
