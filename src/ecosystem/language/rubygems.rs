//! Ruby's gems. Some old ones differ from others only in letter case.

use crate::ecosystem::naming::{Naming, is_plain_name};
use crate::ecosystem::rules::Ecosystem;

pub(crate) const RUBYGEMS: Ecosystem = Ecosystem::new(
    "RubyGems",
    "gem",
    Naming {
        is_possible: is_plain_name,
        ..Naming::CASE_SENSITIVE
    },
);
