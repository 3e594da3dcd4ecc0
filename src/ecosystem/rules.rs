//! What each ecosystem's file fills in.

use super::habits::Distro;
use super::naming::Naming;

/// A registry of packages or a distribution, as OSV and package URLs name it.
pub(crate) struct Ecosystem {
    pub osv_name: &'static str,
    pub package_type: &'static str,
    pub naming: Naming,
    /// `None` for a language's registry.
    pub distro: Option<Distro>,
    /// Its built-in feed is used if it can be had, and an audit goes on without it.
    pub is_optional: bool,
    /// Whether every package of its purl type is in it. A repository on GitHub may be no action.
    pub owns_its_type: bool,
}

impl Ecosystem {
    pub(super) const fn new(
        osv_name: &'static str,
        package_type: &'static str,
        naming: Naming,
    ) -> Self {
        Self {
            osv_name,
            package_type,
            naming,
            distro: None,
            is_optional: false,
            owns_its_type: true,
        }
    }

    pub(super) const fn optional(self) -> Self {
        Self {
            is_optional: true,
            ..self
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
