//! Writes OpenVEX 0.2.0.

use std::borrow::Cow;
use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::Serialize;
use serde_json::{Value, json};

use crate::collections::Set;
use crate::error::{Error, Result, error};
use crate::model::{Identity, Justification, Selector, Statement, Status};
use crate::parse::Integer;
use crate::parse::json::{self, Json};

const CONTEXT: &str = "https://openvex.dev/ns/v0.2.0";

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
    status_notes: Option<&'a str>,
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

#[derive(Default, Serialize, PartialEq, Eq, Hash)]
struct ProductOut {
    #[serde(rename = "@id")]
    id: String,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    hashes: BTreeMap<&'static str, String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    subcomponents: Vec<ProductOut>,
}

/// `None` where OpenVEX has no way to say it as narrowly.
fn product(selector: &Selector) -> Option<ProductOut> {
    let by_id = |id: String| {
        Some(ProductOut {
            id,
            ..ProductOut::default()
        })
    };
    match (&selector.identity, &selector.versions) {
        // The purl would name its twins too.
        _ if selector.twin.is_some() => selector
            .twin
            .clone()
            .filter(|id| !id.starts_with("pkg:") && selector.versions.is_none())
            .and_then(by_id),
        (Identity::Purl(purl), None) => by_id(purl.to_string()),
        (Identity::Purl(purl), Some(range)) if purl.qualifier("vers").is_none() => {
            let compact: String = range.split_whitespace().collect();
            let range: Cow<str> = if compact.starts_with("vers:") {
                compact.into()
            } else {
                format!("vers:{}/{compact}", purl.package_type()).into()
            };
            by_id(purl.with_qualifier("vers", &range).to_string())
        }
        // A bom-ref that is spelled like a purl would be read back as that purl, which names more.
        (Identity::Reference { .. }, None) => {
            by_id(selector.to_string()).filter(|out| !out.id.starts_with("pkg:"))
        }
        (Identity::Hash(digest), None) => {
            let algorithms = [
                (32, "md5"),
                (40, "sha1"),
                (56, "sha3-224"),
                (64, "sha-256"),
                (96, "sha-384"),
                (128, "sha-512"),
            ];
            let (_, algorithm) = algorithms
                .into_iter()
                .find(|(length, _)| *length == digest.len())?;
            let id = format!("urn:hash:{algorithm}:{digest}");
            Some(ProductOut {
                id,
                hashes: [(algorithm, digest.clone())].into(),
                subcomponents: Vec::new(),
            })
        }
        _ => None,
    }
}

/// Whether OpenVEX can say a statement without widening it.
pub(crate) fn expresses(statement: &Statement) -> bool {
    let is_plain = |selector: &Selector| {
        selector.purl().is_some() && selector.versions.is_none() && selector.twin.is_none()
    };
    statement
        .subcomponent
        .iter()
        .chain([&statement.product])
        .all(|selector| is_plain(selector) || product(selector).is_some())
}

impl<'a> StatementOut<'a> {
    /// `None` if it cannot be said without widening it. An author other than the document's is kept as the supplier.
    pub fn new(statement: &'a Statement, document_author: &str) -> Option<Self> {
        let mut out = product(&statement.product)?;
        if let Some(subcomponent) = &statement.subcomponent {
            out.subcomponents.push(product(subcomponent)?);
        }
        let claim = &*statement.claim;
        let not_affected = claim.status == Status::NotAffected;
        let justification = claim
            .justification
            .filter(|_| not_affected)
            .map(Justification::in_openvex);
        // The schema wants a reason for one status and an action for another.
        let no_reason =
            (not_affected && justification.is_none()).then_some("The author gave no reason.");
        let no_action = (claim.status == Status::Affected).then_some("The author named no action.");
        Some(Self {
            vulnerability: VulnerabilityOut {
                name: statement.name(),
                aliases: statement.vulnerability.get(1..).unwrap_or_default(),
            },
            products: [out],
            status: claim.status,
            justification,
            impact_statement: claim
                .impact
                .as_deref()
                .filter(|_| not_affected)
                .or(no_reason),
            action_statement: claim
                .action
                .as_deref()
                .filter(|_| claim.status == Status::Affected)
                .or(no_action),
            status_notes: claim
                .impact
                .as_deref()
                .or(claim
                    .action
                    .as_deref()
                    .filter(|_| claim.status != Status::Affected))
                .filter(|_| !not_affected),
            supplier: statement
                .document
                .author
                .as_deref()
                .filter(|author| *author != document_author),
            // With no time it was the oldest, and it must not inherit the new document's.
            timestamp: statement.timestamp.unwrap_or(Timestamp::UNIX_EPOCH),
        })
    }
}

/// A document whose id is a hash of its statements. Of statements that are the same, the last is kept.
pub(crate) fn write(header: &Header, statements: &[StatementOut]) -> Result<String> {
    let mut seen = Set::default();
    let mut statements: Vec<&StatementOut> = statements
        .iter()
        .rev()
        .filter(|statement| seen.insert(*statement))
        .collect();
    statements.reverse();
    let id = format!(
        "https://openvex.dev/docs/public/vex-{}",
        blake3::hash(&json::compact(&statements)?)
    );
    let Header { author, timestamp } = *header;
    json::pretty(&DocumentOut {
        context: CONTEXT,
        id,
        author,
        timestamp,
        version: 1,
        tooling: "vexary",
        statements,
    })
}

/// Adds statements to a document and keeps all else in it. Earlier statements keep their times.
pub(crate) fn append(json: &Json, now: Timestamp, added: &[StatementOut]) -> Result<String> {
    #[derive(serde::Deserialize)]
    struct Versioned {
        version: Option<Integer>,
    }
    let version = json
        .parse::<Versioned>()?
        .version
        .map_or(1, |version| version.0);
    let mut document: Value = json.parse()?;
    let inherited = ["timestamp", "last_updated"]
        .iter()
        .find_map(|key| document.get(key).filter(|time| is_given(time)).cloned());
    let mut statements = document
        .get_mut("statements")
        .and_then(Value::as_array_mut)
        .map(std::mem::take)
        .unwrap_or_default();
    for statement in statements
        .iter_mut()
        .filter(|statement| statement.is_object())
    {
        upgrade(statement);
        if !is_given(&statement["timestamp"]) && !is_given(&statement["last_updated"]) {
            statement["timestamp"] = inherited.clone().unwrap_or(json!(Timestamp::UNIX_EPOCH));
        }
    }
    for statement in added {
        statements.push(serde_json::to_value(statement).map_err(Error::new)?);
    }
    document["@context"] = json!(CONTEXT);
    document["version"] = json!(
        version
            .checked_add(1)
            .ok_or_else(|| error!("the document's version cannot be raised"))?
    );
    document["timestamp"] = inherited.unwrap_or(json!(now));
    document["last_updated"] = json!(now);
    document["statements"] = Value::Array(statements);
    json::pretty(&document)
}

fn is_given(time: &Value) -> bool {
    time.as_str().is_some_and(|time| !time.is_empty())
}

/// Rewrites a 0.0.1 statement in 0.2.0's shape.
fn upgrade(statement: &mut Value) {
    let as_object = |value: &mut Value, key: &str| {
        if value.is_string() {
            *value = json!({ key: value.take() });
        }
    };
    let mut old_field = |key: &str| {
        statement
            .as_object_mut()
            .and_then(|fields| fields.shift_remove(key))
    };
    let (mut subcomponents, description) = (
        old_field("subcomponents").unwrap_or_default(),
        old_field("vuln_description"),
    );
    subcomponents
        .as_array_mut()
        .into_iter()
        .flatten()
        .for_each(|subcomponent| as_object(subcomponent, "@id"));
    as_object(&mut statement["vulnerability"], "name");
    if let Some((fields, description)) = statement["vulnerability"].as_object_mut().zip(description)
    {
        fields.entry("description").or_insert(description);
    }
    let is_listed = |list: &Value| list.as_array().is_some_and(|list| !list.is_empty());
    for product in statement
        .get_mut("products")
        .and_then(Value::as_array_mut)
        .into_iter()
        .flatten()
    {
        as_object(product, "@id");
        if product.is_object()
            && is_listed(&subcomponents)
            && !product.get("subcomponents").is_some_and(is_listed)
        {
            product["subcomponents"] = subcomponents.clone();
        }
    }
}
