//! What each ecosystem's file fills in.

use super::naming::Naming;

/// A registry of packages or a distribution, as OSV and package URLs name it.
pub(crate) struct Ecosystem {
    pub osv_name: &'static str,
    pub package_type: &'static str,
    pub naming: Naming,
    /// `None` for a language's registry.
    pub distro: Option<Distro>,
}

impl Ecosystem {
    pub(super) const fn language(
        osv_name: &'static str,
        package_type: &'static str,
        naming: Naming,
    ) -> Self {
        Self {
            osv_name,
            package_type,
            naming,
            distro: None,
        }
    }

    pub fn is_distribution(&self) -> bool {
        self.distro.is_some()
    }

    /// False for languages and for rolling distributions.
    pub fn has_releases(&self) -> bool {
        self.distro.as_ref().is_some_and(Distro::has_releases)
    }

    /// The release that a purl's qualifier or an operating system's name tells.
    pub fn release(&self, text: &str) -> Option<String> {
        self.distro.as_ref()?.release(text)
    }

    /// What a source that has records for this release is said to cover: `Debian:12`, `Go`.
    pub fn coverage_name(&self, distro_release: Option<&str>) -> String {
        match distro_release {
            Some(release) => format!("{}:{release}", self.osv_name),
            None => self.osv_name.to_owned(),
        }
    }
}

/// The habits of one distribution.
pub(crate) struct Distro {
    /// The purl namespaces that tools use for it. Its packages are filed under the first.
    pub namespaces: &'static [&'static str],
    /// Reads the release out of `debian-12.5`, `bookworm` or `15 sp5`, given in lower case. A
    /// rolling distribution has no such function.
    pub read_release: Option<fn(text: &str) -> Option<String>>,
    /// Whether an OSV ecosystem's suffix names the distribution itself. Side products, such as FIPS
    /// builds and appliances, have versions of their own of the same packages.
    pub is_main_product: fn(osv_suffix: &str) -> bool,
    /// Adds to a release what only a package's version tells of it.
    pub refine_release: fn(release: String, version: &str) -> String,
    /// The qualifier in which osv-scanner names a package's source package.
    pub source_qualifier: &'static str,
    /// Whether its records may name a binary package, and not only the source package.
    pub files_binary_packages: bool,
    /// Whether its records may leave out the epoch of a package that has one.
    pub may_omit_epochs: bool,
}

impl Distro {
    pub fn has_releases(&self) -> bool {
        self.read_release.is_some()
    }

    /// The release that a purl's qualifier or an operating system's name tells.
    pub fn release(&self, text: &str) -> Option<String> {
        self.read_release?(&text.to_ascii_lowercase())
    }

    /// The release of an OSV ecosystem with this suffix. A side product keeps its whole suffix.
    pub(super) fn release_in_osv(&self, suffix: &str) -> Option<String> {
        if suffix.is_empty() || !self.has_releases() {
            return None;
        }

        let suffix = suffix.to_ascii_lowercase();
        if (self.is_main_product)(&suffix) {
            self.release(&suffix).or(Some(suffix))
        } else {
            Some(suffix)
        }
    }

    pub fn has_namespace(&self, namespace: &str) -> bool {
        self.namespaces
            .iter()
            .any(|own| own.eq_ignore_ascii_case(namespace))
    }

    /// Whether `debian-12.5` or the like is a release of this distribution.
    pub fn is_named_in(&self, system: &str) -> bool {
        let system = system.to_ascii_lowercase();
        self.namespaces.iter().any(|own| system.starts_with(own))
    }
}
