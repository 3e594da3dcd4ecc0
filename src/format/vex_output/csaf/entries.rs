//! Sorts statements into the entries of a document's `vulnerabilities`.
//!
//! CSAF allows one entry for each CVE (test 6.1.23), and one status for a product in it (6.1.6).

use std::collections::BTreeMap;

use crate::collections::Set;
use crate::model::{Statement, id};

pub(crate) struct Entry<'a> {
    pub(super) cve: Option<&'a str>,
    pub(super) other_ids: Vec<&'a str>,
    /// Oldest first, and each about another product or subcomponent.
    pub(super) statements: Vec<&'a Statement>,
}

/// At one instant a later entry outweighs an earlier one. One with no CVE may be about the same
/// vulnerability as one with, so its clearances go first and its open statements last.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Key<'a> {
    ClearedWithoutCve(&'a [String]),
    Cve(&'a str),
    OpenWithoutCve(&'a [String]),
}

pub(super) fn group<'a>(statements: &[&'a Statement]) -> Vec<Entry<'a>> {
    let mut by_key: BTreeMap<Key, Vec<&Statement>> = BTreeMap::new();
    for &statement in statements {
        for key in keys_of(statement) {
            by_key.entry(key).or_default().push(statement);
        }
    }

    by_key
        .into_iter()
        .map(|(key, statements)| Entry::new(&key, statements))
        .collect()
}

fn keys_of(statement: &Statement) -> Vec<Key<'_>> {
    let names = &*statement.vulnerability;
    let cves: Vec<&String> = names.iter().filter(|name| is_valid_cve(name)).collect();

    // An erratum is one finding, though it lists several CVEs.
    let is_erratum = cves.len() > 1 && !id::is_cve(statement.name());
    if !cves.is_empty() && !is_erratum {
        cves.into_iter().map(|cve| Key::Cve(cve)).collect()
    } else if statement.status().is_cleared() {
        vec![Key::ClearedWithoutCve(names)]
    } else {
        vec![Key::OpenWithoutCve(names)]
    }
}

/// Whether the schema allows it in the field `cve`.
fn is_valid_cve(name: &str) -> bool {
    let Some((year, number)) = name
        .strip_prefix("CVE-")
        .and_then(|rest| rest.split_once('-'))
    else {
        return false;
    };

    let mut digits = year.bytes().chain(number.bytes());
    year.len() == 4 && number.len() >= 4 && digits.all(|digit| digit.is_ascii_digit())
}

impl<'a> Entry<'a> {
    fn new(key: &Key<'a>, mut statements: Vec<&'a Statement>) -> Self {
        let mut seen = Set::default();
        statements.reverse();
        statements.retain(|&one| seen.insert((&one.product, &one.subcomponent)));
        statements.reverse();

        match *key {
            Key::Cve(cve) => Self {
                cve: Some(cve),
                other_ids: safe_aliases(&statements),
                statements,
            },
            Key::ClearedWithoutCve(names) | Key::OpenWithoutCve(names) => Self {
                cve: None,
                other_ids: names.iter().map(String::as_str).collect(),
                statements,
            },
        }
    }

    /// Its CVE, or else its first id.
    pub fn name(&self) -> &'a str {
        let first = self.other_ids.first().copied();
        self.cve.or(first).unwrap_or_default()
    }

    pub(super) fn lacks_an_alias_of(&self, statement: &Statement) -> bool {
        let mut names = statement.vulnerability.iter();
        names.any(|name| {
            !is_valid_cve(name) && !self.other_ids.iter().any(|own| id::same(own, name))
        })
    }
}

/// An entry's ids hold for all of its products, so it has only those that each clearance has.
fn safe_aliases<'a>(statements: &[&'a Statement]) -> Vec<&'a str> {
    let clearances = statements.iter().filter(|one| one.status().is_cleared());
    let mut seen = Set::default();
    let mut aliases = Vec::new();

    for name in statements.iter().flat_map(|one| one.vulnerability.iter()) {
        if is_valid_cve(name) || !seen.insert(name.to_ascii_uppercase()) {
            continue;
        }
        if clearances
            .clone()
            .all(|one| id::contains(&one.vulnerability, name))
        {
            aliases.push(name.as_str());
        }
    }
    aliases
}
