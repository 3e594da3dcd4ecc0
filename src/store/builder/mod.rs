//! Writes a new generation of a source's index. Many threads may add to it at once.
//!
//! `advisories`, `statements` and `distro_rows` each file one kind of record. `patch` is what a
//! builder does besides when its content is to be laid over a stored index.

mod advisories;
mod distro_rows;
mod patch;
mod statements;

use std::collections::BTreeSet;
use std::io::BufWriter;
use std::path::Path;
use std::sync::atomic::AtomicU32;
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use tempfile::NamedTempFile;

use super::dictionary::Dictionary;
use super::header::Header;
use super::index::Index;
use super::keys;
use super::layer::Layer;
use super::ledger::{self, keep_first};
use super::output::{Output, persist};
use super::provenance::Provenance;
use super::table::{Key, Medium, Version, Writer};
use super::values::{compress, encode, encode_with};
use crate::collections::Map;
use crate::error::{Context, Result};
use crate::fs;
use crate::model::exploitation::ExploitationRecord;
use crate::model::{Coverage, Dataset, Purl, Skipped, ZoiPackage};
use crate::parse::json;
use crate::schema::exploitation_v2;
use crate::schema::store_v1::{self, Filed, Summary};
use crate::schema::store_v2::{DocumentCounts, ExploitationCounts, Hidden, Ledger};

/// To read a longer list of tags would cost more than it saves.
const MAX_TAGS: usize = 8192;

const WRITE_BUFFER_BYTES: usize = 256 << 10;
const CANNOT_WRITE: &str = "cannot write the index to the cache";

pub(crate) struct Builder {
    staged: Mutex<Staged>,
    next_part: AtomicU32,
    /// Made once the feed has turned out to be large.
    dictionary: OnceLock<Dictionary>,
    /// For a patch, the index that it is to be laid over.
    stored: Option<Index>,
}

struct Staged {
    writer: Writer<Output>,
    header: Header,
    tags: BTreeSet<u16>,
    ledger: Ledger,
    /// A registry names packages apart from its records, so no patch could take a name back.
    names_packages: bool,
    /// What a patch replaces.
    replaced: Hidden,
    /// The size of the whole advisories so far.
    advisory_bytes: usize,
    /// The first of them.
    sample: Vec<u8>,
    pack: Pack,
    /// The encoded edition of each advisory.
    editions: Vec<u8>,
    rows: PendingRows,
}

/// Whole advisories that wait for others to be compressed with.
#[derive(Default)]
struct Pack {
    bytes: Vec<u8>,
    keys: Vec<Key>,
}

/// The lists of a distribution's rows that are still growing.
#[derive(Default)]
struct PendingRows {
    by_product: Map<String, Vec<u8>>,
    bytes: usize,
    next_head: u32,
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
            ledger: Ledger::default(),
            names_packages: false,
            replaced: Hidden::default(),
            advisory_bytes: 0,
            sample: Vec::new(),
            pack: Pack::default(),
            editions: Vec::new(),
            rows: PendingRows::default(),
        };
        Self {
            staged: Mutex::new(staged),
            next_part: AtomicU32::new(0),
            dictionary: OnceLock::new(),
            stored: None,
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
            self.staged().names_packages = true;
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

    /// The same for the products of one document, which a patch can then take back.
    pub fn add_unmatchable_of(&self, document: &str, products: &[String]) {
        if products.is_empty() {
            return;
        }
        self.add_unmatchable(products);

        let counts = DocumentCounts {
            unmatchable: products.len(),
            first_unmatchable: products.iter().min().cloned(),
            ..DocumentCounts::default()
        };
        ledger::add_document(&mut self.staged().ledger, document.to_owned(), counts);
    }

    /// Finishes an index that was built in memory.
    pub fn into_index(self) -> Result<Index> {
        let layer = self.finish_as(Path::new(""), &Provenance::default())?;
        Ok(Index::new(layer, None))
    }

    /// Finishes a file of an index and, if it was staged on disk, puts it in place.
    pub(super) fn finish_as(mut self, path: &Path, provenance: &Provenance) -> Result<Layer> {
        match self.stored.take() {
            Some(stored) => self.lay_over(stored)?,
            None => self.file_binaries()?,
        }
        self.write_last_pack()?;
        self.write_editions()?;
        self.write_last_rows()?;

        let staged = self
            .staged
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner);
        match staged.finish(provenance)? {
            Output::Memory(bytes) => Layer::open(Medium::Memory(bytes), String::new()),
            Output::File(buffered) => {
                let file = persist(buffered, path).during(CANNOT_WRITE)?;
                Layer::open(Medium::File(file), path.display().to_string())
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
        self.file_encoded(key, record, encode(&(key, record))?)
    }

    fn file_encoded(&self, key: &str, record: &Filed, value: Vec<u8>) -> Result<()> {
        let hashed = keys::entry(key);

        let mut staged = self.staged();
        if staged.tags.len() <= MAX_TAGS {
            staged.tags.insert(hashed.tag());
        }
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

        if !self.names_packages {
            let ledger = compress(&encode(&self.ledger)?)?;
            self.writer
                .insert(&[keys::ledger()], &ledger)
                .during(CANNOT_WRITE)?;
        }

        self.header.generation = fs::random_hex::<8>()?;
        self.header.provenance = json::compact(provenance)?;
        self.header.skipped_anywhere.sort();

        let additions = std::mem::take(&mut self.header.additions);
        let version = if additions.has_packed_advisories {
            Version::Two
        } else {
            Version::One
        };
        let header = encode_with(&store_v1::Header::from(self.header), Some(&additions))?;
        self.writer.finish(&header, version).during(CANNOT_WRITE)
    }
}
