//! What is special about each ecosystem: how it spells names, what its releases are, and how it
//! orders versions.
//!
//! `language/` and `distro/` have one file for each ecosystem, and [`ECOSYSTEMS`] lists them. The
//! engine asks these rules and names no ecosystem itself. They work on plain text, so that the
//! model can use them while it parses a purl.

mod distro;
mod habits;
mod language;
mod naming;
mod rules;
pub(crate) mod version;

pub(crate) use distro::rpm_build;
pub(crate) use habits::{Build, Distro, EVERY_SERVICE_PACK, RecordNames, Streams, Target};
pub(crate) use naming::Naming;
pub(crate) use rules::Ecosystem;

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
    language::cran::CRAN,
    language::hackage::HACKAGE,
    language::opam::OPAM,
    language::julia::JULIA,
    language::conan::CONAN,
    language::bitnami::BITNAMI,
    language::github_actions::GITHUB_ACTIONS,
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

/// The OSV ecosystems that are not read, each with how its purls start.
const UNSUPPORTED: [(&str, &str); 11] = [
    ("Alpaquita", "pkg:apk/alpaquita"),
    (
        "BellSoft Hardened Containers",
        "pkg:apk/bellsoft-hardened-containers",
    ),
    ("Bioconductor", "pkg:bioconductor"),
    ("CleanStart", "pkg:apk/cleanstart"),
    ("Docker Hardened Images", "pkg:dhi"),
    ("FreeBSD", "pkg:freebsd"),
    ("GHC", "pkg:ghc"),
    ("Photon OS", "pkg:rpm/photon"),
    ("TuxCare", "pkg:rpm/tuxcare"),
    ("VSCode", "pkg:vscode"),
    ("VSCode", "pkg:vscode-extension"),
];

/// The OSV ecosystem that purls with this start belong to, if it is one that is not read.
pub(crate) fn unsupported(purl_start: &str) -> Option<&'static str> {
    let (name, _) = UNSUPPORTED
        .iter()
        .find(|(_, start)| start.eq_ignore_ascii_case(purl_start))?;
    Some(name)
}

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
    pub fn named(osv_name: &str) -> Option<&'static Self> {
        ECOSYSTEMS
            .iter()
            .find(|known| known.osv_name.eq_ignore_ascii_case(osv_name))
    }

    /// The distribution and the release that a CPE names. See [`Distro::read_cpe`].
    pub fn from_cpe(fields: [&str; 5]) -> Option<(&'static Self, Target)> {
        ECOSYSTEMS
            .iter()
            .find_map(|known| Some((known, (known.distro.as_ref()?.read_cpe)(fields)?)))
    }

    /// Whether a CSAF publisher's namespace, which is a URL, is that of a distribution.
    pub fn is_csaf_publisher(&self, namespace: &str) -> bool {
        let host = namespace
            .rsplit("://")
            .next()
            .and_then(|rest| rest.split('/').next());
        let host = host.unwrap_or_default().to_ascii_lowercase();

        let domain = self
            .distro
            .as_ref()
            .and_then(|distro| distro.csaf_publisher);
        domain.is_some_and(|domain| host == domain || host.ends_with(&format!(".{domain}")))
    }

    /// A release in the vendor's words.
    pub fn describe(&self, target: &Target) -> String {
        match self.distro.as_ref().and_then(|distro| distro.describe) {
            Some(describe) => describe(target),
            None => format!("{} {}", self.osv_name, target.release),
        }
    }

    /// Reads an OSV ecosystem such as `Debian:12` or `npm`, giving the release too.
    pub fn from_osv(text: &str) -> Option<(&'static Self, Option<String>)> {
        let (name, suffix) = text.split_once(':').unwrap_or((text, ""));
        let ecosystem = Self::named(name.trim())?;

        let distro = ecosystem.distro.as_ref();
        let release = distro.and_then(|distro| distro.release_in_osv(suffix));
        Some((ecosystem, release))
    }
}
