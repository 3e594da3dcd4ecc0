//! A component as advisories know it, and whether one advisory affects it.

use std::borrow::Cow;

use super::os_records::{self, Line, NameKind};
use crate::ecosystem::{Ecosystem, RecordNames};
use crate::model::{
    Advisory, Affected, Component, Containment, OsPackage, PackageKey, Purl, Scheme, UncheckedCode,
    Version,
};

/// A component that has what it takes to be looked up: a purl and a version.
pub(super) struct Package<'a> {
    pub purl: &'a Purl,
    pub ecosystem: Option<&'static Ecosystem>,
    pub os: Option<OsPackage<'a>>,
    /// For an OS package, its release and those whose advisories hold for it too.
    pub releases: Vec<String>,
    /// The names that advisories may file it under.
    pub names: Vec<PackageName<'a>>,
    /// The path in its true letter case, where that tells packages apart.
    exact_path: Option<String>,
    scheme: Scheme,
}

/// A name to look up, with the version to compare.
pub(super) struct PackageName<'a> {
    pub key: Cow<'a, PackageKey>,
    pub kind: NameKind,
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

/// How a package stands to one advisory.
pub(super) enum Comparison<'a> {
    Affected(AffectedRanges<'a>),
    /// The advisory is about the package, and its version is outside the ranges.
    NotAffected(Vec<&'a Affected>),
    /// The advisory is about another release, stream or module.
    Unrelated,
    /// The package's version cannot be ordered, so it is reported as unchecked.
    UnorderedVersion,
    /// The advisory's range has only commits, or bounds that cannot be ordered.
    UnorderedRange,
}

/// The parts of an advisory that are about one package.
pub(super) struct AffectedRanges<'a> {
    /// The version that was compared.
    pub version: Cow<'a, str>,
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
        let naming = purl.naming();
        if let Some(missing) = (naming.missing_part)(purl.path()) {
            return Err(UncheckedReason::new(UncheckedCode::BadPurl, missing));
        }

        let mut package = Self {
            purl,
            ecosystem: Ecosystem::of(purl, component.system.as_deref()),
            os: None,
            releases: Vec::new(),
            names: Vec::new(),
            exact_path: naming.case_tells_apart.then(|| {
                component
                    .path_as_named()
                    .unwrap_or_else(|| purl.path().to_owned())
            }),
            scheme: purl.scheme(),
        };

        match package
            .ecosystem
            .filter(|ecosystem| ecosystem.is_distribution())
            .and_then(|_| OsPackage::of(component))
        {
            Some(os) => package.set_os_package(os),
            None => package.add_registry_names(&version),
        }
        Ok(package)
    }

    fn add_name(&mut self, key: Cow<'a, PackageKey>, kind: NameKind, version: &str) {
        self.names.push(PackageName {
            key,
            kind,
            version: version.to_owned(),
            parsed: self.scheme.parse(version),
        });
    }

    fn add_registry_names(&mut self, version: &str) {
        let purl = self.purl;
        self.add_name(Cow::Borrowed(purl.key()), NameKind::Own, version);

        if let Some(usual_path) = (purl.naming().usual_path)(purl.path()) {
            let key = PackageKey::new(purl.package_type(), usual_path);
            self.add_name(Cow::Owned(key), NameKind::Own, version);
        }
    }

    fn set_os_package(&mut self, os: OsPackage<'a>) {
        let has_other_source = os.source_name() != os.name;
        let (by_own_name, by_source_name) = match os.distro.record_names {
            RecordNames::Binaries => (true, false),
            RecordNames::Either => (true, has_other_source),
            // A feed of source packages may list a binary too.
            _ if os.distro.has_unique_names => (true, has_other_source),
            _ => (os.source.is_none(), os.source.is_some()),
        };

        if by_own_name {
            self.add_name(
                Cow::Owned(os.ecosystem.key(os.name)),
                NameKind::Own,
                &os.version,
            );
        }
        if by_source_name {
            let key = os.ecosystem.key(os.source_name());
            self.add_name(Cow::Owned(key), NameKind::Source, os.source_version());
        }

        self.releases = os.releases();
        self.os = Some(os);
    }

    /// Adds a source package that the records, and not the input, build this binary package from.
    pub fn add_listing_source(&mut self, source_name: &str) {
        let Some(os) = &self.os else { return };
        let key = os.ecosystem.key(source_name);

        if !self.names.iter().any(|name| *name.key == key) {
            let version = os.version.to_string();
            self.add_name(Cow::Owned(key), NameKind::ListingSource, &version);
        }
    }

    /// Whether records for this release hold for it.
    pub fn is_in(&self, release: &str) -> bool {
        self.os
            .as_ref()
            .is_some_and(|os| os_records::line_of_release(release, os, &self.releases).is_some())
    }

    pub fn has_release(&self) -> bool {
        !self.releases.is_empty()
    }

    /// Which line of the package's release an advisory's entry is for. `None` if it is for another
    /// release, module or sub-package.
    pub fn line_of(&self, affected: &Affected) -> Option<Line> {
        if let Some(os) = &self.os {
            return os_records::line_of(affected, os, &self.releases);
        }

        let is_other_sub_package = match (affected.package.subpath(), self.purl.subpath()) {
            (Some(stated), Some(own)) => {
                self.purl.naming().subpath_is_sub_package && !stated.eq_ignore_ascii_case(own)
            }
            _ => false,
        };
        let is_other_package = self
            .exact_path
            .as_ref()
            .is_some_and(|own| own != affected.package.path());

        (affected.release.is_none() && !is_other_sub_package && !is_other_package)
            .then_some(Line::Main)
    }

    /// Compares the package with one line of an advisory that is filed under one of its names.
    pub fn check_against<'r>(
        &self,
        name: &'r PackageName,
        advisory: &'r Advisory,
        line: Line,
    ) -> Comparison<'r> {
        let all: Vec<&Affected> = advisory
            .affected
            .iter()
            .filter(|affected| self.line_of(affected) == Some(line))
            .collect();
        if all.is_empty() {
            return Comparison::Unrelated;
        }

        match self
            .os
            .as_ref()
            .and_then(|os| os_records::comparable_version(os, name.kind, &name.version, &all))
        {
            Some(version) => {
                let parsed = self.scheme.parse(&version);
                self.compare(name.kind, Cow::Owned(version), parsed.as_ref(), all)
            }
            None => self.compare(
                name.kind,
                Cow::Borrowed(&name.version),
                name.parsed.as_ref(),
                all,
            ),
        }
    }

    fn compare<'r>(
        &self,
        kind: NameKind,
        version: Cow<'r, str>,
        parsed: Option<&Version>,
        all: Vec<&'r Affected>,
    ) -> Comparison<'r> {
        let mut matching = Vec::new();
        let mut is_in_doubt = false;
        for &affected in &all {
            match self.holds(kind, affected, &version, parsed) {
                Containment::Inside => matching.push(affected),
                Containment::Unknown => is_in_doubt = true,
                Containment::Outside => {}
            }
        }

        // For a version such as `(devel)`, not even "all versions" is a match to act on.
        if parsed.is_none() && !all.iter().any(|affected| affected.lists(&version)) {
            Comparison::UnorderedVersion
        } else if !matching.is_empty() {
            Comparison::Affected(AffectedRanges {
                version,
                all,
                matching,
            })
        } else if is_in_doubt {
            Comparison::UnorderedRange
        } else {
            Comparison::NotAffected(all)
        }
    }

    /// A binary package whose versions are not its source's is held against its own fix.
    fn holds(
        &self,
        kind: NameKind,
        affected: &Affected,
        version: &str,
        parsed: Option<&Version>,
    ) -> Containment {
        let Some(own_fix) = affected
            .fix_of_binary(self.purl.name())
            .filter(|_| kind == NameKind::ListingSource)
        else {
            return affected.holds(self.scheme, version, parsed);
        };

        match parsed.zip(self.scheme.parse(own_fix)) {
            Some((installed, fix)) if *installed < fix => Containment::Inside,
            Some(_) => Containment::Outside,
            None => Containment::Unknown,
        }
    }

    /// Like [`Package::check_against`], but any doubt counts as affected.
    fn may_be_affected_by(&self, name: &PackageName, advisory: &Advisory) -> bool {
        let mut of_name = advisory
            .affected
            .iter()
            .filter(|affected| *affected.package.key() == *name.key);

        of_name.any(|affected| {
            let may_be_its_release = affected.release.is_some() && !self.has_release();
            let respelled = self.os.as_ref().and_then(|os| {
                os_records::comparable_version(os, name.kind, &name.version, &[affected])
            });
            let version = respelled.as_ref().unwrap_or(&name.version);

            (self.line_of(affected).is_some() || may_be_its_release)
                && affected.holds(self.scheme, version, self.scheme.parse(version).as_ref())
                    != Containment::Outside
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
