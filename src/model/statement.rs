//! VEX statements, in the one form that OpenVEX, CSAF and CycloneDX are all read into.

use std::collections::BTreeMap;
use std::sync::Arc;

use jiff::Timestamp;
use jiff::civil::Date;

use super::id;
use super::selector::Selector;
use super::status::{Justification, Status};

/// One claim about one product and at most one subcomponent.
///
/// A written statement with several products becomes several of these. They share their parts,
/// since a large document repeats each part many times.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Statement {
    /// The vulnerability's name, then its aliases. It is never empty.
    pub vulnerability: Arc<[String]>,
    pub product: Arc<Selector>,
    pub subcomponent: Option<Arc<Selector>>,
    pub claim: Arc<Claim>,
    pub timestamp: Option<Timestamp>,
    pub document: Arc<Document>,
    /// The place of the written statement in its document, from 0.
    pub position: u32,
}

/// What a statement says, apart from whom and what it says it of.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct Claim {
    pub status: Status,
    pub justification: Option<Justification>,
    /// The author's explanation.
    pub impact: Option<String>,
    /// What to do about it.
    pub action: Option<String>,
    /// After this day the statement no longer counts.
    pub review_by: Option<Date>,
}

/// Where statements came from.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Document {
    /// In a mirror, the rank of the source that it was taken from; 0 is the highest.
    pub tier: u16,
    /// In a mirror, that source's name.
    pub origin: Option<String>,
    /// Its path within its source.
    pub name: String,
    pub author: Option<String>,
    /// The title of a distribution's own CSAF. As a source, such a document is an advisory too.
    pub advisory_title: Option<String>,
}

/// A VEX document of any format, read.
#[derive(Debug, Default)]
pub(crate) struct VexDocument {
    pub statements: Vec<Statement>,
    /// Products that have no purl, bom-ref or hash, or whose version range cannot be read.
    pub unmatchable: Vec<String>,
    /// It came in a signed envelope whose signature was not checked.
    pub enveloped: bool,
}

impl Statement {
    /// What has the vulnerability: the subcomponent, or else the product itself.
    pub fn component(&self) -> &Selector {
        self.subcomponent.as_ref().unwrap_or(&self.product)
    }

    /// The name of its vulnerability.
    pub fn name(&self) -> &str {
        self.vulnerability.first().map_or("", String::as_str)
    }

    pub fn status(&self) -> Status {
        self.claim.status
    }

    /// Whether it holds only under a condition that a bare purl, bom-ref or hash cannot say. Such a
    /// statement never reaches a reader that would drop the condition.
    pub fn is_conditional(&self) -> bool {
        self.claim.review_by.is_some()
            || self.product.is_conditional()
            || self
                .subcomponent
                .as_ref()
                .is_some_and(|listed| listed.is_conditional())
    }

    /// Whether both were made from one written statement.
    pub fn is_written_with(&self, other: &Self) -> bool {
        self.document == other.document && self.position == other.position
    }

    fn names_a_cve(&self) -> bool {
        self.vulnerability.iter().any(|name| id::is_cve(name))
    }

    /// Whether both may be about one vulnerability. If both name CVEs, those alone decide.
    pub fn shares_vulnerability(&self, other: &Self) -> bool {
        let by_cve = self.names_a_cve() && other.names_a_cve();

        self.vulnerability
            .iter()
            .filter(|name| !by_cve || id::is_cve(name))
            .any(|name| id::contains(&other.vulnerability, name))
    }

    /// Whether this speaks of everything that `other` speaks of.
    pub fn covers(&self, other: &Self) -> bool {
        let covers_subcomponent = match (&self.subcomponent, &other.subcomponent) {
            (None, _) => true,
            (Some(_), None) => false,
            (Some(own), Some(theirs)) => own.covers(theirs),
        };

        covers_subcomponent
            && self.product.covers(&other.product)
            && other
                .vulnerability
                .iter()
                .all(|name| id::contains(&self.vulnerability, name))
    }

    /// Whether both may speak of one component of one product.
    pub fn overlaps(&self, other: &Self) -> bool {
        let subcomponents = self.subcomponent.as_ref().zip(other.subcomponent.as_ref());

        self.shares_vulnerability(other)
            && self.product.overlaps(&other.product)
            && subcomponents.is_none_or(|(own, theirs)| own.overlaps(theirs))
    }
}

/// The statements of each document, with the documents in a fixed order.
pub(crate) fn by_document<'a>(
    statements: impl IntoIterator<Item = &'a Statement>,
) -> impl Iterator<Item = Vec<&'a Statement>> {
    let mut documents: BTreeMap<&Document, Vec<&Statement>> = BTreeMap::new();
    for statement in statements {
        documents
            .entry(&statement.document)
            .or_default()
            .push(statement);
    }
    documents.into_values()
}

/// Orders the statements of many documents so that, as one document, they clear nothing that they
/// did not clear apart.
///
/// Of two statements with one time, the later wins within a document, but the open one wins between
/// documents. So an open statement that its own document overrides is dropped, and the other open
/// ones go last.
pub(crate) fn in_one_document(mut statements: Vec<&Statement>) -> Vec<&Statement> {
    statements.sort_by_key(|statement| (tie_key(statement), statement.position));

    let mut kept = Vec::with_capacity(statements.len());
    for tied in statements.chunk_by(|left, right| tie_key(left) == tie_key(right)) {
        let clearances: Vec<&Statement> = tied
            .iter()
            .copied()
            .filter(|statement| statement.status().is_cleared())
            .collect();

        for &statement in tied {
            if statement.status().is_cleared() || !is_overridden(statement, &clearances) {
                kept.push(statement);
            }
        }
    }

    kept.sort_by_key(|statement| {
        (
            statement.timestamp,
            statement.status(),
            &statement.document,
            statement.position,
        )
    });
    kept
}

/// Between statements that share this, only their position decides.
fn tie_key(statement: &Statement) -> (Option<Timestamp>, &Document, &str) {
    (statement.timestamp, &statement.document, statement.name())
}

fn is_overridden(open: &Statement, clearances: &[&Statement]) -> bool {
    clearances
        .iter()
        .any(|clearance| clearance.position > open.position && clearance.covers(open))
}
