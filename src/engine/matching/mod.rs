//! Holds each component against the advisories: what is found, and what could not be checked.
//!
//! `package` works out the names under which advisories know a component, and compares it with one
//! advisory. `coverage` says whether finding nothing means that nothing is known. `grouping` makes
//! one [`Match`] of all the records that are about one vulnerability.

mod coverage;
mod grouping;
mod os_package;
mod package;
mod record;
mod vulnerability;

use std::collections::BTreeSet;

pub(crate) use package::affected_by;
pub(super) use record::Record;
pub(super) use vulnerability::Match;

use super::context::{AuditContext, SourceEntry, SourceId};
use crate::collections::Map;
use crate::error::Result;
use crate::model::report::{Unchecked, Warning, WarningCode};
use crate::model::{Component, Inventory, NodeId, Purl, Role};
use package::{Outcome, Package, PackageName, UncheckedReason};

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
}

pub(super) fn match_components(inventory: &Inventory, context: &AuditContext) -> Result<Matched> {
    let mut matcher = Matcher {
        context,
        is_scanner_report: inventory.format.is_scanner_report(),
        matched: Matched::default(),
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

        if let Some(reason) = self.check(component, &entries, &mut records)? {
            self.matched.unchecked.push(Unchecked {
                component: component.label(),
                code: reason.code,
                message: reason.message,
            });
        }

        if !records.is_empty() {
            let purl = purl_for_report(component)?;
            self.matched
                .matches
                .extend(grouping::group(node, &purl, records));
        }

        entries.retain(|found| found.entry.has_statements() || !found.entry.listings.is_empty());
        entries.shrink_to_fit();
        self.matched.products.push(entries);
        Ok(())
    }

    /// Adds the records that affect a component. Gives a reason if it must be listed as unchecked.
    fn check(
        &mut self,
        component: &Component,
        entries: &[SourceEntry],
        records: &mut Vec<Record>,
    ) -> Result<Option<UncheckedReason>> {
        match &component.role {
            Role::Member => return Ok(None),
            Role::Local => return Ok(coverage::local_namesake(entries)),
            Role::Unmatchable(code, message) => {
                return Ok(Some(UncheckedReason::new(*code, message)));
            }
            Role::Package | Role::Container => {}
        }

        let reason = match Package::of(component) {
            Ok(package) => self.check_package(&package, entries, records)?,
            Err(reason) => Some(reason),
        };

        if component.role == Role::Container {
            return Ok(None);
        }
        if reason.is_some() && !self.is_scanner_report {
            return Ok(reason);
        }
        self.matched.checked += 1;
        Ok(None)
    }

    /// `own_entries` are those under the key of the package's own purl.
    fn check_package(
        &mut self,
        package: &Package,
        own_entries: &[SourceEntry],
        records: &mut Vec<Record>,
    ) -> Result<Option<UncheckedReason>> {
        let mut searched = Vec::new();

        for name in &package.names {
            let first_of_name = searched.len();
            if *name.key == *package.purl.key() {
                searched.extend_from_slice(own_entries);
            } else {
                searched.extend(self.look_up(name.key.as_str())?);
            }

            for found in &searched[first_of_name..] {
                self.search_entry(package, name, found, records);
            }
        }

        Ok(coverage::unchecked_reason(
            package,
            &searched,
            own_entries,
            self.context,
        ))
    }

    fn search_entry(
        &mut self,
        package: &Package,
        name: &PackageName,
        found: &SourceEntry,
        records: &mut Vec<Record>,
    ) {
        for advisory in found.entry.active_advisories() {
            match package.check_against(name, advisory) {
                Outcome::Affected(ranges) => {
                    records.push(Record::matched(advisory, found.source, &ranges))
                }
                Outcome::NotAffected => {}
                Outcome::Incomparable => {
                    let what = format!(
                        "{} for {}: its range is not in versions that can be ordered",
                        advisory.id, package.purl
                    );
                    self.warn_of_skipped(found.source, &what);
                }
            }
        }
    }

    /// Looks a key up in every source, and warns of the records on it that could not be read.
    fn look_up(&mut self, key: &str) -> Result<Vec<SourceEntry>> {
        let entries = self.context.entries(key)?;
        for found in &entries {
            for message in &found.entry.skipped {
                self.warn_of_skipped(found.source, message);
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
