//! Writes statements as CSAF 2.0, in its VEX profile.
//!
//! `entries` sorts the statements into the document's vulnerabilities, `product_tree` gives each
//! product an id, `helper` says how a product is recognised, and `vulnerability` writes each
//! entry's statuses. This file has the document around them.

mod entries;
mod helper;
mod product_tree;
mod vulnerability;

use jiff::Timestamp;
use serde::Serialize;
use serde_json::{Value, json};

pub(crate) use self::entries::Entry;
use self::product_tree::ProductTree;
use super::selection::{Audience, Loss, LossReason, Selection};
use crate::collections::Map;
use crate::error::Result;
use crate::format::csaf::GENERATOR;
use crate::model::Statement;
use crate::parse::json;

/// Stands in for a publisher's namespace. No one can own a host under `.invalid`.
const NO_NAMESPACE: &str = "https://publisher.invalid";

#[derive(Serialize)]
pub(crate) struct Publisher<'a> {
    category: &'static str,
    name: &'a str,
    namespace: &'a str,
}

impl<'a> Publisher<'a> {
    /// Whoever gives a `namespace`, which is a URL of their own, speaks as a vendor.
    pub fn new(name: &'a str, namespace: Option<&'a str>) -> Self {
        Self {
            category: namespace.map_or("other", |_| "vendor"),
            name: Some(name.trim())
                .filter(|name| !name.is_empty())
                .unwrap_or("Unknown Author"),
            namespace: namespace.unwrap_or(NO_NAMESPACE),
        }
    }
}

/// What a document says of itself.
pub(crate) struct Header<'a> {
    pub publisher: &'a Publisher<'a>,
    pub title: &'a str,
    /// When each revision was released, oldest first. There is at least one.
    pub revisions: &'a [Timestamp],
    /// With none, the document is not for the public, and its id is a hash of its content.
    pub publication: Option<Publication<'a>>,
}

pub(crate) struct Publication<'a> {
    pub id: &'a str,
    pub url: &'a str,
}

/// A sentence on each vulnerability, by its id.
pub(crate) type Summaries<'a> = Map<&'a str, &'a str>;

/// What CSAF can say of some statements.
pub(crate) struct Content<'a> {
    pub entries: Vec<Entry<'a>>,
    pub losses: Vec<Loss<'a>>,
}

pub(crate) fn select(
    statements: Vec<&Statement>,
    audience: Audience,
    now: Timestamp,
) -> Content<'_> {
    let can_name = |statement: &Statement| {
        let subcomponent = statement.subcomponent.as_deref();
        helper::can_name(&statement.product) && subcomponent.is_none_or(helper::can_name)
    };
    let mut selection = Selection::new(statements, can_name, audience, now);

    let entries = entries::group(&selection.statements);
    for entry in &entries {
        for &statement in &entry.statements {
            let given = statement.claim.justification;
            if given.is_some_and(|given| given != given.in_openvex()) {
                selection.note(statement, LossReason::Justification);
            }
            if entry.lacks_an_alias_of(statement) {
                selection.note(statement, LossReason::Alias);
            }
        }
    }

    Content {
        entries,
        losses: selection.losses,
    }
}

pub(crate) fn write(header: &Header, entries: &[Entry], summaries: &Summaries) -> Result<String> {
    let released = header.revisions.last().copied();
    let mut products = ProductTree::default();
    let mut vulnerabilities = Vec::new();
    for entry in entries {
        let summary = summaries.get(entry.name()).copied();
        vulnerabilities.push(vulnerability::write(
            entry,
            summary,
            released,
            &mut products,
        ));
    }
    let product_tree = products.into_json();

    let id = match &header.publication {
        Some(publication) => publication.id.to_owned(),
        None => {
            let content = json::compact(&(released, &product_tree, &vulnerabilities))?;
            format!("VEX-{}", &blake3::hash(&content).to_hex()[..24])
        }
    };

    let mut csaf = json!({ "document": metadata(header, &id) });
    if entries.is_empty() {
        // The VEX profile needs a vulnerability, and the base profile does not.
        csaf["document"]["category"] = json!("csaf_base");
    } else {
        csaf["product_tree"] = product_tree;
        csaf["vulnerabilities"] = Value::Array(vulnerabilities);
    }
    json::pretty(&csaf)
}

fn metadata(header: &Header, id: &str) -> Value {
    let mut metadata = json!({
        "category": "csaf_vex",
        "csaf_version": "2.0",
        "title": header.title,
        "publisher": header.publisher,
        "tracking": tracking(id, header.revisions),
    });

    if let Some(Publication { url, .. }) = header.publication {
        metadata["distribution"] = json!({ "tlp": { "label": "WHITE" } });
        metadata["references"] =
            json!([{ "category": "self", "summary": "Canonical URL", "url": url }]);
    }
    metadata
}

fn tracking(id: &str, revisions: &[Timestamp]) -> Value {
    let mut history = Vec::new();
    for (number, date) in (1_u64..).zip(revisions) {
        let summary = if number == 1 { "Issued." } else { "Updated." };
        history.push(json!({ "number": number.to_string(), "date": date, "summary": summary }));
    }

    json!({
        "id": id,
        "status": "final",
        "version": revisions.len().to_string(),
        "initial_release_date": revisions.first(),
        "current_release_date": revisions.last(),
        "revision_history": history,
        "generator": { "engine": { "name": GENERATOR } },
    })
}
