//! How OSV's ecosystems and releases line up with package URLs.

pub(crate) mod version;

use crate::model::{PackageKey, Purl};

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Ecosystem {
    pub osv_name: &'static str,
    pub package_type: &'static str,
    /// For a distribution, the purl namespaces that tools use for it, ours first.
    vendors: &'static [&'static str],
    /// How many leading parts of a version number name a release; none for a rolling distribution.
    release_parts: usize,
}

const fn language(osv_name: &'static str, package_type: &'static str) -> Ecosystem {
    Ecosystem {
        osv_name,
        package_type,
        vendors: &[],
        release_parts: 0,
    }
}

const fn distribution(
    osv_name: &'static str,
    package_type: &'static str,
    vendors: &'static [&'static str],
    release_parts: usize,
) -> Ecosystem {
    Ecosystem {
        osv_name,
        package_type,
        vendors,
        release_parts,
    }
}

pub(crate) static ECOSYSTEMS: [Ecosystem; 26] = [
    language("Go", "golang"),
    language("crates.io", "cargo"),
    language("npm", "npm"),
    language("PyPI", "pypi"),
    language("Maven", "maven"),
    language("NuGet", "nuget"),
    language("RubyGems", "gem"),
    language("Packagist", "composer"),
    language("Hex", "hex"),
    language("Pub", "pub"),
    language("SwiftURL", "swift"),
    distribution("Debian", "deb", &["debian"], 1),
    distribution("Ubuntu", "deb", &["ubuntu"], 2),
    distribution("Echo", "deb", &["echo"], 0),
    distribution("Alpine", "apk", &["alpine"], 2),
    distribution("Wolfi", "apk", &["wolfi"], 0),
    distribution("Chainguard", "apk", &["chainguard"], 0),
    distribution("MinimOS", "apk", &["minimos"], 0),
    distribution("Red Hat", "rpm", &["redhat", "rhel"], 1),
    distribution("AlmaLinux", "rpm", &["almalinux", "alma"], 1),
    distribution(
        "Rocky Linux",
        "rpm",
        &["rocky-linux", "rocky", "rockylinux"],
        1,
    ),
    distribution("SUSE", "rpm", &["suse", "sles"], 2),
    distribution(
        "openSUSE",
        "rpm",
        &[
            "opensuse",
            "opensuse-leap",
            "opensuse.leap",
            "opensuse-tumbleweed",
        ],
        2,
    ),
    distribution("Mageia", "rpm", &["mageia"], 1),
    distribution("openEuler", "rpm", &["openeuler"], 2),
    distribution(
        "Azure Linux",
        "rpm",
        &["azure-linux", "azurelinux", "cbl-mariner", "mariner"],
        1,
    ),
];

const CODE_NAMES: [(&str, &str); 18] = [
    ("jessie", "8"),
    ("stretch", "9"),
    ("buster", "10"),
    ("bullseye", "11"),
    ("bookworm", "12"),
    ("trixie", "13"),
    ("forky", "14"),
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
    ("tumbleweed", "tumbleweed"),
];

impl Ecosystem {
    /// Reads `Debian:12` or `npm`, giving the release too.
    pub fn from_osv(text: &str) -> Option<(&'static Self, Option<String>)> {
        let (name, suffix) = text.split_once(':').unwrap_or((text, ""));
        let ecosystem = ECOSYSTEMS
            .iter()
            .find(|known| known.osv_name.eq_ignore_ascii_case(name.trim()))?;
        if ecosystem.release_parts == 0 || suffix.is_empty() {
            return Some((ecosystem, None));
        }
        let suffix = suffix.to_ascii_lowercase();
        // Side products (FIPS builds, extended support, appliances) have their own versions of the same packages.
        let is_main_line = match ecosystem.osv_name {
            "Ubuntu" => suffix.split(':').all(|part| {
                matches!(part, "pro" | "lts") || part.starts_with(|c: char| c.is_ascii_digit())
            }),
            "Red Hat" => {
                suffix.starts_with("enterprise_linux:")
                    || suffix.starts_with(|c: char| c.is_ascii_digit())
            }
            "SUSE" => ["linux enterprise server 1", "linux enterprise module"]
                .iter()
                .any(|line| suffix.starts_with(line)),
            "openSUSE" => !suffix.contains("micro"),
            _ => true,
        };
        // SUSE's modules may have a number in their name: "Module for Python 3 15 SP5".
        let numbered = suffix.replace("python 2 ", "").replace("python 3 ", "");
        Some((
            ecosystem,
            ecosystem
                .release(&numbered)
                .filter(|_| is_main_line)
                .or(Some(suffix)),
        ))
    }

    /// The ecosystem of a package. `system` is the SBOM's operating system, for a purl that names no vendor.
    pub fn of(purl: &Purl, system: Option<&str>) -> Option<&'static Self> {
        let of_type = || {
            ECOSYSTEMS
                .iter()
                .filter(|known| known.package_type == purl.package_type())
        };
        let by_namespace = |known: &&Self| match purl.namespace() {
            _ if known.vendors.is_empty() => true,
            Some(namespace) => known
                .vendors
                .iter()
                .any(|vendor| vendor.eq_ignore_ascii_case(namespace)),
            None => purl
                .qualifier("distro")
                .or(system)
                .is_some_and(|distro| known.is_named_in(distro)),
        };
        of_type().find(by_namespace)
    }

    /// Whether `debian-12.5` or the like is a release of this distribution.
    pub fn is_named_in(&self, distro: &str) -> bool {
        let distro = distro.to_ascii_lowercase();
        self.vendors.iter().any(|vendor| distro.starts_with(vendor))
    }

    pub fn is_distribution(&self) -> bool {
        !self.vendors.is_empty()
    }

    /// Whether its records may name a binary package, and not only the source package.
    pub fn files_binary_packages(&self) -> bool {
        self.package_type == "rpm" || (self.package_type == "apk" && !self.has_releases())
    }

    /// Only Red Hat and its rebuilds always write an RPM's epoch in their records.
    pub fn may_omit_epochs(&self) -> bool {
        self.package_type == "rpm"
            && !["Red Hat", "AlmaLinux", "Rocky Linux"].contains(&self.osv_name)
    }

    pub fn has_releases(&self) -> bool {
        self.release_parts > 0
    }

    /// The release in `debian-12.5`, `bookworm`, `v3.18` or `15 SP5`.
    pub fn release(&self, text: &str) -> Option<String> {
        let text = text.to_ascii_lowercase();
        if let Some((_, release)) = CODE_NAMES.iter().find(|(name, _)| text.contains(name)) {
            return Some((*release).to_owned());
        }
        let numbers = || {
            text.split(|c: char| !c.is_ascii_digit())
                .filter(|number| !number.is_empty())
        };
        let mut parts: Vec<&str> = numbers().take(self.release_parts).collect();
        match self.osv_name {
            "SUSE" if parts.get(1) == Some(&"0") => parts.truncate(1),
            // Each service pack has its own advisories.
            "openEuler" => parts.extend(numbers().nth(2)),
            _ => {}
        }
        (!parts.is_empty()).then(|| parts.join("."))
    }

    /// The purl of a package that OSV names, with no version.
    pub fn purl(&self, name: &str) -> crate::error::Result<Purl> {
        let name = name.trim();
        let path = match (self.vendors.first(), self.package_type) {
            (Some(vendor), _) => format!("{vendor}/{name}"),
            (None, "maven") => name.replacen(':', "/", 1),
            (None, "swift") => name
                .rsplit("://")
                .next()
                .unwrap_or(name)
                .trim_end_matches(".git")
                .to_owned(),
            _ => name.to_owned(),
        };
        Purl::build(self.package_type, &path, None)
    }

    /// The key under which a distribution's package is filed, whichever name of the vendor its purl uses.
    pub fn key(&self, name: &str) -> PackageKey {
        PackageKey::new(
            self.package_type,
            &format!("{}/{name}", self.vendors.first().unwrap_or(&"")),
        )
    }

    /// `Debian:12`, `Go`.
    pub fn coverage_name(&self, release: Option<&str>) -> String {
        release.map_or_else(
            || self.osv_name.to_owned(),
            |release| format!("{}:{release}", self.osv_name),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn records_and_purls_agree_on_the_release() {
        for (record, purl) in [
            ("Debian:12", "pkg:deb/debian/a?distro=debian-12.5"),
            ("Debian:12", "pkg:deb/a?distro=debian-bookworm"),
            ("Ubuntu:22.04:LTS", "pkg:deb/ubuntu/a?distro=jammy"),
            (
                "Ubuntu:Pro:18.04:LTS",
                "pkg:deb/ubuntu/a?distro=ubuntu-18.04",
            ),
            ("Alpine:v3.18", "pkg:apk/alpine/a?distro=3.18.4"),
            (
                "Red Hat:enterprise_linux:9::appstream",
                "pkg:rpm/redhat/a?distro=rhel-9.2",
            ),
            ("Rocky Linux:8", "pkg:rpm/rocky/a?distro=rocky-8.9"),
            (
                "SUSE:Linux Enterprise Module for Python 3 15 SP5",
                "pkg:rpm/sles/a?distro=sles-15.5",
            ),
            (
                "openSUSE:Leap 15.5",
                "pkg:rpm/opensuse/a?distro=opensuse-leap-15.5",
            ),
        ] {
            let purl: Purl = purl.parse().unwrap();
            let ecosystem = Ecosystem::of(&purl, None).unwrap();
            assert_eq!(
                Ecosystem::from_osv(record),
                Some((
                    ecosystem,
                    ecosystem.release(purl.qualifier("distro").unwrap())
                ))
            );
        }
        assert_ne!(
            Ecosystem::from_osv("Ubuntu:Pro:FIPS:22.04:LTS"),
            Ecosystem::from_osv("Ubuntu:22.04:LTS")
        );
    }
}
