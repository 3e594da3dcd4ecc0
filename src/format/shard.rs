//! A published repository's shards, format version 1. `docs/trust.md` specifies them.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::model::{Advisory, Claim, Coverage, Document, Purl, Selector, Statement, Status, ZoiPackage};
use crate::wire::{Map, Result, error, fail, json};

const VERSION: u64 = 1;

#[derive(Default)]
pub(crate) struct Shard {
    pub advisories: Vec<Advisory>,
    pub statements: Vec<Statement>,
    /// The packages that each tier lists, whether or not it has a statement for them.
    pub listings: Vec<(u16, Purl)>,
    pub packages: Vec<ZoiPackage>,
    pub coverage: Coverage,
    /// Records that a mirror could not read in its own sources.
    pub skipped: Vec<crate::model::Skipped>,
}

#[derive(Serialize, Deserialize)]
struct Encoded<'a> {
    schema_version: u64,
    advisories: Cow<'a, [Advisory]>,
    documents: Vec<EncodedDocument>,
    listings: Cow<'a, [(u16, Purl)]>,
    packages: Cow<'a, [ZoiPackage]>,
    coverage: Cow<'a, Coverage>,
    skipped: Cow<'a, [crate::model::Skipped]>,
}

/// Statements refer by index to tables of the parts that they share.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct EncodedDocument {
    document: Arc<Document>,
    vulnerabilities: Vec<Arc<[String]>>,
    selectors: Vec<Arc<Selector>>,
    claims: Vec<Arc<Claim>>,
    times: Vec<Option<Timestamp>>,
    statements: Vec<Row>,
}

/// Vulnerability, product, subcomponent, claim, time, and position in the document.
type Row = (usize, usize, Option<usize>, usize, usize, u32);

fn intern<K: std::hash::Hash + Eq, T: Clone>(
    known: &mut Map<K, usize>,
    table: &mut Vec<T>,
    key: K,
    value: &T,
) -> usize {
    *known.entry(key).or_insert_with(|| {
        table.push(value.clone());
        table.len() - 1
    })
}

impl EncodedDocument {
    /// The statements must all be of one document.
    pub fn new(statements: &[&Statement]) -> Self {
        let mut encoded = Self {
            document: statements.first().map(|first| first.document.clone()).unwrap_or_default(),
            ..Self::default()
        };
        let (mut vulnerabilities, mut selectors, mut claims, mut times) =
            (Map::default(), Map::default(), Map::default(), Map::default());
        for statement in statements {
            let mut selector = |selector| intern(&mut selectors, &mut encoded.selectors, selector, selector);
            let (product, subcomponent) = (selector(&statement.product), statement.subcomponent.as_ref().map(selector));
            encoded.statements.push((
                intern(
                    &mut vulnerabilities,
                    &mut encoded.vulnerabilities,
                    &statement.vulnerability,
                    &statement.vulnerability,
                ),
                product,
                subcomponent,
                intern(&mut claims, &mut encoded.claims, &statement.claim, &statement.claim),
                intern(&mut times, &mut encoded.times, statement.timestamp, &statement.timestamp),
                statement.position,
            ));
        }
        encoded
    }

    pub fn vulnerability_ids(&self) -> impl Iterator<Item = &str> {
        self.vulnerabilities.iter().flat_map(|ids| ids.iter()).map(String::as_str)
    }

    pub fn decode(&self) -> Result<Vec<Statement>> {
        let statement = |&(vulnerability, product, subcomponent, claim, time, position): &Row| {
            Some(Statement {
                vulnerability: self.vulnerabilities.get(vulnerability).filter(|ids| !ids.is_empty())?.clone(),
                product: self.selectors.get(product)?.clone(),
                subcomponent: match subcomponent {
                    Some(index) => Some(self.selectors.get(index)?.clone()),
                    None => None,
                },
                claim: self.claims.get(claim).filter(|claim| claim.status != Status::Untriaged)?.clone(),
                timestamp: *self.times.get(time)?,
                document: self.document.clone(),
                position,
            })
        };
        self.statements
            .iter()
            .map(statement)
            .collect::<Option<_>>()
            .ok_or_else(|| error!("a statement refers to a part that is not there"))
    }
}

/// The statements of each document, in a fixed order.
pub(crate) fn by_document<'a>(
    statements: impl IntoIterator<Item = &'a Statement>,
) -> impl Iterator<Item = Vec<&'a Statement>> {
    let mut documents: BTreeMap<&Document, Vec<&Statement>> = BTreeMap::new();
    statements.into_iter().for_each(|statement| documents.entry(&statement.document).or_default().push(statement));
    documents.into_values()
}

impl Shard {
    /// Lists the product of each statement, for sources that have no index to do so.
    pub fn list_products(&mut self) {
        let products: Map<_, &Purl> = self
            .statements
            .iter()
            .filter_map(|statement| statement.product.purl())
            .map(|purl| ((purl.key(), purl.qualifier("repository_url")), purl))
            .collect();
        self.listings
            .extend(products.into_values().filter_map(|purl| Some((0, super::vex_repository::index_id(purl).ok()?))));
    }

    /// JSON, not yet compressed.
    pub fn write(&self) -> Result<Vec<u8>> {
        json::compact(&Encoded {
            schema_version: VERSION,
            advisories: self.advisories.as_slice().into(),
            documents: by_document(&self.statements).map(|statements| EncodedDocument::new(&statements)).collect(),
            listings: self.listings.as_slice().into(),
            packages: self.packages.as_slice().into(),
            coverage: Cow::Borrowed(&self.coverage),
            skipped: self.skipped.as_slice().into(),
        })
    }

    pub fn read(bytes: &[u8]) -> Result<Self> {
        let encoded: Encoded = json::read_exact(bytes)?;
        if encoded.schema_version != VERSION {
            fail!("shard format {} is newer than this Vexary reads", encoded.schema_version);
        }
        let mut statements = Vec::new();
        for document in &encoded.documents {
            statements.extend(document.decode()?);
        }
        Ok(Self {
            advisories: encoded.advisories.into_owned(),
            statements,
            listings: encoded.listings.into_owned(),
            packages: encoded.packages.into_owned(),
            coverage: encoded.coverage.into_owned(),
            skipped: encoded.skipped.into_owned(),
        })
    }
}
