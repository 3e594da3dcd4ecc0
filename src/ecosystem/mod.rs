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
