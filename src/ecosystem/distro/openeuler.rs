//! openEuler. Each service pack has advisories of its own, so `22.03.3` is a release.

use super::package_format::{RPM, rpm};
use super::release;
use crate::ecosystem::habits::Distro;
use crate::ecosystem::rules::Ecosystem;

pub(crate) const OPENEULER: Ecosystem = rpm(
    "openEuler",
    Distro {
        namespaces: &["openeuler"],
        read_release: Some(|text| release::leading_numbers(text, 3)),
        refine_release: with_service_pack,
        ..RPM
    },
);

/// A purl's `distro` may lack the service pack, but the version has it: `1-2.oe2203sp3`.
fn with_service_pack(release: String, version: &str) -> String {
    let dist_tag = version.rsplit_once(".oe").map(|(_, dist_tag)| dist_tag);

    match dist_tag.and_then(|dist_tag| dist_tag.split_once("sp")) {
        Some((base, service_pack)) if base == release.replace('.', "") => {
            format!("{release}.{service_pack}")
        }
        _ => release,
    }
}
