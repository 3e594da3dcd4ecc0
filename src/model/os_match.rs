//! Whether an OS package is the one that a statement's purl names, in whichever spelling.
//!
//! Vendors and scanners write one package differently: Ubuntu says `distro=jammy` where Syft says
//! `distro=ubuntu-22.04`. So the qualifiers that have a meaning are compared by that meaning.

use super::os_package::{MODULE_QUALIFIERS, OsPackage, RELEASE_QUALIFIERS, source_in_purl};
use super::purl::Purl;
use super::purl_match::{Mismatch, qualifier_matches};
use crate::ecosystem::{Ecosystem, Target, rpm_build};

/// `actual` is the package's own purl, which settles the qualifiers that have no meaning here.
pub(super) fn os_package_matches(
    stated: &Purl,
    package: &OsPackage,
    actual: &Purl,
) -> Result<(), Mismatch> {
    let of_statement = Ecosystem::of(stated, None).map(|ecosystem| ecosystem.osv_name);
    let is_source = names_source_package(stated);
    let name = if is_source {
        package.source_name()
    } else {
        package.name
    };
    if of_statement != Some(package.ecosystem.osv_name) || stated.name() != name {
        return Err(Mismatch::Package);
    }

    if !version_matches(stated, package) {
        return Err(Mismatch::Version);
    }
    if stated.subpath().is_some() && stated.subpath() != actual.subpath() {
        return Err(Mismatch::Subpath);
    }

    for (key, value) in stated.qualifiers() {
        if RELEASE_QUALIFIERS.contains(&key) {
            if !release_matches(value, package) {
                return Err(other_release(key, value, package));
            }
        } else if !os_qualifier_matches(key, value, stated, package)
            .unwrap_or_else(|| qualifier_matches(key, value, actual))
        {
            return Err(Mismatch::Qualifier(key.to_owned()));
        }
    }
    Ok(())
}

/// `None` for a qualifier that has no special meaning for an OS package.
fn os_qualifier_matches(
    key: &str,
    value: &str,
    stated: &Purl,
    package: &OsPackage,
) -> Option<bool> {
    Some(match key {
        "vers" => true,
        "epoch" if stated.version().is_some() => true,
        "arch" => {
            names_source_package(stated)
                || package.is_for_any_architecture()
                || package.architecture == Some(value)
        }
        "os_name" => package.distro.has_namespace(value),
        "upstream" => source_matches(stated, package),
        _ if MODULE_QUALIFIERS.contains(&key) => {
            package.module.is_some() && rpm_build::module_stream(value) == package.module
        }
        _ => return None,
    })
}

/// Such a statement speaks for every binary package that is built from the source package.
fn names_source_package(stated: &Purl) -> bool {
    matches!(stated.qualifier("arch"), Some("source" | "src"))
}

fn version_matches(stated: &Purl, package: &OsPackage) -> bool {
    let Some(version) = stated.version_with_epoch() else {
        return true;
    };
    let is_source = names_source_package(stated);
    let actual = if is_source {
        package.source_version()
    } else {
        &package.version
    };

    let (stated_epoch, version) = rpm_build::split_epoch(&version);
    let (actual_epoch, actual) = rpm_build::split_epoch(actual);

    // An RPM's purl may leave its epoch out, and a source RPM's is not known. To dpkg, no epoch is 0.
    let is_untold = package.distro.has_own_epochs
        && (stated_epoch.is_none() || (is_source && actual_epoch.is_none()));
    let same_epoch = is_untold || stated_epoch.unwrap_or("0") == actual_epoch.unwrap_or("0");

    same_epoch && stated.scheme().names_same_version(version, actual)
}

fn source_matches(stated: &Purl, package: &OsPackage) -> bool {
    let Some(source) = source_in_purl(stated, package.distro) else {
        return false;
    };

    let (_, actual) = rpm_build::split_epoch(package.source_version());
    source.name == package.source_name()
        && source
            .version
            .is_none_or(|version| rpm_build::split_epoch(&version).1 == actual)
}

/// `debian-12` and `bookworm` are Debian 12.5, and `debian-12.4` is not.
fn release_matches(stated: &str, package: &OsPackage) -> bool {
    let stated = stated.to_ascii_lowercase();
    let distro = package.distro;
    let Some(release) = distro.release(&stated) else {
        return false;
    };

    let stated_numbers = numbers(&stated);
    let is_more_exact = stated_numbers.len() > numbers(&release).len();

    Some(&release) == package.release.as_ref()
        && (distro.pocket_of)(&stated) == (distro.pocket_of)(&package.system)
        && (!is_more_exact || numbers(&package.system).starts_with(&stated_numbers))
}

fn numbers(text: &str) -> Vec<&str> {
    let runs = text.split(|character: char| !character.is_ascii_digit());
    runs.filter(|run| !run.is_empty()).collect()
}

fn other_release(key: &str, stated: &str, package: &OsPackage) -> Mismatch {
    match package.distro.release(stated) {
        Some(release) if Some(&release) != package.release.as_ref() => Mismatch::Release {
            stated: package.ecosystem.describe(&Target::main_line(release)),
            actual: package.describe_release(),
        },
        _ => Mismatch::Qualifier(key.to_owned()),
    }
}

/// The purls that a statement on the package may be filed under: its name and its source's, in each
/// of the distribution's namespaces.
pub(super) fn spellings(package: &OsPackage) -> Vec<Purl> {
    let names = [
        (package.name, &*package.version),
        (package.source_name(), package.source_version()),
    ];

    let mut purls = Vec::new();
    for namespace in package.distro.namespaces {
        for (name, version) in names {
            let path = format!("{namespace}/{name}");
            purls.extend(Purl::build(
                package.ecosystem.package_type,
                &path,
                Some(version),
            ));
        }
    }
    purls.dedup();
    purls
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Component;

    fn matches(stated: &str, actual: &str) -> bool {
        let actual: Purl = actual.parse().unwrap();
        let component = Component::from_purl(actual.clone());
        os_package_matches(
            &stated.parse().unwrap(),
            &OsPackage::of(&component).unwrap(),
            &actual,
        )
        .is_ok()
    }

    #[test]
    fn a_release_is_compared_by_its_meaning() {
        let ubuntu = "pkg:deb/ubuntu/a@1-1?distro=ubuntu-22.04";
        assert!(matches("pkg:deb/ubuntu/a?distro=jammy", ubuntu));
        assert!(matches("pkg:deb/ubuntu/a?distro=esm-infra/jammy", ubuntu));
        assert!(!matches(
            "pkg:deb/ubuntu/a?distro=fips-updates/jammy",
            ubuntu
        ));
        assert!(!matches("pkg:deb/ubuntu/a?distro=focal", ubuntu));
        assert!(!matches("pkg:deb/debian/a?distro=jammy", ubuntu));

        let debian = "pkg:deb/debian/a@1-1?distro=debian-12.5";
        assert!(matches(
            "pkg:deb/debian/a?os_distro=bookworm&os_name=debian&os_version=12",
            debian
        ));
        assert!(!matches("pkg:deb/debian/a?distro=debian-12.4", debian));
        assert!(!matches(
            "pkg:deb/debian/a?distro=bookworm",
            "pkg:deb/debian/a@1-1"
        ));
    }

    #[test]
    fn a_source_package_speaks_for_its_binaries_at_its_own_version() {
        let binary = "pkg:deb/ubuntu/bsdutils@1:2.37-4?arch=amd64&upstream=util-linux%402.37-4";
        assert!(matches(
            "pkg:deb/ubuntu/util-linux@2.37-4?arch=source",
            binary
        ));
        assert!(!matches(
            "pkg:deb/ubuntu/util-linux@2.37-5?arch=source",
            binary
        ));
        assert!(!matches("pkg:deb/ubuntu/util-linux@2.37-4", binary));
        assert!(!matches(
            "pkg:deb/ubuntu/bsdutils@1:2.37-4?arch=arm64",
            binary
        ));
        assert!(!matches("pkg:deb/ubuntu/bsdutils@2.37-4", binary));
    }
}
