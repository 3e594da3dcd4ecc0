//! Reads a generation.

use std::cell::RefCell;
use std::fs::File;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::Provenance;
use super::recent::Recent;
use super::table::{Key, Medium, Table, damaged};
use crate::collections::Map;
use crate::engine::{Entry, Lookup, Part, Wanted};
use crate::error::{Context, Result};
use crate::model::{
    Advisory, Coverage, Dataset, Listing, PackageKey, Skipped, Statement, ZoiPackage, id,
};
use crate::parse::json;
use crate::schema::advisory_v1;
use crate::schema::statement_v1::StatementTable;
use crate::schema::store_v1::{self, Filed, PartVersions, Summary};

/// What an index says of itself.
#[derive(Default)]
pub(super) struct Header {
    pub generation: String,
    /// JSON, so that it can gain fields within one version of the store.
    pub provenance: Vec<u8>,
    pub summary: Summary,
    pub coverage: Coverage,
    pub skipped_anywhere: Vec<Skipped>,
    pub has_unnamed_products: bool,
}

impl From<store_v1::Header> for Header {
    fn from(header: store_v1::Header) -> Self {
        Self {
            generation: header.generation,
            provenance: header.provenance,
            summary: header.summary,
            coverage: header.coverage.into(),
            skipped_anywhere: header
                .skipped_anywhere
                .into_iter()
                .map(Into::into)
                .collect(),
            has_unnamed_products: header.has_unnamed_products,
        }
    }
}

impl From<Header> for store_v1::Header {
    fn from(header: Header) -> Self {
        Self {
            generation: header.generation,
            provenance: header.provenance,
            summary: header.summary,
            coverage: header.coverage.into(),
            skipped_anywhere: header
                .skipped_anywhere
                .into_iter()
                .map(Into::into)
                .collect(),
            has_unnamed_products: header.has_unnamed_products,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Space {
    Entry,
    Advisory,
    Statement,
    Chunk,
    All,
    /// Under a package's key, the [`PartVersions`] of its parts. An index without them is only slower.
    Releases,
}

impl Space {
    pub fn key(self, name: &str) -> Key {
        Key::new(self as u8, name.as_bytes())
    }

    pub fn id_key(self, id: &str) -> Key {
        self.key(&id.to_ascii_uppercase())
    }

    pub fn chunk_key(part: u32, number: u32) -> Key {
        Key::new(
            Self::Chunk as u8,
            &(u64::from(part) << 32 | u64::from(number)).to_le_bytes(),
        )
    }
}

pub(super) fn chunk_of(subcomponent_key: &str, chunks: u32) -> u32 {
    if chunks == 1 {
        0
    } else {
        crc32fast::hash(subcomponent_key.as_bytes()) % chunks.max(1)
    }
}

pub(crate) struct Index {
    table: Table,
    file_name: String,
    header: Header,
    /// The sorted tags of its entries' keys. An index with very many does not list them.
    tags: OnceLock<Result<Option<Vec<u16>>>>,
    entries: Recent<String, Option<Arc<Entry>>>,
    chunks: Recent<(u32, u32), Arc<[Statement]>>,
}

fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    borrow(bytes)
}

fn decode_advisory(bytes: &[u8]) -> Result<Advisory> {
    decode::<advisory_v1::Advisory>(bytes).map(Advisory::from)
}

fn borrow<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Result<T> {
    postcard::from_bytes(bytes).map_err(|_| damaged())
}

impl Index {
    pub(super) fn open(file: File, path: &Path) -> Result<Self> {
        Self::from_medium(Medium::File(file), path.display().to_string())
    }

    pub(super) fn from_medium(medium: Medium, file_name: String) -> Result<Self> {
        let (table, header) = Table::open(medium).in_file(&file_name)?;
        let header = decode::<store_v1::Header>(&header)
            .in_file(&file_name)?
            .into();
        Ok(Self {
            table,
            file_name,
            header,
            tags: OnceLock::new(),
            entries: Recent::new(50_000),
            chunks: Recent::new(200_000),
        })
    }

    pub fn is_in_memory(&self) -> bool {
        self.file_name.is_empty()
    }

    pub fn generation(&self) -> &str {
        &self.header.generation
    }

    pub(super) fn first_provenance(&self) -> Result<Provenance> {
        json::read_exact(&self.header.provenance).map_err(|_| damaged())
    }

    pub fn summary(&self) -> &Summary {
        &self.header.summary
    }

    /// Reads the whole file against its checksums.
    pub fn check(&self) -> Result<()> {
        self.table.check().in_file(&self.file_name)
    }

    fn each<T>(
        &self,
        key: Key,
        read: impl Fn(&[u8]) -> Result<T>,
    ) -> Result<impl Iterator<Item = Result<T>>> {
        Ok(self
            .table
            .values(key, read)
            .in_file(&self.file_name)?
            .map(|value| value.in_file(&self.file_name)))
    }

    /// False spares a read for each package that the source has nothing on, which is most.
    fn may_have(&self, key: Key) -> Result<bool> {
        let read = || {
            self.each(Space::All.key("tags"), decode::<Vec<u16>>)?
                .next()
                .transpose()
        };
        let tags = self.tags.get_or_init(read).as_ref().map_err(Clone::clone)?;
        Ok(tags
            .as_ref()
            .is_none_or(|tags| tags.binary_search(&key.tag()).is_ok()))
    }

    fn statements_at(&self, key: Key) -> Result<Vec<Statement>> {
        thread_local! {
            // Setting one up costs more than a small chunk does.
            static DECOMPRESSOR: RefCell<zstd::bulk::Decompressor<'static>> = RefCell::default();
        }
        let unpack = |bytes: &[u8]| {
            let size = zstd::zstd_safe::get_frame_content_size(bytes)
                .ok()
                .flatten()
                .ok_or_else(damaged)?;
            decode::<StatementTable>(
                &DECOMPRESSOR
                    .with_borrow_mut(|zstd| zstd.decompress(bytes, size as usize))
                    .map_err(|_| damaged())?,
            )?
            .into_statements()
        };
        let mut all = Vec::new();
        for chunk in self.each(key, unpack)? {
            all.extend(chunk?);
        }
        Ok(all)
    }

    fn filed(&self, key: &str) -> Result<Vec<Filed>> {
        let hashed = Space::Entry.key(key);
        if !self.may_have(hashed)? {
            return Ok(Vec::new());
        }
        let read = |bytes: &[u8]| {
            borrow::<(&str, Filed)>(bytes).map(|(own, record)| (own == key).then_some(record))
        };
        self.each(hashed, read)?
            .filter_map(Result::transpose)
            .collect()
    }

    /// The whole records that have this id, as their own, as an alias or upstream.
    pub fn advisories_named(&self, name: &str) -> Result<Vec<Advisory>> {
        let mut found: Vec<Advisory> = self
            .each(Space::Advisory.id_key(name), decode_advisory)?
            .collect::<Result<_>>()?;
        found.retain(|advisory| {
            advisory
                .ids()
                .chain(advisory.upstream.iter().map(String::as_str))
                .any(|own| id::same(own, name))
        });
        found.sort_by(|left, right| left.id.cmp(&right.id));
        Ok(found)
    }

    pub fn all_advisories(&self) -> Result<impl Iterator<Item = Result<Advisory>>> {
        self.each(Space::All.key("advisories"), decode_advisory)
    }

    pub fn all_statements(&self) -> Result<Vec<Statement>> {
        self.statements_at(Space::All.key("statements"))
    }

    /// Every statement whose product is this package.
    pub fn statements_of(&self, package: &PackageKey) -> Result<Vec<Statement>> {
        let mut all = Vec::new();
        for part in self
            .entry(package.as_str())?
            .iter()
            .flat_map(|entry| &entry.parts)
        {
            for number in 0..part.chunks {
                all.extend(self.statements_at(Space::chunk_key(part.number, number))?);
            }
        }
        Ok(all)
    }

    pub fn zoi_package(&self, package: &PackageKey) -> Result<Option<ZoiPackage>> {
        Ok(self
            .filed(package.as_str())?
            .into_iter()
            .find_map(|record| {
                if let Filed::Package(package) = record {
                    Some((*package).into())
                } else {
                    None
                }
            }))
    }

    /// All but the advisories and statements.
    pub fn catalogue(&self) -> Result<Dataset> {
        let mut all = Dataset {
            coverage: self.header.coverage.clone(),
            skipped: self.header.skipped_anywhere.clone(),
            ..Dataset::default()
        };
        for record in self.each(Space::All.key("entries"), decode::<(PackageKey, Filed)>)? {
            match record? {
                (package, Filed::Named) => all.coverage.packages.extend([package]),
                (package, Filed::Skipped(message)) => all.skipped.push(Skipped {
                    message,
                    package: Some(package),
                }),
                (_, Filed::Listing { tier, package }) => {
                    all.listings.push(Listing { tier, package })
                }
                (_, Filed::Package(package)) => all.packages.push((*package).into()),
                (_, Filed::Advisory(_) | Filed::Part { .. }) => {}
            }
        }
        all.skipped.sort();
        Ok(all)
    }
}

impl Lookup for Index {
    fn coverage(&self) -> &Coverage {
        &self.header.coverage
    }

    fn skipped_anywhere(&self) -> &[Skipped] {
        &self.header.skipped_anywhere
    }

    fn has_unnamed_products(&self) -> bool {
        self.header.has_unnamed_products
    }

    fn entry(&self, key: &str) -> Result<Option<Arc<Entry>>> {
        self.entries.get_or_load(key, || {
            let records = self.filed(key)?;
            let (weight, mut entry) = (records.len(), Entry::default());
            for record in records {
                match record {
                    Filed::Advisory(advisory) => entry.advisories.push((*advisory).into()),
                    Filed::Part { number, chunks } => entry.parts.push(Part {
                        number,
                        chunks,
                        releases: None,
                    }),
                    Filed::Listing { tier, package } => {
                        entry.listings.push(Listing { tier, package })
                    }
                    Filed::Named => entry.is_named = true,
                    Filed::Skipped(message) => entry.skipped.push(message),
                    Filed::Package(_) => {}
                }
            }
            entry.advisories.shrink_to_fit();
            if entry.parts.len() > 1 {
                let mut releases = Map::default();
                for some in self.each(Space::Releases.key(key), decode::<Vec<PartVersions>>)? {
                    releases.extend(some?.into_iter().map(|one| (one.part, one.versions)));
                }
                entry
                    .parts
                    .iter_mut()
                    .for_each(|part| part.releases = releases.remove(&part.number));
            }
            Ok(((weight > 0).then(|| Arc::new(entry)), weight))
        })
    }

    fn statements(&self, entry: &Entry, wanted: &Wanted) -> Result<Vec<Arc<[Statement]>>> {
        let is_wanted = |part: &&Part| {
            part.releases
                .as_ref()
                .is_none_or(|versions| versions.iter().any(|version| (wanted.release)(version)))
        };
        let mut batches = Vec::new();
        for part in entry.parts.iter().filter(is_wanted) {
            let (mut is_read, mut unread) = (vec![false; part.chunks as usize], part.chunks);
            for key in std::iter::once("").chain(wanted.subcomponents.iter().map(String::as_str)) {
                let number = chunk_of(key, part.chunks);
                if unread == 0 {
                    break;
                } else if !std::mem::replace(&mut is_read[number as usize], true) {
                    unread -= 1;
                    let load = || {
                        let chunk = self.statements_at(Space::chunk_key(part.number, number))?;
                        let weight = chunk.len();
                        Ok((chunk.into(), weight))
                    };
                    batches.push(self.chunks.get_or_load(&(part.number, number), load)?);
                }
            }
        }
        Ok(batches)
    }

    fn statements_on(&self, name: &str) -> Result<Vec<Statement>> {
        let mut found = self.statements_at(Space::Statement.id_key(name))?;
        found.retain(|statement| {
            statement
                .vulnerability
                .iter()
                .any(|own| id::same(own, name))
        });
        found.sort_by(|left, right| {
            (&left.document, left.position).cmp(&(&right.document, right.position))
        });
        Ok(found)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const RELEASED: &[u8] = include_bytes!(
        "../../tests/fixtures/v1/home/cache/store-v1/fccfdec768a2b9cfc1c7335f/index"
    );

    /// The values that the released index lists under `name`.
    fn released_values(name: &str) -> Vec<Vec<u8>> {
        let (table, _) = Table::open(Medium::Memory(RELEASED.to_vec())).unwrap();
        let values = table
            .values(Space::All.key(name), |bytes| Ok(bytes.to_vec()))
            .unwrap();
        let values: Vec<_> = values.map(Result::unwrap).collect();
        assert!(!values.is_empty(), "{name}");
        values
    }

    fn encode(value: &impl serde::Serialize) -> Vec<u8> {
        postcard::to_stdvec(value).unwrap()
    }

    #[test]
    fn the_released_header_is_written_back_byte_for_byte() {
        let (_, released) = Table::open(Medium::Memory(RELEASED.to_vec())).unwrap();
        let header = Header::from(decode::<store_v1::Header>(&released).unwrap());
        assert_eq!(encode(&store_v1::Header::from(header)), released);
    }

    #[test]
    fn released_advisories_are_written_back_byte_for_byte() {
        for released in released_values("advisories") {
            let advisory = decode_advisory(&released).unwrap();
            assert_eq!(encode(&advisory_v1::Advisory::from(advisory)), released);
        }
    }

    #[test]
    fn released_statements_are_written_back_byte_for_byte() {
        for chunk in released_values("statements") {
            let released = zstd::decode_all(&chunk[..]).unwrap();
            let statements = decode::<StatementTable>(&released)
                .unwrap()
                .into_statements()
                .unwrap();
            let statements: Vec<&Statement> = statements.iter().collect();
            assert_eq!(encode(&StatementTable::new(&statements)), released);
        }
    }

    #[test]
    fn released_entries_are_written_back_byte_for_byte() {
        for released in released_values("entries") {
            assert_eq!(
                encode(&decode::<(String, Filed)>(&released).unwrap()),
                released
            );
        }
    }
}
