//! Dart's and Flutter's packages, whose names are in lower case.

use crate::ecosystem::naming::{Naming, is_plain_name};
use crate::ecosystem::rules::Ecosystem;

pub(crate) const PUB: Ecosystem = Ecosystem::new(
    "Pub",
    "pub",
    Naming {
        is_possible: is_plain_name,
        ..Naming::CASE_INSENSITIVE
    },
);
