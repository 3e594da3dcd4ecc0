//! `vexary vex`: the commands that write OpenVEX documents, one to a file.

mod add;
mod merge;

pub(crate) use add::{Addition, add, default_file};
pub(crate) use merge::merge;
