//! The applications that Bitnami packages into its images.

use crate::ecosystem::naming::Naming;
use crate::ecosystem::rules::Ecosystem;

pub(crate) const BITNAMI: Ecosystem =
    Ecosystem::new("Bitnami", "bitnami", Naming::CASE_INSENSITIVE).optional();
