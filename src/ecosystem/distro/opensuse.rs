//! openSUSE: the numbered releases of Leap and Leap Micro, and the rolling Tumbleweed.

use super::package_format::{RPM, rpm};
use super::release;
use crate::ecosystem::habits::{Distro, RecordNames, Target};
use crate::ecosystem::rules::Ecosystem;

pub(crate) const OPENSUSE: Ecosystem = rpm(
    "openSUSE",
    Distro {
        namespaces: &[
            "opensuse",
            "opensuse-leap",
            "opensuse.leap",
            "opensuse-tumbleweed",
            "opensuse-leap-micro",
        ],
        borrowed_namespace: Some("suse"),
        read_release: Some(read_release),
        is_main_product: |osv_suffix| !osv_suffix.contains("micro"),
        read_side_product,
        record_names: RecordNames::SourcesWithBinaries,
        csaf_publisher: Some("suse.com"),
        read_cpe,
        recommends_fixes: true,
        ..RPM
    },
);

fn read_release(text: &str) -> Option<String> {
    if text.contains("tumbleweed") {
        return Some("tumbleweed".to_owned());
    }

    let numbers = release::major_and_minor(text)?;
    Some(if text.contains("micro") {
        format!("micro {numbers}")
    } else {
        numbers
    })
}

fn read_side_product(osv_suffix: &str) -> Option<Target> {
    if !osv_suffix.starts_with("leap micro") {
        return None;
    }
    read_release(osv_suffix).map(Target::main_line)
}

fn read_cpe([vendor, product, version, ..]: [&str; 5]) -> Option<Target> {
    if vendor != "opensuse" || !matches!(product, "leap" | "leap-micro" | "tumbleweed") {
        return None;
    }
    read_release(&format!("{product} {version}")).map(Target::main_line)
}
