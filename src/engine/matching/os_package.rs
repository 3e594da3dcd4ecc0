//! A package of an operating system, whichever tool spelled its purl.

use crate::ecosystem::Distro;
use crate::model::{Component, Purl, SourcePackage};

/// The qualifiers in which tools name a distribution's release.
const RELEASE_QUALIFIERS: [&str; 4] = ["distro", "distro_version", "os_version", "distro_name"];

pub(super) struct OsPackage {
    pub distro_release: Option<String>,
    pub source: Option<SourcePackage>,
}

impl OsPackage {
    pub fn new(component: &Component, purl: &Purl, version: &str, distro: &Distro) -> Self {
        let in_purl = RELEASE_QUALIFIERS
            .into_iter()
            .filter_map(|key| purl.qualifier(key));
        let of_system = component
            .system
            .as_deref()
            .filter(|system| distro.is_named_in(system));
        let release = in_purl
            .chain(of_system)
            .find_map(|text| distro.release(text));

        Self {
            distro_release: release.map(|release| (distro.refine_release)(release, version)),
            source: component
                .source_package
                .clone()
                .or_else(|| source_in_purl(purl, version, distro)),
        }
    }
}

/// Reads Syft's `upstream` qualifier, or what osv-scanner writes in its place: `openssl`,
/// `openssl@3.0.11-1` or `openssl-1.0.2k-16.el7.src.rpm`.
fn source_in_purl(purl: &Purl, binary_version: &str, distro: &Distro) -> Option<SourcePackage> {
    let stated = purl
        .qualifier("upstream")
        .or_else(|| purl.qualifier(distro.source_qualifier))?;
    if let Some(file_stem) = stated.strip_suffix(".src.rpm") {
        return source_rpm(file_stem, binary_version);
    }

    let (name, version) = match stated.split_once('@') {
        Some((name, version)) => (name, Some(version)),
        None => (stated, purl.qualifier("sourceversion")),
    };
    Some(SourcePackage {
        name: name.to_owned(),
        version: version.map(str::to_owned),
    })
}

/// A source RPM's file name has no epoch, so it takes that of the binary package.
fn source_rpm(file_stem: &str, binary_version: &str) -> Option<SourcePackage> {
    let (rest, release) = file_stem.rsplit_once('-')?;
    let (name, version) = rest.rsplit_once('-')?;

    let version = match binary_version.split_once(':') {
        Some((epoch, _)) => format!("{epoch}:{version}-{release}"),
        None => format!("{version}-{release}"),
    };
    Some(SourcePackage {
        name: name.to_owned(),
        version: Some(version),
    })
}
