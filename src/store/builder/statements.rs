//! Files statements by product, by vulnerability, and in the list of them all.
//!
//! A product's statements are cut by its version into *parts*, and each part by subcomponent into
//! compressed *chunks*. An audit then unpacks only the chunks of its own product versions and
//! vulnerable components. Conditional statements are kept out of a released reader's sight.

use std::collections::BTreeSet;
use std::sync::atomic::Ordering;

use super::Builder;
use crate::collections::Map;
use crate::error::Result;
use crate::model::{Document, Statement, by_document};
use crate::schema::statement_v1::StatementTable;
use crate::schema::store_v1::{Filed, PartVersions};
use crate::schema::store_v2::DocumentCounts;
use crate::schema::{distro_rows_v2, statement_v2};
use crate::store::keys::{self, ChunkId};
use crate::store::ledger;
use crate::store::parts::{CHUNK_STATEMENTS, NewPart, cut_by_version};
use crate::store::table::Key;
use crate::store::values::{compress, encode};

impl Builder {
    pub fn add_statements(&self, statements: &[Statement]) -> Result<()> {
        for of_document in by_document(statements) {
            if let Some(first) = of_document.first() {
                self.add_document(&first.document, &of_document)?;
                self.count_document(&first.document, &of_document);
            }
        }
        Ok(())
    }

    fn add_document(&self, document: &Document, statements: &[&Statement]) -> Result<()> {
        let mut plain: Map<_, Vec<&Statement>> = Map::default();
        let mut conditional: Map<_, Vec<&Statement>> = Map::default();
        let mut in_distros = Vec::new();

        for &statement in statements {
            let list = if distro_rows_v2::package_of(statement).is_some() {
                &mut in_distros
            } else if statement.is_conditional() {
                conditional.entry(statement.product.key()).or_default()
            } else {
                plain.entry(statement.product.key()).or_default()
            };
            list.push(statement);
        }

        for (product, of_product) in plain {
            self.add_product(&product, of_product)?;
        }
        for (product, of_product) in conditional {
            self.add_conditional(Some(&product), &of_product)?;
            self.staged().header.additions.has_conditional_statements = true;
        }
        if !in_distros.is_empty() {
            self.add_conditional(None, &in_distros)?;
            self.add_rows(document, &in_distros)?;
        }
        Ok(())
    }

    fn count_document(&self, document: &Document, statements: &[&Statement]) {
        let mut releases = BTreeSet::new();
        for statement in statements {
            if let Some(package) = statement.product.distro_package() {
                releases.insert((&package.distribution, &package.target.release));
            }
        }

        let mut counts = DocumentCounts {
            statements: statements.len(),
            ..DocumentCounts::default()
        };
        if document.advisory_title.is_some() {
            for (distribution, release) in &releases {
                let covered = format!("{distribution}:{release}");
                counts.releases_with_csaf.push(covered);
            }
        }
        let has_non_purl_products = statements.iter().copied().any(names_without_purl);

        let mut staged = self.staged();
        let header = &mut staged.header;
        header.summary.statements += statements.len();
        header.has_unnamed_products |= has_non_purl_products;
        header.additions.has_distro_statements |= !releases.is_empty();

        let covered = counts.releases_with_csaf.iter().cloned();
        header.additions.releases_with_csaf.extend(covered);
        ledger::add_document(&mut staged.ledger, document.name.clone(), counts);
    }

    /// Adds one chunk of a document's conditional statements, under their product if they share one.
    fn add_conditional(&self, product: Option<&str>, statements: &[&Statement]) -> Result<()> {
        let table = statement_v2::StatementTable::new(statements)?;
        let mut keys: Vec<Key> = table
            .vulnerability_ids()
            .map(keys::conditional_statements_on)
            .collect();
        keys.extend(product.map(keys::conditional_statements));
        keys.push(keys::all_conditional_statements());

        self.insert(&keys, &compress(&encode(&table)?)?)
    }

    /// Adds one document's statements on one product.
    fn add_product(&self, product: &str, statements: Vec<&Statement>) -> Result<()> {
        let mut part_versions = Vec::new();

        for NewPart {
            statements,
            versions,
        } in cut_by_version(statements)
        {
            let part = self.next_part.fetch_add(1, Ordering::Relaxed);
            let chunks = self.add_chunks(part, statements)?;
            self.file(
                product,
                &Filed::Part {
                    number: part,
                    chunks,
                },
            )?;
            part_versions.extend(versions.map(|versions| PartVersions { part, versions }));
        }

        if !part_versions.is_empty() {
            self.insert(&[keys::part_versions(product)], &encode(&part_versions)?)?;
        }
        Ok(())
    }

    /// Gives the number of chunks, empty ones included.
    fn add_chunks(&self, part: u32, statements: Vec<&Statement>) -> Result<u32> {
        let count = statements.len().div_ceil(CHUNK_STATEMENTS) as u32;

        let mut chunks = vec![Vec::new(); count as usize];
        for statement in statements {
            let subcomponent = statement.subcomponent.as_ref().map(|listed| listed.key());
            let number = keys::chunk_number(&subcomponent.unwrap_or_default(), count);
            chunks[number as usize].push(statement);
        }

        for (number, chunk) in (0..).zip(&chunks).filter(|(_, chunk)| !chunk.is_empty()) {
            let table = StatementTable::new(chunk)?;
            let mut keys: Vec<Key> = table.vulnerability_ids().map(keys::statements_on).collect();
            keys.extend([ChunkId { part, number }.key(), keys::all_statements()]);
            self.insert(&keys, &compress(&encode(&table)?)?)?;
        }
        Ok(count)
    }
}

fn names_without_purl(statement: &Statement) -> bool {
    let subcomponent = statement.subcomponent.as_ref();
    let product = &statement.product;
    (product.purl().is_none() && product.distro_package().is_none())
        || subcomponent.is_some_and(|listed| listed.purl().is_none())
}
