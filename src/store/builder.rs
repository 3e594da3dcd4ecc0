//! Writes a new generation of a source's index. Many threads may add to it at once.
//!
//! A product's statements are cut by its version into *parts*, and each part by subcomponent into
//! compressed *chunks*. An audit then unpacks only the chunks of its own product versions and
//! vulnerable components.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use serde::Serialize;
use tempfile::NamedTempFile;
use zstd::bulk::Compressor;

use super::header::Header;
use super::index::Index;
use super::keys::{self, ChunkId};
use super::provenance::Provenance;
use super::table::{Key, Writer};
use crate::collections::Map;
use crate::error::{Context, Error, Result};
use crate::fs;
use crate::model::{
    Advisory, Affected, Coverage, Dataset, PackageKey, Purl, Skipped, Statement, ZoiPackage,
    by_document,
};
use crate::parse::json;
use crate::schema::advisory_v1;
use crate::schema::statement_v1::StatementTable;
use crate::schema::store_v1::{self, Filed, PartVersions, Summary};

/// About how many statements a chunk holds.
const CHUNK_STATEMENTS: usize = 256;

/// Neighbouring versions of a product share a part up to this size, since they compress well
/// together.
const SHARED_PART_STATEMENTS: usize = 128;

/// To read a longer list of tags would cost more than it saves.
const MAX_TAGS: usize = 8192;

const WRITE_BUFFER_BYTES: usize = 256 << 10;
const CANNOT_WRITE: &str = "cannot write the index to the cache";

pub(crate) struct Builder {
    staged: Mutex<Staged>,
    next_part: AtomicU32,
}

struct Staged {
    writer: Writer<Output>,
    header: Header,
    tags: BTreeSet<u16>,
}

impl Builder {
    pub fn in_file(file: NamedTempFile) -> Self {
        Self::new(Output::File(BufWriter::with_capacity(
            WRITE_BUFFER_BYTES,
            file,
        )))
    }

    pub fn in_memory() -> Self {
        Self::new(Output::Memory(Vec::new()))
    }

    fn new(output: Output) -> Self {
        let staged = Staged {
            writer: Writer::new(output),
            header: Header::default(),
            tags: BTreeSet::new(),
        };
        Self {
            staged: Mutex::new(staged),
            next_part: AtomicU32::new(0),
        }
    }

    pub fn summary(&self) -> Summary {
        self.staged().header.summary.clone()
    }

    pub fn add_dataset(&self, data: Dataset) -> Result<()> {
        for advisory in data.advisories {
            self.add_advisory(advisory)?;
        }
        self.add_statements(&data.statements)?;

        for listing in &data.listings {
            self.add_listing(listing.tier, &listing.package)?;
        }
        for package in data.packages {
            self.add_package(package)?;
        }
        for skipped in data.skipped {
            self.skip(skipped)?;
        }
        self.add_coverage(data.coverage)
    }

    /// Stores the whole record under its ids, and under each of its packages what an audit needs.
    fn add_advisory(&self, advisory: Advisory) -> Result<()> {
        let mut keys: Vec<Key> = advisory
            .ids_with_upstream()
            .map(keys::advisories_named)
            .collect();
        keys.push(keys::all_advisories());

        let stored = advisory_v1::Advisory::from(advisory);
        self.insert(&keys, &encode(&stored)?)?;
        let mut advisory = Advisory::from(stored);

        let mut by_package: BTreeMap<PackageKey, Vec<Affected>> = BTreeMap::new();
        for affected in std::mem::take(&mut advisory.affected) {
            by_package
                .entry(affected.package.key().clone())
                .or_default()
                .push(affected);
        }

        let brief = Advisory {
            details: String::new(),
            references: Vec::new(),
            published: None,
            modified: None,
            ..advisory
        };
        for (package, affected) in by_package {
            let of_package = Advisory {
                affected,
                ..brief.clone()
            };
            self.file(
                package.as_str(),
                &Filed::Advisory(Box::new(of_package.into())),
            )?;
        }

        self.staged().header.summary.advisories += 1;
        Ok(())
    }

    pub fn add_statements(&self, statements: &[Statement]) -> Result<()> {
        if statements.is_empty() {
            return Ok(());
        }

        let mut compressor = Compressor::new(1)?;
        for of_document in by_document(statements) {
            let mut by_product: Map<_, Vec<&Statement>> = Map::default();
            for statement in of_document {
                by_product
                    .entry(statement.product.key())
                    .or_default()
                    .push(statement);
            }
            for (product, of_product) in by_product {
                self.add_product(&product, of_product, &mut compressor)?;
            }
        }

        let has_unnamed_products = statements.iter().any(names_without_purl);
        let header = &mut self.staged().header;
        header.summary.statements += statements.len();
        header.has_unnamed_products |= has_unnamed_products;
        Ok(())
    }

    /// Adds one document's statements on one product.
    fn add_product(
        &self,
        product: &str,
        statements: Vec<&Statement>,
        compressor: &mut Compressor,
    ) -> Result<()> {
        let mut part_versions = Vec::new();

        for NewPart {
            statements,
            versions,
        } in cut_by_version(statements)
        {
            let part = self.next_part.fetch_add(1, Ordering::Relaxed);
            let chunks = self.add_chunks(part, statements, compressor)?;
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
    fn add_chunks(
        &self,
        part: u32,
        statements: Vec<&Statement>,
        compressor: &mut Compressor,
    ) -> Result<u32> {
        let count = statements.len().div_ceil(CHUNK_STATEMENTS) as u32;

        let mut chunks = vec![Vec::new(); count as usize];
        for statement in statements {
            let subcomponent = statement.subcomponent.as_ref().map(|listed| listed.key());
            let number = keys::chunk_number(&subcomponent.unwrap_or_default(), count);
            chunks[number as usize].push(statement);
        }

        for (number, chunk) in (0..).zip(&chunks).filter(|(_, chunk)| !chunk.is_empty()) {
            let table = StatementTable::new(chunk);
            let mut keys: Vec<Key> = table.vulnerability_ids().map(keys::statements_on).collect();
            keys.extend([ChunkId { part, number }.key(), keys::all_statements()]);
            self.insert(&keys, &compressor.compress(&encode(&table)?)?)?;
        }
        Ok(count)
    }

    /// Notes that the source lists a VEX product, which matters under `priority = "package"`.
    pub fn add_listing(&self, tier: u16, package: &Purl) -> Result<()> {
        self.file(
            package.key().as_str(),
            &Filed::Listing {
                tier,
                package: package.clone(),
            },
        )
    }

    fn add_package(&self, package: ZoiPackage) -> Result<()> {
        self.staged().header.summary.packages += 1;

        let key = package.purl.key().clone();
        self.file(key.as_str(), &Filed::Package(Box::new(package.into())))
    }

    fn add_coverage(&self, mut coverage: Coverage) -> Result<()> {
        // There may be very many single packages, so they are filed and not kept in the header.
        for package in std::mem::take(&mut coverage.packages) {
            self.file(package.as_str(), &Filed::Named)?;
        }

        self.staged().header.coverage.merge(coverage);
        Ok(())
    }

    /// Notes a record that could not be read.
    pub fn skip(&self, skipped: Skipped) -> Result<()> {
        let mut staged = self.staged();
        staged.header.summary.skipped += 1;
        keep_first(&mut staged.header.summary.first_skipped, &skipped.message);

        let Some(package) = skipped.package else {
            staged.header.skipped_anywhere.push(skipped);
            return Ok(());
        };
        drop(staged);
        self.file(package.as_str(), &Filed::Skipped(skipped.message))
    }

    /// Counts products that no component can ever match.
    pub fn add_unmatchable(&self, products: &[String]) {
        let summary = &mut self.staged().header.summary;
        summary.unmatchable += products.len();

        for product in products {
            keep_first(&mut summary.first_unmatchable, product);
        }
    }

    /// Finishes an index that was built in memory.
    pub fn into_index(self) -> Result<Index> {
        self.finish_as(Path::new(""), &Provenance::default())
    }

    /// Finishes an index and, if it was staged in a file, puts that in place.
    pub(super) fn finish_as(self, path: &Path, provenance: &Provenance) -> Result<Index> {
        let staged = self
            .staged
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner);

        match staged.finish(provenance)? {
            Output::Memory(bytes) => Index::in_memory(bytes),
            Output::File(buffered) => {
                Index::open(persist(buffered, path).during(CANNOT_WRITE)?, path)
            }
        }
    }

    fn staged(&self) -> MutexGuard<'_, Staged> {
        self.staged.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn insert(&self, keys: &[Key], value: &[u8]) -> Result<()> {
        self.staged()
            .writer
            .insert(keys, value)
            .during(CANNOT_WRITE)
    }

    /// Adds a record to the entry of a package, a bom-ref or a hash.
    fn file(&self, key: &str, record: &Filed) -> Result<()> {
        let hashed = keys::entry(key);
        let value = encode(&(key, record))?;

        let mut staged = self.staged();
        staged.tags.insert(hashed.tag());
        let written = match record {
            Filed::Advisory(_) | Filed::Part { .. } => staged.writer.insert_beside(hashed, value),
            _ => staged.writer.insert(&[hashed, keys::catalogue()], &value),
        };
        written.during(CANNOT_WRITE)
    }
}

impl Staged {
    fn finish(mut self, provenance: &Provenance) -> Result<Output> {
        if self.tags.len() <= MAX_TAGS {
            self.writer
                .insert(&[keys::tags()], &encode(&self.tags)?)
                .during(CANNOT_WRITE)?;
        }

        self.header.generation = fs::random_hex::<8>()?;
        self.header.provenance = json::compact(provenance)?;
        self.header.skipped_anywhere.sort();

        let header = encode(&store_v1::Header::from(self.header))?;
        self.writer.finish(&header).during(CANNOT_WRITE)
    }
}

/// Some of one document's statements on one product.
struct NewPart<'a> {
    statements: Vec<&'a Statement>,
    /// The product's versions, if every statement names one.
    versions: Option<Vec<String>>,
}

fn cut_by_version(statements: Vec<&Statement>) -> Vec<NewPart<'_>> {
    if statements.len() <= CHUNK_STATEMENTS {
        return vec![NewPart {
            statements,
            versions: None,
        }];
    }

    let mut by_version: BTreeMap<Option<&str>, Vec<&Statement>> = BTreeMap::new();
    for statement in statements {
        let version = statement.product.purl().and_then(Purl::version);
        by_version.entry(version).or_default().push(statement);
    }

    let mut parts: Vec<NewPart> = Vec::new();
    for (version, statements) in by_version {
        if let Some(version) = version
            && let Some(NewPart {
                statements: shared,
                versions: Some(versions),
            }) = parts.last_mut()
            && shared.len() + statements.len() <= SHARED_PART_STATEMENTS
        {
            shared.extend(statements);
            versions.push(version.to_owned());
        } else {
            let versions = version.map(|version| vec![version.to_owned()]);
            parts.push(NewPart {
                statements,
                versions,
            });
        }
    }
    parts
}

fn names_without_purl(statement: &Statement) -> bool {
    let subcomponent = statement.subcomponent.as_ref();
    statement.product.purl().is_none() || subcomponent.is_some_and(|listed| listed.purl().is_none())
}

/// Keeps the text that sorts first, so that the result does not depend on which thread was quicker.
fn keep_first(kept: &mut Option<String>, text: &str) {
    if kept.as_deref().is_none_or(|kept| text < kept) {
        *kept = Some(text.to_owned());
    }
}

fn encode(value: &impl Serialize) -> Result<Vec<u8>> {
    postcard::to_stdvec(value).map_err(Error::new)
}

enum Output {
    File(BufWriter<NamedTempFile>),
    Memory(Vec<u8>),
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::File(file) => file.write(bytes),
            Self::Memory(memory) => memory.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn persist(buffered: BufWriter<NamedTempFile>, path: &Path) -> io::Result<std::fs::File> {
    let staged = buffered.into_inner()?;
    staged.as_file().sync_all()?;
    Ok(staged.persist(path)?)
}
