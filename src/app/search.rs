//! `vexary search`: reads through everything that the open sources hold, for some words.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::Sources;
use crate::engine::Lookup;
use crate::error::Result;
use crate::model::query::SearchHit;
use crate::model::{Advisory, Severity};
use crate::parse::text::count;
use crate::source::SyncedSource;

/// The summary of a package that a source knows only from its statements.
const HAS_STATEMENTS: &str = "has VEX statements";

impl Sources {
    /// Finds what has every word of `text`. Packages come first, then advisories, worst first.
    pub fn search(&self, text: &str) -> Result<Vec<SearchHit>> {
        let words = Words::new(text);

        let mut hits = Vec::new();
        for synced in &self.opened {
            hits.extend(advisory_hits(synced, &words)?);
            hits.extend(package_hits(synced, &words)?);
            hits.extend(statement_hit(synced, text.trim())?);
        }

        // A package has no severity, and `None` sorts first.
        hits.sort_by(|a, b| {
            let by_severity = a.severity.map(Reverse).cmp(&b.severity.map(Reverse));
            by_severity.then_with(|| a.id.cmp(&b.id))
        });
        Ok(hits)
    }
}

/// The words to search for, in lower case.
struct Words(Vec<String>);

impl Words {
    fn new(text: &str) -> Self {
        Self(text.split_whitespace().map(str::to_lowercase).collect())
    }

    /// Whether each word is part of some field, in any letter case.
    fn are_all_in(&self, fields: &[&str]) -> bool {
        let haystack = fields.join(" ").to_lowercase();
        self.0.iter().all(|word| haystack.contains(word))
    }

    fn are_all_in_advisory(&self, advisory: &Advisory) -> bool {
        let mut packages = Vec::new();
        for affected in &advisory.affected {
            packages.push(affected.package.to_string());
            packages.push(affected.package.label());
        }

        let mut fields: Vec<&str> = advisory.searchable_ids().collect();
        fields.extend(packages.iter().map(String::as_str));
        fields.push(&advisory.summary);
        self.are_all_in(&fields)
    }
}

fn advisory_hits(synced: &SyncedSource, words: &Words) -> Result<Vec<SearchHit>> {
    let mut hits = Vec::new();
    for advisory in synced.index.all_advisories()? {
        let advisory = advisory?;
        if !words.are_all_in_advisory(&advisory) {
            continue;
        }

        let summary = if advisory.withdrawn {
            format!("(withdrawn) {}", advisory.summary)
        } else {
            advisory.summary
        };
        hits.push(SearchHit {
            source: synced.source.name.clone(),
            id: advisory.id,
            severity: Some(advisory.severity),
            summary,
        });
    }
    Ok(hits)
}

fn package_hits(synced: &SyncedSource, words: &Words) -> Result<Vec<SearchHit>> {
    let catalogue = synced.index.catalogue()?;
    let mut descriptions: BTreeMap<&str, Option<&str>> = BTreeMap::new();
    for listing in &catalogue.listings {
        descriptions.insert(listing.package.as_str(), None);
    }
    for package in &catalogue.packages {
        descriptions.insert(package.purl.as_str(), Some(&package.description));
    }

    let mut hits = Vec::new();
    for (purl, description) in descriptions {
        if words.are_all_in(&[purl, description.unwrap_or_default()]) {
            hits.push(SearchHit {
                source: synced.source.name.clone(),
                id: purl.to_owned(),
                severity: None,
                summary: description.unwrap_or(HAS_STATEMENTS).to_owned(),
            });
        }
    }
    Ok(hits)
}

/// One hit for all the statements on a vulnerability. These are found only by a whole id.
fn statement_hit(synced: &SyncedSource, id: &str) -> Result<Option<SearchHit>> {
    let statements = synced.index.statements_on(id)?;
    Ok(statements.first().map(|first| SearchHit {
        source: synced.source.name.clone(),
        id: first.name().to_owned(),
        severity: Some(Severity::Unknown),
        summary: count(statements.len(), "VEX statement"),
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_word_must_be_in_some_field() {
        let fields = ["CVE-2099-1001", "Path traversal"];

        assert!(Words::new("TRAVERS cve-2099").are_all_in(&fields));
        assert!(!Words::new("path overflow").are_all_in(&fields));
        assert!(!Words::new("1001path").are_all_in(&fields));
    }
}
