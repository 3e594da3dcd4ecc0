//! openSUSE: the numbered releases of Leap, and the rolling Tumbleweed.

use super::package_format::{RPM, rpm};
use super::release;
use crate::ecosystem::rules::{Distro, Ecosystem};

pub(crate) const OPENSUSE: Ecosystem = rpm(
    "openSUSE",
    Distro {
        namespaces: &[
            "opensuse",
            "opensuse-leap",
            "opensuse.leap",
            "opensuse-tumbleweed",
        ],
        read_release: Some(read_release),
        is_main_product: |osv_suffix| !osv_suffix.contains("micro"),
        ..RPM
    },
);

fn read_release(text: &str) -> Option<String> {
    if text.contains("tumbleweed") {
        return Some("tumbleweed".to_owned());
    }
    release::major_and_minor(text)
}
