//! Reads a product that is a package within a release of a distribution.
//!
//! Red Hat and SUSE relate each package to a product whose CPE names the release; what those CPEs
//! mean is in each distribution's file in `ecosystem`. The package has a purl or, in older files, only
//! a name such as `expat-0:2.5.0-3.el9.x86_64` or `postgresql:15/postgresql`.

use std::rc::Rc;

use super::product_tree::Products;
use crate::collections::Map;
use crate::ecosystem::{Ecosystem, Target, rpm_build};
use crate::model::{Cpe, DistroPackage, PackageKind, Purl, split_rpm_name};

const ARCHITECTURES: [&str; 12] = [
    "src", "nosrc", "noarch", "x86_64", "aarch64", "ppc64le", "ppc64", "ppc", "s390x", "s390",
    "i686", "i386",
];

/// Such packages hold no code that runs, and are a third of a vendor's statuses.
const DEBUG_ENDINGS: [&str; 2] = ["-debuginfo", "-debugsource"];

/// Reads the products of one document.
#[derive(Default)]
pub(super) struct DistroProducts<'a> {
    /// The release that each outer product is, if it is one.
    releases: Map<&'a str, Option<Rc<Release>>>,
    /// The RPM that each inner product is, if it is one. Many releases and repositories share it.
    rpms: Map<&'a str, Option<Rc<Rpm>>>,
}

#[derive(PartialEq, Eq, Hash)]
struct Release {
    distribution: &'static str,
    target: Target,
}

/// One RPM, of one architecture, in one release.
pub(super) struct ListedPackage {
    release: Rc<Release>,
    rpm: Rc<Rpm>,
}

impl<'a> DistroProducts<'a> {
    pub fn package(
        &mut self,
        product_id: &'a str,
        products: &Products<'a>,
    ) -> Option<ListedPackage> {
        let (package_id, module_id, release_id) = match products.plain_products(product_id)?[..] {
            [package, release] => (package, None, release),
            [package, module, release] => (package, Some(module), release),
            _ => return None,
        };

        let release = self.releases.entry(release_id);
        let release = release.or_insert_with(|| release_of(release_id, products).map(Rc::new));
        let release = release.clone()?;

        let rpm = self.rpms.entry(package_id);
        let mut rpm = rpm
            .or_insert_with(|| Rpm::of(package_id, products).map(Rc::new))
            .clone()?;
        if let Some(module_id) = module_id {
            Rc::make_mut(&mut rpm).module = Some(rpm_build::module_stream(module_id)?);
        }
        Some(ListedPackage { release, rpm })
    }
}

/// The packages under one status.
#[derive(Default)]
pub(super) struct DistroStatuses<'a> {
    listed: Vec<(ListedPackage, &'a str)>,
}

/// All of a listed package but its architecture.
#[derive(PartialEq, Eq, Hash)]
struct Build<'a> {
    release: &'a Release,
    name: &'a str,
    kind: PackageKind,
    module: Option<&'a str>,
    version: Option<&'a str>,
}

/// The listings of one build.
struct Repeats<'a, 'id> {
    first_product_id: &'id str,
    /// `None` once it has been listed for all architectures.
    architectures: Option<Vec<&'a str>>,
}

impl<'a> DistroStatuses<'a> {
    pub fn add(&mut self, package: ListedPackage, product_id: &'a str) {
        let name = &package.rpm.name;
        if !DEBUG_ENDINGS.iter().any(|ending| name.ends_with(ending)) {
            self.listed.push((package, product_id));
        }
    }

    /// A vendor repeats each package for every architecture and repository, and those become one.
    /// Each comes with the id of its first listing.
    pub fn into_packages(self) -> Vec<(DistroPackage, &'a str)> {
        let mut by_build: Map<Build, Repeats> = Map::default();
        for (package, product_id) in &self.listed {
            let repeats = by_build.entry(Build::of(package)).or_insert(Repeats {
                first_product_id: product_id,
                architectures: Some(Vec::new()),
            });

            match (
                package.rpm.binary_architecture(),
                &mut repeats.architectures,
            ) {
                (None, all) => *all = None,
                (Some(one), Some(listed)) if !listed.contains(&one) => listed.push(one),
                _ => {}
            }
        }

        let mut packages = Vec::with_capacity(by_build.len());
        for (build, repeats) in by_build {
            let architectures = repeats.architectures.unwrap_or_default();
            packages.push((build.on(&architectures), repeats.first_product_id));
        }
        packages.sort_unstable();
        packages
    }
}

impl<'a> Build<'a> {
    fn of(ListedPackage { release, rpm }: &'a ListedPackage) -> Self {
        Self {
            release,
            name: &rpm.name,
            kind: rpm.kind(),
            module: rpm.module.as_deref(),
            version: rpm.version.as_deref(),
        }
    }

    fn on(&self, architectures: &[&str]) -> DistroPackage {
        DistroPackage {
            distribution: self.release.distribution.to_owned(),
            target: self.release.target.clone(),
            name: self.name.to_owned(),
            kind: self.kind,
            module: self.module.map(str::to_owned),
            version: self.version.map(str::to_owned),
            architectures: architectures.iter().map(|&name| name.to_owned()).collect(),
        }
    }
}

fn release_of(product_id: &str, products: &Products) -> Option<Release> {
    let helper = products
        .get(product_id)?
        .product_identification_helper
        .as_ref()?;
    let cpe = Cpe::parse(helper.cpe.as_deref()?)?;

    // SUSE's cloud images have the CPE of their release, followed by the image's name.
    if cpe.as_str().contains(":chost") {
        return None;
    }

    let (ecosystem, target) = Ecosystem::from_cpe(cpe.identity())?;
    Some(Release {
        distribution: ecosystem.osv_name,
        target,
    })
}

#[derive(Clone)]
struct Rpm {
    name: String,
    version: Option<String>,
    architecture: Option<String>,
    module: Option<String>,
}

impl Rpm {
    fn kind(&self) -> PackageKind {
        match self.architecture.as_deref() {
            Some("src" | "nosrc") => PackageKind::Source,
            _ => PackageKind::Binary,
        }
    }

    /// `None` for a package that serves every architecture.
    fn binary_architecture(&self) -> Option<&str> {
        let architecture = self.architecture.as_deref();
        architecture.filter(|&name| self.kind() == PackageKind::Binary && name != "noarch")
    }

    /// `None` for a product that is no RPM, such as an image.
    fn of(product_id: &str, products: &Products) -> Option<Self> {
        let helper = products
            .get(product_id)?
            .product_identification_helper
            .as_ref();
        let Some(purl) = helper.and_then(|helper| helper.purl.as_ref().or(helper.purls.first()))
        else {
            // Another publisher's product that is known by a CPE or a hash is not named as an RPM.
            let is_known_otherwise = products.matches_cpes && helper.is_some();
            return Self::from_name(product_id).filter(|_| !is_known_otherwise);
        };

        let purl: Purl = purl.parse().ok()?;
        match purl.package_type() {
            "rpm" if products.matches_cpes && !is_plain_rpm(&purl, product_id, products) => None,
            "rpm" => Some(Self::from_purl(&purl, product_id)),
            "rpmmod" => Self::from_name(product_id),
            _ => None,
        }
    }

    fn from_purl(purl: &Purl, product_id: &str) -> Self {
        let mut version = purl.version_with_epoch().map(Into::into);

        // Red Hat's purls leave out an epoch of 0, and older ones any epoch. Its ids have it.
        if let Some(without_epoch) = purl.version()
            && let Some(named) = Self::from_name(product_id).and_then(|rpm| rpm.version)
            && matches!(rpm_build::split_epoch(&named), (Some(_), rest) if rest == without_epoch)
        {
            version = Some(named);
        }

        Self {
            name: purl.name().to_owned(),
            version,
            architecture: purl.qualifier("arch").map(str::to_owned),
            module: purl.qualifier("rpmmod").and_then(rpm_build::module_stream),
        }
    }

    /// Reads `[MODULE:STREAM/]NAME[-VERSION-RELEASE][.ARCH][::MODULE:STREAM]`.
    fn from_name(text: &str) -> Option<Self> {
        let (module, text) = match (text.split_once('/'), text.split_once("::")) {
            (Some((module, rest)), _) | (None, Some((rest, module))) => {
                (Some(rpm_build::module_stream(module)?), rest)
            }
            (None, None) => (None, text),
        };
        let (text, architecture) = match text.rsplit_once('.') {
            Some((rest, ending)) if ARCHITECTURES.contains(&ending) => (rest, Some(ending)),
            _ => (text, None),
        };

        let (name, version) = split_rpm_name(text);
        (!name.contains([' ', ':', '@', '/'])).then(|| Self {
            name: name.to_owned(),
            version: version.map(str::to_owned),
            architecture: architecture.map(str::to_owned),
            module,
        })
    }
}

/// Whether a purl says all that there is to a package of a distribution. Other publishers give
/// their own RPMs, and versions in a branch, and such products are read as any other is.
fn is_plain_rpm(purl: &Purl, product_id: &str, products: &Products) -> bool {
    let is_distributions = purl.namespace().is_none() || Ecosystem::of(purl, None).is_some();
    is_distributions && (purl.version().is_some() || products.is_versionless(product_id))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> String {
        let rpm = Rpm::from_name(text).unwrap();
        let parts = [rpm.module, Some(rpm.name), rpm.version, rpm.architecture];
        parts.map(Option::unwrap_or_default).join("|")
    }

    #[test]
    fn a_package_with_no_purl_is_read_from_its_name() {
        assert_eq!(
            read("expat-0:2.5.0-3.el9_5.1.x86_64"),
            "|expat|0:2.5.0-3.el9_5.1|x86_64"
        );
        assert_eq!(
            read("postgresql:15/postgresql"),
            "postgresql:15|postgresql||"
        );
        assert_eq!(read("nodejs.src::nodejs:20"), "nodejs:20|nodejs||src");
        assert_eq!(
            read("samba-client-4.19.2+git.3-1.1"),
            "|samba-client|4.19.2+git.3-1.1|"
        );
        assert_eq!(read("libsmbclient0-32bit"), "|libsmbclient0-32bit||");
        assert!(Rpm::from_name("ubi9/httpd-24").is_none());
    }
}
