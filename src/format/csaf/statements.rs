//! Makes VEX statements from each vulnerability's product statuses, flags, threats and
//! remediations.

use std::sync::Arc;

use jiff::Timestamp;

use super::distro::{DistroProducts, DistroStatuses};
use super::document::{Csaf, Listed, Tracking, Vulnerability};
use super::own::is_own_document;
use super::product_tree::{Products, Target};
use super::remarks::Remarks;
use crate::ecosystem::{Distro, ECOSYSTEMS};
use crate::error::{Error, Result, error};
use crate::model::{Claim, Document, Identity, Selector, Statement, Status, VexDocument, id};
use crate::parse::json::Json;
use crate::parse::text::first_sentence;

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
    let publisher = metadata.publisher.unwrap_or_default();
    let namespace = publisher.namespace.unwrap_or_default();
    let vendor = ECOSYSTEMS
        .iter()
        .find(|known| known.is_csaf_publisher(&namespace));

    let mut products = Products::new(&tree);
    products.matches_cpes = vendor.is_none();

    let document = Document {
        author: publisher.name,
        advisory_title: vendor.map(|_| title(metadata.title, &csaf.vulnerabilities)),
        ..document
    };
    let mut reader = Reader {
        products,
        distro_products: DistroProducts::default(),
        vendor: vendor.and_then(|vendor| vendor.distro.as_ref()),
        overall_rating: metadata
            .aggregate_severity
            .and_then(|severity| severity.text),
        document: Arc::new(document),
        has_dated_remarks: metadata.tracking.as_ref().is_some_and(is_own_document),
        timestamp: metadata.tracking.and_then(release_date),
        position: 0,
        output: VexDocument::default(),
    };

    for vulnerability in csaf.vulnerabilities.iter() {
        reader.add_vulnerability(vulnerability)?;
    }
    Ok(reader.output)
}

/// SUSE's titles only repeat the CVE, and its first note describes it.
fn title(of_document: Option<String>, vulnerabilities: &[Vulnerability]) -> String {
    let [only] = vulnerabilities else {
        return of_document.unwrap_or_default();
    };

    match only.title.as_ref().filter(|title| !id::is_cve(title)) {
        Some(title) => title.clone(),
        None => {
            let description = only.notes.iter().find_map(|note| note.text.as_deref());
            description
                .map(first_sentence)
                .or(of_document)
                .unwrap_or_default()
        }
    }
}

fn release_date(tracking: Tracking) -> Option<Timestamp> {
    let current = tracking.current_release_date.0;
    current.or(tracking.initial_release_date.0)
}

struct Reader<'a> {
    products: Products<'a>,
    distro_products: DistroProducts<'a>,
    /// The distribution that published the document, if one did.
    vendor: Option<&'static Distro>,
    overall_rating: Option<String>,
    document: Arc<Document>,
    timestamp: Option<Timestamp>,
    /// Whether the date of a product's remarks is that of its status.
    has_dated_remarks: bool,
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
            let mut listed = product_ids(vulnerability, key, &ids)?;
            if key == "fixed" && self.vendor.is_some_and(|vendor| vendor.recommends_fixes) {
                listed.extend(product_ids(vulnerability, "recommended", &ids)?);
            }

            self.add_status(&ids, status, &listed, &remarks);
            self.position += 1;
        }
        Ok(())
    }

    fn add_status(
        &mut self,
        ids: &Arc<[String]>,
        status: Status,
        listed: &[&'a str],
        remarks: &Remarks,
    ) {
        let mut in_distros = DistroStatuses::default();

        for &product_id in listed {
            // A vulnerability with no id matches no finding, whatever the product.
            match self
                .distro_products
                .package(product_id, &self.products)
                .filter(|_| !ids.is_empty())
            {
                Some(package) => in_distros.add(package, product_id),
                None => self.add_product(ids, product_id, status, remarks),
            }
        }

        for (package, product_id) in in_distros.into_packages() {
            let claim = match self.vendor {
                Some(_) => remarks.vendor_claim(product_id, status, self.overall_rating.as_deref()),
                None => remarks.claim(product_id, status),
            };
            let product = Selector::from(Identity::Distro(Box::new(package)));
            self.push(
                ids,
                Target {
                    product: Arc::new(product),
                    subcomponent: None,
                },
                Arc::new(claim),
                self.time_of(product_id, remarks),
            );
        }
    }

    fn add_product(
        &mut self,
        ids: &Arc<[String]>,
        product_id: &'a str,
        status: Status,
        remarks: &Remarks,
    ) {
        let targets = self.products.targets(product_id, status);

        // Most of a distribution's statuses are on its layered products, which no input names.
        if (targets.is_empty() || ids.is_empty()) && self.vendor.is_none() {
            let name = self.products.name(product_id);
            self.output.unmatchable.push(name.to_owned());
        }
        if targets.is_empty() || ids.is_empty() {
            return;
        }

        let claim = Arc::new(remarks.claim(product_id, status));
        let timestamp = self.time_of(product_id, remarks);
        for target in targets {
            self.push(ids, target, claim.clone(), timestamp);
        }
    }

    fn time_of(&self, product_id: &str, remarks: &Remarks) -> Option<Timestamp> {
        if self.has_dated_remarks {
            remarks.date(product_id).or(self.timestamp)
        } else {
            self.timestamp
        }
    }

    fn push(
        &mut self,
        ids: &Arc<[String]>,
        target: Target,
        claim: Arc<Claim>,
        timestamp: Option<Timestamp>,
    ) {
        self.output.statements.push(Statement {
            vulnerability: ids.clone(),
            product: target.product,
            subcomponent: target.subcomponent,
            claim,
            timestamp,
            document: self.document.clone(),
            position: self.position,
        });
    }
}

/// The CVE, then the other ids.
fn ids_of(vulnerability: &Vulnerability) -> Arc<[String]> {
    // A bare number, such as Red Hat's bug id, means nothing outside its tracker.
    let is_alias = |text: &&String| vulnerability.cve.is_none() || text.parse::<u64>().is_err();
    let other_ids = vulnerability.ids.iter().map(|id| &id.text).filter(is_alias);
    let ids = vulnerability.cve.iter().chain(other_ids);
    id::distinct(ids.map(String::as_str)).into()
}

/// The ids under one key of `product_status`. `ids` name the vulnerability in an error.
fn product_ids<'a>(
    vulnerability: &'a Vulnerability,
    key: &str,
    ids: &[String],
) -> Result<Vec<&'a str>> {
    let statuses = vulnerability.product_status.as_ref();

    let listed = match statuses.and_then(|statuses| statuses.get(key)) {
        None => return Ok(Vec::new()),
        Some(Listed(listed)) => listed.as_ref().ok_or_else(|| not_a_list(key, ids))?,
    };
    Ok(listed.iter().map(|product_id| &**product_id).collect())
}

fn not_a_list(key: &str, ids: &[String]) -> Error {
    let ids = ids.join(", ");
    error!("`product_status.{key}` of {ids} is not a list of product ids")
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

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
