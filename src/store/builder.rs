//! Writes a generation. Many threads may add to it at once.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{BufWriter, Write};
use std::path::Path;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use serde::Serialize;
use tempfile::NamedTempFile;
use zstd::bulk::Compressor;

use super::index::{Header, Space, chunk_of};
use super::table::{Key, Medium, Writer};
use super::{Index, Provenance, Summary};
use crate::collections::Map;
use crate::error::{Context, Error, Result};
use crate::model::{Advisory, Coverage, PackageKey, Purl, Skipped, Statement, ZoiPackage};
use crate::model::{Dataset, by_document};
use crate::parse::json;
use crate::schema::advisory_v1;
use crate::schema::statement_v1::StatementTable;
use crate::schema::store_v1::{self, Filed, PartVersions};

/// A product's statements are cut by its version, then by subcomponent, into chunks of about this many, so that an
/// audit unpacks few.
const CHUNK_STATEMENTS: usize = 256;
/// Neighbouring versions of a product share a part up to this size, since they compress well together.
const SHARED_STATEMENTS: usize = 128;
/// Reading a longer list of tags would cost more than it saves.
const MOST_TAGS: usize = 8192;

/// One document's statements on one product, in parts. A part lists its versions if all its statements name one.
fn cut_by_release(statements: Vec<&Statement>) -> Vec<(Vec<&Statement>, Option<Vec<String>>)> {
    if statements.len() <= CHUNK_STATEMENTS {
        return vec![(statements, None)];
    }
    let mut by_release: BTreeMap<Option<&str>, Vec<&Statement>> = BTreeMap::new();
    for statement in statements {
        by_release
            .entry(statement.product.purl().and_then(Purl::version))
            .or_default()
            .push(statement);
    }
    let mut parts: Vec<(Vec<&Statement>, Option<Vec<String>>)> = Vec::new();
    for (release, of_release) in by_release {
        match (parts.last_mut(), release) {
            (Some((part, Some(releases))), Some(release))
                if part.len() + of_release.len() <= SHARED_STATEMENTS =>
            {
                part.extend(of_release);
                releases.push(release.to_owned());
            }
            _ => parts.push((of_release, release.map(|release| vec![release.to_owned()]))),
        }
    }
    parts
}

enum Sink {
    File(BufWriter<NamedTempFile>),
    Memory(Vec<u8>),
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        match self {
            Self::File(file) => file.write(bytes),
            Self::Memory(memory) => memory.write(bytes),
        }
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

struct Staged {
    writer: Writer<Sink>,
    header: Header,
    tags: BTreeSet<u16>,
}

pub(crate) struct Builder {
    staged: Mutex<Staged>,
    next_part: AtomicU32,
}

const WRITING: &str = "cannot write the index to the cache";

fn encode(value: &impl Serialize) -> Result<Vec<u8>> {
    postcard::to_stdvec(value).map_err(Error::new)
}

impl Builder {
    pub fn in_file(file: NamedTempFile) -> Self {
        Self::new(Sink::File(BufWriter::with_capacity(1 << 18, file)))
    }

    pub fn in_memory() -> Self {
        Self::new(Sink::Memory(Vec::new()))
    }

    fn new(sink: Sink) -> Self {
        Self {
            staged: Mutex::new(Staged {
                writer: Writer::new(sink),
                header: Header::default(),
                tags: BTreeSet::new(),
            }),
            next_part: AtomicU32::new(0),
        }
    }

    fn staged(&self) -> MutexGuard<'_, Staged> {
        self.staged.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn insert(&self, keys: &[Key], value: &[u8]) -> Result<()> {
        self.staged().writer.insert(keys, value).during(WRITING)
    }

    fn file(&self, key: &str, record: &Filed) -> Result<()> {
        let rare = matches!(
            record,
            Filed::Named | Filed::Listing { .. } | Filed::Skipped(_) | Filed::Package(_)
        );
        let (hashed, value) = (Space::Entry.key(key), encode(&(key, record))?);
        let Staged { writer, tags, .. } = &mut *self.staged();
        tags.insert(hashed.tag());
        match rare {
            true => writer.insert(&[hashed, Space::All.key("entries")], &value),
            false => writer.insert_beside(hashed, value),
        }
        .during(WRITING)
    }

    pub fn add_advisory(&self, advisory: Advisory) -> Result<()> {
        let ids = advisory
            .ids()
            .chain(advisory.upstream.iter().map(String::as_str));
        let keys: Vec<Key> = ids
            .map(|id| Space::Advisory.id_key(id))
            .chain([Space::All.key("advisories")])
            .collect();
        let stored = advisory_v1::Advisory::from(advisory);
        self.insert(&keys, &encode(&stored)?)?;
        let mut advisory = Advisory::from(stored);
        let mut by_package: BTreeMap<PackageKey, Vec<_>> = BTreeMap::new();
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
            self.file(
                package.as_str(),
                &Filed::Advisory(Box::new(
                    Advisory {
                        affected,
                        ..brief.clone()
                    }
                    .into(),
                )),
            )?;
        }
        self.staged().header.summary.advisories += 1;
        Ok(())
    }

    /// Gives the part's number.
    fn add_part(
        &self,
        product: &str,
        statements: Vec<&Statement>,
        compressor: &mut Compressor,
    ) -> Result<u32> {
        let part = self.next_part.fetch_add(1, Ordering::Relaxed);
        let count = statements.len().div_ceil(CHUNK_STATEMENTS) as u32;
        let mut chunks = vec![Vec::new(); count as usize];
        for statement in statements {
            let subcomponent = statement
                .subcomponent
                .as_ref()
                .map(|listed| listed.key())
                .unwrap_or_default();
            chunks[chunk_of(&subcomponent, count) as usize].push(statement);
        }
        for (number, chunk) in (0..).zip(&chunks).filter(|(_, chunk)| !chunk.is_empty()) {
            let encoded = StatementTable::new(chunk);
            let by_id = encoded
                .vulnerability_ids()
                .map(|id| Space::Statement.id_key(id));
            let keys: Vec<Key> = by_id
                .chain([Space::chunk_key(part, number), Space::All.key("statements")])
                .collect();
            self.insert(&keys, &compressor.compress(&encode(&encoded)?)?)?;
        }
        self.file(
            product,
            &Filed::Part {
                number: part,
                chunks: count,
            },
        )?;
        Ok(part)
    }

    pub fn add_statements(&self, statements: &[Statement]) -> Result<()> {
        let mut compressor = Compressor::new(1)?;
        for of_document in by_document(statements) {
            let mut by_product: Map<_, Vec<&Statement>> = Map::default();
            of_document.into_iter().for_each(|statement| {
                by_product
                    .entry(statement.product.key())
                    .or_default()
                    .push(statement)
            });
            for (product, of_product) in by_product {
                let mut releases = Vec::new();
                for (statements, versions) in cut_by_release(of_product) {
                    let part = self.add_part(&product, statements, &mut compressor)?;
                    releases.extend(versions.map(|versions| PartVersions { part, versions }));
                }
                if !releases.is_empty() {
                    self.insert(&[Space::Releases.key(&product)], &encode(&releases)?)?;
                }
            }
        }
        let is_unnamed = |statement: &Statement| {
            statement
                .subcomponent
                .iter()
                .chain([&statement.product])
                .any(|selector| selector.purl().is_none())
        };
        let has_unnamed = statements.iter().any(is_unnamed);
        let header = &mut self.staged().header;
        header.summary.statements += statements.len();
        header.has_unnamed_products |= has_unnamed;
        Ok(())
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

    pub fn add_package(&self, package: ZoiPackage) -> Result<()> {
        self.staged().header.summary.packages += 1;
        self.file(
            package.purl.key().clone().as_str(),
            &Filed::Package(Box::new(package.into())),
        )
    }

    pub fn cover(&self, mut coverage: Coverage) -> Result<()> {
        // There may be very many single packages, so they are looked up and not kept in the header.
        std::mem::take(&mut coverage.packages)
            .iter()
            .try_for_each(|package| self.file(package.as_str(), &Filed::Named))?;
        self.staged().header.coverage.merge(coverage);
        Ok(())
    }

    pub fn skip(&self, skipped: Skipped) -> Result<()> {
        self.staged().header.summary.skipped += 1;
        self.staged().first_skipped(&skipped);
        match &skipped.package {
            Some(package) => self.file(package.as_str(), &Filed::Skipped(skipped.message)),
            None => {
                self.staged().header.skipped_anywhere.push(skipped);
                Ok(())
            }
        }
    }

    pub fn add_dataset(&self, shard: Dataset) -> Result<()> {
        shard
            .advisories
            .into_iter()
            .try_for_each(|advisory| self.add_advisory(advisory))?;
        self.add_statements(&shard.statements)?;
        shard
            .listings
            .iter()
            .try_for_each(|listing| self.add_listing(listing.tier, &listing.package))?;
        shard
            .packages
            .into_iter()
            .try_for_each(|package| self.add_package(package))?;
        shard
            .skipped
            .into_iter()
            .try_for_each(|skipped| self.skip(skipped))?;
        self.cover(shard.coverage)
    }

    /// Counts products that no component can ever match.
    pub fn add_unmatchable(&self, products: &[String]) {
        let summary = &mut self.staged().header.summary;
        summary.unmatchable += products.len();
        summary.first_unmatchable = products
            .iter()
            .chain(&summary.first_unmatchable)
            .min()
            .cloned();
    }

    pub fn summary(&self) -> Summary {
        self.staged().header.summary.clone()
    }

    fn finish(self, provenance: &Provenance) -> Result<Sink> {
        let Staged {
            mut writer,
            mut header,
            tags,
        } = self
            .staged
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner);
        if tags.len() <= MOST_TAGS {
            writer
                .insert(&[Space::All.key("tags")], &encode(&tags)?)
                .during(WRITING)?;
        }
        header.generation = crate::fs::random_hex::<8>()?;
        header.provenance = json::compact(provenance)?;
        header.skipped_anywhere.sort();
        writer
            .finish(&encode(&store_v1::Header::from(header))?)
            .during(WRITING)
    }

    /// Finishes an index, and if it was staged in a file, puts that in place.
    pub(super) fn finish_as(self, path: &Path, provenance: &Provenance) -> Result<Index> {
        match self.finish(provenance)? {
            Sink::Memory(bytes) => Index::from_medium(Medium::Memory(bytes), String::new()),
            Sink::File(buffered) => {
                let staged = buffered
                    .into_inner()
                    .map_err(std::io::IntoInnerError::into_error)
                    .during(WRITING)?;
                staged.as_file().sync_all().during(WRITING)?;
                Index::open(
                    staged
                        .persist(path)
                        .map_err(std::io::Error::from)
                        .during(WRITING)?,
                    path,
                )
            }
        }
    }

    /// Finishes an index that was built in memory.
    pub fn into_index(self) -> Result<Index> {
        self.finish_as(Path::new(""), &Provenance::default())
    }
}

impl Staged {
    /// Keeps the message that sorts first, so that it does not depend on which thread was quicker.
    fn first_skipped(&mut self, skipped: &Skipped) {
        let first = &mut self.header.summary.first_skipped;
        *first = first.iter().chain([&skipped.message]).min().cloned();
    }
}
