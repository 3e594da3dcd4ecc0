//! OpenVEX 0.0.1 and 0.2.0.

mod write;

use std::collections::BTreeMap;
use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use serde::Deserialize;
use serde::de::{self, Deserializer};

pub(crate) use write::{Header, StatementOut, append, expresses, write};

use crate::collections::Map;
use crate::error::Result;
use crate::model::{Claim, Document, Justification, Selector, Statement, Status, VexDocument, id};
use crate::parse::json::Json;
use crate::parse::time::Time;
use crate::parse::{Integer, List, Str};

#[derive(Deserialize)]
struct RawDocument<'a> {
    author: Option<String>,
    timestamp: Time,
    last_updated: Time,
    #[serde(rename = "version")]
    _version: Option<Integer>,
    #[serde(borrow, deserialize_with = "List::deserialize")]
    statements: List<RawStatement<'a>>,
}

#[derive(Deserialize)]
struct RawStatement<'a> {
    #[serde(borrow, deserialize_with = "named_vulnerability")]
    vulnerability: Vulnerability<'a>,
    #[serde(borrow)]
    products: List<OrText<Product<'a>>>,
    /// 0.0.1 lists these beside the products.
    #[serde(borrow)]
    subcomponents: List<OrText<Product<'a>>>,
    #[serde(deserialize_with = "stated_status")]
    status: Status,
    #[serde(borrow)]
    justification: Option<Str<'a>>,
    #[serde(borrow)]
    impact_statement: Option<Str<'a>>,
    #[serde(borrow)]
    action_statement: Option<Str<'a>>,
    #[serde(borrow)]
    status_notes: Option<Str<'a>>,
    timestamp: Time,
    last_updated: Time,
    #[serde(rename = "version")]
    _version: Option<Integer>,
}

#[derive(Default, Deserialize)]
struct Vulnerability<'a> {
    #[serde(borrow)]
    name: Option<Str<'a>>,
    #[serde(borrow, rename = "@id")]
    iri: Option<Str<'a>>,
    #[serde(borrow)]
    aliases: List<Str<'a>>,
}

#[derive(Default, Deserialize)]
struct Product<'a> {
    #[serde(borrow, rename = "@id")]
    id: Option<Str<'a>>,
    identifiers: Option<BTreeMap<String, String>>,
    hashes: Option<BTreeMap<String, String>>,
    #[serde(borrow)]
    subcomponents: List<OrText<Product<'a>>>,
}

impl<'a> From<Str<'a>> for Vulnerability<'a> {
    fn from(name: Str<'a>) -> Self {
        Self {
            name: Some(name),
            ..Self::default()
        }
    }
}

impl<'a> From<Str<'a>> for Product<'a> {
    fn from(id: Str<'a>) -> Self {
        Self {
            id: Some(id),
            ..Self::default()
        }
    }
}

/// An object in 0.2.0 and a bare string in 0.0.1. (`untagged` would buffer it and lose its position.)
struct OrText<T>(T);

trait FromText<'de>: Deserialize<'de> {
    fn from_text(text: Str<'de>) -> Self;
}

impl<'de: 'a, 'a> FromText<'de> for Product<'a> {
    fn from_text(text: Str<'de>) -> Self {
        text.into()
    }
}

impl<'de: 'a, 'a> FromText<'de> for Vulnerability<'a> {
    fn from_text(text: Str<'de>) -> Self {
        text.into()
    }
}

impl<'de, T: FromText<'de>> Deserialize<'de> for OrText<T> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        struct Either<T>(PhantomData<T>);
        impl<'de, T: FromText<'de>> de::Visitor<'de> for Either<T> {
            type Value = T;

            fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
                out.write_str("an object or a string")
            }

            fn visit_str<E>(self, text: &str) -> Result<T, E> {
                Ok(T::from_text(Str(text.to_owned().into())))
            }

            fn visit_map<A: de::MapAccess<'de>>(self, map: A) -> Result<T, A::Error> {
                T::deserialize(de::value::MapAccessDeserializer::new(map))
            }
        }
        from.deserialize_any(Either(PhantomData)).map(OrText)
    }
}

fn named_vulnerability<'de: 'a, 'a, D: Deserializer<'de>>(
    from: D,
) -> Result<Vulnerability<'a>, D::Error> {
    let OrText::<Vulnerability>(mut vulnerability) = OrText::deserialize(from)?;
    let is_given = |text: &Str| !id::tidy(text).is_empty();
    vulnerability.name = vulnerability
        .name
        .filter(is_given)
        .or(vulnerability.iri.take().filter(is_given));
    vulnerability
        .name
        .is_some()
        .then_some(vulnerability)
        .ok_or_else(|| de::Error::custom("the vulnerability has no name"))
}

fn stated_status<'de, D: Deserializer<'de>>(from: D) -> Result<Status, D::Error> {
    Status::stated(&Str::deserialize(from)?).map_err(de::Error::custom)
}

type RawNames<'a> = (Option<Str<'a>>, Vec<Str<'a>>);
type RawClaim<'a> = (Status, Option<Str<'a>>, Option<Str<'a>>, Option<Str<'a>>);

/// Shares the parts that a large document repeats thousands of times.
#[derive(Default)]
struct Parts<'a> {
    vulnerabilities: Map<RawNames<'a>, Arc<[String]>>,
    claims: Map<RawClaim<'a>, Arc<Claim>>,
    selectors: Map<Str<'a>, Option<Arc<Selector>>>,
    unmatchable: Vec<String>,
}

impl<'a> Parts<'a> {
    /// Adds the ways to recognise a product: its purl alone if it has one, else its id and hashes.
    fn select(
        &mut self,
        product: &Product<'a>,
        status: Status,
        selectors: &mut Vec<Arc<Selector>>,
    ) {
        let (before, mut is_broken) = (selectors.len(), false);
        let mut named = |text: &Str<'a>| {
            let known = self
                .selectors
                .entry(text.clone())
                .or_insert_with(|| Selector::from_id(text).map(Arc::new));
            known.clone().or_else(|| {
                is_broken |= text
                    .trim_start()
                    .get(..4)
                    .is_some_and(|scheme| scheme.eq_ignore_ascii_case("pkg:"));
                Selector::at_any_version(text).map(Arc::new)
            })
        };
        let by_id = product.id.as_ref().and_then(&mut named).filter(|_| {
            product
                .id
                .as_ref()
                .is_some_and(|id| !id.starts_with("cpe:"))
        });
        let by_purl = product
            .identifiers
            .as_ref()
            .and_then(|all| named(&Str(all.get("purl")?.clone().into())));
        let is_purl = |selector: &Arc<Selector>| selector.purl().is_some();
        match (by_id.clone().filter(is_purl), by_purl.filter(is_purl)) {
            // The purl that cannot be read may be the more exact one.
            (Some(_), _) | (_, Some(_)) if is_broken && status.is_cleared() => {}
            // Two purls of one package describe one product, so all that either says holds.
            (Some(first), Some(second)) => match first.and(&second, status) {
                Some(both) => selectors.push(Arc::new(both)),
                None if first.key() == second.key() && status.is_cleared() => {}
                None => selectors.extend([first, second]),
            },
            (Some(purl), None) | (None, Some(purl)) => selectors.push(purl),
            (None, None) => {
                let hashes = product
                    .hashes
                    .iter()
                    .flatten()
                    .filter_map(|(_, digest)| Selector::from_hash(digest));
                selectors.extend(by_id.into_iter().chain(hashes.map(Arc::new)));
            }
        }
        if selectors.len() == before || is_broken {
            let identifier = product
                .identifiers
                .iter()
                .flatten()
                .map(|(_, value)| value.as_str())
                .next();
            self.unmatchable.push(
                product
                    .id
                    .as_deref()
                    .or(identifier)
                    .unwrap_or("a product with no identifier")
                    .to_owned(),
            );
        }
    }
}

pub(crate) fn read(json: &Json, document: Document) -> Result<VexDocument> {
    let raw: RawDocument = json.parse()?;
    let document = Arc::new(Document {
        author: raw.author,
        ..document
    });
    let mut parts = Parts::default();
    let mut statements = Vec::with_capacity(raw.statements.len());
    let (mut products, mut subcomponents) = (Vec::new(), Vec::new());
    for (position, written) in raw.statements.0.into_iter().enumerate() {
        let names = (written.vulnerability.name, written.vulnerability.aliases.0);
        let vulnerability = (parts.vulnerabilities.entry(names))
            .or_insert_with_key(|(name, aliases)| {
                id::distinct(name.iter().chain(aliases).map(|name| &**name)).into()
            })
            .clone();
        let claim = (
            written.status,
            written.justification,
            written.impact_statement.or(written.status_notes),
            written.action_statement,
        );
        let claim = parts
            .claims
            .entry(claim)
            .or_insert_with_key(to_claim)
            .clone();
        // An open statement that was brought up to date must not lose to a clearance from before that.
        let own_time = if written.status.is_cleared() {
            written.timestamp.0.or(written.last_updated.0)
        } else {
            written.timestamp.0.max(written.last_updated.0)
        };
        let timestamp = own_time.or(raw.timestamp.0).or(raw.last_updated.0);
        if written.products.is_empty() {
            parts.unmatchable.push(format!(
                "a statement on {} with no product",
                vulnerability.join(", ")
            ));
        }
        for OrText(product) in written.products.iter() {
            products.clear();
            subcomponents.clear();
            parts.select(product, written.status, &mut products);
            let listed = if product.subcomponents.is_empty() {
                &written.subcomponents
            } else {
                &product.subcomponents
            };
            listed.iter().for_each(|OrText(subcomponent)| {
                parts.select(subcomponent, written.status, &mut subcomponents)
            });
            // If none of the listed subcomponents can be matched, the statement says nothing; it does not widen.
            let targets = || {
                subcomponents
                    .iter()
                    .cloned()
                    .map(Some)
                    .chain(listed.is_empty().then_some(None))
            };
            bound_expansion(
                statements.len() + products.len() * subcomponents.len(),
                json,
            )?;
            statements.extend(
                products
                    .iter()
                    .flat_map(|product| targets().map(move |target| (product, target)))
                    .map(|(product, subcomponent)| Statement {
                        vulnerability: vulnerability.clone(),
                        product: product.clone(),
                        subcomponent,
                        claim: claim.clone(),
                        timestamp,
                        document: document.clone(),
                        position: position as u32,
                    }),
            );
        }
    }
    Ok(VexDocument {
        statements,
        unmatchable: parts.unmatchable,
        enveloped: false,
    })
}

/// 0.0.1 pairs every product with every subcomponent, so a small file could ask for billions of statements.
fn bound_expansion(statements: usize, json: &Json) -> Result<()> {
    match statements > json.text().len().max(1_000_000) {
        true => Err(crate::error::error!(
            "its products and subcomponents multiply to over {statements} statements"
        )),
        false => Ok(()),
    }
}

fn to_claim((status, justification, impact, action): &RawClaim) -> Arc<Claim> {
    let text = |text: &Option<Str>| {
        text.as_deref()
            .filter(|text| !text.trim().is_empty())
            .map(str::to_owned)
    };
    let justification = justification
        .as_deref()
        .and_then(|word| Justification::from_word(word).ok());
    Arc::new(Claim {
        status: *status,
        justification,
        impact: text(impact),
        action: text(action),
    })
}
