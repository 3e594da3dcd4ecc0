//! AlmaLinux, a rebuild of Red Hat Enterprise Linux.

use super::package_format::{RPM, rpm};
use super::release;
use crate::ecosystem::rules::{Distro, Ecosystem};

pub(crate) const ALMALINUX: Ecosystem = rpm(
    "AlmaLinux",
    Distro {
        namespaces: &["almalinux", "alma"],
        read_release: Some(release::major),
        may_omit_epochs: false,
        ..RPM
    },
);
