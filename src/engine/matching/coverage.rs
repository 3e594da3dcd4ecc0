//! Whether finding no advisory for a package means that none is known.
//!
//! It does only if some source covers the package, and its name and version are ones that the
//! source could have listed. Otherwise the package is reported as unchecked, and never as safe.

use super::package::{Package, UncheckedReason};
use crate::ecosystem::{self, Ecosystem};
use crate::engine::context::{AuditContext, SourceEntry};
use crate::model::{Purl, UncheckedCode};

/// Why a package that was looked up still counts as unchecked.
///
/// `searched` are the entries under all of its names, and `own_entries` those under its purl's key.
pub(super) fn unchecked_reason(
    package: &Package,
    searched: &[SourceEntry],
    own_entries: &[SourceEntry],
    context: &AuditContext,
) -> Option<UncheckedReason> {
    let is_named = searched.iter().any(|found| found.entry.is_named);
    let lacks_release = package.distro_release.is_none() && has_records_by_release(own_entries);

    if (!is_named || lacks_release)
        && let Some(reason) = uncovered(package, context)
    {
        return Some(reason);
    }
    unordered_version(package).or_else(|| only_in_side_product(package, searched))
}

/// A local package is worth listing only if it could be a copy of a published one with advisories.
pub(super) fn local_namesake(entries: &[SourceEntry]) -> Option<UncheckedReason> {
    let mut advisories = entries
        .iter()
        .flat_map(|found| found.entry.active_advisories());
    advisories.next()?;

    Some(UncheckedReason::new(
        UncheckedCode::PathDependency,
        "it is a local package, and its published namesake has advisories",
    ))
}

fn has_records_by_release(entries: &[SourceEntry]) -> bool {
    entries
        .iter()
        .flat_map(|found| &found.entry.advisories)
        .flat_map(|advisory| &advisory.affected)
        .any(|affected| affected.release.is_some())
}

fn uncovered(package: &Package, context: &AuditContext) -> Option<UncheckedReason> {
    match package.ecosystem {
        Some(ecosystem) if ecosystem.has_releases() => {
            uncovered_release(package, ecosystem, context)
        }
        Some(ecosystem) => uncovered_registry(package.purl, ecosystem, context),
        None => uncovered_outside_osv(package.purl, context),
    }
}

fn is_covered(name: &str, context: &AuditContext) -> bool {
    context
        .sources
        .iter()
        .any(|source| source.lookup.coverage().ecosystems.contains(name))
}

fn no_source(name: &str) -> UncheckedReason {
    UncheckedReason::new(UncheckedCode::NoSource, format!("no source covers {name}"))
}

fn uncovered_release(
    package: &Package,
    ecosystem: &Ecosystem,
    context: &AuditContext,
) -> Option<UncheckedReason> {
    let Some(release) = &package.distro_release else {
        let message = format!(
            "its purl has no `distro` to tell the {} release",
            ecosystem.osv_name
        );
        return Some(UncheckedReason::new(UncheckedCode::NoRelease, message));
    };

    let name = ecosystem.coverage_name(Some(release));
    if is_covered(&name, context) || is_covered(ecosystem.osv_name, context) {
        return None;
    }
    Some(no_source(&name))
}

fn uncovered_registry(
    purl: &Purl,
    ecosystem: &Ecosystem,
    context: &AuditContext,
) -> Option<UncheckedReason> {
    if !is_covered(ecosystem.osv_name, context) {
        return Some(no_source(ecosystem.osv_name));
    }
    if (ecosystem.naming.is_possible)(purl.path()) {
        return None;
    }

    let message = format!(
        "its purl has a name that {} cannot have",
        ecosystem.osv_name
    );
    Some(UncheckedReason::new(UncheckedCode::BadPurl, message))
}

/// Outside OSV's ecosystems, only an active sub-repo of a Zoi registry covers a package.
fn uncovered_outside_osv(purl: &Purl, context: &AuditContext) -> Option<UncheckedReason> {
    let is_active = context
        .sources
        .iter()
        .filter_map(|source| source.lookup.coverage().sub_repo_is_active(purl.key()))
        .reduce(|left, right| left || right);

    match is_active {
        Some(true) => None,
        Some(false) => Some(UncheckedReason::new(
            UncheckedCode::InactiveRepo,
            "its sub-repo is not active",
        )),
        None => Some(no_source(&registry_of(purl))),
    }
}

/// `pkg:conda`, or `pkg:rpm/fedora` for a type whose namespace is the vendor.
fn registry_of(purl: &Purl) -> String {
    let package_type = purl.package_type();

    match purl.namespace() {
        Some(vendor) if package_type == "zoi" || ecosystem::is_os_type(package_type) => {
            format!("pkg:{package_type}/{vendor}")
        }
        _ => format!("pkg:{package_type}"),
    }
}

fn unordered_version(package: &Package) -> Option<UncheckedReason> {
    let name = package.names.iter().find(|name| name.parsed.is_none())?;
    let message = format!("its version `{}` cannot be ordered", name.version);
    Some(UncheckedReason::new(
        UncheckedCode::UnreadableVersion,
        message,
    ))
}

/// A package for which only a side product of its release has records, such as a real-time kernel,
/// may well be from that product. Its purl does not say.
fn only_in_side_product(package: &Package, searched: &[SourceEntry]) -> Option<UncheckedReason> {
    let distro = package.distro()?;
    let release = package.distro_release.as_ref()?;

    let records = searched
        .iter()
        .flat_map(|found| found.entry.active_advisories())
        .flat_map(|advisory| &advisory.affected);
    if records
        .clone()
        .any(|affected| package.is_meant_by(affected))
    {
        return None;
    }

    let side_product = records
        .filter_map(|affected| affected.release.as_ref())
        .find(|product| distro.release(product).as_ref() == Some(release))?;
    let message =
        format!("only `{side_product}` has records for it, and its purl does not name that");
    Some(UncheckedReason::new(UncheckedCode::NoRelease, message))
}
