//! VEX statements as version 1 of the store and of the shards holds them.
//!
//! A large document repeats a few products and claims many times. So each distinct part is written
//! once, in a table, and a statement is a row of indices into those tables.

use std::hash::Hash;
use std::sync::Arc;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::words_v1::{Justification, Status};
use crate::collections::Map;
use crate::error::{Result, error};
use crate::model::{self, Purl, Statement};

/// Statements of one document.
#[derive(Serialize, Deserialize)]
pub(crate) struct StatementTable {
    document: Document,
    vulnerabilities: Vec<Arc<[String]>>,
    selectors: Vec<Selector>,
    claims: Vec<Claim>,
    times: Vec<Option<Timestamp>>,
    statements: Vec<Row>,
}

/// Indices of the vulnerability, product, subcomponent, claim and time; then the statement's
/// position in its document. It is written as a list, without names.
#[derive(Serialize, Deserialize)]
struct Row(usize, usize, Option<usize>, usize, usize, u32);

/// Numbers distinct values in the order of their first appearance.
struct Numbering<'a, T> {
    numbers: Map<&'a T, usize>,
    values: Vec<&'a T>,
}

impl<'a, T: Hash + Eq + Clone> Numbering<'a, T> {
    fn new() -> Self {
        Self {
            numbers: Map::default(),
            values: Vec::new(),
        }
    }

    fn number_of(&mut self, value: &'a T) -> usize {
        *self.numbers.entry(value).or_insert_with(|| {
            self.values.push(value);
            self.values.len() - 1
        })
    }

    fn into_table<U: From<T>>(self) -> Vec<U> {
        self.values.into_iter().cloned().map(U::from).collect()
    }
}

impl StatementTable {
    /// The statements must all be of one document.
    pub fn new(statements: &[&Statement]) -> Self {
        let mut vulnerabilities = Numbering::new();
        let mut selectors = Numbering::<model::Selector>::new();
        let mut claims = Numbering::<model::Claim>::new();
        let mut times = Numbering::new();

        let mut rows = Vec::with_capacity(statements.len());
        for statement in statements {
            rows.push(Row(
                vulnerabilities.number_of(&statement.vulnerability),
                selectors.number_of(&statement.product),
                statement
                    .subcomponent
                    .as_ref()
                    .map(|listed| selectors.number_of(listed)),
                claims.number_of(&statement.claim),
                times.number_of(&statement.timestamp),
                statement.position,
            ));
        }

        let document = statements
            .first()
            .map(|first| model::Document::clone(&first.document));
        Self {
            document: document.unwrap_or_default().into(),
            vulnerabilities: vulnerabilities.into_table(),
            selectors: selectors.into_table(),
            claims: claims.into_table(),
            times: times.into_table(),
            statements: rows,
        }
    }

    /// Every id and alias that the statements name.
    pub fn vulnerability_ids(&self) -> impl Iterator<Item = &str> {
        self.vulnerabilities
            .iter()
            .flat_map(|ids| ids.iter())
            .map(String::as_str)
    }

    pub fn into_statements(self) -> Result<Vec<Statement>> {
        let parts = SharedParts {
            document: Arc::new(self.document.into()),
            vulnerabilities: self.vulnerabilities,
            selectors: share_all(self.selectors),
            claims: share_all(self.claims),
            times: self.times,
        };

        let mut statements = Vec::with_capacity(self.statements.len());
        for row in self.statements {
            let statement = parts.statement(row);
            statements.push(
                statement
                    .ok_or_else(|| error!("a statement refers to a part that is not there"))?,
            );
        }
        Ok(statements)
    }
}

fn share_all<A, B: From<A>>(items: Vec<A>) -> Vec<Arc<B>> {
    items
        .into_iter()
        .map(|item| Arc::new(item.into()))
        .collect()
}

/// The tables, converted to the model so that statements can share their entries.
struct SharedParts {
    document: Arc<model::Document>,
    vulnerabilities: Vec<Arc<[String]>>,
    selectors: Vec<Arc<model::Selector>>,
    claims: Vec<Arc<model::Claim>>,
    times: Vec<Option<Timestamp>>,
}

impl SharedParts {
    /// `None` if the row points outside a table, or at something that no statement can say.
    fn statement(&self, row: Row) -> Option<Statement> {
        let Row(vulnerability, product, subcomponent, claim, time, position) = row;

        let vulnerability = self.vulnerabilities.get(vulnerability)?;
        let claim = self.claims.get(claim)?;
        if vulnerability.is_empty() || claim.status == model::Status::Untriaged {
            return None;
        }

        let subcomponent = match subcomponent {
            Some(index) => Some(self.selectors.get(index)?.clone()),
            None => None,
        };
        Some(Statement {
            vulnerability: vulnerability.clone(),
            product: self.selectors.get(product)?.clone(),
            subcomponent,
            claim: claim.clone(),
            timestamp: *self.times.get(time)?,
            document: self.document.clone(),
            position,
        })
    }
}

#[derive(Serialize, Deserialize)]
struct Document {
    tier: u16,
    origin: Option<String>,
    name: String,
    author: Option<String>,
}

impl From<model::Document> for Document {
    fn from(document: model::Document) -> Self {
        Self {
            tier: document.tier,
            origin: document.origin,
            name: document.name,
            author: document.author,
        }
    }
}

impl From<Document> for model::Document {
    fn from(document: Document) -> Self {
        Self {
            tier: document.tier,
            origin: document.origin,
            name: document.name,
            author: document.author,
        }
    }
}

#[derive(Serialize, Deserialize)]
struct Claim {
    status: Status,
    justification: Option<Justification>,
    impact: Option<String>,
    action: Option<String>,
}

impl From<model::Claim> for Claim {
    fn from(claim: model::Claim) -> Self {
        Self {
            status: claim.status.into(),
            justification: claim.justification.map(Into::into),
            impact: claim.impact,
            action: claim.action,
        }
    }
}

impl From<Claim> for model::Claim {
    fn from(claim: Claim) -> Self {
        Self {
            review_by: None,
            status: claim.status.into(),
            justification: claim.justification.map(Into::into),
            impact: claim.impact,
            action: claim.action,
        }
    }
}

#[derive(Serialize, Deserialize)]
struct Selector {
    identity: Identity,
    versions: Option<String>,
    twin: Option<String>,
}

impl From<model::Selector> for Selector {
    fn from(selector: model::Selector) -> Self {
        Self {
            identity: selector.identity.into(),
            versions: selector.versions,
            twin: selector.copy_ref,
        }
    }
}

impl From<Selector> for model::Selector {
    fn from(selector: Selector) -> Self {
        Self {
            identity: selector.identity.into(),
            versions: selector.versions,
            copy_ref: selector.twin,
        }
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Identity {
    Purl(Purl),
    Reference { id: String, bom: Option<BomId> },
    Hash(String),
}

impl From<model::Identity> for Identity {
    fn from(identity: model::Identity) -> Self {
        match identity {
            model::Identity::Purl(purl) => Self::Purl(purl),
            model::Identity::Reference { id, bom } => Self::Reference {
                id,
                bom: bom.map(Into::into),
            },
            model::Identity::Hash(digest) => Self::Hash(digest),
        }
    }
}

impl From<Identity> for model::Identity {
    fn from(identity: Identity) -> Self {
        match identity {
            Identity::Purl(purl) => Self::Purl(purl),
            Identity::Reference { id, bom } => Self::Reference {
                id,
                bom: bom.map(Into::into),
            },
            Identity::Hash(digest) => Self::Hash(digest),
        }
    }
}

#[derive(Serialize, Deserialize)]
struct BomId {
    serial: String,
    version: u64,
}

impl From<model::BomId> for BomId {
    fn from(bom: model::BomId) -> Self {
        Self {
            serial: bom.serial,
            version: bom.version,
        }
    }
}

impl From<BomId> for model::BomId {
    fn from(bom: BomId) -> Self {
        Self {
            serial: bom.serial,
            version: bom.version,
        }
    }
}
