//! Which records are one finding, and which statements are about it.

use crate::collections::Map;
use crate::model::{Advisory, Containment, NodeId, Purl, Scheme, Severity, VersionSet, id};

/// A record that matched a component.
#[derive(Debug, Clone)]
pub(super) struct Record {
    pub id: String,
    pub aliases: Vec<String>,
    pub cves: Vec<String>,
    pub summary: String,
    pub severity: Severity,
    pub score: Option<f64>,
    pub notice: bool,
    /// `None` for a finding that came with the input.
    pub source: Option<usize>,
    /// The version that was compared, which for an OS package may be its source package's.
    pub version: String,
    /// All the versions that it affects.
    pub ranges: Vec<VersionSet>,
    pub fixed_in: Vec<String>,
    pub place: Option<[usize; 3]>,
}

impl Record {
    pub fn new(advisory: &Advisory, source: Option<usize>, version: &str) -> Self {
        Self {
            id: advisory.id.clone(),
            aliases: advisory.aliases.clone(),
            cves: advisory.cves().into_iter().map(str::to_owned).collect(),
            summary: advisory.summary.clone(),
            severity: advisory.severity,
            score: advisory.cvss.as_ref().map(|cvss| cvss.score),
            notice: false,
            source,
            version: version.to_owned(),
            ranges: Vec::new(),
            fixed_in: Vec::new(),
            place: None,
        }
    }

    fn ids(&self) -> impl Iterator<Item = &String> {
        std::iter::once(&self.id).chain(&self.aliases)
    }
}

/// A finding before its verdict.
#[derive(Debug)]
pub(super) struct Match {
    pub node: NodeId,
    pub purl: Purl,
    pub id: String,
    pub aliases: Vec<String>,
    pub records: Vec<Record>,
}

impl Match {
    pub fn ids(&self) -> impl Iterator<Item = &String> + Clone {
        std::iter::once(&self.id).chain(&self.aliases)
    }

    fn has_cve(&self) -> bool {
        id::is_cve(&self.id)
    }

    fn has_id(&self, other: &str) -> bool {
        self.ids().any(|own| id::same(own, other))
    }

    pub fn is_notice(&self) -> bool {
        !self.has_cve() && self.records.iter().all(|record| record.notice)
    }

    fn take(&mut self, record: Record, with_aliases: bool) {
        for name in record.ids().take(if with_aliases { usize::MAX } else { 1 }) {
            if !self.has_id(name) {
                self.aliases.push(name.clone());
            }
        }
        // Most findings have one record, and a large input has very many findings.
        self.records
            .reserve_exact(usize::from(self.records.is_empty()));
        self.records.push(record);
    }

    /// Two ids of one database are two findings, unless a CVE joins them.
    fn admits(&self, records: &[Record]) -> bool {
        let clash = |new: &Record| {
            self.records
                .iter()
                .any(|own| id::same_database(&own.id, &new.id) && !id::same(&own.id, &new.id))
        };
        records
            .iter()
            .all(|new| (self.has_cve() && self.has_id(&new.id)) || !clash(new))
    }

    /// Whether a statement that names these ids is about this finding.
    pub fn is_named_by(&self, stated: &[String]) -> bool {
        if self.has_cve() && stated.iter().any(|name| id::is_cve(name)) {
            return stated.iter().any(|name| id::same(name, &self.id));
        }
        let is_own_database = |name: &&String| {
            self.records
                .iter()
                .any(|record| id::same_database(&record.id, name))
        };
        let mut of_own_database = stated.iter().filter(is_own_database).peekable();
        match of_own_database.peek() {
            Some(_) if self.has_cve() => of_own_database.any(|name| self.has_id(name)),
            Some(_) => of_own_database
                .any(|name| self.records.iter().any(|record| id::same(&record.id, name))),
            None => stated.iter().any(|name| self.has_id(name)),
        }
    }

    /// The later versions that no record of this finding affects, lowest first.
    pub fn fixed_in(&self) -> Vec<String> {
        let scheme = Scheme::of(self.purl.package_type());
        let is_affected = |version: &str| {
            self.records
                .iter()
                .flat_map(|record| &record.ranges)
                .any(|range| range.contains(scheme, version) == Containment::Inside)
        };
        let mut fixes = Vec::new();
        for record in &self.records {
            let current = scheme.parse(&record.version);
            let ordered = record.fixed_in.iter().map(|fix| (scheme.parse(fix), fix));
            fixes.extend(
                ordered.filter(|(order, fix)| {
                    order.is_none() || (*order > current && !is_affected(fix))
                }),
            );
        }
        fixes.sort();
        fixes.dedup_by(|left, right| left.1 == right.1 || (left.0.is_some() && left.0 == right.0));
        fixes.into_iter().map(|(_, fix)| fix.clone()).collect()
    }
}

/// Groups one component's records into findings.
pub(super) fn merge(node: NodeId, purl: &Purl, mut records: Vec<Record>) -> Vec<Match> {
    records.sort_by(|left, right| {
        (left.cves.is_empty(), left.source, &left.id).cmp(&(
            right.cves.is_empty(),
            right.source,
            &right.id,
        ))
    });
    let new_flaw = |id: &str| Match {
        node,
        purl: purl.clone(),
        id: id.to_owned(),
        aliases: Vec::new(),
        records: Vec::new(),
    };
    let mut flaws: Vec<Match> = Vec::new();
    let mut by_id: Map<String, Vec<usize>> = Map::default();
    for record in records {
        let mut homes = Vec::new();
        for cve in &record.cves {
            let known = by_id
                .get(&cve.to_ascii_uppercase())
                .and_then(|found| found.iter().copied().find(|&index| flaws[index].id == *cve));
            homes.push(known.unwrap_or_else(|| {
                flaws.push(new_flaw(cve));
                flaws.len() - 1
            }));
        }
        if record.cves.is_empty() {
            homes.extend(
                record
                    .ids()
                    .filter_map(|name| by_id.get(&name.to_ascii_uppercase()))
                    .flatten(),
            );
            homes.sort_unstable();
            homes.dedup();
            homes.retain(|&index| {
                !flaws[index].records.is_empty()
                    && flaws[index].admits(std::slice::from_ref(&record))
            });
            if homes.is_empty() {
                flaws.push(new_flaw(&record.id));
                homes.push(flaws.len() - 1);
            }
            homes = bridge(&mut flaws, &homes);
        }
        for (&index, record) in homes.iter().zip(std::iter::repeat_n(record, homes.len())) {
            // The aliases of a record with several CVEs cannot be told apart by CVE, nor those of one that joins several.
            flaws[index].take(record, homes.len() == 1);
            for name in flaws[index].ids() {
                let found = by_id.entry(name.to_ascii_uppercase()).or_default();
                found.extend((!found.contains(&index)).then_some(index));
            }
        }
    }
    flaws.retain(|flaw| !flaw.records.is_empty());
    flaws.iter_mut().for_each(|flaw| flaw.aliases.sort());
    flaws
}

/// A record that shares ids with several findings makes them one, where they may be. Gives those that remain.
fn bridge(flaws: &mut [Match], homes: &[usize]) -> Vec<usize> {
    let mut remaining = vec![homes[0]];
    for &other in &homes[1..] {
        if !flaws[other].has_cve() && flaws[homes[0]].admits(&flaws[other].records) {
            std::mem::take(&mut flaws[other].records)
                .into_iter()
                .for_each(|record| flaws[homes[0]].take(record, true));
        } else {
            remaining.push(other);
        }
    }
    remaining
}

#[cfg(test)]
mod tests {
    use super::*;

    fn flaws(records: &[&str]) -> Vec<Match> {
        let record = |text: &&str| {
            let mut ids = text.split(' ').map(str::to_owned);
            let id = ids.next().unwrap();
            Record::new(
                &Advisory {
                    aliases: ids.collect(),
                    ..Advisory::new(id)
                },
                Some(0),
                "1.0.0",
            )
        };
        merge(
            1,
            &"pkg:npm/a@1.0.0".parse().unwrap(),
            records.iter().map(record).collect(),
        )
    }

    fn merged(records: &[&str]) -> Vec<String> {
        flaws(records)
            .iter()
            .map(|flaw| flaw.ids().cloned().collect::<Vec<_>>().join(" "))
            .collect()
    }

    #[test]
    fn records_merge_by_the_rules() {
        assert_eq!(
            merged(&["GO-1 CVE-1", "GHSA-a GO-1"]),
            ["CVE-1 GHSA-a GO-1"]
        );
        assert_eq!(
            merged(&["GO-1 CVE-1 GHSA-a", "GO-2 CVE-2 GHSA-a"]),
            ["CVE-1 GHSA-a GO-1", "CVE-2 GHSA-a GO-2"]
        );
        assert_eq!(
            merged(&["GO-1 CVE-1 CVE-2 GHSA-a"]),
            ["CVE-1 GO-1", "CVE-2 GO-1"]
        );
        assert_eq!(
            merged(&["RUSTSEC-1 GHSA-a", "RUSTSEC-2 GHSA-a"]),
            ["RUSTSEC-1 GHSA-a", "RUSTSEC-2 GHSA-a"]
        );
        assert_eq!(merged(&["GO-1 CVE-1", "GO-2 CVE-1"]), ["CVE-1 GO-1 GO-2"]);
        assert_eq!(merged(&["A-1", "B-1", "C-1 A-1 B-1"]), ["A-1 B-1 C-1"]);
    }

    #[test]
    fn statements_name_a_finding_by_the_most_telling_ids() {
        let named = |record: &str, stated: &str| {
            flaws(&[record])[0]
                .is_named_by(&stated.split(' ').map(str::to_owned).collect::<Vec<_>>())
        };
        assert!(!named("GO-1 CVE-1 GHSA-a", "CVE-2 GO-1"));
        assert!(!named("GO-1 CVE-1 GHSA-a", "GO-2 GHSA-a"));
        assert!(!named("RUSTSEC-1 RUSTSEC-2", "RUSTSEC-2"));
        assert!(named("GO-1 CVE-1 GHSA-a", "ghsa-A"));
        assert!(named("GO-1 GHSA-a", "CVE-9 GHSA-a"));
    }
}
