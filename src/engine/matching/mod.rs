//! Components against advisories: what is found, and what could not be checked.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::identity::{self, Match, Record};
use super::subject::{Excuse, Subject};
use super::{AuditContext, Entry, Unchecked, Warning, WarningCode};
use crate::collections::Map;
use crate::error::Result;
use crate::model::{
    Advisory, Affected, Component, Containment, Inventory, Purl, Role, Scheme, UncheckedCode,
};

#[derive(Default)]
pub(super) struct Matched {
    pub flaws: Vec<Match>,
    pub checked: usize,
    pub unchecked: Vec<Unchecked>,
    pub warnings: BTreeSet<Warning>,
    /// For each component, the sources that list it as a product or have statements on it.
    pub entries: Vec<Vec<(usize, Arc<Entry>)>>,
}

/// Whether an advisory affects the version that a purl names. With no version, or in doubt, it may.
pub(crate) fn affected_by(advisory: &Advisory, purl: &Purl) -> bool {
    let component = Component::from_purl(purl.clone());
    let Ok(subject) = Subject::of(&component) else {
        return true;
    };
    let scheme = Scheme::of(purl.package_type());
    let is_in_question = |affected: &&Affected| {
        subject.is_meant_by(affected) || (affected.release.is_some() && subject.release.is_none())
    };
    subject.names.iter().any(|(key, version)| {
        let version = subject.without_epoch(version, advisory).unwrap_or(version);
        let mut ranges = advisory
            .affected
            .iter()
            .filter(|affected| affected.package.key() == &**key)
            .filter(is_in_question);
        ranges.any(|affected| {
            affected.commits_only
                || affected.versions.contains(scheme, version) != Containment::Outside
        })
    })
}

fn entries_for(key: &str, context: &AuditContext) -> Result<Vec<(usize, Arc<Entry>)>> {
    let entries = context
        .sources
        .iter()
        .enumerate()
        .map(|(index, source)| Ok(source.lookup.entry(key)?.map(|entry| (index, entry))));
    entries.filter_map(Result::transpose).collect()
}

impl Matched {
    fn name_skipped(&mut self, entries: &[(usize, Arc<Entry>)], context: &AuditContext) {
        for (source, entry) in entries {
            let warning = |message| {
                Warning::new(
                    WarningCode::SkippedRecord,
                    format!("{}: skipped {message}", context.sources[*source].name),
                )
            };
            self.warnings.extend(entry.skipped.iter().map(warning));
        }
    }

    /// Adds the records that affect the subject, and says why their absence would not mean that it is safe.
    fn search(
        &mut self,
        subject: &Subject,
        own: &[(usize, Arc<Entry>)],
        context: &AuditContext,
        records: &mut Vec<Record>,
    ) -> Result<Option<Excuse>> {
        let scheme = Scheme::of(subject.purl.package_type());
        let (mut is_named, mut unreadable, mut of_releases) = (false, None, Vec::new());
        for (key, text) in &subject.names {
            let others = if **key == *subject.purl.key() {
                None
            } else {
                Some(entries_for(key.as_str(), context)?)
            };
            others
                .iter()
                .for_each(|entries| self.name_skipped(entries, context));
            let version = scheme.parse(text);
            unreadable = unreadable.or(version.is_none().then_some(text));
            let entries = others.as_deref().unwrap_or(own);
            of_releases.extend(
                entries
                    .iter()
                    .filter(|_| subject.release.is_some())
                    .map(|(_, entry)| entry.clone()),
            );
            for (source, entry) in entries {
                is_named |= entry.is_named;
                for advisory in entry
                    .advisories
                    .iter()
                    .filter(|advisory| !advisory.withdrawn)
                {
                    let bare = subject
                        .without_epoch(text, advisory)
                        .map(|bare| (bare, scheme.parse(bare)));
                    let (text, version) = bare
                        .as_ref()
                        .map_or((&**text, &version), |(text, version)| (text, version));
                    let ranges = || {
                        advisory
                            .affected
                            .iter()
                            .filter(|affected| subject.is_meant_by(affected))
                    };
                    let holds = |affected: &Affected| match affected.commits_only {
                        true => Containment::Unknown,
                        false => affected.versions.find(scheme, text, version.as_ref()).0,
                    };
                    match ranges().map(holds).max() {
                        // With a version such as `(devel)`, not even "all versions" is a match that a user could act on.
                        Some(Containment::Inside)
                            if version.is_some()
                                || ranges().any(|affected| {
                                    affected.versions.listed.iter().any(|one| one == text)
                                }) =>
                        {
                            let matching = || {
                                ranges().filter(|affected| holds(affected) == Containment::Inside)
                            };
                            records.push(Record {
                                severity: matching()
                                    .filter_map(|affected| affected.severity)
                                    .max()
                                    .unwrap_or(advisory.severity),
                                notice: matching().all(|affected| affected.notice),
                                ranges: ranges()
                                    .map(|affected| affected.versions.clone())
                                    .collect(),
                                fixed_in: ranges()
                                    .flat_map(|affected| affected.fixed_in.iter().cloned())
                                    .collect(),
                                ..Record::new(advisory, Some(*source), text)
                            });
                        }
                        Some(Containment::Unknown) if version.is_some() => {
                            let name = context.sources[*source].name;
                            let message = format!(
                                "{name}: skipped {} for {}: its range is not in versions that can be ordered",
                                advisory.id, subject.purl
                            );
                            self.warnings
                                .insert(Warning::new(WarningCode::SkippedRecord, message));
                        }
                        _ => {}
                    }
                }
            }
        }
        let lacks_release = subject.release.is_none()
            && own
                .iter()
                .flat_map(|(_, entry)| &entry.advisories)
                .flat_map(|advisory| &advisory.affected)
                .any(|affected| affected.release.is_some());
        let unordered = unreadable.map(|text| {
            (
                UncheckedCode::UnreadableVersion,
                format!("its version `{text}` cannot be ordered"),
            )
        });
        let current = of_releases
            .iter()
            .flat_map(|entry| &entry.advisories)
            .filter(|advisory| !advisory.withdrawn);
        let elsewhere = subject.in_side_product(current.flat_map(|advisory| &advisory.affected));
        Ok(subject
            .uncovered(context, is_named && !lacks_release)
            .or(unordered)
            .or(elsewhere))
    }
}

pub(super) fn match_all(inventory: &Inventory, context: &AuditContext) -> Result<Matched> {
    let mut matched = Matched::default();
    for source in &context.sources {
        let skipped = source.lookup.skipped_anywhere().iter();
        matched.warnings.extend(skipped.map(|record| {
            Warning::new(
                WarningCode::SkippedRecord,
                format!("{}: skipped {}", source.name, record.message),
            )
        }));
    }
    let mut reported: Map<usize, Vec<Record>> = Map::default();
    for found in &inventory.reported {
        let version = inventory.components[found.component]
            .full_version()
            .unwrap_or_default();
        let record = Record::new(&found.advisory, None, &version);
        reported.entry(found.component).or_default().push(Record {
            fixed_in: found.fixed_in.clone(),
            notice: found.notice,
            place: Some(found.place),
            ..record
        });
    }
    for (node, component) in inventory.components.iter().enumerate() {
        let entries = component
            .purl
            .as_ref()
            .map(|purl| entries_for(purl.key().as_str(), context))
            .transpose()?
            .unwrap_or_default();
        matched.name_skipped(&entries, context);
        let mut records = reported.remove(&node).unwrap_or_default();
        let excuse = match &component.role {
            Role::Unmatchable(code, message) => Some((*code, message.clone())),
            Role::Member => None,
            // Only worth saying where it could be a local copy of a package that has advisories.
            Role::Local => (entries
                .iter()
                .any(|(_, entry)| entry.advisories.iter().any(|advisory| !advisory.withdrawn)))
            .then(|| {
                (
                    UncheckedCode::PathDependency,
                    "it is a local package, and its published namesake has advisories".to_owned(),
                )
            }),
            Role::Package | Role::Container => {
                let excuse = match Subject::of(component) {
                    Ok(subject) => matched.search(&subject, &entries, context, &mut records)?,
                    Err(excuse) => Some(excuse),
                };
                let is_scanned = inventory.format.is_scanner_report();
                matched.checked += usize::from(
                    component.role == Role::Package && (excuse.is_none() || is_scanned),
                );
                excuse.filter(|_| component.role == Role::Package && !is_scanned)
            }
        };
        matched
            .unchecked
            .extend(excuse.map(|(code, message)| Unchecked {
                component: component.label(),
                code,
                message,
            }));
        if !records.is_empty() {
            let name = Some(component.name.as_str())
                .filter(|name| !name.trim_matches('/').is_empty())
                .or(component.reference.as_deref());
            let detect_placeholder = || {
                Purl::build(
                    "generic",
                    &name.unwrap_or("unnamed").replace('/', "-"),
                    component.version.as_deref(),
                )
            };
            matched.flaws.extend(identity::merge(
                node,
                &component.purl.clone().map_or_else(detect_placeholder, Ok)?,
                records,
            ));
        }
        let is_product = |(_, entry): &(usize, Arc<Entry>)| {
            !entry.parts.is_empty() || !entry.listings.is_empty()
        };
        matched.entries.push(
            entries
                .iter()
                .filter(|found| is_product(found))
                .cloned()
                .collect(),
        );
    }
    Ok(matched)
}
