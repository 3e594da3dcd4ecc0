//! A package of an operating system, as one value whichever tool spelled its purl. Advisories and
//! statements are both matched against this.

use std::borrow::Cow;

use super::component::{Component, SourcePackage};
use super::purl::Purl;
use crate::ecosystem::{Build, Distro, Ecosystem, Streams, Target, rpm_build};

/// The qualifiers in which tools name a distribution's release.
pub(super) const RELEASE_QUALIFIERS: [&str; 5] = [
    "distro",
    "distro_version",
    "os_version",
    "distro_name",
    "os_distro",
];

/// The qualifiers in which Trivy, Syft and Red Hat name an RPM's module.
pub(super) const MODULE_QUALIFIERS: [&str; 2] = ["modularitylabel", "rpmmod"];

pub(crate) struct OsPackage<'a> {
    pub ecosystem: &'static Ecosystem,
    pub distro: &'static Distro,
    /// The release as the input spells it, in lower case. It is empty if the input does not tell.
    pub system: String,
    pub release: Option<String>,
    pub streams: Streams,
    /// The module's name and stream, as `nodejs:20`, if the input tells.
    pub module: Option<String>,
    pub name: &'a str,
    /// With its epoch.
    pub version: Cow<'a, str>,
    pub source: Option<SourcePackage>,
    pub architecture: Option<&'a str>,
}

impl<'a> OsPackage<'a> {
    /// `None` for anything but a package of a known distribution that has a version.
    pub fn of(component: &'a Component) -> Option<Self> {
        let purl = component.purl.as_ref()?;
        let ecosystem = Ecosystem::of(purl, component.system.as_deref())?;
        let distro = ecosystem.distro.as_ref()?;
        let version = component.full_version()?;

        let system = system_of(component, purl, distro).to_ascii_lowercase();
        let repository = purl
            .qualifier("repository_id")
            .unwrap_or_default()
            .to_ascii_lowercase();
        let build = Build {
            version: &version,
            system: &system,
            repository: &repository,
        };
        let release = distro
            .release(&system)
            .or_else(|| (distro.release_of_build)(&build));

        let module_label = MODULE_QUALIFIERS.iter().find_map(|key| purl.qualifier(key));
        Some(Self {
            ecosystem,
            distro,
            release: release.map(|release| (distro.refine_release)(release, &version)),
            streams: (distro.streams_of)(&build),
            system,
            module: module_label
                .or(component.module_label.as_deref())
                .and_then(rpm_build::module_stream),
            name: purl.name(),
            version,
            source: component
                .source_package
                .clone()
                .or_else(|| source_in_purl(purl, distro)),
            architecture: purl.qualifier("arch"),
        })
    }

    /// The name of its source package, which is its own unless the input gives another.
    pub fn source_name(&self) -> &str {
        self.source
            .as_ref()
            .map_or(self.name, |source| &source.name)
    }

    /// The version of its source package.
    ///
    /// A source RPM's has no epoch unless it shares the binary's name. Its file name does not tell
    /// it, and Trivy's `SrcEpoch` is a copy of the binary's, which may be another.
    pub fn source_version(&self) -> &str {
        let stated = self
            .source
            .as_ref()
            .and_then(|source| source.version.as_deref());
        let version = stated.unwrap_or(&self.version);

        if !self.distro.has_own_epochs {
            version
        } else if self.source_name() == self.name {
            &self.version
        } else {
            rpm_build::split_epoch(version).1
        }
    }

    pub fn is_modular(&self) -> bool {
        self.module.is_some() || rpm_build::is_modular(&self.version)
    }

    /// Whether one build serves every processor.
    pub fn is_for_any_architecture(&self) -> bool {
        matches!(self.architecture, Some("all" | "noarch"))
    }

    /// Its release, and those whose advisories hold for it too.
    pub fn releases(&self) -> Vec<String> {
        let Some(release) = &self.release else {
            return Vec::new();
        };

        let mut releases = vec![release.clone()];
        releases.extend((self.distro.wider_releases)(release));
        releases
    }

    /// Its release in the vendor's words.
    pub fn describe_release(&self) -> String {
        match self.release.clone() {
            Some(release) => self.ecosystem.describe(&Target {
                release,
                stream: self.streams.stated.clone(),
            }),
            None => "of no known release".to_owned(),
        }
    }
}

/// The first spelling of the system that tells a release: the purl's, or else the SBOM's.
fn system_of<'a>(component: &'a Component, purl: &'a Purl, distro: &Distro) -> Cow<'a, str> {
    let in_purl = RELEASE_QUALIFIERS
        .into_iter()
        .filter_map(|key| purl.qualifier(key));
    let of_input = component
        .system
        .as_deref()
        .filter(|system| distro.is_named_in(system));
    let Some(system) = in_purl
        .chain(of_input)
        .find(|text| distro.release(text).is_some())
    else {
        return "".into();
    };

    // No purl tells a stream, which the input's system may: `rhel-9.2+eus`.
    if let Some(with_stream) = of_input
        && with_stream.contains('+')
        && distro.release(with_stream) == distro.release(system)
    {
        return with_stream.into();
    }

    // Beside a bare number, the namespace tells the product: `pkg:rpm/sled/…?distro=15.6`.
    match purl.namespace() {
        Some(namespace) if system.starts_with(|first: char| first.is_ascii_digit()) => {
            format!("{namespace}-{system}").into()
        }
        _ => system.into(),
    }
}

/// Reads Syft's `upstream` qualifier, or what osv-scanner writes in its place: `openssl`,
/// `openssl@3.0.11-1` or `openssl-1.0.2k-16.el7.src.rpm`. SUSE also writes `openssl.src.rpm`.
pub(super) fn source_in_purl(purl: &Purl, distro: &Distro) -> Option<SourcePackage> {
    let stated = purl
        .qualifier("upstream")
        .or_else(|| purl.qualifier(distro.source_qualifier))?;

    let (name, version) = match stated
        .strip_suffix(".src.rpm")
        .or(stated.strip_suffix(".nosrc.rpm"))
    {
        Some(file_stem) => split_rpm_name(file_stem),
        None => match stated.split_once('@') {
            Some((name, version)) => (name, Some(version)),
            None => (stated, purl.qualifier("sourceversion")),
        },
    };
    Some(SourcePackage {
        name: name.to_owned(),
        version: version.map(str::to_owned),
    })
}

/// Splits `name-version-release` after the name. Text that does not end so is all name.
pub(crate) fn split_rpm_name(text: &str) -> (&str, Option<&str>) {
    let mut hyphens = text.rmatch_indices('-').map(|(at, _)| at);
    let (Some(before_release), Some(before_version)) = (hyphens.next(), hyphens.next()) else {
        return (text, None);
    };

    let has_digit = |part: &str| part.contains(|character: char| character.is_ascii_digit());
    if has_digit(&text[before_version..before_release]) && has_digit(&text[before_release..]) {
        (&text[..before_version], Some(&text[before_version + 1..]))
    } else {
        (text, None)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn component(purl: &str) -> Component {
        Component::from_purl(purl.parse().unwrap())
    }

    #[test]
    fn each_tool_spells_one_package() {
        for purl in [
            "pkg:rpm/redhat/libx@1.0-2.el9?epoch=3&distro=rhel-9.4&upstream=x-5.0-2.el9.src.rpm",
            "pkg:rpm/rhel/libx@3:1.0-2.el9?distro=redhat-9.4&sourcerpm=x-5.0-2.el9.src.rpm",
            "pkg:rpm/redhat/libx@1.0-2.el9?epoch=3&upstream=x%403:5.0-2.el9",
        ] {
            let component = component(purl);
            let package = OsPackage::of(&component).unwrap();

            assert_eq!(package.describe_release(), "RHEL 9", "{purl}");
            assert_eq!(package.version, "3:1.0-2.el9");
            assert_eq!(package.source_name(), "x");
            assert_eq!(package.source_version(), "5.0-2.el9");
        }
    }

    #[test]
    fn a_name_with_hyphens_has_no_version() {
        assert_eq!(split_rpm_name("libndr-krb5pac0-32bit-devel").1, None);
        assert_eq!(
            split_rpm_name("samba-libs-4.19+git.3-1.1"),
            ("samba-libs", Some("4.19+git.3-1.1"))
        );
    }
}
