//! What a distribution's OSV record says beyond the schema's common fields: the vendor's own rating,
//! the module that it is for, and the binary packages of a source package.

use serde_json::Value;

use super::record::{RawAffected, Record, Score};
use crate::ecosystem::{Distro, rpm_build};
use crate::model::{Affected, BinaryPackage, DistroDetails, Severity};

/// Completes an entry that is about a package of `distro`.
pub(super) fn add_details(
    affected: &mut Affected,
    raw: &RawAffected,
    record: &Record,
    distro: &Distro,
) {
    let rating = own_rating(raw, record, distro);
    affected.severity = rating.or(affected.severity);

    let is_modular = affected
        .fixed_in
        .iter()
        .any(|fix| rpm_build::is_modular(fix));
    affected.distro = DistroDetails {
        is_own_rating: rating.is_some(),
        modules: if is_modular {
            modules_in(record.summary.as_deref().unwrap_or_default())
        } else {
            Vec::new()
        },
        binaries: binaries(raw, &affected.fixed_in),
    };
}

/// The rating of the package if it has one, or else that of the record. Each vendor has its own
/// place for it, and none is a CVSS vector.
fn own_rating(raw: &RawAffected, record: &Record, distro: &Distro) -> Option<Severity> {
    let of_package = raw
        .specifics()
        .flat_map(|fields| [&fields.urgency, &fields.ubuntu_priority, &fields.severity]);
    let of_record = record
        .database_specific
        .iter()
        .map(|fields| &fields.severity);
    let in_summary = record
        .summary
        .as_deref()
        .filter(|_| distro.rates_in_summary)
        .and_then(|summary| summary.split(':').next());

    labels(&raw.severity)
        .chain(of_package.filter_map(Value::as_str))
        .chain(labels(&record.severity))
        .chain(of_record.filter_map(Value::as_str))
        .chain(in_summary)
        // Debian marks an urgency that it is unsure of with asterisks.
        .map(|label| Severity::from_label(label.trim_end_matches('*')))
        .find(|&severity| severity != Severity::Unknown)
}

fn labels(scores: &[Score]) -> impl Iterator<Item = &str> {
    scores.iter().map(|score| score.score.as_str())
}

/// An erratum's title names its module streams: `Moderate: nodejs:20 security update`.
fn modules_in(summary: &str) -> Vec<String> {
    summary
        .split([' ', ','])
        .filter_map(rpm_build::module_stream)
        .collect()
}

/// Ubuntu lists objects with a `binary_name` and a `binary_version`. SUSE, and Ubuntu's older records,
/// list one object that maps each name to its version.
fn binaries(raw: &RawAffected, fixes: &[String]) -> Vec<BinaryPackage> {
    let lists = raw
        .specifics()
        .filter_map(|fields| fields.binaries.as_array());

    let mut binaries = Vec::new();
    for object in lists.flatten().filter_map(Value::as_object) {
        if let Some(name) = object.get("binary_name").and_then(Value::as_str) {
            binaries.push(binary(name, object.get("binary_version"), fixes));
        } else {
            binaries.extend(
                object
                    .iter()
                    .map(|(name, version)| binary(name, Some(version), fixes)),
            );
        }
    }
    binaries
}

/// With no fix, the version that is listed is only the latest one.
fn binary(name: &str, version: Option<&Value>, fixes: &[String]) -> BinaryPackage {
    let version = version.and_then(Value::as_str);
    let own_fix =
        version.filter(|version| !fixes.is_empty() && !fixes.iter().any(|fix| fix == version));

    BinaryPackage {
        name: name.to_owned(),
        own_fix: own_fix.map(str::to_owned),
    }
}
