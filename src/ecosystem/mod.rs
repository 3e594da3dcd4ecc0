//! What is special about each ecosystem: how it spells names, what its releases are, and how it
//! orders versions.
//!
//! `language/` and `distro/` have one file for each ecosystem, and [`ECOSYSTEMS`] lists them. The
//! engine asks these rules and names no ecosystem itself. They work on plain text, so that the
//! model can use them while it parses a purl.

mod distro;
mod language;
mod naming;
mod rules;
pub(crate) mod version;

pub(crate) use naming::Naming;
pub(crate) use rules::{Distro, Ecosystem};

use crate::error::{Result, fail};

/// Every ecosystem whose OSV records can be matched.
pub(crate) static ECOSYSTEMS: &[Ecosystem] = &[
    language::go::GO,
    language::cargo::CRATES_IO,
    language::npm::NPM,
    language::pypi::PYPI,
    language::maven::MAVEN,
    language::nuget::NUGET,
    language::rubygems::RUBYGEMS,
    language::packagist::PACKAGIST,
    language::hex::HEX,
    language::dart::PUB,
    language::swift::SWIFT,
    distro::debian::DEBIAN,
    distro::ubuntu::UBUNTU,
    distro::rolling::ECHO,
    distro::alpine::ALPINE,
    distro::rolling::WOLFI,
    distro::rolling::CHAINGUARD,
    distro::rolling::MINIMOS,
    distro::redhat::RED_HAT,
    distro::almalinux::ALMALINUX,
    distro::rocky::ROCKY_LINUX,
    distro::suse::SUSE,
    distro::opensuse::OPENSUSE,
    distro::mageia::MAGEIA,
    distro::openeuler::OPENEULER,
    distro::azure_linux::AZURE_LINUX,
];

/// The ecosystems that share a purl type. Several distributions may; languages do not.
pub(crate) fn of_type(package_type: &str) -> impl Iterator<Item = &'static Ecosystem> {
    ECOSYSTEMS
        .iter()
        .filter(move |ecosystem| ecosystem.package_type == package_type)
}

/// Whether packages of this purl type are parts of an operating system.
pub(crate) fn is_os_type(package_type: &str) -> bool {
    of_type(package_type).any(Ecosystem::is_distribution)
}

/// Checks that `--distro` names a known distribution and, unless that is rolling, a release.
pub(crate) fn check_distro_release(text: &str) -> Result<()> {
    let distros = ECOSYSTEMS.iter().filter_map(|known| known.distro.as_ref());

    match distros.clone().find(|distro| distro.is_named_in(text)) {
        Some(distro) if !distro.has_releases() || distro.release(text).is_some() => Ok(()),
        Some(_) => fail!("it names no release; write one such as debian-12 or rhel-9.4"),
        None => {
            let names: Vec<&str> = distros.map(|distro| distro.namespaces[0]).collect();
            fail!("it must start with one of: {}", names.join(", "))
        }
    }
}

/// How packages of a purl type are named.
pub(crate) fn naming_of(package_type: &str) -> &'static Naming {
    match of_type(package_type).next() {
        Some(ecosystem) => &ecosystem.naming,
        None => naming::outside_osv(package_type),
    }
}

impl Ecosystem {
    /// Reads an OSV ecosystem such as `Debian:12` or `npm`, giving the release too.
    pub fn from_osv(text: &str) -> Option<(&'static Self, Option<String>)> {
        let (name, suffix) = text.split_once(':').unwrap_or((text, ""));
        let ecosystem = ECOSYSTEMS
            .iter()
            .find(|known| known.osv_name.eq_ignore_ascii_case(name.trim()))?;

        let distro = ecosystem.distro.as_ref();
        let release = distro.and_then(|distro| distro.release_in_osv(suffix));
        Some((ecosystem, release))
    }
}
