//! Borrows a severity from another record of the same vulnerability.
//!
//! Go's records and many of PyPI's have no score, while a GHSA or CVE record often does. An unknown
//! severity fails every gate and a borrowed one may not, so of several the worst counts.

use crate::collections::Map;
use crate::ecosystem;
use crate::engine::context::AuditContext;
use crate::engine::matching::Match;
use crate::error::Result;
use crate::model::{Advisory, Severity, id};

/// How one record rates its vulnerability.
#[derive(Clone)]
pub(super) struct Rating<'a> {
    pub severity: Severity,
    pub cvss_score: Option<f64>,
    /// The record's id.
    pub record: String,
    pub source: &'a str,
    cves: Vec<String>,
}

pub(super) struct Ratings<'a> {
    context: &'a AuditContext<'a>,
    /// Each id is looked up once, however many components have the vulnerability.
    by_id: Map<String, Vec<Rating<'a>>>,
}

impl<'a> Ratings<'a> {
    pub fn new(context: &'a AuditContext<'a>) -> Self {
        Self {
            context,
            by_id: Map::default(),
        }
    }

    pub fn borrow_for(&mut self, found: &Match) -> Result<Option<Rating<'a>>> {
        // The CVE comes first, and nearly always finds whatever the aliases would.
        for name in found.ids() {
            if *name != found.id && id::same_database(name, &found.id) {
                continue;
            }

            let ratings = self.named(name)?.iter();
            if let Some(rating) = worst(ratings.filter(|rating| rating.is_about(found))) {
                return Ok(Some(rating));
            }
        }

        if id::is_cve(&found.id) {
            return Ok(None);
        }
        self.worst_of_erratum(found)
    }

    /// An erratum is as bad as the worst of its CVEs, which is not known unless all are rated.
    fn worst_of_erratum(&mut self, found: &Match) -> Result<Option<Rating<'a>>> {
        let mut of_each = Vec::new();
        for cve in found.all_cves() {
            match worst(self.named(cve)?) {
                Some(rating) => of_each.push(rating),
                None => return Ok(None),
            }
        }
        Ok(worst(&of_each))
    }

    fn named(&mut self, name: &str) -> Result<&[Rating<'a>]> {
        if !self.by_id.contains_key(name) {
            let mut ratings = Vec::new();
            for source in &self.context.sources {
                if source.is_own() || !source.lookup.has_ratings() {
                    continue;
                }
                for advisory in source.lookup.advisories_named(name)? {
                    ratings.extend(Rating::of(&advisory, source.name));
                }
            }
            self.by_id.insert(name.to_owned(), ratings);
        }
        Ok(&self.by_id[name])
    }
}

/// Of equally bad ratings, that of the highest source.
fn worst<'r, 'a: 'r>(ratings: impl IntoIterator<Item = &'r Rating<'a>>) -> Option<Rating<'a>> {
    let worst_first = ratings.into_iter();
    worst_first
        .min_by_key(|rating| std::cmp::Reverse(rating.severity))
        .cloned()
}

impl<'a> Rating<'a> {
    /// `None` if the record has no rating that holds for other packages.
    fn of(advisory: &Advisory, source: &'a str) -> Option<Self> {
        let cves = advisory.cves();

        // A distribution rates its own build, and an erratum is rated for several CVEs at once.
        let severity = if !is_from_a_distribution(advisory) {
            advisory.severity
        } else if cves.len() == 1 {
            advisory.cvss.as_ref()?.severity()
        } else {
            return None;
        };
        if advisory.withdrawn || severity == Severity::Unknown {
            return None;
        }

        Some(Self {
            severity,
            cvss_score: advisory.cvss.as_ref().map(|cvss| cvss.score),
            record: advisory.id.clone(),
            source,
            cves: cves.into_iter().map(str::to_owned).collect(),
        })
    }

    /// A shared alias does not make two CVEs one vulnerability, nor two ids of another database.
    fn is_about(&self, found: &Match) -> bool {
        if id::is_cve(&found.id) {
            return self.cves.is_empty() || id::contains(&self.cves, &found.id);
        }
        id::same(&self.record, &found.id) || !id::same_database(&self.record, &found.id)
    }
}

fn is_from_a_distribution(advisory: &Advisory) -> bool {
    let mut packages = advisory.affected.iter().map(|affected| &affected.package);
    packages.any(|package| ecosystem::is_os_type(package.package_type()))
}
