//! Makes VEX statements from each vulnerability's product statuses, flags, threats and
//! remediations.

use std::sync::Arc;

use jiff::Timestamp;
use serde_json::Value;

use super::document::{Csaf, Remark, Tracking, Vulnerability};
use super::product_tree::Products;
use crate::collections::Map;
use crate::error::{Error, Result, error};
use crate::model::{Claim, Document, Justification, Statement, Status, VexDocument, id};
use crate::parse::json::Json;
use crate::parse::same_keyword;

/// Each key of `product_status`, and what it means. `recommended` and `unknown` are left out, since
/// they say nothing of whether a product is affected.
///
/// Open statuses come last, so that they win where a document contradicts itself.
pub(crate) const STATUSES: [(&str, Status); 7] = [
    ("first_fixed", Status::Fixed),
    ("fixed", Status::Fixed),
    ("known_not_affected", Status::NotAffected),
    ("under_investigation", Status::UnderInvestigation),
    ("first_affected", Status::Affected),
    ("known_affected", Status::Affected),
    ("last_affected", Status::Affected),
];

pub(crate) fn read(json: &Json, document: Document) -> Result<VexDocument> {
    let csaf: Csaf = json.parse()?;
    let metadata = csaf.document;
    if !metadata.csaf_version.starts_with("2.") {
        let error = error!("CSAF {} is not read", metadata.csaf_version);
        return Err(error.hint("use CSAF 2.0 or 2.1"));
    }

    let tree = csaf.product_tree.unwrap_or_default();
    let author = metadata.publisher.and_then(|publisher| publisher.name);
    let mut reader = Reader {
        products: Products::new(&tree),
        document: Arc::new(Document { author, ..document }),
        timestamp: metadata.tracking.and_then(release_date),
        position: 0,
        output: VexDocument::default(),
    };

    for vulnerability in csaf.vulnerabilities.iter() {
        reader.add_vulnerability(vulnerability)?;
    }
    Ok(reader.output)
}

fn release_date(tracking: Tracking) -> Option<Timestamp> {
    let current = tracking.current_release_date.0;
    current.or(tracking.initial_release_date.0)
}

struct Reader<'a> {
    products: Products<'a>,
    document: Arc<Document>,
    timestamp: Option<Timestamp>,
    /// Each status of each vulnerability counts as one written statement, whether it is used or
    /// not.
    position: u32,
    output: VexDocument,
}

impl<'a> Reader<'a> {
    fn add_vulnerability(&mut self, vulnerability: &'a Vulnerability) -> Result<()> {
        let ids = ids_of(vulnerability);
        let remarks = Remarks::new(vulnerability, &self.products);

        for (key, status) in STATUSES {
            let listed = listed_under(vulnerability, key).ok_or_else(|| not_a_list(key, &ids))?;

            for product_id in listed {
                let product_id = product_id.as_str().ok_or_else(|| not_a_list(key, &ids))?;
                self.add_product(&ids, product_id, remarks.claim(product_id, status));
            }
            self.position += 1;
        }
        Ok(())
    }

    fn add_product(&mut self, ids: &Arc<[String]>, product_id: &'a str, claim: Claim) {
        let targets = self.products.targets(product_id, claim.status);

        // A vulnerability with no id matches no finding, whatever the product.
        if targets.is_empty() || ids.is_empty() {
            let name = self.products.name(product_id);
            self.output.unmatchable.push(name.to_owned());
            return;
        }

        let claim = Arc::new(claim);
        for target in targets {
            self.output.statements.push(Statement {
                vulnerability: ids.clone(),
                product: target.product,
                subcomponent: target.subcomponent,
                claim: claim.clone(),
                timestamp: self.timestamp,
                document: self.document.clone(),
                position: self.position,
            });
        }
    }
}

/// The CVE, then the other ids.
fn ids_of(vulnerability: &Vulnerability) -> Arc<[String]> {
    let other_ids = vulnerability.ids.iter().map(|id| &id.text);
    let ids = vulnerability.cve.iter().chain(other_ids);
    id::distinct(ids.map(String::as_str)).into()
}

/// The items under one key of `product_status`, or `None` if what is there is not a list.
fn listed_under<'a>(vulnerability: &'a Vulnerability, key: &str) -> Option<&'a [Value]> {
    let statuses = vulnerability.product_status.as_ref();

    match statuses.and_then(|statuses| statuses.get(key)) {
        None | Some(Value::Null) => Some(&[]),
        Some(Value::Array(items)) => Some(items),
        Some(_) => None,
    }
}

fn not_a_list(key: &str, ids: &[String]) -> Error {
    let ids = ids.join(", ");
    error!("`product_status.{key}` of {ids} is not a list of product ids")
}

/// For each product id, the first remark of each kind that one vulnerability makes about it.
struct Remarks<'a> {
    flags: Map<&'a str, &'a Remark>,
    impacts: Map<&'a str, &'a Remark>,
    remediations: Map<&'a str, &'a Remark>,
}

impl<'a> Remarks<'a> {
    fn new(vulnerability: &'a Vulnerability, products: &Products<'a>) -> Self {
        let threats = vulnerability.threats.iter();

        Self {
            flags: by_product(vulnerability.flags.iter(), products),
            impacts: by_product(threats.filter(|threat| is_impact(threat)), products),
            remediations: by_product(vulnerability.remediations.iter(), products),
        }
    }

    fn claim(&self, product_id: &str, status: Status) -> Claim {
        let flag = self.flags.get(product_id);
        let impact = self.impacts.get(product_id);
        let remediation = self.remediations.get(product_id);

        Claim {
            review_by: None,
            status,
            justification: flag.and_then(|flag| justification(flag)),
            impact: impact.and_then(|threat| threat.details.clone()),
            action: remediation.and_then(|remediation| action(remediation)),
        }
    }
}

fn by_product<'a>(
    remarks: impl Iterator<Item = &'a Remark>,
    products: &Products<'a>,
) -> Map<&'a str, &'a Remark> {
    let mut first_remarks = Map::default();

    for remark in remarks {
        let groups = remark.group_ids.iter();
        let group_members = groups.flat_map(|group_id| products.members(group_id));

        for product_id in remark.product_ids.iter().chain(group_members) {
            first_remarks.entry(product_id.as_str()).or_insert(remark);
        }
    }

    first_remarks
}

/// CSAF's VEX profile puts the impact statement in a threat of the category `impact`.
fn is_impact(threat: &Remark) -> bool {
    let category = threat.category.as_deref();
    category.is_some_and(|category| same_keyword(category, "impact"))
}

fn justification(flag: &Remark) -> Option<Justification> {
    Justification::from_word(flag.label.as_deref()?).ok()
}

/// With no details, a category such as `no_fix_planned` still tells the user something.
fn action(remediation: &Remark) -> Option<String> {
    let details = remediation.details.as_ref();
    details.or(remediation.category.as_ref()).cloned()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn read_csaf(product_tree: &Value, mut vulnerability: Value) -> Result<VexDocument> {
        vulnerability["cve"] = json!("CVE-2026-1");
        let csaf = json!({
            "document": { "csaf_version": "2.0" },
            "product_tree": product_tree,
            "vulnerabilities": [vulnerability],
        });
        read(&Json::new(&csaf.to_string())?, Document::default())
    }

    /// Reads a document that gives the product `id` one status.
    fn read_status(product_tree: &Value, key: &str, id: &str) -> VexDocument {
        read_csaf(product_tree, json!({ "product_status": { key: [id] } })).unwrap()
    }

    fn product(id: &str) -> Value {
        let helper = json!({ "purl": format!("pkg:npm/{id}") });
        json!({ "product_id": id, "product_identification_helper": helper })
    }

    fn relationship(id: &str, inner: &str, outer: &str) -> Value {
        json!({
            "full_product_name": { "product_id": id },
            "product_reference": inner,
            "relates_to_product_reference": outer,
        })
    }

    #[test]
    fn only_an_open_status_may_drop_the_middle_of_three_products() {
        let tree = json!({
            "full_product_names": [product("a"), product("b"), product("c")],
            "relationships": [relationship("ab", "a", "b"), relationship("abc", "ab", "c")],
        });

        let open = &read_status(&tree, "known_affected", "abc").statements[0];
        assert_eq!(open.product.to_string(), "pkg:npm/c");
        assert_eq!(open.subcomponent.as_ref().unwrap().to_string(), "pkg:npm/a");

        assert_eq!(read_status(&tree, "fixed", "abc").unmatchable, ["abc"]);
    }

    #[test]
    fn relationships_in_a_circle_match_nothing() {
        let tree = json!({ "relationships": [relationship("a", "a", "b")] });
        assert_eq!(read_status(&tree, "known_affected", "a").unmatchable, ["a"]);
    }

    #[test]
    fn only_an_open_status_may_drop_a_patch_level() {
        let tree = json!({
            "branches": [{ "category": "patch_level", "name": "p1", "product": product("a") }],
        });

        assert_eq!(
            read_status(&tree, "known_affected", "a").statements.len(),
            1
        );
        assert_eq!(read_status(&tree, "fixed", "a").unmatchable, ["a"]);
    }

    #[test]
    fn the_first_remark_on_a_product_or_its_group_counts() {
        let tree = json!({
            "full_product_names": [product("a")],
            "product_groups": [{ "group_id": "g", "product_ids": ["a"] }],
        });
        let vulnerability = json!({
            "product_status": { "known_affected": ["a"] },
            "remediations": [
                { "category": "no_fix_planned", "group_ids": ["g"] },
                { "details": "Upgrade.", "product_ids": ["a"] },
            ],
        });

        let statement = &read_csaf(&tree, vulnerability).unwrap().statements[0];
        assert_eq!(statement.claim.action.as_deref(), Some("no_fix_planned"));
    }

    #[test]
    fn a_status_must_be_a_list_of_ids() {
        for listed in [json!("a"), json!([1])] {
            let vulnerability = json!({ "product_status": { "fixed": listed } });
            assert_eq!(
                read_csaf(&Value::Null, vulnerability)
                    .unwrap_err()
                    .to_string(),
                "`product_status.fixed` of CVE-2026-1 is not a list of product ids"
            );
        }
    }
}
