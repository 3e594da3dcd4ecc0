//! Writes a new generation of a source's index. Many threads may add to it at once.
//!
//! A product's statements are cut by its version into *parts*, and each part by subcomponent into
//! compressed *chunks*. An audit then unpacks only the chunks of its own product versions and
//! vulnerable components.

use std::collections::{BTreeMap, BTreeSet};
use std::io::BufWriter;
use std::path::Path;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::NamedTempFile;
use zstd::bulk::Compressor;

use super::header::Header;
use super::index::Index;
use super::keys::{self, ChunkId};
use super::output::{Output, persist};
use super::parts::{CHUNK_STATEMENTS, NewPart, cut_by_version};
use super::provenance::Provenance;
use super::table::{Key, Writer};
use super::values::{encode, encode_with, whole_advisory};
use crate::collections::{Map, Set};
use crate::ecosystem::Ecosystem;
use crate::error::{Context, Result};
use crate::fs;
use crate::model::exploitation::ExploitationRecord;
use crate::model::{
    Advisory, Affected, Coverage, Dataset, PackageKey, Purl, Skipped, Statement, ZoiPackage,
    by_document,
};
use crate::parse::json;
use crate::schema::advisory_v2::AdvisoryAdditions;
use crate::schema::statement_v1::StatementTable;
use crate::schema::store_v1::{self, Filed, PartVersions, Summary};
use crate::schema::store_v2::{BuiltFrom, ExploitationCounts};
use crate::schema::{advisory_v1, exploitation_v2, statement_v2};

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
    /// Those that are filed already. Each is repeated by many records.
    built_from: Set<BuiltFrom>,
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
            built_from: Set::default(),
        };
        Self {
            staged: Mutex::new(staged),
            next_part: AtomicU32::new(0),
        }
    }

    pub fn summary(&self) -> Summary {
        self.staged().header.summary.clone()
    }

    pub fn exploitation_counts(&self) -> ExploitationCounts {
        self.staged().header.additions.exploitation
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
        for record in data.exploitation {
            self.add_exploitation(record)?;
        }
        self.add_coverage(data.coverage)
    }

    fn add_exploitation(&self, record: ExploitationRecord) -> Result<()> {
        let mut staged = self.staged();
        let counts = &mut staged.header.additions.exploitation;
        counts.kev_entries += usize::from(record.known.exploited.is_some());
        counts.epss_scores += usize::from(record.known.epss.is_some());

        let keys = [keys::exploitation(&record.cve), keys::all_exploitation()];
        let value = encode(&exploitation_v2::ExploitationRecord::from(record))?;
        staged.writer.insert(&keys, &value).during(CANNOT_WRITE)
    }

    /// Stores the whole record under its ids, and under each of its packages what an audit needs.
    fn add_advisory(&self, advisory: Advisory) -> Result<()> {
        let mut keys: Vec<Key> = advisory.all_ids().map(keys::advisories_named).collect();
        keys.push(keys::all_advisories());

        let additions = AdvisoryAdditions::of(&advisory);
        let stored = advisory_v1::Advisory::from(advisory);
        self.insert(&keys, &encode_with(&stored, additions.as_ref())?)?;
        let mut advisory = whole_advisory(stored, additions);

        let mut by_package: BTreeMap<PackageKey, Vec<Affected>> = BTreeMap::new();
        for mut affected in std::mem::take(&mut advisory.affected) {
            self.add_binaries(&mut affected)?;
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
            self.file_advisory(
                &package,
                Advisory {
                    affected,
                    ..brief.clone()
                },
            )?;
        }

        self.staged().header.summary.advisories += 1;
        Ok(())
    }

    /// Files the way from each binary package to its source. The record then keeps only those
    /// binaries whose versions an audit cannot take from the source's.
    fn add_binaries(&self, affected: &mut Affected) -> Result<()> {
        if affected.distro.binaries.is_empty() {
            return Ok(());
        }
        let Some(ecosystem) = Ecosystem::of(&affected.package, None) else {
            return Ok(());
        };

        let mut staged = self.staged();
        staged.header.additions.has_binary_packages = true;
        for binary in &affected.distro.binaries {
            let built = BuiltFrom {
                binary: ecosystem.key(&binary.name).as_str().to_owned(),
                release: affected.release.clone(),
                source_name: affected.package.name().to_owned(),
            };
            if !staged.built_from.contains(&built) {
                let key = keys::built_from(&built.binary);
                staged
                    .writer
                    .insert(&[key], &encode(&built)?)
                    .during(CANNOT_WRITE)?;
                staged.built_from.insert(built);
            }
        }

        affected
            .distro
            .binaries
            .retain(|binary| binary.own_fix.is_some());
        Ok(())
    }

    pub fn add_statements(&self, statements: &[Statement]) -> Result<()> {
        if statements.is_empty() {
            return Ok(());
        }

        let mut compressor = Compressor::new(1)?;
        for of_document in by_document(statements) {
            let mut plain: Map<_, Vec<&Statement>> = Map::default();
            let mut conditional: Map<_, Vec<&Statement>> = Map::default();
            for statement in of_document {
                let by_product = if statement.is_conditional() {
                    &mut conditional
                } else {
                    &mut plain
                };
                by_product
                    .entry(statement.product.key())
                    .or_default()
                    .push(statement);
            }

            for (product, of_product) in plain {
                self.add_product(&product, of_product, &mut compressor)?;
            }
            for (product, of_product) in conditional {
                self.add_conditional(&product, &of_product, &mut compressor)?;
            }
        }

        let has_non_purl_products = statements.iter().any(names_without_purl);
        let header = &mut self.staged().header;
        header.summary.statements += statements.len();
        header.has_unnamed_products |= has_non_purl_products;
        Ok(())
    }

    /// Adds one document's conditional statements on one product, out of a released reader's sight.
    fn add_conditional(
        &self,
        product: &str,
        statements: &[&Statement],
        compressor: &mut Compressor,
    ) -> Result<()> {
        let table = statement_v2::StatementTable::new(statements)?;
        let mut keys: Vec<Key> = table
            .vulnerability_ids()
            .map(keys::conditional_statements_on)
            .collect();
        keys.extend([
            keys::conditional_statements(product),
            keys::all_conditional_statements(),
        ]);
        self.insert(&keys, &compressor.compress(&encode(&table)?)?)?;

        let header = &mut self.staged().header;
        header.additions.has_conditional_statements = true;
        if let Some(first) = statements.first()
            && let Some(package) = first.product.distro_package()
        {
            header.additions.has_distro_statements = true;
            if first.document.advisory_title.is_some() {
                let covered = format!("{}:{}", package.distribution, package.target.release);
                header.additions.releases_with_csaf.insert(covered);
            }
        }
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
            let table = StatementTable::new(chunk)?;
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

    fn file_advisory(&self, package: &PackageKey, advisory: Advisory) -> Result<()> {
        let additions = AdvisoryAdditions::of(&advisory);
        let record = Filed::Advisory(Box::new(advisory.into()));
        let value = encode_with(&(package, &record), additions.as_ref())?;
        self.file_encoded(package.as_str(), &record, value)
    }

    /// Adds a record to the entry of a package, a bom-ref or a hash.
    fn file(&self, key: &str, record: &Filed) -> Result<()> {
        self.file_encoded(key, record, encode(&(key, record))?)
    }

    fn file_encoded(&self, key: &str, record: &Filed, value: Vec<u8>) -> Result<()> {
        let hashed = keys::entry(key);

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

        let additions = std::mem::take(&mut self.header.additions);
        let header = encode_with(&store_v1::Header::from(self.header), Some(&additions))?;
        self.writer.finish(&header).during(CANNOT_WRITE)
    }
}

fn names_without_purl(statement: &Statement) -> bool {
    let subcomponent = statement.subcomponent.as_ref();
    let product = &statement.product;
    (product.purl().is_none() && product.distro_package().is_none())
        || subcomponent.is_some_and(|listed| listed.purl().is_none())
}

/// Keeps the text that sorts first, so that the result does not depend on which thread was quicker.
fn keep_first(kept: &mut Option<String>, text: &str) {
    if kept.as_deref().is_none_or(|kept| text < kept) {
        *kept = Some(text.to_owned());
    }
}
