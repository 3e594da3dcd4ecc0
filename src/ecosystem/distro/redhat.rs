//! Red Hat Enterprise Linux.

use super::package_format::{RPM, rpm};
use super::release;
use crate::ecosystem::rules::{Distro, Ecosystem};

pub(crate) const RED_HAT: Ecosystem = rpm(
    "Red Hat",
    Distro {
        namespaces: &["redhat", "rhel"],
        read_release: Some(read_release),
        is_main_product,
        may_omit_epochs: false,
        ..RPM
    },
);

/// A layered product has a number of its own, and ends in that of RHEL: `openshift:4.16::el9`.
fn read_release(text: &str) -> Option<String> {
    let system = text.split_once("::el").map_or(text, |(_, number)| number);
    release::major(system)
}

/// The suffix is the end of a CPE: `enterprise_linux:9::appstream`.
fn is_main_product(osv_suffix: &str) -> bool {
    osv_suffix.starts_with("enterprise_linux:")
        || osv_suffix.starts_with(|first: char| first.is_ascii_digit())
}
