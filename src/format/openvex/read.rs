//! Makes the model's statements from an OpenVEX document: one for each pair of a product and a
//! subcomponent that a written statement lists.

use std::sync::Arc;

use jiff::Timestamp;
use jiff::civil::Date;

use super::document::{ObjectOrString, Product, RawDocument, RawStatement, VulnerabilityNames};
use super::products::Resolver;
use super::vendors;
use crate::collections::Map;
use crate::error::{Result, fail};
use crate::model::{Claim, Document, Justification, Selector, Statement, Status, VexDocument, id};
use crate::parse::Str;
use crate::parse::json::Json;

/// 0.0.1 pairs every product with every subcomponent, so a small file could ask for billions of
/// statements. A document may give this many, or one for each of its bytes if that is more.
const STATEMENTS_ALWAYS_ALLOWED: usize = 1_000_000;

pub(crate) fn read(json: &Json, document: Document) -> Result<VexDocument> {
    let raw: RawDocument = json.parse()?;

    let author = raw.author;
    let mut reader = Reader {
        document: Arc::new(Document { author, ..document }),
        document_time: raw.timestamp.0.or(raw.last_updated.0),
        max_statements: json.text().len().max(STATEMENTS_ALWAYS_ALLOWED),
        statements: Vec::with_capacity(raw.statements.len()),
        ..Reader::default()
    };
    for (position, statement) in raw.statements.0.into_iter().enumerate() {
        reader.add_statement(statement, position as u32)?;
    }

    Ok(VexDocument {
        statements: reader.statements,
        unmatchable: reader.resolver.unmatchable,
        enveloped: false,
    })
}

#[derive(Default)]
struct Reader<'a> {
    document: Arc<Document>,
    /// The time of a statement that has none of its own.
    document_time: Option<Timestamp>,
    max_statements: usize,
    statements: Vec<Statement>,
    resolver: Resolver<'a>,

    // A large document repeats these thousands of times, so its statements share them.
    vulnerabilities: Map<VulnerabilityNames<'a>, Arc<[String]>>,
    claims: Map<RawClaim<'a>, Arc<Claim>>,

    // The selectors of the current product. They are kept here to be allocated only once.
    products: Vec<Arc<Selector>>,
    subcomponents: Vec<Arc<Selector>>,
}

/// What all the statements that are made from one written statement have in common.
struct Template {
    vulnerability: Arc<[String]>,
    claim: Arc<Claim>,
    timestamp: Option<Timestamp>,
    document: Arc<Document>,
    position: u32,
}

impl<'a> Reader<'a> {
    fn add_statement(&mut self, raw: RawStatement<'a>, position: u32) -> Result<()> {
        let template = Template {
            timestamp: own_time(&raw).or(self.document_time),
            vulnerability: self.share_vulnerability(raw.vulnerability),
            claim: self.share_claim(RawClaim {
                review_by: raw.status_notes.as_deref().and_then(review_date),
                status: raw.status,
                justification: raw.justification,
                impact: raw.impact_statement.or(raw.status_notes),
                action: raw.action_statement,
            }),
            document: self.document.clone(),
            position,
        };

        if raw.products.is_empty() {
            let ids = template.vulnerability.join(", ");
            let description = format!("a statement on {ids} with no product");
            self.resolver.unmatchable.push(description);
        }

        let first_statement = self.statements.len();
        for ObjectOrString(product) in raw.products.iter() {
            if product.subcomponents.is_empty() {
                self.add_product(product, &raw.subcomponents, &template)?;
            } else {
                self.add_product(product, &product.subcomponents, &template)?;
            }
        }

        vendors::apply_habits(&mut self.statements[first_statement..]);
        Ok(())
    }

    fn add_product(
        &mut self,
        product: &Product<'a>,
        subcomponents: &[ObjectOrString<Product<'a>>],
        template: &Template,
    ) -> Result<()> {
        self.resolve(product, subcomponents, template.claim.status);

        let total = self.statements.len() + self.products.len() * self.subcomponents.len();
        if total > self.max_statements {
            fail!("its products and subcomponents multiply to over {total} statements");
        }

        for product in &self.products {
            // If subcomponents are listed and none can be matched, the statement says nothing. It
            // does not widen to the whole product.
            if subcomponents.is_empty() {
                self.statements.push(template.about(product, None));
            }
            for subcomponent in &self.subcomponents {
                let statement = template.about(product, Some(subcomponent));
                self.statements.push(statement);
            }
        }
        Ok(())
    }

    /// Fills `self.products` and `self.subcomponents`.
    fn resolve(
        &mut self,
        product: &Product<'a>,
        subcomponents: &[ObjectOrString<Product<'a>>],
        status: Status,
    ) {
        let resolver = &mut self.resolver;

        self.products.clear();
        resolver.resolve(product, status, &mut self.products);

        self.subcomponents.clear();
        for ObjectOrString(subcomponent) in subcomponents {
            resolver.resolve(subcomponent, status, &mut self.subcomponents);
        }
    }

    fn share_vulnerability(&mut self, names: VulnerabilityNames<'a>) -> Arc<[String]> {
        let entry = self.vulnerabilities.entry(names);
        entry.or_insert_with_key(distinct_ids).clone()
    }

    fn share_claim(&mut self, claim: RawClaim<'a>) -> Arc<Claim> {
        let entry = self.claims.entry(claim);
        entry.or_insert_with_key(RawClaim::to_claim).clone()
    }
}

impl Template {
    fn about(&self, product: &Arc<Selector>, subcomponent: Option<&Arc<Selector>>) -> Statement {
        Statement {
            vulnerability: self.vulnerability.clone(),
            product: product.clone(),
            subcomponent: subcomponent.cloned(),
            claim: self.claim.clone(),
            timestamp: self.timestamp,
            document: self.document.clone(),
            position: self.position,
        }
    }
}

fn own_time(statement: &RawStatement) -> Option<Timestamp> {
    let issued = statement.timestamp.0;
    let updated = statement.last_updated.0;

    // An open statement that was brought up to date must not lose to a clearance from before that.
    if statement.status.is_cleared() {
        issued.or(updated)
    } else {
        issued.max(updated)
    }
}

/// A statement's own CVE decides. Ubuntu fills `aliases` with reference links, which may be about
/// another CVE, so a link gives a CVE only to a statement that has none, and only if it is
/// the one CVE among the links.
fn distinct_ids(names: &VulnerabilityNames) -> Arc<[String]> {
    let is_cve = id::is_cve(&id::tidy(&names.name));
    let (links, plain): (Vec<&str>, Vec<&str>) = names
        .aliases
        .iter()
        .map(|alias| &**alias)
        .partition(|alias| alias.contains("://"));

    let mut linked = id::distinct(links);
    let has_cve = is_cve || plain.iter().any(|alias| id::is_cve(alias.trim()));
    if has_cve || linked.iter().filter(|name| id::is_cve(name)).count() > 1 {
        linked.retain(|name| !id::is_cve(name));
    }

    let all = [&*names.name]
        .into_iter()
        .chain(plain)
        .chain(linked.iter().map(String::as_str));
    id::distinct(all).into()
}

/// The date of a `Review by YYYY-MM-DD.` in a statement's notes.
fn review_date(status_notes: &str) -> Option<Date> {
    const LEAD: &str = "review by ";

    let notes = status_notes.to_ascii_lowercase();
    let dates = notes.match_indices(LEAD).filter_map(|(at, _)| {
        let date = notes[at + LEAD.len()..]
            .trim_start()
            .get(.."YYYY-MM-DD".len())?;
        date.parse().ok()
    });
    dates.min()
}

/// A claim as it is written, which can be looked up without copying its text.
#[derive(PartialEq, Eq, Hash)]
struct RawClaim<'a> {
    status: Status,
    justification: Option<Str<'a>>,
    impact: Option<Str<'a>>,
    action: Option<Str<'a>>,
    review_by: Option<Date>,
}

impl RawClaim<'_> {
    /// A justification that is not known is dropped, and the status still holds.
    fn to_claim(&self) -> Arc<Claim> {
        let justification = self.justification.as_deref();

        Arc::new(Claim {
            review_by: self.review_by,
            status: self.status,
            justification: justification.and_then(|word| Justification::from_word(word).ok()),
            impact: unless_blank(self.impact.as_deref()),
            action: unless_blank(self.action.as_deref()),
        })
    }
}

fn unless_blank(text: Option<&str>) -> Option<String> {
    text.filter(|text| !text.trim().is_empty())
        .map(str::to_owned)
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    fn read_statement(status: &str, mut statement: Value) -> VexDocument {
        statement["vulnerability"] = json!("CVE-2026-1");
        statement["status"] = json!(status);

        let text = json!({ "statements": [statement] }).to_string();
        read(&Json::new(&text).unwrap(), Document::default()).unwrap()
    }

    #[test]
    fn the_first_version_pairs_every_product_with_every_subcomponent() {
        let statement = json!({
            "products": ["pkg:npm/a", "pkg:npm/b"],
            "subcomponents": ["pkg:npm/c", "pkg:npm/d"],
        });
        assert_eq!(read_statement("fixed", statement).statements.len(), 4);
    }

    #[test]
    fn an_unmatchable_subcomponent_does_not_widen_the_statement() {
        let statement = json!({ "products": ["pkg:npm/a"], "subcomponents": ["cpe:/a"] });
        let document = read_statement("fixed", statement);

        assert!(document.statements.is_empty());
        assert_eq!(document.unmatchable, ["cpe:/a"]);
    }

    #[test]
    fn purls_that_contradict_each_other_clear_nothing() {
        let statement = json!({
            "products": [{ "@id": "pkg:npm/a@1", "identifiers": { "purl": "pkg:npm/a@2" } }],
        });

        assert!(
            read_statement("fixed", statement.clone())
                .statements
                .is_empty()
        );
        assert_eq!(read_statement("affected", statement).statements.len(), 2);
    }

    #[test]
    fn only_an_open_statement_dates_from_its_last_update() {
        let statement = json!({
            "products": ["pkg:npm/a"],
            "timestamp": "2026-01-01T00:00:00Z",
            "last_updated": "2026-02-01T00:00:00Z",
        });

        for (status, field) in [("fixed", "timestamp"), ("affected", "last_updated")] {
            let document = read_statement(status, statement.clone());
            assert_eq!(json!(document.statements[0].timestamp), statement[field]);
        }
    }
}
