//! The statements on a package's page. A vendor repeats one claim for version after version, so
//! the page shows each claim once, with its versions.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use super::catalogue::{Catalogue, Package};
use super::paths::advisory_page;
use crate::collections::Map;
use crate::model::{Claim, Scheme, Statement, Status};

/// A package's statements on one vulnerability.
pub(super) struct Section<'a> {
    pub id: &'a str,
    /// The vulnerability's own page.
    pub page: String,
    pub statuses: BTreeSet<Status>,
    pub groups: Vec<Group<'a>>,
}

/// Statements that differ only in the product's version.
pub(super) struct Group<'a> {
    pub claim: &'a Claim,
    /// The author and the day.
    pub byline: String,
    pub subcomponent: Option<String>,
    pub versions: Vec<String>,
}

/// One section for each vulnerability, highest id first.
pub(super) fn sections<'a>(package: &Package<'a>, catalogue: &Catalogue<'a>) -> Vec<Section<'a>> {
    let mut by_id: BTreeMap<&str, Vec<&Statement>> = BTreeMap::new();
    for statement in package.statements() {
        by_id.entry(statement.name()).or_default().push(statement);
    }

    let scheme = Scheme::of(package.purl.package_type());
    let mut sections = Vec::new();
    for (id, mut statements) in by_id.into_iter().rev() {
        // This is the order in which statements decide: the highest tier, then the newest.
        statements.sort_by_key(|statement| (statement.document.tier, Reverse(statement.timestamp)));

        sections.push(Section {
            id,
            page: advisory_page(catalogue.page_ids(id)[0]),
            statuses: statements.iter().copied().map(Statement::status).collect(),
            groups: groups(&statements, scheme),
        });
    }
    sections
}

/// Each group takes the place of its first statement.
fn groups<'a>(statements: &[&'a Statement], scheme: Scheme) -> Vec<Group<'a>> {
    let mut groups: Vec<Group> = Vec::new();
    let mut places = Map::default();

    for &statement in statements {
        let key = (&statement.claim, byline(statement), &statement.subcomponent);
        let place = *places.entry(key).or_insert_with(|| {
            groups.push(Group::like(statement));
            groups.len() - 1
        });
        groups[place].versions.push(versions(statement));
    }

    for Group { versions, .. } in &mut groups {
        versions.sort_by_cached_key(|version| (scheme.parse(version), version.clone()));
        versions.dedup();
    }
    groups
}

impl<'a> Group<'a> {
    /// The group that a statement belongs to, with no versions yet.
    fn like(statement: &'a Statement) -> Self {
        Self {
            claim: &statement.claim,
            byline: byline(statement),
            subcomponent: statement.subcomponent.as_ref().map(ToString::to_string),
            versions: Vec::new(),
        }
    }
}

fn byline(statement: &Statement) -> String {
    let document = &statement.document;
    let author = document.author.as_deref().or(document.origin.as_deref());
    let author = author.unwrap_or("an unnamed author");

    match statement.timestamp {
        Some(time) => format!("{author}, {}", time.strftime("%F")),
        None => author.to_owned(),
    }
}

/// The product's version or range, with the qualifiers and subpath that narrow it, such as
/// `1.2.0 (arch=amd64)`.
fn versions(statement: &Statement) -> String {
    let Some(purl) = statement.product.purl() else {
        return String::new();
    };
    let versions = purl
        .version()
        .or(statement.product.versions.as_deref())
        .or(purl.qualifier("vers"))
        .unwrap_or("all versions");

    let mut conditions: Vec<String> = purl
        .qualifiers()
        .filter(|(key, _)| *key != "vers")
        .map(|(key, value)| format!("{key}={value}"))
        .collect();
    conditions.extend(purl.subpath().map(str::to_owned));

    if conditions.is_empty() {
        return versions.to_owned();
    }
    format!("{versions} ({})", conditions.join(" "))
}
