//! AlmaLinux, a rebuild of Red Hat Enterprise Linux.

use super::package_format::{RPM, rpm};
use super::{release, rpm_build};
use crate::ecosystem::habits::{Distro, RecordNames};
use crate::ecosystem::rules::Ecosystem;

pub(crate) const ALMALINUX: Ecosystem = rpm(
    "AlmaLinux",
    Distro {
        namespaces: &["almalinux", "alma"],
        read_release: Some(release::major),
        release_of_build: |build| rpm_build::enterprise_release(build.version),
        record_names: RecordNames::Binaries,
        may_omit_epochs: false,
        rates_in_summary: true,
        ..RPM
    },
);
