//! A component as advisories know it, and whether one advisory affects it.

use std::borrow::Cow;

use super::os_package::OsPackage;
use crate::ecosystem::{Distro, Ecosystem};
use crate::model::{
    Advisory, Affected, Component, Containment, PackageKey, Purl, Scheme, UncheckedCode, Version,
};

/// A component that has what it takes to be looked up: a purl and a version.
pub(super) struct Package<'a> {
    pub purl: &'a Purl,
    pub ecosystem: Option<&'static Ecosystem>,
    pub distro_release: Option<String>,
    /// The names that advisories may file it under.
    pub names: Vec<PackageName<'a>>,
    scheme: Scheme,
}

/// A name to look up, with the version to compare. An OS package also goes by its source package,
/// whose version may be another.
pub(super) struct PackageName<'a> {
    pub key: Cow<'a, PackageKey>,
    pub version: String,
    /// `None` if the version has no place in its ecosystem's order.
    pub parsed: Option<Version>,
}

/// Why a component counts as unchecked.
pub(super) struct UncheckedReason {
    pub code: UncheckedCode,
    pub message: String,
}

impl UncheckedReason {
    pub fn new(code: UncheckedCode, message: impl Into<String>) -> Self {
        Self {
            code,
            message: message.into(),
        }
    }
}

pub(super) enum Outcome<'a> {
    Affected(AffectedRanges<'a>),
    NotAffected,
    /// The advisory's range has only commits, or bounds that cannot be ordered.
    Incomparable,
}

/// The parts of an advisory that are about one package.
pub(super) struct AffectedRanges<'a> {
    /// The version that was compared.
    pub version: &'a str,
    pub all: Vec<&'a Affected>,
    /// Those of them that hold the version.
    pub matching: Vec<&'a Affected>,
}

impl<'a> Package<'a> {
    pub fn of(component: &'a Component) -> Result<Self, UncheckedReason> {
        let Some(purl) = &component.purl else {
            return Err(UncheckedReason::new(
                UncheckedCode::NoPurl,
                "it has no package URL",
            ));
        };
        let Some(version) = component.full_version() else {
            return Err(UncheckedReason::new(
                UncheckedCode::NoVersion,
                "it has no version",
            ));
        };
        if let Some(missing) = (purl.naming().missing_part)(purl.path()) {
            return Err(UncheckedReason::new(UncheckedCode::BadPurl, missing));
        }

        let mut package = Self {
            purl,
            ecosystem: Ecosystem::of(purl, component.system.as_deref()),
            distro_release: None,
            names: Vec::new(),
            scheme: purl.scheme(),
        };

        if let Some(ecosystem) = package.ecosystem
            && let Some(distro) = &ecosystem.distro
        {
            let os_package = OsPackage::new(component, purl, &version, distro);
            package.add_os_names(ecosystem, &os_package, &version);
            package.distro_release = os_package.distro_release;
        } else {
            package.add_registry_names(&version);
        }
        Ok(package)
    }

    fn add_name(&mut self, key: Cow<'a, PackageKey>, version: &str) {
        self.names.push(PackageName {
            key,
            version: version.to_owned(),
            parsed: self.scheme.parse(version),
        });
    }

    fn add_registry_names(&mut self, version: &str) {
        let purl = self.purl;
        self.add_name(Cow::Borrowed(purl.key()), version);

        if let Some(usual_path) = (purl.naming().usual_path)(purl.path()) {
            self.add_name(
                Cow::Owned(PackageKey::new(purl.package_type(), usual_path)),
                version,
            );
        }
    }

    fn add_os_names(&mut self, ecosystem: &Ecosystem, package: &OsPackage, version: &str) {
        let binary_name = self.purl.name();
        let by_binary_name = package.source.is_none()
            || self
                .distro()
                .is_some_and(|distro| distro.files_binary_packages);
        if by_binary_name {
            self.add_name(Cow::Owned(ecosystem.key(binary_name)), version);
        }

        if let Some(source) = &package.source
            && (!by_binary_name || source.name != binary_name)
        {
            let source_version = source.version.as_deref().unwrap_or(version);
            self.add_name(Cow::Owned(ecosystem.key(&source.name)), source_version);
        }
    }

    pub fn distro(&self) -> Option<&'static Distro> {
        self.ecosystem?.distro.as_ref()
    }

    /// Compares the package with an advisory that is filed under one of its names.
    pub fn check_against<'r>(&self, name: &'r PackageName, advisory: &'r Advisory) -> Outcome<'r> {
        match self.version_without_epoch(&name.version, advisory) {
            Some(version) => self.compare(version, self.scheme.parse(version).as_ref(), advisory),
            None => self.compare(&name.version, name.parsed.as_ref(), advisory),
        }
    }

    fn compare<'r>(
        &self,
        version: &'r str,
        parsed: Option<&Version>,
        advisory: &'r Advisory,
    ) -> Outcome<'r> {
        let relevant = advisory
            .affected
            .iter()
            .filter(|affected| self.is_meant_by(affected));

        let mut matching = Vec::new();
        let mut is_in_doubt = false;
        for affected in relevant.clone() {
            match affected.holds(self.scheme, version, parsed) {
                Containment::Inside => matching.push(affected),
                Containment::Unknown => is_in_doubt = true,
                Containment::Outside => {}
            }
        }

        // A version such as `(devel)` is reported as unchecked, and needs no warning here.
        if matching.is_empty() && is_in_doubt && parsed.is_some() {
            return Outcome::Incomparable;
        }
        if matching.is_empty() {
            return Outcome::NotAffected;
        }

        // For such a version, not even "all versions" is a match that a user could act on.
        let all: Vec<&Affected> = relevant.collect();
        if parsed.is_none() && !all.iter().any(|affected| affected.lists(version)) {
            return Outcome::NotAffected;
        }
        Outcome::Affected(AffectedRanges {
            version,
            all,
            matching,
        })
    }

    /// Whether an advisory's entry is for this package's release and, in Zoi, its sub-package.
    pub fn is_meant_by(&self, affected: &Affected) -> bool {
        let is_for_release = affected.release.is_none() || affected.release == self.distro_release;

        let is_for_sub_package = match (affected.package.subpath(), self.purl.subpath()) {
            (Some(stated), Some(own)) if self.purl.package_type() == "zoi" => {
                stated.eq_ignore_ascii_case(own)
            }
            _ => true,
        };
        is_for_release && is_for_sub_package
    }

    /// The version less its epoch, if the advisory leaves epochs out. With its epoch, the version
    /// would be above every fix of such an advisory.
    fn version_without_epoch<'v>(&self, version: &'v str, advisory: &Advisory) -> Option<&'v str> {
        if !self.distro()?.may_omit_epochs {
            return None;
        }

        let (_epoch, rest) = version.split_once(':')?;
        let mut bounds = advisory
            .affected
            .iter()
            .flat_map(|affected| affected.versions.mentioned());
        bounds.all(|bound| !bound.contains(':')).then_some(rest)
    }

    /// Like [`Package::check_against`], but any doubt counts as affected.
    fn may_be_affected_by(&self, name: &PackageName, advisory: &Advisory) -> bool {
        let version = self
            .version_without_epoch(&name.version, advisory)
            .unwrap_or(&name.version);
        let parsed = self.scheme.parse(version);

        advisory.affected.iter().any(|affected| {
            let may_be_its_release = affected.release.is_some() && self.distro_release.is_none();

            *affected.package.key() == *name.key
                && (self.is_meant_by(affected) || may_be_its_release)
                && affected.holds(self.scheme, version, parsed.as_ref()) != Containment::Outside
        })
    }
}

/// Whether an advisory affects the version that a purl names. With no version, or in doubt, it may.
pub(crate) fn affected_by(advisory: &Advisory, purl: &Purl) -> bool {
    let component = Component::from_purl(purl.clone());
    let Ok(package) = Package::of(&component) else {
        return true;
    };

    package
        .names
        .iter()
        .any(|name| package.may_be_affected_by(name, advisory))
}
