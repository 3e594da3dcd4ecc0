//! The severity of an OSV record, and of each package in it.
//!
//! A CVSS vector comes first, then a label in `severity`, then a label among the database's own
//! fields.

use std::cell::RefCell;

use serde_json::Value;

use super::record::{RawAffected, Record, Score, Specific};
use crate::collections::Map;
use crate::model::{Cvss, Severity};

/// How a record rates its vulnerability as a whole.
pub(super) struct Rating {
    pub cvss: Option<Cvss>,
    pub severity: Severity,
}

impl Rating {
    pub fn of(record: &Record) -> Self {
        let mut rating = Self::from_scores(&record.severity);
        if rating.severity == Severity::Unknown {
            rating.severity = worst_specific_label(record.database_specific.as_deref().into_iter());
        }
        rating
    }

    /// The severity that one package of the record has of its own, if any. A label among its
    /// database's own fields does not outrank the record's CVSS vector.
    pub fn of_package(&self, affected: &RawAffected) -> Option<Severity> {
        let mut severity = Self::from_scores(&affected.severity).severity;
        if severity == Severity::Unknown && self.cvss.is_none() {
            severity = worst_specific_label(affected.specifics());
        }

        (severity != Severity::Unknown).then_some(severity)
    }

    /// Takes the newest CVSS version that can be scored, or else a label such as Ubuntu's.
    fn from_scores(scores: &[Score]) -> Self {
        let texts = scores.iter().map(|score| score.score.as_str());
        let vectors = texts.clone().filter_map(scored);
        let cvss = vectors.max_by_key(|cvss| (cvss.major_version, cvss.severity()));

        let severity = match &cvss {
            Some(cvss) => cvss.severity(),
            None => worst_label(texts),
        };
        Self { cvss, severity }
    }
}

/// A feed repeats a few thousand vectors, and to score each anew is a twentieth of its sync.
fn scored(vector: &str) -> Option<Cvss> {
    const MOST_REMEMBERED: usize = 4096;
    const LONGEST_REMEMBERED: usize = 256;
    thread_local! {
        static SCORED: RefCell<Map<String, Option<Cvss>>> = RefCell::default();
    }

    SCORED.with_borrow_mut(|scored| {
        if let Some(known) = scored.get(vector) {
            return known.clone();
        }

        let cvss = Cvss::parse(vector).ok();
        if scored.len() < MOST_REMEMBERED && vector.len() <= LONGEST_REMEMBERED {
            scored.insert(vector.to_owned(), cvss.clone());
        }
        cvss
    })
}

fn worst_specific_label<'a>(specifics: impl Iterator<Item = &'a Specific>) -> Severity {
    let fields = specifics.flat_map(|specific| [&specific.severity, &specific.urgency]);
    worst_label(fields.filter_map(Value::as_str))
}

fn worst_label<'a>(labels: impl Iterator<Item = &'a str>) -> Severity {
    let worst = labels.map(Severity::from_label).max();
    worst.unwrap_or(Severity::Unknown)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    const HIGH_V2: &str = "AV:N/AC:L/Au:N/C:C/I:C/A:C";
    const MEDIUM_V3: &str = "CVSS:3.1/AV:N/AC:L/PR:N/UI:N/S:U/C:L/I:N/A:N";

    /// A record that its database calls critical, with one package that Debian calls unimportant.
    fn record(scores: &[&str]) -> Record {
        let scores: Vec<Value> = scores.iter().map(|text| json!({ "score": text })).collect();
        let record = json!({
            "id": "X-1",
            "severity": scores,
            "database_specific": { "severity": "CRITICAL" },
            "affected": [{ "ecosystem_specific": { "urgency": "unimportant" } }],
        });
        serde_json::from_value(record).unwrap()
    }

    #[test]
    fn the_newest_vector_comes_before_any_label() {
        for (scores, severity) in [
            (&[MEDIUM_V3, HIGH_V2, "low"][..], Severity::Medium),
            (&["low"], Severity::Low),
            (&[], Severity::Critical),
        ] {
            assert_eq!(Rating::of(&record(scores)).severity, severity, "{scores:?}");
        }
    }

    #[test]
    fn a_packages_label_counts_only_if_the_record_has_no_vector() {
        for (scores, severity) in [(&[][..], Some(Severity::Low)), (&[MEDIUM_V3], None)] {
            let record = record(scores);
            let rating = Rating::of(&record);
            assert_eq!(rating.of_package(&record.affected[0]), severity);
        }
    }
}
