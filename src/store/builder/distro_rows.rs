//! Gathers a distribution's statements by package across all documents, in bounded memory.
//!
//! Each package's list of rows grows until all lists together are too large. Then the long ones are
//! written and started anew, so an audit reads a few values for a package however large the feed is.

use super::{Builder, CANNOT_WRITE, PendingRows};
use crate::collections::Map;
use crate::error::{Context, Result};
use crate::model::{DistroPackage, Document, Statement};
use crate::schema::distro_rows_v2::{Build, Head, Package, Row, package_of};
use crate::store::keys;
use crate::store::values::{compress, encode, encode_onto};

/// Tests have a low limit, so that they reach it.
const MAX_PENDING_BYTES: usize = if cfg!(test) { 1 << 10 } else { 48 << 20 };

/// One document's rows on one package, encoded before the builder's lock is taken.
struct NewGroup<'a> {
    product: String,
    package: Package<'a>,
    rows: Vec<u8>,
}

impl Builder {
    pub(super) fn add_rows(&self, document: &Document, statements: &[&Statement]) -> Result<()> {
        let (head, topics) = Head::new(document, statements)?;
        let head = encode(&head)?;
        let groups = group_by_package(statements, &topics)?;

        // Under one lock, so that the heads are written in the order of their numbers.
        let mut staged = self.staged();
        staged
            .writer
            .insert(&[keys::distro_heads()], &head)
            .during(CANNOT_WRITE)?;
        staged.rows.add_document(groups)?;

        let due = staged.rows.take_due();
        drop(staged);
        self.write_rows(due)
    }

    pub(super) fn write_last_rows(&self) -> Result<()> {
        let last = std::mem::take(&mut self.staged().rows);
        self.write_rows(last.by_product)
    }

    fn write_rows(&self, lists: Map<String, Vec<u8>>) -> Result<()> {
        for (product, list) in lists {
            self.insert(&[keys::distro_rows(&product)], &compress(&list)?)?;
        }
        Ok(())
    }
}

fn group_by_package<'a>(statements: &[&'a Statement], topics: &[u32]) -> Result<Vec<NewGroup<'a>>> {
    let mut by_package: Map<Package, (&DistroPackage, Vec<Row>)> = Map::default();
    for (statement, &topic) in statements.iter().zip(topics) {
        if let Some(package) = package_of(statement) {
            let (_, rows) = by_package
                .entry(Package::of(package))
                .or_insert((package, Vec::new()));
            let build = Build::of(package);
            rows.push(Row { topic, build });
        }
    }

    let mut groups = Vec::with_capacity(by_package.len());
    for (package, (first, rows)) in by_package {
        groups.push(NewGroup {
            product: first.key(),
            package,
            rows: encode(&rows)?,
        });
    }
    Ok(groups)
}

impl PendingRows {
    fn add_document(&mut self, groups: Vec<NewGroup>) -> Result<()> {
        for group in groups {
            let list = self.by_product.entry(group.product).or_default();
            let length_before = list.len();
            if list.is_empty() {
                encode_onto(list, &group.package)?;
            }

            list.extend(group.rows);
            encode_onto(list, &self.next_head)?;
            self.bytes += list.len() - length_before;
        }

        self.next_head += 1;
        Ok(())
    }

    /// At the limit, gives the lists of at least half the mean length. They hold most of the bytes,
    /// and the others would compress badly.
    fn take_due(&mut self) -> Map<String, Vec<u8>> {
        if self.bytes < MAX_PENDING_BYTES {
            return Map::default();
        }

        let shortest = self.bytes / self.by_product.len() / 2;
        let due = self
            .by_product
            .extract_if(|_, list| list.len() >= shortest)
            .collect();
        self.bytes = self.by_product.values().map(Vec::len).sum();
        due
    }
}
