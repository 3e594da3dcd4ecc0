//! Holds each component against the advisories: what is found, and what could not be checked.
//!
//! `package` works out the names under which advisories know a component, and compares it with one
//! advisory. `coverage` says whether finding nothing means that nothing is known. `grouping` makes
//! one [`Match`] of all the records that are about one vulnerability.
//!
//! An OS package needs more. `os_records` says which entries are for its release and module,
//! `streams` weighs them against each other, and `vendor` reads its distribution's CSAF.

mod coverage;
mod grouping;
mod os_records;
mod package;
mod record;
mod streams;
mod upstream;
mod vendor;
mod vulnerability;

use std::collections::BTreeSet;

pub(crate) use package::affected_by;
pub(super) use record::Record;
pub(super) use vendor::VendorAnswer;
pub(super) use vulnerability::Match;

use super::context::{AuditContext, SourceEntry, SourceId};
use crate::collections::Map;
use crate::error::Result;
use crate::model::report::{Unchecked, Warning, WarningCode};
use crate::model::{Advisory, Component, Inventory, NodeId, OsPackage, Purl, Role};
use os_records::Line;
use package::{Comparison, Package, PackageName, UncheckedReason};
use streams::Evidence;
use upstream::UpstreamCves;

/// The result of matching one input.
#[derive(Default)]
pub(super) struct Matched {
    /// In the order of their components.
    pub matches: Vec<Match>,
    /// How many third-party packages were checked.
    pub checked: usize,
    pub unchecked: Vec<Unchecked>,
    pub warnings: BTreeSet<Warning>,
    /// For each component, the sources that list it as a product or have statements on it.
    pub products: Vec<Vec<SourceEntry>>,
    /// For each vulnerable OS package, the distributions' statements that apply to it.
    pub vendor_answers: Map<NodeId, Vec<VendorAnswer>>,
}

pub(super) fn match_components(
    path: &str,
    inventory: &Inventory,
    context: &AuditContext,
) -> Result<Matched> {
    let mut matcher = Matcher {
        context,
        is_scanner_report: inventory.format.is_scanner_report(),
        matched: Matched::default(),
        upstream: UpstreamCves::default(),
    };

    for (id, source) in context.each_source() {
        for skipped in source.lookup.skipped_anywhere() {
            matcher.warn_of_skipped(id, &skipped.message);
        }
    }

    let mut reported = reported_records(inventory);
    for (node, component) in inventory.components.iter().enumerate() {
        let records = reported.remove(&node).unwrap_or_default();
        matcher.match_component(node, component, records)?;
    }

    if !matcher.is_scanner_report {
        matcher
            .matched
            .warnings
            .extend(coverage::missing_source_packages(path, inventory, context));
    }
    Ok(matcher.matched)
}

/// The findings that came with the input, by component.
fn reported_records(inventory: &Inventory) -> Map<NodeId, Vec<Record>> {
    let mut records: Map<NodeId, Vec<Record>> = Map::default();
    for finding in &inventory.reported {
        let record = Record::reported(finding, &inventory.components[finding.component]);
        records.entry(finding.component).or_default().push(record);
    }
    records
}

struct Matcher<'a> {
    context: &'a AuditContext<'a>,
    /// A scanner has checked every component already, so none counts as unchecked.
    is_scanner_report: bool,
    matched: Matched,
    upstream: UpstreamCves,
}

/// What the sources have on one component.
#[derive(Default)]
struct Search {
    records: Vec<Record>,
    vendor_answers: Vec<VendorAnswer>,
    source_package: Option<String>,
    /// Why finding no more does not mean that it is safe.
    unchecked: Option<UncheckedReason>,
}

impl Search {
    fn unchecked(reason: Option<UncheckedReason>) -> Self {
        Self {
            unchecked: reason,
            ..Self::default()
        }
    }
}

impl Matcher<'_> {
    /// `records` starts as those that the input itself reports.
    fn match_component(
        &mut self,
        node: NodeId,
        component: &Component,
        mut records: Vec<Record>,
    ) -> Result<()> {
        let mut entries = match &component.purl {
            Some(purl) => self.look_up(purl.key().as_str())?,
            None => Vec::new(),
        };

        let search = self.search(component, &entries)?;
        self.count(component, search.unchecked);

        records.extend(search.records);
        if !records.is_empty() {
            for mut found in grouping::group(node, &purl_for_report(component)?, records) {
                found.source_package.clone_from(&search.source_package);
                self.matched.matches.push(found);
            }
            if !search.vendor_answers.is_empty() {
                self.matched
                    .vendor_answers
                    .insert(node, search.vendor_answers);
            }
        }

        entries.retain(|filed| filed.entry.has_statements() || !filed.entry.listings.is_empty());
        entries.shrink_to_fit();
        self.matched.products.push(entries);
        Ok(())
    }

    /// Counts a component as checked, or lists it as unchecked. A container is neither.
    fn count(&mut self, component: &Component, unchecked: Option<UncheckedReason>) {
        match (&component.role, unchecked) {
            (Role::Container, _) => {}
            (Role::Package, reason) if reason.is_none() || self.is_scanner_report => {
                self.matched.checked += 1
            }
            (_, Some(UncheckedReason { code, message })) => {
                self.matched.unchecked.push(Unchecked {
                    component: component.label(),
                    code,
                    message,
                });
            }
            (_, None) => {}
        }
    }

    /// `own_entries` are those under the key of the component's own purl.
    fn search(&mut self, component: &Component, own_entries: &[SourceEntry]) -> Result<Search> {
        let package = match &component.role {
            Role::Member => return Ok(Search::default()),
            Role::Local => return Ok(Search::unchecked(coverage::local_namesake(own_entries))),
            Role::Unmatchable(code, message) => Err(UncheckedReason::new(*code, message)),
            Role::Package | Role::Container => Package::of(component),
        };
        let mut package = match package {
            Ok(package) => package,
            Err(reason) => return Ok(Search::unchecked(Some(reason))),
        };

        self.add_listing_sources(&mut package)?;
        let mut search = self.search_advisories(&package, own_entries)?;
        if let Some(os) = &package.os {
            self.add_vendor_answers(os, component, &mut search)?;
            search.source_package = os.source.as_ref().map(|source| source.name.clone());
        }
        Ok(search)
    }

    /// Where the input names no source package, the records may tell it.
    fn add_listing_sources(&self, package: &mut Package) -> Result<()> {
        let Some(os) = package.os.as_ref().filter(|os| os.source.is_none()) else {
            return Ok(());
        };

        let binary = os.ecosystem.key(os.name);
        for source in &self.context.sources {
            for name in source
                .lookup
                .source_packages_of(&binary, &|release| package.is_in(release))?
            {
                package.add_listing_source(&name);
            }
        }
        Ok(())
    }

    fn search_advisories(
        &mut self,
        package: &Package,
        own_entries: &[SourceEntry],
    ) -> Result<Search> {
        let mut evidence = Evidence::default();
        let mut searched = Vec::new();

        for name in &package.names {
            let first_of_name = searched.len();
            if *name.key == *package.purl.key() {
                searched.extend_from_slice(own_entries);
            } else {
                searched.extend(self.look_up(name.key.as_str())?);
            }

            for filed in &searched[first_of_name..] {
                for advisory in filed.entry.active_advisories() {
                    self.check_advisory(package, name, advisory, filed.source, &mut evidence)?;
                }
            }
        }

        Ok(Search {
            records: evidence.into_records(package.os.as_ref()),
            unchecked: coverage::unchecked_reason(package, &searched, own_entries, self.context),
            ..Search::default()
        })
    }

    fn check_advisory(
        &mut self,
        package: &Package,
        name: &PackageName,
        advisory: &Advisory,
        source: SourceId,
        evidence: &mut Evidence,
    ) -> Result<()> {
        let has_rival_lines = package.os.as_ref().is_some_and(streams::has_rival_lines);
        let lines: &[Line] = if has_rival_lines {
            &[Line::Main, Line::Stream]
        } else {
            &[Line::Main]
        };

        for &line in lines {
            match package.check_against(name, advisory, line) {
                Comparison::Affected(ranges) => {
                    let mut record = Record::matched(advisory, source, &ranges);
                    self.upstream.add_to(&mut record, advisory, self.context)?;
                    evidence.add_affecting(line, record);
                }
                Comparison::NotAffected(entries) if has_rival_lines => {
                    evidence.add_passed(line, advisory, &entries)
                }
                Comparison::UnorderedRange => {
                    let cause = "its range is not in versions that can be ordered";
                    self.warn_of_skipped(
                        source,
                        &format!("{} for {}: {cause}", advisory.id, package.purl),
                    );
                }
                Comparison::NotAffected(_)
                | Comparison::Unrelated
                | Comparison::UnorderedVersion => {}
            }
        }
        Ok(())
    }

    fn add_vendor_answers(
        &self,
        package: &OsPackage,
        component: &Component,
        search: &mut Search,
    ) -> Result<()> {
        for answer in vendor::answers(package, self.context)? {
            if self.context.source(answer.source).may_speak_for(component) {
                search.records.extend(answer.record(package, self.context));
            }
            if !answer.is_below_fix && !answer.crosses_stream(package, &search.records) {
                search.vendor_answers.push(answer);
            }
        }
        Ok(())
    }

    /// Looks a key up in every source, and warns of the records on it that could not be read.
    fn look_up(&mut self, key: &str) -> Result<Vec<SourceEntry>> {
        let entries = self.context.entries(key)?;
        for filed in &entries {
            for message in &filed.entry.skipped {
                self.warn_of_skipped(filed.source, message);
            }
        }
        Ok(entries)
    }

    fn warn_of_skipped(&mut self, source: SourceId, what: &str) {
        let message = format!("{}: skipped {what}", self.context.source(source).name);
        self.matched
            .warnings
            .insert(Warning::new(WarningCode::SkippedRecord, message));
    }
}

/// Every finding has a purl, but a scanner may report one in a component that has none.
fn purl_for_report(component: &Component) -> Result<Purl> {
    if let Some(purl) = &component.purl {
        return Ok(purl.clone());
    }

    let name = if component.name.trim_matches('/').is_empty() {
        component.reference.as_deref().unwrap_or("unnamed")
    } else {
        &component.name
    };
    Purl::build(
        "generic",
        &name.replace('/', "-"),
        component.version.as_deref(),
    )
}
