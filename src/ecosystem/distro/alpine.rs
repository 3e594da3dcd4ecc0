//! Alpine Linux, whose records name source packages ("origins").

use super::package_format::{APK, apk};
use super::release;
use crate::ecosystem::habits::Distro;
use crate::ecosystem::rules::Ecosystem;

pub(crate) const ALPINE: Ecosystem = apk(
    "Alpine",
    Distro {
        namespaces: &["alpine"],
        read_release: Some(release::major_and_minor),
        ..APK
    },
);
