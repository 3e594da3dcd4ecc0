//! Rust's crates. Two names that differ only in letter case cannot both be registered.

use crate::ecosystem::naming::{Naming, is_plain_name};
use crate::ecosystem::rules::Ecosystem;

pub(crate) const CRATES_IO: Ecosystem = Ecosystem::new(
    "crates.io",
    "cargo",
    Naming {
        is_possible: is_plain_name,
        ..Naming::CASE_INSENSITIVE
    },
);
