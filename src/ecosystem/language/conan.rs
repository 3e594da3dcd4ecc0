//! The C and C++ packages of ConanCenter.

use crate::ecosystem::naming::Naming;
use crate::ecosystem::rules::Ecosystem;

pub(crate) const CONAN: Ecosystem =
    Ecosystem::new("ConanCenter", "conan", Naming::CASE_SENSITIVE).optional();
