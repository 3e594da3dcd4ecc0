//! Components against advisories: what is found, and what could not be checked.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::sync::Arc;

use super::identity::{self, Flaw, Record};
use super::{Entry, Grounds, Unchecked, Warning, WarningCode};
use crate::model::ecosystem::Ecosystem;
use crate::model::{
    Advisory, Affected, Component, Containment, Inventory, PackageKey, Purl, Role, Scheme, SourcePackage, UncheckedCode,
};
use crate::wire::{Map, Result};

#[derive(Default)]
pub(super) struct Matched {
    pub flaws: Vec<Flaw>,
    pub checked: usize,
    pub unchecked: Vec<Unchecked>,
    pub warnings: BTreeSet<Warning>,
    /// For each component, what each source has under its purl.
    pub entries: Vec<Vec<(usize, Arc<Entry>)>>,
}

type Excuse = (UncheckedCode, String);

/// A component as advisories know it.
struct Subject<'a> {
    purl: &'a Purl,
    ecosystem: Option<&'static Ecosystem>,
    release: Option<String>,
    /// The packages to look up, each with the version to compare.
    names: Vec<(Cow<'a, PackageKey>, String)>,
}

impl<'a> Subject<'a> {
    fn of(component: &'a Component) -> Result<Self, Excuse> {
        let purl =
            component.purl.as_ref().ok_or_else(|| (UncheckedCode::NoPurl, "it has no package URL".to_owned()))?;
        let version = component
            .full_version()
            .ok_or_else(|| (UncheckedCode::NoVersion, "it has no version".to_owned()))?
            .into_owned();
        if purl.package_type() == "maven" && purl.namespace().is_none() {
            return Err((UncheckedCode::BadPurl, "its purl has no Maven group".to_owned()));
        }
        let ecosystem = Ecosystem::of(purl, component.system.as_deref());
        let Some(distribution) = ecosystem.filter(|ecosystem| ecosystem.is_distribution()) else {
            return Ok(Self { purl, ecosystem, release: None, names: vec![(Cow::Borrowed(purl.key()), version)] });
        };
        let stated =
            ["distro", "distro_version", "os_version", "distro_name"].into_iter().filter_map(|key| purl.qualifier(key));
        let mut hints = stated.chain(component.system.as_deref().filter(|system| distribution.is_named_in(system)));
        let release = hints.find_map(|hint| distribution.release(hint)).filter(|_| distribution.has_releases());
        let source = component.source_package.clone().or_else(|| upstream(purl, &version));
        let mut names = Vec::new();
        // RPM distributions file advisories under binary packages too.
        if source.is_none() || purl.package_type() == "rpm" {
            names.push((Cow::Owned(distribution.key(purl.name())), version.clone()));
        }
        if let Some(source) = source.filter(|source| names.is_empty() || source.name != purl.name()) {
            names.push((Cow::Owned(distribution.key(&source.name)), source.version.unwrap_or(version)));
        }
        Ok(Self { purl, ecosystem, release, names })
    }

    fn is_meant_by(&self, affected: &Affected) -> bool {
        let sub_packages =
            affected.package.subpath().zip(self.purl.subpath()).filter(|_| self.purl.package_type() == "zoi");
        (affected.release.is_none() || affected.release == self.release)
            && sub_packages.is_none_or(|(left, right)| left.eq_ignore_ascii_case(right))
    }

    /// Why no source's silence on it counts.
    fn uncovered(&self, grounds: &Grounds, is_named: bool) -> Option<Excuse> {
        let coverages = || grounds.sources.iter().map(|source| source.lookup.coverage());
        let covers = |name: &str| coverages().any(|coverage| coverage.ecosystems.contains(name));
        let activity = || coverages().filter_map(|coverage| coverage.sub_repo_is_active(self.purl.key()));
        match self.ecosystem {
            _ if is_named => None,
            Some(ecosystem) if covers(ecosystem.osv_name) && !ecosystem.has_releases() => None,
            Some(ecosystem) if ecosystem.has_releases() && self.release.is_none() => Some((
                UncheckedCode::NoRelease,
                format!("its purl has no `distro` to tell the {} release", ecosystem.osv_name),
            )),
            Some(ecosystem) => {
                let name = ecosystem.coverage_name(self.release.as_deref());
                (!covers(&name) && !covers(ecosystem.osv_name))
                    .then(|| (UncheckedCode::NoSource, format!("no source covers {name}")))
            }
            None if activity().any(|active| active) => None,
            None if activity().next().is_some() => {
                Some((UncheckedCode::InactiveRepo, "its sub-repo is not active".to_owned()))
            }
            None => {
                let is_by_vendor = matches!(self.purl.package_type(), "deb" | "rpm" | "apk" | "zoi");
                let vendor = self
                    .purl
                    .namespace()
                    .filter(|_| is_by_vendor)
                    .map(|vendor| format!("/{vendor}"))
                    .unwrap_or_default();
                Some((UncheckedCode::NoSource, format!("no source covers pkg:{}{vendor}", self.purl.package_type())))
            }
        }
    }
}

/// Reads Syft's `upstream` qualifier: `openssl`, `openssl@3.0.11-1` or `openssl-1.0.2k-16.el7.src.rpm`.
fn upstream(purl: &Purl, own_version: &str) -> Option<SourcePackage> {
    let upstream = purl.qualifier("upstream")?;
    if let Some(file) = upstream.strip_suffix(".src.rpm") {
        let (rest, release) = file.rsplit_once('-')?;
        let (name, version) = rest.rsplit_once('-')?;
        let epoch = own_version.split_once(':').map(|(epoch, _)| format!("{epoch}:")).unwrap_or_default();
        return Some(SourcePackage { name: name.to_owned(), version: Some(format!("{epoch}{version}-{release}")) });
    }
    let (name, version) =
        upstream.split_once('@').map_or((upstream, None), |(name, version)| (name, Some(version.to_owned())));
    Some(SourcePackage { name: name.to_owned(), version })
}

/// Whether an advisory affects the version that a purl names. With no version, or in doubt, it may.
pub(crate) fn affected_by(advisory: &Advisory, purl: &Purl) -> bool {
    let component = Component::from_purl(purl.clone());
    let Ok(subject) = Subject::of(&component) else { return true };
    let scheme = Scheme::of(purl.package_type());
    let is_in_question = |affected: &&Affected| {
        subject.is_meant_by(affected) || (affected.release.is_some() && subject.release.is_none())
    };
    subject.names.iter().any(|(key, version)| {
        let mut ranges =
            advisory.affected.iter().filter(|affected| affected.package.key() == &**key).filter(is_in_question);
        ranges.any(|affected| {
            affected.commits_only || affected.versions.contains(scheme, version) != Containment::Outside
        })
    })
}

fn entries_for(key: &str, grounds: &Grounds) -> Result<Vec<(usize, Arc<Entry>)>> {
    let entries = grounds
        .sources
        .iter()
        .enumerate()
        .map(|(index, source)| Ok(source.lookup.entry(key)?.map(|entry| (index, entry))));
    entries.filter_map(Result::transpose).collect()
}

impl Matched {
    fn name_skipped(&mut self, entries: &[(usize, Arc<Entry>)], grounds: &Grounds) {
        for (source, entry) in entries {
            let warning = |message| {
                Warning::new(
                    WarningCode::SkippedRecord,
                    format!("{}: skipped {message}", grounds.sources[*source].name),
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
        grounds: &Grounds,
        records: &mut Vec<Record>,
    ) -> Result<Option<Excuse>> {
        let scheme = Scheme::of(subject.purl.package_type());
        let (mut is_named, mut unreadable) = (false, None);
        for (key, text) in &subject.names {
            let others = if **key == *subject.purl.key() { None } else { Some(entries_for(key.as_str(), grounds)?) };
            others.iter().for_each(|entries| self.name_skipped(entries, grounds));
            let version = scheme.parse(text);
            unreadable = unreadable.or(version.is_none().then_some(text));
            for (source, entry) in others.as_deref().unwrap_or(own) {
                is_named |= entry.is_named;
                for advisory in entry.advisories.iter().filter(|advisory| !advisory.withdrawn) {
                    let ranges = || advisory.affected.iter().filter(|affected| subject.is_meant_by(affected));
                    let holds = |affected: &Affected| match affected.commits_only {
                        true => Containment::Unknown,
                        false => affected.versions.find(scheme, text, version.as_ref()).0,
                    };
                    match ranges().map(holds).max() {
                        // With a version such as `(devel)`, not even "all versions" is a match that a user could act on.
                        Some(Containment::Inside)
                            if version.is_some()
                                || ranges().any(|affected| affected.versions.listed.contains(text)) =>
                        {
                            let matching = || ranges().filter(|affected| holds(affected) == Containment::Inside);
                            records.push(Record {
                                severity: matching()
                                    .filter_map(|affected| affected.severity)
                                    .max()
                                    .unwrap_or(advisory.severity),
                                notice: matching().all(|affected| affected.notice),
                                ranges: ranges().map(|affected| affected.versions.clone()).collect(),
                                fixed_in: ranges().flat_map(|affected| affected.fixed_in.iter().cloned()).collect(),
                                ..Record::new(advisory, Some(*source), text)
                            });
                        }
                        Some(Containment::Unknown) if version.is_some() => {
                            let name = grounds.sources[*source].name;
                            let message = format!(
                                "{name}: skipped {} for {}: its range is not in versions that can be ordered",
                                advisory.id, subject.purl
                            );
                            self.warnings.insert(Warning::new(WarningCode::SkippedRecord, message));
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
        let unordered = unreadable
            .map(|text| (UncheckedCode::UnreadableVersion, format!("its version `{text}` cannot be ordered")));
        Ok(subject.uncovered(grounds, is_named && !lacks_release).or(unordered))
    }
}

pub(super) fn match_all(inventory: &Inventory, grounds: &Grounds) -> Result<Matched> {
    let mut matched = Matched::default();
    for source in &grounds.sources {
        let skipped = source.lookup.skipped_anywhere().iter();
        matched.warnings.extend(skipped.map(|record| {
            Warning::new(WarningCode::SkippedRecord, format!("{}: skipped {}", source.name, record.message))
        }));
    }
    let mut reported: Map<usize, Vec<Record>> = Map::default();
    for found in &inventory.reported {
        let version = inventory.components[found.component].full_version().unwrap_or_default();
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
            .map(|purl| entries_for(purl.key().as_str(), grounds))
            .transpose()?
            .unwrap_or_default();
        matched.name_skipped(&entries, grounds);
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
                    Ok(subject) => matched.search(&subject, &entries, grounds, &mut records)?,
                    Err(excuse) => Some(excuse),
                };
                let is_scanned = inventory.format.is_scanner_report();
                matched.checked += usize::from(component.role == Role::Package && (excuse.is_none() || is_scanned));
                excuse.filter(|_| component.role == Role::Package && !is_scanned)
            }
        };
        matched.unchecked.extend(excuse.map(|(code, message)| Unchecked {
            component: component.label(),
            code,
            message,
        }));
        if !records.is_empty() {
            let name = Some(component.name.as_str())
                .filter(|name| !name.trim_matches('/').is_empty())
                .or(component.reference.as_deref());
            let stand_in =
                || Purl::build("generic", &name.unwrap_or("unnamed").replace('/', "-"), component.version.as_deref());
            matched.flaws.extend(identity::merge(node, &component.purl.clone().map_or_else(stand_in, Ok)?, records));
        }
        matched.entries.push(entries);
    }
    Ok(matched)
}
