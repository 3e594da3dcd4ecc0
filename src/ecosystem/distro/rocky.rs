//! Rocky Linux, a rebuild of Red Hat Enterprise Linux.

use super::package_format::{RPM, rpm};
use super::release;
use crate::ecosystem::rules::{Distro, Ecosystem};

pub(crate) const ROCKY_LINUX: Ecosystem = rpm(
    "Rocky Linux",
    Distro {
        namespaces: &["rocky-linux", "rocky", "rockylinux"],
        read_release: Some(release::major),
        may_omit_epochs: false,
        ..RPM
    },
);
