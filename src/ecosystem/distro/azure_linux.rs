//! Azure Linux, which was CBL-Mariner until release 3.

use super::package_format::{RPM, rpm};
use super::release;
use crate::ecosystem::habits::Distro;
use crate::ecosystem::rules::Ecosystem;

pub(crate) const AZURE_LINUX: Ecosystem = rpm(
    "Azure Linux",
    Distro {
        namespaces: &["azure-linux", "azurelinux", "cbl-mariner", "mariner"],
        read_release: Some(release::major),
        ..RPM
    },
);
