//! Ubuntu, with the Pro pockets that extend each release.

use super::package_format::{DEB, deb};
use super::release;
use crate::ecosystem::rules::{Distro, Ecosystem};

pub(crate) const UBUNTU: Ecosystem = deb(
    "Ubuntu",
    Distro {
        namespaces: &["ubuntu"],
        read_release: Some(read_release),
        is_main_product,
        ..DEB
    },
);

const CODE_NAMES: &[(&str, &str)] = &[
    ("trusty", "14.04"),
    ("xenial", "16.04"),
    ("bionic", "18.04"),
    ("focal", "20.04"),
    ("jammy", "22.04"),
    ("noble", "24.04"),
    ("oracular", "24.10"),
    ("plucky", "25.04"),
    ("questing", "25.10"),
    ("resolute", "26.04"),
];

fn read_release(text: &str) -> Option<String> {
    release::by_code_name(text, CODE_NAMES).or_else(|| release::major_and_minor(text))
}

/// `pro:18.04:lts` is Ubuntu 18.04 itself, and `pro:fips:22.04:lts` is a side product.
fn is_main_product(osv_suffix: &str) -> bool {
    osv_suffix.split(':').all(|part| {
        matches!(part, "pro" | "lts") || part.starts_with(|first: char| first.is_ascii_digit())
    })
}
