//! The packages of Julia's General registry.

use crate::ecosystem::naming::Naming;
use crate::ecosystem::rules::Ecosystem;

pub(crate) const JULIA: Ecosystem =
    Ecosystem::new("Julia", "julia", Naming::CASE_SENSITIVE).optional();
