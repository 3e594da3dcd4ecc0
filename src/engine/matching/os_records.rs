//! Which entries of a distribution's advisories are about an OS package, and in what form its
//! version can be compared with them.

use crate::ecosystem::{Target, rpm_build};
use crate::model::{Affected, OsPackage};

/// Which of its names a package is looked up by.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum NameKind {
    Own,
    /// The source package that the input names, with that package's version.
    Source,
    /// A source package whose records list this binary package. The version is the binary's.
    ListingSource,
}

/// Within a release, the main line and each stream of extended support have fixes of their own.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Line {
    Main,
    /// The one stream that the package may be on.
    Stream,
}

/// `releases` are the package's own, and those whose advisories hold for it too.
pub(super) fn line_of(
    affected: &Affected,
    package: &OsPackage,
    releases: &[String],
) -> Option<Line> {
    let line = match &affected.release {
        Some(release) => line_of_release(release, package, releases)?,
        None => Line::Main,
    };
    may_share_module(affected, package).then_some(line)
}

/// The same for a release as records and a source's coverage name it.
pub(super) fn line_of_release(
    stated: &str,
    package: &OsPackage,
    releases: &[String],
) -> Option<Line> {
    if releases.iter().any(|own| own == stated) {
        return Some(Line::Main);
    }

    let Target { release, stream } = (package.distro.read_side_product)(stated)?;
    if !releases.contains(&release) {
        return None;
    }
    match stream {
        None => Some(Line::Main),
        Some(_) => (stream == package.streams.possible).then_some(Line::Stream),
    }
}

/// A module's builds and those outside any module never replace each other. Neither do the builds of
/// two streams of one module.
fn may_share_module(affected: &Affected, package: &OsPackage) -> bool {
    let fixes = &affected.fixed_in;
    if !fixes.is_empty()
        && !fixes
            .iter()
            .any(|fix| rpm_build::is_modular(fix) == package.is_modular())
    {
        return false;
    }

    let Some(own) = &package.module else {
        return true;
    };
    let stated = &affected.distro.modules;
    stated.contains(own)
        || !stated
            .iter()
            .any(|module| module_name(module) == module_name(own))
}

fn module_name(name_and_stream: &str) -> Option<&str> {
    name_and_stream.split(':').next()
}

/// The version with its epoch as these entries would write it, if that differs from `version`.
pub(super) fn comparable_version(
    package: &OsPackage,
    kind: NameKind,
    version: &str,
    entries: &[&Affected],
) -> Option<String> {
    if !package.distro.has_own_epochs {
        return None;
    }

    let mut bounds = entries
        .iter()
        .flat_map(|affected| affected.versions.mentioned());
    let stated_epoch = bounds.find_map(|bound| rpm_build::split_epoch(bound).0);
    let (own_epoch, rest) = rpm_build::split_epoch(version);

    match stated_epoch {
        // A sub-package's epoch says nothing of its source's, which is taken to be the record's.
        Some(epoch) if kind == NameKind::Source => Some(format!("{epoch}:{rest}")),
        // With its epoch, the version would be above every fix of a record that leaves epochs out.
        None if own_epoch.is_some() && package.distro.may_omit_epochs => Some(rest.to_owned()),
        _ => None,
    }
}
