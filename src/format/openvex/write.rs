//! Writes the model's statements as OpenVEX 0.2.0.
//!
//! A statement is never written wider than it is. One that OpenVEX cannot say as narrowly is left
//! to the caller to report.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::Serialize;

use super::notes::Notes;
use crate::collections::Set;
use crate::error::Result;
use crate::model::{Claim, Identity, Justification, Purl, Selector, Statement, Status};
use crate::parse::json;

pub(super) const CONTEXT: &str = "https://openvex.dev/ns/v0.2.0";

/// Who issues a new document, and when.
pub(crate) struct Header<'a> {
    pub author: &'a str,
    pub timestamp: Timestamp,
}

#[derive(Serialize)]
struct DocumentOut<'a> {
    #[serde(rename = "@context")]
    context: &'static str,
    #[serde(rename = "@id")]
    id: String,
    author: &'a str,
    timestamp: Timestamp,
    version: u64,
    tooling: &'static str,
    statements: Vec<&'a StatementOut<'a>>,
}

/// Writes a document whose id is a hash of its statements.
pub(crate) fn write(header: &Header, statements: &[StatementOut]) -> Result<String> {
    let statements = without_repeats(statements);
    let hash = blake3::hash(&json::compact(&statements)?);

    json::pretty(&DocumentOut {
        context: CONTEXT,
        id: format!("https://openvex.dev/docs/public/vex-{hash}"),
        author: header.author,
        timestamp: header.timestamp,
        version: 1,
        tooling: "vexary",
        statements,
    })
}

/// Of equal statements the last is kept, since at one instant the later statement wins.
fn without_repeats<'s, 'a>(statements: &'s [StatementOut<'a>]) -> Vec<&'s StatementOut<'a>> {
    let mut seen = Set::default();
    let mut kept = Vec::new();

    for statement in statements.iter().rev() {
        if seen.insert(statement) {
            kept.push(statement);
        }
    }

    kept.reverse();
    kept
}

/// Whether OpenVEX can say a statement without widening it.
pub(crate) fn can_express(statement: &Statement) -> bool {
    let subcomponent = statement.subcomponent.as_deref();
    subcomponent.is_none_or(expresses_selector) && expresses_selector(&statement.product)
}

fn expresses_selector(selector: &Selector) -> bool {
    // Nearly every selector is a plain purl, for which nothing has to be built.
    let is_plain_purl =
        selector.purl().is_some() && selector.versions.is_none() && selector.copy_ref.is_none();
    is_plain_purl || ProductOut::new(selector).is_some()
}

/// A statement in OpenVEX's shape.
#[derive(Serialize, PartialEq, Eq, Hash)]
pub(crate) struct StatementOut<'a> {
    vulnerability: VulnerabilityOut<'a>,
    products: [ProductOut; 1],
    status: Status,
    #[serde(skip_serializing_if = "Option::is_none")]
    justification: Option<Justification>,
    #[serde(skip_serializing_if = "Option::is_none")]
    impact_statement: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    action_statement: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    status_notes: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    supplier: Option<&'a str>,
    timestamp: Timestamp,
}

#[derive(Serialize, PartialEq, Eq, Hash)]
struct VulnerabilityOut<'a> {
    name: &'a str,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    aliases: &'a [String],
}

impl<'a> StatementOut<'a> {
    /// Gives `None` if the statement cannot be said without widening it. An author other than the
    /// new document's is kept as the supplier.
    pub fn new(statement: &'a Statement, document_author: &str) -> Option<Self> {
        let mut product = ProductOut::new(&statement.product)?;
        if let Some(subcomponent) = &statement.subcomponent {
            product.subcomponents.push(ProductOut::new(subcomponent)?);
        }

        let author = statement.document.author.as_deref();
        let mut out = Self {
            vulnerability: VulnerabilityOut {
                name: statement.name(),
                aliases: statement.vulnerability.get(1..).unwrap_or_default(),
            },
            products: [product],
            status: statement.claim.status,
            justification: None,
            impact_statement: None,
            action_statement: None,
            status_notes: None,
            supplier: author.filter(|author| *author != document_author),
            // A statement with no time counts as the oldest, so it must not inherit the document's.
            timestamp: statement.timestamp.unwrap_or(Timestamp::UNIX_EPOCH),
        };

        out.explain(&statement.claim);
        out.status_notes = notes_of(&statement.claim).write();
        Some(out)
    }

    /// Notes that the claim was first made for another version of the product.
    pub fn note_carried_from(&mut self, product: &Purl, claim: &Claim) {
        let notes = Notes {
            carried_from: Some(product),
            ..notes_of(claim)
        };
        self.status_notes = notes.write();
    }

    /// Fills the fields that go with the status. OpenVEX's schema requires a reason for
    /// `not_affected` and an action for `affected`.
    fn explain(&mut self, claim: &'a Claim) {
        let impact = claim.impact.as_deref();
        let action = claim.action.as_deref();

        match claim.status {
            Status::NotAffected if claim.justification.is_none() => {
                self.impact_statement = impact.or(Some("The author gave no reason."));
            }
            Status::NotAffected => {
                self.justification = claim.justification.map(Justification::in_openvex);
                self.impact_statement = impact;
            }
            Status::Affected => {
                self.action_statement = action.or(Some("The author named no action."));
            }
            _ => {}
        }
    }
}

/// The notes take the text that the status has no field for.
fn notes_of(claim: &Claim) -> Notes<'_> {
    let impact = claim.impact.as_deref();
    let text = match claim.status {
        Status::NotAffected => None,
        Status::Affected => impact,
        _ => impact.or(claim.action.as_deref()),
    };

    Notes {
        text,
        carried_from: None,
        review_by: claim.review_by,
    }
}

#[derive(Serialize, PartialEq, Eq, Hash)]
struct ProductOut {
    #[serde(rename = "@id")]
    id: String,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    hashes: BTreeMap<&'static str, String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    subcomponents: Vec<ProductOut>,
}

impl ProductOut {
    /// Gives `None` where OpenVEX has no way to say the selector as narrowly.
    fn new(selector: &Selector) -> Option<Self> {
        // Several components share this selector's purl, so only the bom-ref names the right one.
        if let Some(bom_ref) = &selector.copy_ref {
            return match selector.versions {
                None => Self::from_reference(bom_ref.clone()),
                Some(_) => None,
            };
        }

        match (&selector.identity, &selector.versions) {
            (Identity::Purl(purl), None) => Some(Self::from_id(purl.to_string())),
            (Identity::Purl(purl), Some(range)) => Self::from_range(purl, range),
            (Identity::Reference { .. }, None) => Self::from_reference(selector.to_string()),
            (Identity::Hash(digest), None) => Self::from_hash(digest),
            _ => None,
        }
    }

    fn from_id(id: String) -> Self {
        Self {
            id,
            hashes: BTreeMap::new(),
            subcomponents: Vec::new(),
        }
    }

    /// A bom-ref that is spelled like a purl would be read back as that purl, which names more.
    fn from_reference(reference: String) -> Option<Self> {
        (!reference.starts_with("pkg:")).then(|| Self::from_id(reference))
    }

    /// Puts the range into the purl's `vers` qualifier, which has room for only one.
    fn from_range(purl: &Purl, range: &str) -> Option<Self> {
        if purl.qualifier("vers").is_some() {
            return None;
        }

        let mut vers: String = range.split_whitespace().collect();
        if !vers.starts_with("vers:") {
            vers = format!("vers:{}/{vers}", purl.package_type());
        }

        let id = purl.with_qualifier("vers", &vers).to_string();
        Some(Self::from_id(id))
    }

    /// A selector keeps only the digest, so the algorithm is told by its length in hex digits.
    fn from_hash(digest: &str) -> Option<Self> {
        let algorithm = match digest.len() {
            32 => "md5",
            40 => "sha1",
            56 => "sha3-224",
            64 => "sha-256",
            96 => "sha-384",
            128 => "sha-512",
            _ => return None,
        };

        let mut product = Self::from_id(format!("urn:hash:{algorithm}:{digest}"));
        product.hashes.insert(algorithm, digest.to_owned());
        Some(product)
    }
}
