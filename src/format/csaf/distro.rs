//! Reads a product that is a package within a release of a distribution.
//!
//! Red Hat and SUSE relate each package to a product whose CPE names the release; what those CPEs
//! mean is in each distribution's file in `ecosystem`. The package has a purl or, in older files, only
//! a name such as `expat-0:2.5.0-3.el9.x86_64` or `postgresql:15/postgresql`.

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
    releases: Map<&'a str, Option<(&'static Ecosystem, Target)>>,
    /// The RPM that each inner product is, if it is one. Many releases and repositories share it.
    rpms: Map<&'a str, Option<Rpm>>,
}

impl<'a> DistroProducts<'a> {
    pub fn package(
        &mut self,
        product_id: &'a str,
        products: &Products<'a>,
    ) -> Option<DistroPackage> {
        let (package_id, module_id, release_id) = match products.plain_products(product_id)?[..] {
            [package, release] => (package, None, release),
            [package, module, release] => (package, Some(module), release),
            _ => return None,
        };

        let release = self
            .releases
            .entry(release_id)
            .or_insert_with(|| release_of(release_id, products));
        let (ecosystem, target) = release.as_ref()?;

        let rpm = self
            .rpms
            .entry(package_id)
            .or_insert_with(|| Rpm::of(package_id, products));
        let mut rpm = rpm.clone()?;
        if let Some(module_id) = module_id {
            rpm.module = Some(rpm_build::module_stream(module_id)?);
        }

        let is_source = matches!(rpm.architecture.as_deref(), Some("src" | "nosrc"));
        let architecture = rpm
            .architecture
            .filter(|name| !is_source && name != "noarch");
        Some(DistroPackage {
            distribution: ecosystem.osv_name.to_owned(),
            target: target.clone(),
            name: rpm.name,
            kind: if is_source {
                PackageKind::Source
            } else {
                PackageKind::Binary
            },
            module: rpm.module,
            version: rpm.version,
            architectures: architecture.into_iter().collect(),
        })
    }
}

pub(super) fn is_debug_package(package: &DistroPackage) -> bool {
    DEBUG_ENDINGS
        .iter()
        .any(|ending| package.name.ends_with(ending))
}

fn release_of(product_id: &str, products: &Products) -> Option<(&'static Ecosystem, Target)> {
    let helper = products
        .get(product_id)?
        .product_identification_helper
        .as_ref()?;
    let cpe = Cpe::parse(helper.cpe.as_deref()?)?;

    // SUSE's cloud images have the CPE of their release, followed by the image's name.
    if cpe.as_str().contains(":chost") {
        return None;
    }
    Ecosystem::from_cpe(cpe.identity())
}

#[derive(Clone)]
struct Rpm {
    name: String,
    version: Option<String>,
    architecture: Option<String>,
    module: Option<String>,
}

impl Rpm {
    /// `None` for a product that is no RPM, such as an image.
    fn of(product_id: &str, products: &Products) -> Option<Self> {
        let helper = products
            .get(product_id)?
            .product_identification_helper
            .as_ref();
        let Some(purl) = helper.and_then(|helper| helper.purl.as_ref().or(helper.purls.first()))
        else {
            return Self::from_name(product_id);
        };

        let purl: Purl = purl.parse().ok()?;
        match purl.package_type() {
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
