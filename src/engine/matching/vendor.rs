//! What a distribution's CSAF says of an OS package.
//!
//! A vendor gives many statuses for one CVE and one package: for each stream, each module, the source
//! and the binary. Together they come to one answer, which is worked out here. Either one statement
//! applies, or the package is below a fix, or the vendor has nothing to say of it.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::sync::Arc;

use super::record::Record;
use crate::ecosystem::rpm_build;
use crate::engine::context::{AuditContext, Rank, SourceId};
use crate::error::Result;
use crate::model::{DistroPackage, Identity, OsPackage, PackageKind, Scheme, Statement, Status};

/// A vendor's answer on one vulnerability.
pub(in crate::engine) struct VendorAnswer {
    pub source: SourceId,
    pub statement: Statement,
    /// The statement is a fix that the package does not have yet, and so says nothing of it.
    pub is_below_fix: bool,
}

impl VendorAnswer {
    /// The finding that it gives, if it comes from the distribution's own CSAF as a source.
    pub(super) fn record(&self, package: &OsPackage, context: &AuditContext) -> Option<Record> {
        let title = self.statement.document.advisory_title.as_deref()?;
        let is_affected = self.is_below_fix || self.statement.status() == Status::Affected;
        if !is_affected || context.source(self.source).is_own() {
            return None;
        }

        let stated = self.statement.product.distro_package()?;
        let fix = stated.version.as_deref().filter(|_| self.is_below_fix);
        let installed = stated.version_of(package);
        let versions = fix.map(|fix| Versions::with_like_epochs(installed, fix, stated.kind));

        let mut record = Record::stated(&self.statement, title, self.source, installed);
        if let Some(Versions { installed, fix }) = versions {
            record.set_fix(installed, fix.trim_start_matches("0:"));
        }
        Some(record)
    }
}

/// Each source's answer on each vulnerability that it has statuses on for the package.
pub(super) fn answers(package: &OsPackage, context: &AuditContext) -> Result<Vec<VendorAnswer>> {
    let keys = DistroPackage::keys_of(package);
    let mut answers = Vec::new();

    for (source, consulted) in context.each_source() {
        let batches = keys
            .iter()
            .map(|key| consulted.lookup.distro_statements(key))
            .collect::<Result<Vec<_>>>()?;

        let mut by_vulnerability: BTreeMap<(Rank, &str), Vec<StatedStatus>> = BTreeMap::new();
        for statement in batches.iter().flat_map(|batch| batch.iter()) {
            if let Some(stated) = statement.product.distro_package()
                && (stated.may_be(package).is_ok()
                    || may_mean_its_source(statement, stated, package))
            {
                let topic = (Rank::of(source, statement), statement.name());
                by_vulnerability
                    .entry(topic)
                    .or_default()
                    .push(StatedStatus {
                        statement,
                        stated,
                        package,
                    });
            }
        }

        for chosen in by_vulnerability
            .into_values()
            .filter_map(|statuses| choose(statuses, package))
        {
            answers.push(VendorAnswer {
                source,
                statement: chosen.as_applied(),
                is_below_fix: chosen.is_fix() && !chosen.is_reached(),
            });
        }
    }
    Ok(answers)
}

/// Red Hat's older files name an unfixed source package by its bare name, with no architecture.
fn may_mean_its_source(statement: &Statement, stated: &DistroPackage, package: &OsPackage) -> bool {
    let is_bare = stated.version.is_none() && stated.architectures.is_empty();
    if !is_bare || statement.status().is_cleared() || package.distro.csaf_lists_every_binary {
        return false;
    }

    as_source(stated).may_be(package).is_ok()
}

fn as_source(stated: &DistroPackage) -> DistroPackage {
    DistroPackage {
        kind: PackageKind::Source,
        ..stated.clone()
    }
}

/// One of the vendor's statuses, beside the package that it may be about.
#[derive(Clone, Copy)]
struct StatedStatus<'a> {
    statement: &'a Statement,
    stated: &'a DistroPackage,
    package: &'a OsPackage<'a>,
}

impl StatedStatus<'_> {
    /// A bare name that was taken for the source package's is made to say so.
    fn as_applied(&self) -> Statement {
        let mut statement = self.statement.clone();
        if self.stated.name != self.package.name && self.stated.kind == PackageKind::Binary {
            let source = Identity::Distro(Box::new(as_source(self.stated)));
            statement.product = Arc::new(source.into());
        }
        statement
    }

    fn is_open(&self) -> bool {
        !self.statement.status().is_cleared()
    }

    fn is_fix(&self) -> bool {
        self.statement.status() == Status::Fixed && self.stated.version.is_some()
    }

    fn installed(&self) -> &str {
        self.stated.version_of(self.package)
    }

    /// Whether the package is the build that the status names, or a later one.
    fn is_reached(&self) -> bool {
        let Some(version) = &self.stated.version else {
            return true;
        };

        let versions = Versions::with_like_epochs(self.installed(), version, self.stated.kind);
        compare(versions.installed, versions.fix).is_some_and(Ordering::is_ge)
    }

    fn shares_dist_tag(&self) -> bool {
        let stated = self.stated.version.as_deref().and_then(rpm_build::dist_tag);
        stated.is_some() && stated == rpm_build::dist_tag(self.installed())
    }

    /// The stream of a module such as `php:8.1` is the start of the version of its main package.
    fn is_for_another_minor_stream(&self) -> bool {
        let Some((name, stream)) = self
            .stated
            .module
            .as_deref()
            .and_then(|module| module.split_once(':'))
        else {
            return false;
        };

        let is_telling =
            stream.contains('.') && stream.starts_with(|first: char| first.is_ascii_digit());
        is_telling
            && self.package.module.is_none()
            && self.package.source_name() == name
            && rpm_build::shared_parts(stream, self.package.source_version()) < 2
    }

    /// How much of its version a modular status shares with the package. `None` if the status is
    /// surely for the package's module, or for none.
    fn doubtful_closeness(&self) -> Option<usize> {
        let is_sure = self.stated.module.is_some() && self.package.module.is_some();
        if is_sure || !self.stated.is_modular() {
            return None;
        }

        let version = self.stated.version.as_deref().unwrap_or_default();
        Some(rpm_build::shared_parts(version, self.installed()))
    }
}

/// The status that counts, out of all of one source's on one vulnerability.
fn choose<'a>(
    mut statuses: Vec<StatedStatus<'a>>,
    package: &OsPackage,
) -> Option<StatedStatus<'a>> {
    // A fix stays true. Any other status is outdated by a later document.
    let newest = statuses
        .iter()
        .map(|status| status.statement.timestamp)
        .max()?;
    statuses.retain(|status| status.is_fix() || status.statement.timestamp == newest);
    keep_own_module_stream(&mut statuses);
    keep_own_product(&mut statuses, package);

    let (main_line, stream): (Vec<_>, Vec<_>) = statuses
        .into_iter()
        .partition(|status| status.stated.target.stream.is_none());
    let in_main_line = choose_in_line(&main_line);
    let in_stream = choose_in_line(&stream);
    if package.streams.stated.is_some() {
        return in_stream.or(in_main_line);
    }

    // The input does not say that the system follows the stream. So the stream clears only a build
    // that was made for it, and warns only where the main line is silent.
    let Some(in_stream) = in_stream else {
        return in_main_line;
    };
    let has_stream_fix = in_stream.is_fix() && in_stream.is_reached();
    if has_stream_fix && package.streams.built_for.is_some() {
        return Some(in_stream);
    }

    let warns = in_stream.is_open() || (in_stream.is_fix() && !has_stream_fix);
    let main_line_denies =
        in_main_line.is_some_and(|main| main.statement.status() == Status::NotAffected);
    if warns && main_line_denies && package.streams.built_for.is_some() {
        return Some(in_stream);
    }
    in_main_line.or(warns.then_some(in_stream))
}

fn keep_own_product(statuses: &mut Vec<StatedStatus>, package: &OsPackage) {
    // A layered product builds packages of its own, which the release's clearances do not cover.
    if package.streams.is_layered {
        statuses.retain(|status| status.is_open() || status.shares_dist_tag());
    }

    // A bare name stands for the source only where the package itself is not listed.
    if statuses
        .iter()
        .any(|status| status.stated.name == package.name)
    {
        statuses.retain(|status| {
            status.stated.name == package.name || status.stated.kind == PackageKind::Source
        });
    }
}

/// Where a label is missing on either side, a module's stream is told by its major version. An open
/// status with no version may be for the package's stream, so it stays.
fn keep_own_module_stream(statuses: &mut Vec<StatedStatus>) {
    const MAJOR_AND_MINOR: usize = 2;

    statuses.retain(|status| !status.is_for_another_minor_stream());

    // A package with versions of its own, such as npm in Node.js's module, has no telling minor one.
    let closeness = |status: &StatedStatus| {
        let source = rpm_build::upstream_version(status.package.source_version());
        let follows_source = status.package.source.is_some()
            && source == rpm_build::upstream_version(status.installed());
        Some(
            status
                .doubtful_closeness()?
                .min(if follows_source { MAJOR_AND_MINOR } else { 1 }),
        )
    };

    let closest = statuses
        .iter()
        .filter_map(closeness)
        .max()
        .unwrap_or(0)
        .max(1);
    statuses
        .retain(|status| status.is_open() || closeness(status).is_none_or(|own| own == closest));
}

/// An open status outranks a fix, and a fix outranks `known_not_affected`: real files give both for
/// one package.
fn choose_in_line<'a>(statuses: &[StatedStatus<'a>]) -> Option<StatedStatus<'a>> {
    let open = statuses
        .iter()
        .copied()
        .filter(StatedStatus::is_open)
        .max_by_key(|status| status.statement.status());
    let fix = choose_fix(statuses);

    // One minor release may be affected while another has a fix. That fix counts for its own builds.
    let is_fixed_in_own_minor =
        fix.is_some_and(|fix| fix.shares_dist_tag() && fix.is_reached() && is_for_one_minor(&fix));
    if open.is_some() && !is_fixed_in_own_minor {
        return open;
    }
    fix.or_else(|| statuses.iter().copied().find(StatedStatus::is_reached))
}

fn is_for_one_minor(fix: &StatedStatus) -> bool {
    rpm_build::dist_tag(fix.installed()).is_some_and(|tag| tag.contains('_'))
}

/// Of several fixes for one release, those with the package's dist tag count, and then the highest.
/// A binary package's own fixes are more exact than its source's.
fn choose_fix<'a>(statuses: &[StatedStatus<'a>]) -> Option<StatedStatus<'a>> {
    statuses
        .iter()
        .copied()
        .filter(StatedStatus::is_fix)
        .max_by_key(|fix| {
            let version = fix.stated.version.as_deref().unwrap_or_default();
            let (_, without_epoch) = rpm_build::split_epoch(version);

            (
                fix.stated.kind == PackageKind::Binary,
                fix.shares_dist_tag(),
                !fix.is_reached(),
                Scheme::Rpm.parse(without_epoch),
            )
        })
}

/// Two versions that both have an epoch, or both lack it.
struct Versions<'a> {
    installed: &'a str,
    fix: &'a str,
}

impl<'a> Versions<'a> {
    /// A vendor may leave the epoch out, and that of a source package is seldom known.
    fn with_like_epochs(installed: &'a str, fix: &'a str, kind: PackageKind) -> Self {
        let (installed_epoch, bare_installed) = rpm_build::split_epoch(installed);
        let (fix_epoch, bare_fix) = rpm_build::split_epoch(fix);

        if fix_epoch.is_none() || (kind == PackageKind::Source && installed_epoch.is_none()) {
            Self {
                installed: bare_installed,
                fix: bare_fix,
            }
        } else {
            Self { installed, fix }
        }
    }
}

fn compare(left: &str, right: &str) -> Option<Ordering> {
    Some(Scheme::Rpm.parse(left)?.cmp(&Scheme::Rpm.parse(right)?))
}
