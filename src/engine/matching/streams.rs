//! Weighs the advisories of one OS package against each other.
//!
//! A vendor fixes one CVE several times: in the main line, in each stream of extended support, and
//! in each stream of a module. A package is below some of those fixes even when it has the one that
//! was meant for it. So an advisory that holds its version is set aside for the CVEs that another,
//! which is more surely the package's own, has the last word on.

use super::os_records::Line;
use super::record::Record;
use crate::collections::{Map, Set};
use crate::ecosystem::rpm_build;
use crate::model::{Advisory, Affected, OsPackage};

/// All that the advisories say of one package.
#[derive(Default)]
pub(super) struct Evidence {
    affecting: Vec<(Line, Record)>,
    /// The vulnerabilities that each line has an advisory on.
    mentioned: Set<(Line, String)>,
    /// The fixes that the package has, by line and vulnerability.
    fixes_had: Map<(Line, String), Vec<String>>,
}

impl Evidence {
    pub fn add_affecting(&mut self, line: Line, mut record: Record) {
        record.is_of_stream = line == Line::Stream;
        self.affecting.push((line, record));
    }

    /// Notes an advisory that is about the package and does not affect it.
    pub fn add_passed(&mut self, line: Line, advisory: &Advisory, entries: &[&Affected]) {
        let mut ids = advisory.cves();
        if ids.is_empty() {
            ids.extend(advisory.related_cves.iter().map(String::as_str));
        }
        ids.push(&advisory.id);

        for id in ids {
            self.mentioned.insert((line, id.to_owned()));
            let fixes = entries
                .iter()
                .flat_map(|affected| affected.fixed_in.iter().cloned());
            self.fixes_had
                .entry((line, id.to_owned()))
                .or_default()
                .extend(fixes);
        }
    }

    /// The records that stand, less the CVEs that they have been overruled on.
    pub fn into_records(mut self, package: Option<&OsPackage>) -> Vec<Record> {
        let affecting = std::mem::take(&mut self.affecting);
        let Some(package) = package.filter(|package| has_rival_lines(package)) else {
            return affecting.into_iter().map(|(_, record)| record).collect();
        };

        for (line, record) in &affecting {
            self.mentioned.extend(
                record
                    .vulnerabilities()
                    .iter()
                    .map(|id| (*line, id.clone())),
            );
        }

        let mut records = Vec::new();
        for (line, mut record) in affecting {
            let mut standing = record.vulnerabilities().to_vec();
            standing.retain(|id| !self.is_overruled(id, line, &record, package));

            if !standing.is_empty() {
                record.cves.retain(|cve| standing.contains(cve));
                records.push(record);
            }
        }
        records
    }

    fn is_overruled(&self, id: &str, line: Line, record: &Record, package: &OsPackage) -> bool {
        let streams = &package.streams;
        let is_mentioned_in = |line| self.mentioned.contains(&(line, id.to_owned()));

        let by_other_line = match line {
            Line::Main if streams.stated.is_some() => is_mentioned_in(Line::Stream),
            Line::Main => streams.built_for.is_some() && !self.fixes(Line::Stream, id).is_empty(),
            // Where the input does not say, a stream speaks only if the main line is silent.
            Line::Stream => streams.stated.is_none() && is_mentioned_in(Line::Main),
        };
        by_other_line
            || self
                .fixes(line, id)
                .iter()
                .any(|fix| is_own_module_stream(fix, record, package))
    }

    fn fixes(&self, line: Line, id: &str) -> &[String] {
        self.fixes_had
            .get(&(line, id.to_owned()))
            .map_or(&[], Vec::as_slice)
    }
}

/// Whether any other line or module stream could have a fix for the package.
pub(super) fn has_rival_lines(package: &OsPackage) -> bool {
    package.streams.possible.is_some() || package.is_modular()
}

/// Whether a fix that the package has is of its own module stream, and the record's fix of another.
///
/// Few records name their stream, but streams follow upstream's major or minor versions. A package
/// with versions of its own, such as npm in Node.js's module, is told apart only by the major one.
fn is_own_module_stream(fix_had: &str, record: &Record, package: &OsPackage) -> bool {
    if !rpm_build::is_modular(fix_had) || record.fixed_in.is_empty() {
        return false;
    }

    let follows_its_source = package.source.is_some()
        && rpm_build::upstream_version(&record.version)
            == rpm_build::upstream_version(package.source_version());
    let telling_parts = if follows_its_source { 2 } else { 1 };

    let closeness = |fix: &str| rpm_build::shared_parts(fix, &record.version).min(telling_parts);
    record
        .fixed_in
        .iter()
        .all(|fix| closeness(fix) < closeness(fix_had))
}
