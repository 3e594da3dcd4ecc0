//! SUSE Linux Enterprise. A release is a version and a service pack: `15.5` is 15 SP5.

use super::package_format::{RPM, rpm};
use super::release;
use crate::ecosystem::rules::{Distro, Ecosystem};

pub(crate) const SUSE: Ecosystem = rpm(
    "SUSE",
    Distro {
        namespaces: &["suse", "sles"],
        read_release: Some(read_release),
        is_main_product,
        ..RPM
    },
);

fn read_release(text: &str) -> Option<String> {
    // A module may have a number in its name: "Module for Python 3 15 SP5".
    let text = text.replace("python 2 ", "").replace("python 3 ", "");
    let release = release::major_and_minor(&text)?;
    Some(release.strip_suffix(".0").unwrap_or(&release).to_owned())
}

fn is_main_product(osv_suffix: &str) -> bool {
    osv_suffix.starts_with("linux enterprise server 1")
        || osv_suffix.starts_with("linux enterprise module")
}
