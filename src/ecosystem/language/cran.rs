//! R's packages, whose names are case-sensitive.

use crate::ecosystem::naming::Naming;
use crate::ecosystem::rules::Ecosystem;

pub(crate) const CRAN: Ecosystem =
    Ecosystem::new("CRAN", "cran", Naming::CASE_SENSITIVE).optional();
