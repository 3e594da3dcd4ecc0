//! How a distribution's CSAF names a package: within one release, which a CPE tells.

use std::fmt;

use super::os_package::OsPackage;
use super::purl::Purl;
use super::purl_match::Mismatch;
use crate::ecosystem::{EVERY_SERVICE_PACK, Ecosystem, Target, rpm_build};

#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct DistroPackage {
    /// The distribution's name in OSV.
    pub distribution: String,
    pub target: Target,
    pub name: String,
    pub kind: PackageKind,
    /// The module's name and stream, as `nodejs:20`.
    pub module: Option<String>,
    /// The build that the status is for, or from which on a fix holds. With none, it is for all.
    pub version: Option<String>,
    /// If there are none, it is for all.
    pub architectures: Vec<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum PackageKind {
    Binary,
    /// It speaks for the binary packages that are built from it.
    Source,
}

impl DistroPackage {
    /// What statements on it are filed under. An audit reads only those of its own release.
    pub fn key(&self) -> String {
        key(&self.distribution, &self.target.release, &self.name)
    }

    /// The keys of all the statements that may be about a package.
    pub fn keys_of(package: &OsPackage) -> Vec<String> {
        let mut keys = Vec::new();
        for release in package
            .releases()
            .iter()
            .filter(|release| is_release_of(release, package))
        {
            keys.push(key(package.ecosystem.osv_name, release, package.name));
            keys.push(key(
                package.ecosystem.osv_name,
                release,
                package.source_name(),
            ));
        }
        keys.dedup();
        keys
    }

    /// Its purl in each of the distribution's namespaces, with no version.
    pub fn spellings(&self) -> Vec<Purl> {
        let Some(ecosystem) = Ecosystem::named(&self.distribution) else {
            return Vec::new();
        };

        let namespaces = ecosystem.distro.iter().flat_map(|distro| distro.namespaces);
        let paths = namespaces.map(|namespace| format!("{namespace}/{}", self.name));
        paths
            .flat_map(|path| Purl::build(ecosystem.package_type, &path, None))
            .collect()
    }

    /// The release in the vendor's words: `RHEL 9`.
    pub fn describe_release(&self) -> String {
        match Ecosystem::named(&self.distribution) {
            Some(ecosystem) => ecosystem.describe(&self.target),
            None => format!("{} {}", self.distribution, self.target.release),
        }
    }

    /// The package's version that [`DistroPackage::version`] is to be compared with.
    pub fn version_of<'a>(&self, package: &'a OsPackage) -> &'a str {
        match self.kind {
            PackageKind::Binary => &package.version,
            PackageKind::Source => package.source_version(),
        }
    }

    /// Whether it may be this package. Its version, and the choice among streams and among a
    /// module's unlabelled builds, depend on the vendor's other statements and are left to the engine.
    pub fn may_be(&self, package: &OsPackage) -> Result<(), Mismatch> {
        let name = match self.kind {
            PackageKind::Binary => package.name,
            PackageKind::Source => package.source_name(),
        };
        if self.distribution != package.ecosystem.osv_name || self.name != name {
            return Err(Mismatch::Package);
        }

        let is_on_stream =
            self.target.stream.is_none() || self.target.stream == package.streams.possible;
        if !is_on_stream || !is_release_of(&self.target.release, package) {
            return Err(Mismatch::Release {
                stated: self.describe_release(),
                actual: package.describe_release(),
            });
        }

        if !self.may_share_module_with(package) {
            return Err(Mismatch::Release {
                stated: describe_module(self.module.as_deref(), self.version.as_deref()),
                actual: describe_module(package.module.as_deref(), Some(&package.version)),
            });
        }
        if !self.has_architecture_of(package) {
            let actual = package.architecture.unwrap_or_default().to_owned();
            return Err(Mismatch::Release {
                stated: self.architectures.join(", "),
                actual,
            });
        }
        Ok(())
    }

    pub fn is_modular(&self) -> bool {
        self.module.is_some() || self.version.as_deref().is_some_and(rpm_build::is_modular)
    }

    fn may_share_module_with(&self, package: &OsPackage) -> bool {
        match (&self.module, &package.module) {
            (Some(stated), Some(actual)) => stated == actual,
            _ => self.is_modular() == package.is_modular(),
        }
    }

    fn has_architecture_of(&self, package: &OsPackage) -> bool {
        self.architectures.is_empty()
            || package.is_for_any_architecture()
            || package
                .architecture
                .is_none_or(|own| self.architectures.iter().any(|listed| listed == own))
    }
}

fn key(distribution: &str, release: &str, name: &str) -> String {
    format!("{distribution}:{release}/{name}")
}

fn is_release_of(release: &str, package: &OsPackage) -> bool {
    package.release.as_deref() == Some(release)
        || (release.ends_with(EVERY_SERVICE_PACK)
            && package.releases().iter().any(|wider| wider == release))
}

fn describe_module(module: Option<&str>, version: Option<&str>) -> String {
    match module {
        Some(module) => format!("module {module}"),
        None if version.is_some_and(rpm_build::is_modular) => "a module's package".to_owned(),
        None => "a package outside any module".to_owned(),
    }
}

/// `expat 2.5.0-3.el9_5.1 on RHEL 9`
impl fmt::Display for DistroPackage {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.name)?;
        if let Some(version) = &self.version {
            write!(out, " {}", version.trim_start_matches("0:"))?;
        }
        if self.kind == PackageKind::Source {
            out.write_str(" (source)")?;
        }
        if let Some(module) = &self.module {
            write!(out, " in module {module}")?;
        }
        write!(out, " on {}", self.describe_release())
    }
}
