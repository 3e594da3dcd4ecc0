//! Which of a component's records are about one vulnerability.
//!
//! Records that share an id are one match, with two exceptions: different CVEs are never one, and
//! neither are two ids of one database unless a CVE joins them. `docs/verdicts.md` has the table.

use super::record::Record;
use super::vulnerability::Match;
use crate::collections::{Map, Set};
use crate::model::{NodeId, Purl, id};

pub(super) fn group(node: NodeId, purl: &Purl, mut records: Vec<Record>) -> Vec<Match> {
    split_errata_that_csaf_repeats(&mut records);

    // Records with a CVE go first, so that the others find a match to join.
    records.sort_by(|left, right| {
        (left.cves.is_empty(), left.source, &left.id).cmp(&(
            right.cves.is_empty(),
            right.source,
            &right.id,
        ))
    });

    let mut groups = Groups {
        node,
        purl,
        matches: Vec::new(),
        by_id: Map::default(),
    };
    for record in records {
        groups.add(record);
    }

    let mut matches = groups.matches;
    matches.retain(|found| !found.records.is_empty());
    for found in &mut matches {
        found.aliases.sort();
    }
    matches
}

/// An erratum that lists its CVEs only as related is one finding under its own id. Where the vendor's
/// CSAF reports one of those CVEs too, it becomes one for each CVE, so that none is counted twice.
fn split_errata_that_csaf_repeats(records: &mut [Record]) {
    let from_csaf = records.iter().filter(|record| record.is_from_csaf);
    let stated: Set<String> = from_csaf
        .flat_map(|record| record.cves.iter().cloned())
        .collect();

    for record in records.iter_mut().filter(|record| record.cves.is_empty()) {
        if record.related_cves.iter().any(|cve| stated.contains(cve)) {
            record.cves = std::mem::take(&mut record.related_cves);
        }
    }
}

/// The matches of one component so far. One that was merged into another is left with no records.
struct Groups<'a> {
    node: NodeId,
    purl: &'a Purl,
    matches: Vec<Match>,
    /// For each id, in capitals, the indices of the matches that have it.
    by_id: Map<String, Vec<usize>>,
}

impl Groups<'_> {
    fn add(&mut self, record: Record) {
        let indices = if record.cves.is_empty() {
            self.matches_sharing_an_id(&record)
        } else {
            record
                .cves
                .iter()
                .map(|cve| self.match_of_cve(cve))
                .collect()
        };

        if let [only] = indices[..] {
            add_with_aliases(&mut self.matches[only], record);
        } else {
            // There is no telling which of the record's aliases belongs to which match.
            for &index in &indices {
                add_without_aliases(&mut self.matches[index], record.clone());
            }
        }

        for index in indices {
            self.file_ids_of(index);
        }
    }

    fn with_id(&self, id: &str) -> &[usize] {
        self.by_id
            .get(&id.to_ascii_uppercase())
            .map_or(&[], Vec::as_slice)
    }

    fn file_ids_of(&mut self, index: usize) {
        for id in self.matches[index].ids() {
            let indices = self.by_id.entry(id.to_ascii_uppercase()).or_default();
            if !indices.contains(&index) {
                indices.push(index);
            }
        }
    }

    fn start_match(&mut self, id: &str) -> usize {
        self.matches.push(Match {
            node: self.node,
            purl: self.purl.clone(),
            id: id.to_owned(),
            aliases: Vec::new(),
            source_package: None,
            // Most matches have one record, and a large input has very many matches.
            records: Vec::with_capacity(1),
        });
        self.matches.len() - 1
    }

    fn match_of_cve(&mut self, cve: &str) -> usize {
        let known = self
            .with_id(cve)
            .iter()
            .find(|&&index| self.matches[index].id == cve);
        known.copied().unwrap_or_else(|| self.start_match(cve))
    }

    /// The matches that a record with no CVE joins, or a new one if there are none.
    fn matches_sharing_an_id(&mut self, record: &Record) -> Vec<usize> {
        let mut indices: Vec<usize> = record
            .ids()
            .flat_map(|id| self.with_id(id))
            .copied()
            .collect();
        indices.sort_unstable();
        indices.dedup();
        indices.retain(|&index| {
            let found = &self.matches[index];
            !found.records.is_empty() && may_join(record, found)
        });

        match indices.split_first() {
            Some((&first, others)) => self.merge_into(first, others),
            None => vec![self.start_match(&record.id)],
        }
    }

    /// A record that shares ids with several matches makes them one, as far as they may be. Gives
    /// the matches that remain.
    fn merge_into(&mut self, first: usize, others: &[usize]) -> Vec<usize> {
        let mut remaining = vec![first];

        for &other in others {
            let records = &self.matches[other].records;
            let may_merge = !self.matches[other].has_cve()
                && records
                    .iter()
                    .all(|record| may_join(record, &self.matches[first]));
            if !may_merge {
                remaining.push(other);
                continue;
            }

            for record in std::mem::take(&mut self.matches[other].records) {
                add_with_aliases(&mut self.matches[first], record);
            }
        }
        remaining
    }
}

/// Two ids of one database are two vulnerabilities, unless a CVE joins them.
fn may_join(record: &Record, found: &Match) -> bool {
    if found.has_cve() && found.has_id(&record.id) {
        return true;
    }

    found
        .records
        .iter()
        .all(|own| id::same(&own.id, &record.id) || !id::same_database(&own.id, &record.id))
}

fn add_with_aliases(found: &mut Match, record: Record) {
    for id in record.ids() {
        add_alias(found, id);
    }
    found.records.push(record);
}

fn add_without_aliases(found: &mut Match, record: Record) {
    add_alias(found, &record.id);
    found.records.push(record);
}

fn add_alias(found: &mut Match, id: &str) {
    if !found.has_id(id) {
        found.aliases.push(id.to_owned());
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Advisory;

    fn words(text: &str) -> Vec<String> {
        text.split(' ').map(str::to_owned).collect()
    }

    /// Each record is written as its id and its aliases.
    fn matches(records: &[&str]) -> Vec<Match> {
        let records = records.iter().map(|ids| {
            let mut aliases = words(ids);
            let advisory = Advisory::new(aliases.remove(0));
            Record::new(
                &Advisory {
                    aliases,
                    ..advisory
                },
                "1.0.0",
            )
        });
        group(1, &"pkg:npm/a@1.0.0".parse().unwrap(), records.collect())
    }

    fn grouped(records: &[&str]) -> Vec<String> {
        let ids = |found: &Match| found.ids().cloned().collect::<Vec<_>>().join(" ");
        matches(records).iter().map(ids).collect()
    }

    fn is_named(record: &str, stated: &str) -> bool {
        matches(&[record])[0].is_named_by(&words(stated))
    }

    #[test]
    fn records_merge_by_the_rules() {
        assert_eq!(
            grouped(&["GO-1 CVE-1", "GHSA-a GO-1"]),
            ["CVE-1 GHSA-a GO-1"]
        );
        assert_eq!(
            grouped(&["GO-1 CVE-1 GHSA-a", "GO-2 CVE-2 GHSA-a"]),
            ["CVE-1 GHSA-a GO-1", "CVE-2 GHSA-a GO-2"]
        );
        assert_eq!(
            grouped(&["GO-1 CVE-1 CVE-2 GHSA-a"]),
            ["CVE-1 GO-1", "CVE-2 GO-1"]
        );
        assert_eq!(
            grouped(&["RUSTSEC-1 GHSA-a", "RUSTSEC-2 GHSA-a"]),
            ["RUSTSEC-1 GHSA-a", "RUSTSEC-2 GHSA-a"]
        );
        assert_eq!(grouped(&["GO-1 CVE-1", "GO-2 CVE-1"]), ["CVE-1 GO-1 GO-2"]);
        assert_eq!(grouped(&["A-1", "B-1", "C-1 A-1 B-1"]), ["A-1 B-1 C-1"]);
    }

    #[test]
    fn statements_name_a_finding_by_the_most_telling_ids() {
        assert!(!is_named("GO-1 CVE-1 GHSA-a", "CVE-2 GO-1"));
        assert!(!is_named("GO-1 CVE-1 GHSA-a", "GO-2 GHSA-a"));
        assert!(!is_named("RUSTSEC-1 RUSTSEC-2", "RUSTSEC-2"));
        assert!(is_named("GO-1 CVE-1 GHSA-a", "ghsa-A"));
        assert!(is_named("GO-1 GHSA-a", "CVE-9 GHSA-a"));
    }
}
