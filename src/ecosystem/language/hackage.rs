//! Haskell's packages, whose names are case-sensitive.

use crate::ecosystem::naming::Naming;
use crate::ecosystem::rules::Ecosystem;

pub(crate) const HACKAGE: Ecosystem =
    Ecosystem::new("Hackage", "hackage", Naming::CASE_SENSITIVE).optional();
