//! Writes statements as a CycloneDX 1.6 document, with one entry of `vulnerabilities` for each.
//!
//! A BOM either describes one product, and then all that it says is said within that product, or
//! describes none, and then it cannot say "this component in that product". So the statements on
//! other products than its root are left out.

use jiff::Timestamp;
use serde_json::{Value, json};

use super::selection::{Audience, LossReason, Selection};
use super::wording;
use crate::collections::{Map, Set};
use crate::error::Result;
use crate::format::openvex::{Header, purl_with_range};
use crate::model::{Claim, Identity, PackageKey, Purl, Selector, Statement, Status, id};
use crate::parse::json;

const ROOT_REF: &str = "vexary-root";

/// The product of the newest statement that needs one, since it has a subcomponent.
pub(crate) fn default_root(statements: &[Statement]) -> Option<Purl> {
    let needs_root = statements
        .iter()
        .filter(|statement| statement.subcomponent.is_some() && is_exact(&statement.product));

    let roots = needs_root.filter_map(|one| Some((one.timestamp, purl_with_range(&one.product)?)));
    roots.max_by_key(|(time, _)| *time).map(|(_, root)| root)
}

pub(crate) fn select<'a>(
    statements: Vec<&'a Statement>,
    root: Option<&Purl>,
    now: Timestamp,
) -> Selection<'a> {
    let can_name = |statement: &Statement| match root {
        Some(root) => can_name_within(root, statement),
        None => statement.subcomponent.is_none() && can_name(&statement.product),
    };

    let mut selection = Selection::new(statements, can_name, Audience::User, now);
    for statement in selection.statements.clone() {
        let given = statement.claim.justification;
        if given.is_some_and(|given| given != given.in_cyclonedx()) {
            selection.note(statement, LossReason::Justification);
        }
    }
    selection
}

/// A statement on every version of the root is narrowed to the root's own.
fn can_name_within(root: &Purl, statement: &Statement) -> bool {
    let product = &*statement.product;
    let subcomponent = statement.subcomponent.as_deref();

    is_exact(product)
        && (is_root(root, product) || product.covers(&root.clone().into()))
        && subcomponent.is_none_or(|listed| can_name(listed) && !is_bom_link(listed))
}

pub(crate) fn is_root(root: &Purl, product: &Selector) -> bool {
    purl_with_range(product).as_ref() == Some(root)
}

fn is_exact(selector: &Selector) -> bool {
    selector.copy_ref.is_none() && !selector.is_conditional()
}

/// A BOM-Link speaks for the BOM that it names, and so escapes this one's root.
fn is_bom_link(selector: &Selector) -> bool {
    matches!(selector.identity, Identity::Reference { bom: Some(_), .. })
}

fn can_name(selector: &Selector) -> bool {
    match &selector.identity {
        // It would be read back as a purl, which names more.
        Identity::Reference { id, bom: None } if Purl::has_scheme(id) || id == ROOT_REF => false,
        Identity::Hash(digest) => hash_algorithm(digest).is_some(),
        _ => is_exact(selector),
    }
}

/// A selector keeps only the digest, so the algorithm is told by its length in hex digits.
fn hash_algorithm(digest: &str) -> Option<&'static str> {
    match digest.len() {
        32 => Some("MD5"),
        40 => Some("SHA-1"),
        64 => Some("SHA-256"),
        96 => Some("SHA-384"),
        128 => Some("SHA-512"),
        _ => None,
    }
}

/// `statements` are those that [`select`] chose for this root.
pub(crate) fn write(
    header: &Header,
    root: Option<&Purl>,
    statements: &[&Statement],
) -> Result<String> {
    let mut metadata = json!({
        "timestamp": header.timestamp,
        "tools": tools(),
        "authors": [{ "name": header.author }],
    });
    let mut components = Components::default();
    if let Some(root) = root {
        metadata["component"] = component(ROOT_REF, "application", root);
        components.packages.insert((root.key(), root.version()));
    }

    let mut vulnerabilities = Vec::new();
    for statement in statements {
        let target = match (&statement.subcomponent, root) {
            (Some(subcomponent), _) => components.target(subcomponent, statement.status()),
            (None, Some(_)) => json!({ "ref": ROOT_REF }),
            (None, None) => components.target(&statement.product, statement.status()),
        };
        vulnerabilities.push(vulnerability(statement, target));
    }

    json::pretty(&json!({
        "bomFormat": "CycloneDX",
        "specVersion": "1.6",
        "version": 1,
        "metadata": metadata,
        "components": components.list,
        "vulnerabilities": vulnerabilities,
    }))
}

/// The `tools` of a document's metadata.
pub(crate) fn tools() -> Value {
    let tool = json!({
        "type": "application",
        "name": "vexary",
        "version": env!("CARGO_PKG_VERSION"),
    });
    json!({ "components": [tool] })
}

pub(crate) fn component(bom_ref: &str, component_type: &str, purl: &Purl) -> Value {
    let mut component = json!({
        "bom-ref": bom_ref,
        "type": component_type,
        "name": purl.label(),
        "purl": purl,
    });
    if let Some(version) = purl.version() {
        component["version"] = json!(version);
    }
    component
}

/// The components that statements are about, each listed once.
#[derive(Default)]
struct Components<'a> {
    list: Vec<Value>,
    bom_refs: Map<&'a Identity, String>,
    packages: Set<(&'a PackageKey, Option<&'a str>)>,
}

impl<'a> Components<'a> {
    /// An entry of `affects`.
    fn target(&mut self, selector: &'a Selector, status: Status) -> Value {
        let identity = &selector.identity;
        if !self.bom_refs.contains_key(identity) {
            let bom_ref = self.add(identity);
            self.bom_refs.insert(identity, bom_ref);
        }

        let mut target = json!({ "ref": self.bom_refs[identity] });
        if let Some(range) = selector.vers() {
            let status = match status {
                Status::Fixed | Status::NotAffected => "unaffected",
                Status::Affected => "affected",
                Status::UnderInvestigation | Status::Untriaged => "unknown",
            };
            target["versions"] = json!([{ "range": range, "status": status }]);
        }
        target
    }

    /// Lists a component, and gives what a target calls it.
    fn add(&mut self, identity: &'a Identity) -> String {
        match identity {
            Identity::Purl(purl) => {
                // Two components of one package and version would be read as copies that only a
                // bom-ref tells apart. So the second is not listed, and its purl stands for it.
                if self.packages.insert((purl.key(), purl.version())) {
                    self.list.push(component(purl.as_str(), "library", purl));
                }
                purl.to_string()
            }
            Identity::Hash(digest) => {
                let bom_ref = format!("hash-{digest}");
                let mut component = named_by_bom_ref(&bom_ref);
                component["hashes"] = json!([{ "alg": hash_algorithm(digest), "content": digest }]);
                self.list.push(component);
                bom_ref
            }
            Identity::Reference { id, bom: None } => {
                self.list.push(named_by_bom_ref(id));
                id.clone()
            }
            _ => Selector::from(identity.clone()).to_string(),
        }
    }
}

fn named_by_bom_ref(bom_ref: &str) -> Value {
    json!({ "bom-ref": bom_ref, "type": "library", "name": bom_ref })
}

fn vulnerability(statement: &Statement, target: Value) -> Value {
    let mut entry = json!({ "id": statement.name() });
    if statement.vulnerability.len() > 1 {
        entry["references"] = references(statement.vulnerability.iter().skip(1));
    }
    if let Some(action) = wording::action(&statement.claim) {
        entry["recommendation"] = json!(action);
    }

    let mut analysis = analysis(&statement.claim);
    if let Some(detail) = wording::explanation(&statement.claim) {
        analysis["detail"] = json!(detail);
    }
    // A statement with no time counts as the oldest, so it must not inherit the document's.
    analysis["lastUpdated"] = json!(statement.timestamp.unwrap_or(Timestamp::UNIX_EPOCH));

    entry["analysis"] = analysis;
    entry["affects"] = json!([target]);
    entry
}

/// A vulnerability's `references`.
pub(crate) fn references<'a>(aliases: impl Iterator<Item = &'a String>) -> Value {
    aliases
        .map(|alias| json!({ "id": alias, "source": { "name": id::database(alias) } }))
        .collect()
}

/// An analysis with its state and justification.
pub(crate) fn analysis(claim: &Claim) -> Value {
    let state = match claim.status {
        Status::Fixed => "resolved",
        Status::NotAffected => "not_affected",
        Status::Affected => "exploitable",
        Status::UnderInvestigation | Status::Untriaged => "in_triage",
    };
    let mut analysis = json!({ "state": state });

    if claim.status == Status::NotAffected
        && let Some(justification) = claim.justification
    {
        analysis["justification"] = json!(justification.in_cyclonedx());
    }
    analysis
}
