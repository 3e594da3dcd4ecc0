//! Mageia.

use super::package_format::{RPM, rpm};
use super::release;
use crate::ecosystem::habits::Distro;
use crate::ecosystem::rules::Ecosystem;

pub(crate) const MAGEIA: Ecosystem = rpm(
    "Mageia",
    Distro {
        namespaces: &["mageia"],
        read_release: Some(release::major),
        ..RPM
    },
);
