//! The table in which the store and the shards hold one document's statements, in every version.
//!
//! A large document repeats a few products and claims many times. So each distinct part is written
//! once, in a table, and a statement is a row of indices into those tables.

use std::hash::Hash;
use std::sync::Arc;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::collections::Map;
use crate::error::{Error, Result, error};
use crate::model::{self, Statement};

/// Statements of one document. Each version has its own shapes for the three kinds of part.
#[derive(Serialize, Deserialize)]
pub(crate) struct Table<Document, Selector, Claim> {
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

    fn into_values(self) -> impl Iterator<Item = T> {
        self.values.into_iter().cloned()
    }
}

impl<Document, Selector, Claim> Table<Document, Selector, Claim>
where
    Document: From<model::Document>,
    Selector: TryFrom<model::Selector, Error = Error>,
    Claim: TryFrom<model::Claim, Error = Error>,
    model::Document: From<Document>,
    model::Selector: TryFrom<Selector, Error = Error>,
    model::Claim: From<Claim>,
{
    /// The statements must all be of one document. It fails if the version cannot say one of them.
    pub fn new(statements: &[&Statement]) -> Result<Self> {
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
        Ok(Self {
            document: document.unwrap_or_default().into(),
            vulnerabilities: vulnerabilities.into_values().collect(),
            selectors: selectors
                .into_values()
                .map(Selector::try_from)
                .collect::<Result<_>>()?,
            claims: claims
                .into_values()
                .map(Claim::try_from)
                .collect::<Result<_>>()?,
            times: times.into_values().collect(),
            statements: rows,
        })
    }

    /// Every id and alias that the statements name.
    pub fn vulnerability_ids(&self) -> impl Iterator<Item = &str> {
        self.vulnerabilities
            .iter()
            .flat_map(|ids| ids.iter())
            .map(String::as_str)
    }

    pub fn into_statements(self) -> Result<Vec<Statement>> {
        let selectors = self
            .selectors
            .into_iter()
            .map(|stored| stored.try_into().map(Arc::new));
        let claims = self
            .claims
            .into_iter()
            .map(|stored| Arc::new(stored.into()));
        let parts = SharedParts {
            document: Arc::new(self.document.into()),
            vulnerabilities: self.vulnerabilities,
            selectors: selectors.collect::<Result<_>>()?,
            claims: claims.collect(),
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
