//! A component as advisories know it: the names that they file it under, its release, and whether any source covers it.

use std::borrow::Cow;

use super::AuditContext;
use crate::ecosystem::Ecosystem;
use crate::model::{Advisory, Affected, Component, PackageKey, Purl, SourcePackage, UncheckedCode};

/// Why a component counts as unchecked.
pub(super) type Excuse = (UncheckedCode, String);

pub(super) struct Subject<'a> {
    pub purl: &'a Purl,
    ecosystem: Option<&'static Ecosystem>,
    pub release: Option<String>,
    /// The packages to look up, each with the version to compare.
    pub names: Vec<(Cow<'a, PackageKey>, String)>,
}

impl<'a> Subject<'a> {
    pub fn of(component: &'a Component) -> Result<Self, Excuse> {
        let purl = component
            .purl
            .as_ref()
            .ok_or_else(|| (UncheckedCode::NoPurl, "it has no package URL".to_owned()))?;
        let version = component
            .full_version()
            .ok_or_else(|| (UncheckedCode::NoVersion, "it has no version".to_owned()))?
            .into_owned();
        if purl.package_type() == "maven" && purl.namespace().is_none() {
            return Err((
                UncheckedCode::BadPurl,
                "its purl has no Maven group".to_owned(),
            ));
        }
        let ecosystem = Ecosystem::of(purl, component.system.as_deref());
        let Some(distribution) = ecosystem.filter(|ecosystem| ecosystem.is_distribution()) else {
            let usual = usual_name(purl).map(|key| (Cow::Owned(key), version.clone()));
            let names = [(Cow::Borrowed(purl.key()), version)]
                .into_iter()
                .chain(usual)
                .collect();
            return Ok(Self {
                purl,
                ecosystem,
                release: None,
                names,
            });
        };
        let stated = ["distro", "distro_version", "os_version", "distro_name"]
            .into_iter()
            .filter_map(|key| purl.qualifier(key));
        let mut hints = stated.chain(
            component
                .system
                .as_deref()
                .filter(|system| distribution.is_named_in(system)),
        );
        let release = hints
            .find_map(|hint| distribution.release(hint))
            .filter(|_| distribution.has_releases());
        let release = release.map(|release| with_service_pack(release, &version));
        let source = component
            .source_package
            .clone()
            .or_else(|| source_package(purl, &version));
        let mut names = Vec::new();
        if source.is_none() || distribution.files_binary_packages() {
            names.push((Cow::Owned(distribution.key(purl.name())), version.clone()));
        }
        if let Some(source) = source.filter(|source| names.is_empty() || source.name != purl.name())
        {
            names.push((
                Cow::Owned(distribution.key(&source.name)),
                source.version.unwrap_or(version),
            ));
        }
        Ok(Self {
            purl,
            ecosystem,
            release,
            names,
        })
    }

    pub fn is_meant_by(&self, affected: &Affected) -> bool {
        let sub_packages = affected
            .package
            .subpath()
            .zip(self.purl.subpath())
            .filter(|_| self.purl.package_type() == "zoi");
        (affected.release.is_none() || affected.release == self.release)
            && sub_packages.is_none_or(|(left, right)| left.eq_ignore_ascii_case(right))
    }

    /// The version less its epoch, for a record that leaves epochs out. With it, it would pass every such fix.
    pub fn without_epoch<'v>(&self, version: &'v str, advisory: &Advisory) -> Option<&'v str> {
        let (_, bare) = version
            .split_once(':')
            .filter(|_| self.ecosystem.is_some_and(Ecosystem::may_omit_epochs))?;
        let mut stated = advisory
            .affected
            .iter()
            .flat_map(|affected| affected.versions.mentioned());
        stated.all(|bound| !bound.contains(':')).then_some(bare)
    }

    /// A package that only a side product of its release has records for, such as a real-time kernel, may well be
    /// from that product. Its purl does not say.
    pub fn in_side_product<'r>(
        &self,
        records: impl Iterator<Item = &'r Affected> + Clone,
    ) -> Option<Excuse> {
        let (ecosystem, own) = self.ecosystem.zip(self.release.as_ref())?;
        if records.clone().any(|affected| self.is_meant_by(affected)) {
            return None;
        }
        let mut releases = records.filter_map(|affected| affected.release.as_ref());
        // Red Hat's layered products have numbers of their own, and end in the system's.
        let system = |side: &str| {
            ecosystem.release(side.split_once("::el").map_or(side, |(_, number)| number))
        };
        let side = releases.find(|side| system(side).as_ref() == Some(own))?;
        Some((
            UncheckedCode::NoRelease,
            format!("only `{side}` has records for it, and its purl does not name that"),
        ))
    }

    /// Why no source's silence on it counts.
    pub fn uncovered(&self, context: &AuditContext, is_named: bool) -> Option<Excuse> {
        let coverages = || {
            context
                .sources
                .iter()
                .map(|source| source.lookup.coverage())
        };
        let covers = |name: &str| coverages().any(|coverage| coverage.ecosystems.contains(name));
        let activity =
            || coverages().filter_map(|coverage| coverage.sub_repo_is_active(self.purl.key()));
        match self.ecosystem {
            _ if is_named => None,
            Some(ecosystem) if covers(ecosystem.osv_name) && !ecosystem.has_releases() => {
                let why = || {
                    format!(
                        "its purl has a name that {} cannot have",
                        ecosystem.osv_name
                    )
                };
                (!is_well_shaped(self.purl)).then(|| (UncheckedCode::BadPurl, why()))
            }
            Some(ecosystem) if ecosystem.has_releases() && self.release.is_none() => Some((
                UncheckedCode::NoRelease,
                format!(
                    "its purl has no `distro` to tell the {} release",
                    ecosystem.osv_name
                ),
            )),
            Some(ecosystem) => {
                let name = ecosystem.coverage_name(self.release.as_deref());
                (!covers(&name) && !covers(ecosystem.osv_name))
                    .then(|| (UncheckedCode::NoSource, format!("no source covers {name}")))
            }
            None if activity().any(|active| active) => None,
            None if activity().next().is_some() => Some((
                UncheckedCode::InactiveRepo,
                "its sub-repo is not active".to_owned(),
            )),
            None => {
                let is_by_vendor =
                    matches!(self.purl.package_type(), "deb" | "rpm" | "apk" | "zoi");
                let vendor = self
                    .purl
                    .namespace()
                    .filter(|_| is_by_vendor)
                    .map(|vendor| format!("/{vendor}"))
                    .unwrap_or_default();
                Some((
                    UncheckedCode::NoSource,
                    format!("no source covers pkg:{}{vendor}", self.purl.package_type()),
                ))
            }
        }
    }
}

/// openEuler's service pack may be missing from the purl's `distro`, but stands in the version: `1-2.oe2203sp3`.
fn with_service_pack(release: String, version: &str) -> String {
    let pack = version
        .rsplit_once(".oe")
        .and_then(|(_, build)| build.split_once("sp"));
    match pack.filter(|(base, _)| *base == release.replace('.', "")) {
        Some((_, pack)) => format!("{release}.{pack}"),
        None => release,
    }
}

/// The name that OSV uses, where a generator is known to write another.
fn usual_name(purl: &Purl) -> Option<PackageKey> {
    let usual = match purl.package_type() {
        "golang" if purl.path() == "std" => "stdlib",
        // Syft writes the repository's URL, then the package's name once more.
        "swift" => match (purl.path().split_once(".git/"), purl.namespace()) {
            (Some((repository, _)), _) => repository,
            (None, Some(repository)) if repository.matches('/').count() >= 2 => repository,
            _ => purl.path().strip_suffix(".git")?,
        },
        _ => return None,
    };
    Some(PackageKey::new(purl.package_type(), usual))
}

/// Whether the package's registry could have a package of this name. If not, finding no record for it says nothing.
fn is_well_shaped(purl: &Purl) -> bool {
    let is_plain = || {
        purl.path()
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte))
    };
    match purl.package_type() {
        "pypi" | "cargo" | "gem" | "pub" => is_plain(),
        "composer" | "swift" => purl.namespace().is_some(),
        "npm" => purl
            .namespace()
            .is_none_or(|scope| scope.starts_with('@') && !scope.contains('/')),
        _ => true,
    }
}

/// Reads Syft's `upstream` qualifier (`openssl`, `openssl@3.0.11-1` or `openssl-1.0.2k-16.el7.src.rpm`), or what
/// osv-scanner writes in its place.
fn source_package(purl: &Purl, own_version: &str) -> Option<SourcePackage> {
    let in_its_place = match purl.package_type() {
        "rpm" => "sourcerpm",
        "apk" => "origin",
        _ => "source",
    };
    let stated = purl
        .qualifier("upstream")
        .or_else(|| purl.qualifier(in_its_place))?;
    if let Some(file) = stated.strip_suffix(".src.rpm") {
        let (rest, release) = file.rsplit_once('-')?;
        let (name, version) = rest.rsplit_once('-')?;
        let epoch = own_version
            .split_once(':')
            .map(|(epoch, _)| format!("{epoch}:"))
            .unwrap_or_default();
        return Some(SourcePackage {
            name: name.to_owned(),
            version: Some(format!("{epoch}{version}-{release}")),
        });
    }
    let (name, version) = stated.split_once('@').map_or(
        (stated, purl.qualifier("sourceversion")),
        |(name, version)| (name, Some(version)),
    );
    Some(SourcePackage {
        name: name.to_owned(),
        version: version.map(str::to_owned),
    })
}
