//! PHP's packages, which Composer names `vendor/name` in lower case.

use crate::ecosystem::naming::{Naming, has_namespace};
use crate::ecosystem::rules::Ecosystem;

pub(crate) const PACKAGIST: Ecosystem = Ecosystem::new(
    "Packagist",
    "composer",
    Naming {
        is_possible: has_namespace,
        ..Naming::CASE_INSENSITIVE
    },
);
