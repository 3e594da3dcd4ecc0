//! Looks up one vulnerability or one package in the open sources, for `vexary show` and the API.
//!
//! A look-up lists statements as the sources have them, and applies no policy.

use std::cmp::Reverse;

use super::Sources;
use crate::ecosystem::Ecosystem;
use crate::engine::{Lookup, affected_by};
use crate::error::Result;
use crate::model::query::{AdvisoryInfo, PackageInfo, Sourced, VulnerabilityInfo};
use crate::model::{Advisory, PackageKey, Purl, Selector, Statement, id};
use crate::source::SyncedSource;

impl Sources {
    /// Finds the advisories and statements on an id or alias. `None` if no source knows it.
    pub fn vulnerability(&self, id: &str) -> Result<Option<VulnerabilityInfo>> {
        let mut advisories = Vec::new();
        for synced in &self.opened {
            for advisory in &synced.index.advisories_named(id)? {
                advisories.push(Sourced::new(&synced.source.name, advisory));
            }
        }

        // Statements may know the vulnerability by another of its names.
        let names = all_names(id, &advisories);
        let mut statements = Vec::new();
        for synced in &self.opened {
            for statement in &statements_on_any(synced, &names)? {
                statements.push(Sourced::new(&synced.source.name, statement));
            }
        }

        // These come last, since an erratum's id is no name of the vulnerability.
        for synced in &self.opened {
            for erratum in &synced.index.errata_related_to(id)? {
                advisories.push(Sourced::new(&synced.source.name, erratum));
            }
        }

        if advisories.is_empty() && statements.is_empty() {
            return Ok(None);
        }
        Ok(Some(VulnerabilityInfo {
            id: id.to_owned(),
            advisories,
            statements,
        }))
    }

    /// Finds what concerns a package, or one version of it. `None` if no source knows the package.
    pub fn package(&self, purl: &Purl) -> Result<Option<PackageInfo>> {
        let mut info = PackageInfo {
            purl: purl.to_string(),
            registries: Vec::new(),
            advisories: Vec::new(),
            statements: Vec::new(),
        };
        let advisory_key = advisory_key(purl);
        let mut is_known = false;

        for synced in &self.opened {
            let source = &synced.source.name;

            if let Some(entry) = synced.index.entry(advisory_key.as_str())? {
                is_known = true;
                for advisory in advisories_affecting(purl, &entry.advisories) {
                    info.advisories.push(Sourced::new(source, advisory));
                }
            }

            let statements = synced.index.statements_of(purl.key())?;
            is_known |= !statements.is_empty();
            for statement in &statements_concerning(purl, statements) {
                info.statements.push(Sourced::new(source, statement));
            }

            if let Some(package) = synced.index.zoi_package(purl.key())? {
                info.registries.push(Sourced::new(source, package));
            }
        }
        Ok(is_known.then_some(info))
    }
}

/// The id that was asked for, then the other names that its advisories give it.
fn all_names(asked: &str, advisories: &[Sourced<AdvisoryInfo>]) -> Vec<String> {
    let mut names = vec![asked];

    for Sourced { item, .. } in advisories {
        let own_names = std::iter::once(&item.id).chain(&item.aliases);
        let cves = own_names.clone().filter(|name| id::is_cve(name)).count();

        // A record that lists several CVEs does not make them one vulnerability.
        if !id::is_cve(asked) || cves == 1 {
            names.extend(own_names.map(String::as_str));
        }
    }
    id::distinct(names)
}

/// A source's statements on any of the names. One that has several of them is listed once.
fn statements_on_any(synced: &SyncedSource, names: &[String]) -> Result<Vec<Statement>> {
    let mut found = Vec::new();
    for (index, name) in names.iter().enumerate() {
        let earlier_names = &names[..index];
        let mut statements = synced.index.statements_on(name)?;
        statements.retain(|statement| !has_any_name(statement, earlier_names));
        found.extend(statements);
    }
    Ok(found)
}

fn has_any_name(statement: &Statement, names: &[String]) -> bool {
    let mut own_names = statement.vulnerability.iter();
    own_names.any(|own| names.iter().any(|name| id::same(own, name)))
}

/// The key that a package's advisories are filed under. A distribution has its own way to make it.
fn advisory_key(purl: &Purl) -> PackageKey {
    match Ecosystem::of(purl, None) {
        Some(ecosystem) if ecosystem.is_distribution() => ecosystem.key(purl.name()),
        _ => purl.key().clone(),
    }
}

/// The advisories in force that affect the purl, worst first.
fn advisories_affecting<'a>(purl: &Purl, advisories: &'a [Advisory]) -> Vec<&'a Advisory> {
    let mut affecting: Vec<&Advisory> = advisories
        .iter()
        .filter(|advisory| !advisory.withdrawn && affected_by(advisory, purl))
        .collect();
    affecting.sort_by_key(|advisory| (Reverse(advisory.severity), &advisory.id));
    affecting
}

/// The statements whose product may be the purl, by vulnerability and then as they are written.
fn statements_concerning(purl: &Purl, mut statements: Vec<Statement>) -> Vec<Statement> {
    let asked = Selector::from(purl.clone());
    statements.retain(|statement| statement.product.overlaps(&asked));

    statements.sort_by(|a, b| {
        a.name()
            .cmp(b.name())
            .then_with(|| a.document.cmp(&b.document))
            .then_with(|| a.position.cmp(&b.position))
    });
    statements
}
