//! Ubuntu, with the Pro pockets that extend each release.

use super::package_format::{DEB, deb};
use super::release;
use crate::ecosystem::habits::{Distro, RecordNames};
use crate::ecosystem::rules::Ecosystem;

pub(crate) const UBUNTU: Ecosystem = deb(
    "Ubuntu",
    Distro {
        namespaces: &["ubuntu"],
        read_release: Some(read_release),
        is_main_product,
        record_names: RecordNames::SourcesWithBinaries,
        pocket_of,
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
    ("kinetic", "22.10"),
    ("lunar", "23.04"),
    ("mantic", "23.10"),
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

/// `jammy`, `esm-infra/jammy` and `trusty/esm` are plain releases, and `fips/jammy` is not.
fn pocket_of(distro: &str) -> Option<&str> {
    distro
        .split('/')
        .find(|part| !part.starts_with("esm") && read_release(part).is_none())
}
