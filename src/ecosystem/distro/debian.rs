//! Debian, whose records name source packages.

use super::package_format::{DEB, deb};
use super::release;
use crate::ecosystem::habits::Distro;
use crate::ecosystem::rules::Ecosystem;

pub(crate) const DEBIAN: Ecosystem = deb(
    "Debian",
    Distro {
        namespaces: &["debian"],
        read_release: Some(read_release),
        ..DEB
    },
);

const CODE_NAMES: &[(&str, &str)] = &[
    ("wheezy", "7"),
    ("jessie", "8"),
    ("stretch", "9"),
    ("buster", "10"),
    ("bullseye", "11"),
    ("bookworm", "12"),
    ("trixie", "13"),
    ("forky", "14"),
    ("duke", "15"),
    // OSV names a release that has no number by its series. These come last, since a system on
    // testing calls itself `forky/sid`.
    ("sid", "sid"),
    ("unstable", "sid"),
    ("experimental", "experimental"),
];

fn read_release(text: &str) -> Option<String> {
    release::by_code_name(text, CODE_NAMES).or_else(|| release::major(text))
}
