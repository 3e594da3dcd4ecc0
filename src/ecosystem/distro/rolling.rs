//! The rolling distributions that container images are built on. They have no releases.

use super::package_format::{APK, DEB, apk, deb};
use crate::ecosystem::habits::{Distro, RecordNames};
use crate::ecosystem::rules::Ecosystem;

pub(crate) const ECHO: Ecosystem = deb(
    "Echo",
    Distro {
        namespaces: &["echo"],
        ..DEB
    },
);

pub(crate) const WOLFI: Ecosystem = apk("Wolfi", rolling_apk(&["wolfi"]));
pub(crate) const CHAINGUARD: Ecosystem = apk("Chainguard", rolling_apk(&["chainguard"]));
pub(crate) const MINIMOS: Ecosystem = apk("MinimOS", rolling_apk(&["minimos"]));

/// Unlike Alpine's, their records name sub-packages too.
const fn rolling_apk(namespaces: &'static [&'static str]) -> Distro {
    Distro {
        namespaces,
        record_names: RecordNames::Either,
        ..APK
    }
}
