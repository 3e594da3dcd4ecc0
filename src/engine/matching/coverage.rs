//! Whether finding no advisory for a package means that none is known.
//!
//! It does only if some source covers the package, and its name and version are ones that the
//! source could have listed. Otherwise the package is reported as unchecked, and never as safe.

use super::package::{Package, UncheckedReason};
use crate::ecosystem::{self, Ecosystem, RecordNames};
use crate::engine::context::{AuditContext, SourceEntry};
use crate::model::report::{Warning, WarningCode};
use crate::model::{Inventory, OsPackage, Purl, UncheckedCode};

/// Why a package that was looked up still counts as unchecked.
///
/// `searched` are the entries under all of its names, and `own_entries` those under its purl's key.
pub(super) fn unchecked_reason(
    package: &Package,
    searched: &[SourceEntry],
    own_entries: &[SourceEntry],
    context: &AuditContext,
) -> Option<UncheckedReason> {
    // Where not every package of a type is in the ecosystem, a record shows that this one is.
    let is_in_ecosystem = package
        .ecosystem
        .is_none_or(|ecosystem| ecosystem.owns_its_type)
        || searched
            .iter()
            .any(|filed| !filed.entry.advisories.is_empty());
    let is_in_registry = searched.iter().any(|filed| filed.entry.is_in_registry);
    if !is_in_ecosystem && !is_in_registry {
        return Some(no_source(&registry_of(package.purl)));
    }

    let lacks_release = !package.has_release() && has_records_by_release(own_entries);

    if (!is_in_registry || lacks_release)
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
        .flat_map(|filed| filed.entry.active_advisories());
    advisories.next()?;

    Some(UncheckedReason::new(
        UncheckedCode::PathDependency,
        "it is a local package, and its published namesake has advisories",
    ))
}

fn has_records_by_release(entries: &[SourceEntry]) -> bool {
    entries
        .iter()
        .flat_map(|filed| &filed.entry.advisories)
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
    context.sources.iter().any(|source| {
        source.lookup.coverage().ecosystems.contains(name)
            || (source.lookup.has_csaf_for(name) && !source.is_own())
    })
}

fn no_source(name: &str) -> UncheckedReason {
    UncheckedReason::new(UncheckedCode::NoSource, format!("no source covers {name}"))
}

fn uncovered_release(
    package: &Package,
    ecosystem: &Ecosystem,
    context: &AuditContext,
) -> Option<UncheckedReason> {
    let Some(release) = package.releases.first() else {
        let message = format!(
            "its purl has no `distro` to tell the {} release",
            ecosystem.osv_name
        );
        return Some(UncheckedReason::new(UncheckedCode::NoRelease, message));
    };

    let name = ecosystem.coverage_name(Some(release));
    if is_covered(&name, context)
        || is_covered(ecosystem.osv_name, context)
        || is_covered_under_other_name(package, ecosystem, context)
    {
        return None;
    }
    Some(no_source(&name))
}

/// Side products and streams are covered under the names that OSV gives them.
fn is_covered_under_other_name(
    package: &Package,
    ecosystem: &Ecosystem,
    context: &AuditContext,
) -> bool {
    let prefix = ecosystem.coverage_name(Some(""));
    let covered = context
        .sources
        .iter()
        .flat_map(|source| &source.lookup.coverage().ecosystems);

    covered
        .filter_map(|name| name.strip_prefix(&prefix))
        .any(|release| package.is_in(release))
}

/// A feed that names only source packages finds a binary package of another name only if the input
/// tells its source. An input that tells none at all has most likely left them out.
pub(super) fn missing_source_packages(
    path: &str,
    inventory: &Inventory,
    context: &AuditContext,
) -> Option<Warning> {
    let mut feed = None;
    for component in inventory
        .components
        .iter()
        .filter(|component| component.is_os_package())
    {
        let Some(package) = OsPackage::of(component) else {
            continue;
        };
        if package.source.is_some() {
            return None;
        }

        let name = package.ecosystem.coverage_name(package.release.as_deref());
        if package.distro.record_names == RecordNames::Sources
            && package.release.is_some()
            && is_covered(&name, context)
        {
            feed = Some(package.ecosystem.osv_name);
        }
    }

    let message = format!(
        "{path}: findings may be missing, since {}'s advisories name source packages and this \
         input names none; an SBOM from Syft or Trivy does",
        feed?
    );
    Some(Warning::new(WarningCode::PartialInput, message))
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
        None => Some(unsupported_or_uncovered(&registry_of(purl))),
    }
}

fn unsupported_or_uncovered(registry: &str) -> UncheckedReason {
    let Some(name) = ecosystem::unsupported(registry) else {
        return no_source(registry);
    };

    let message = format!("{registry} is unsupported: Vexary does not read OSV's {name} records");
    UncheckedReason::new(UncheckedCode::Unsupported, message)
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
    let distro = package.os.as_ref()?.distro;
    let release = package.releases.first()?;

    let records = searched
        .iter()
        .flat_map(|filed| filed.entry.active_advisories())
        .flat_map(|advisory| &advisory.affected);
    if records.clone().any(|affected| {
        affected
            .release
            .as_ref()
            .is_none_or(|stated| package.is_in(stated))
    }) {
        return None;
    }

    let side_product = records
        .filter_map(|affected| affected.release.as_ref())
        .find(|product| {
            let base = (distro.base_of_side_product)(product).or_else(|| distro.release(product));
            // A stream or a product that a purl would name is known not to be this package's.
            base.as_ref() == Some(release) && (distro.read_side_product)(product).is_none()
        })?;
    let message =
        format!("only `{side_product}` has records for it, and its purl does not name that");
    Some(UncheckedReason::new(UncheckedCode::NoRelease, message))
}
