//! Reads one generation of a source's index.

use std::fs::File;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use super::header::Header;
use super::keys::{self, ChunkId};
use super::provenance::Provenance;
use super::recent::{Loaded, Recent};
use super::table::{Key, Medium, Table, damaged};
use super::values::{
    decode, decode_advisory, decode_chunk, decode_conditional_chunk, decode_exploitation,
    decode_with, whole_advisory,
};
use crate::collections::Map;
use crate::engine::{Entry, Lookup, Part, Wanted};
use crate::error::{Context, Result};
use crate::model::exploitation::{Exploitation, ExploitationRecord};
use crate::model::{
    Advisory, Coverage, Dataset, Listing, PackageKey, Skipped, Statement, ZoiPackage, id,
};
use crate::parse::json;
use crate::schema::advisory_v2::AdvisoryAdditions;
use crate::schema::store_v1::{self, Filed, PartVersions, Summary};
use crate::schema::store_v2::{BuiltFrom, ExploitationCounts};

const CACHED_RECORDS: usize = 50_000;
const CACHED_STATEMENTS: usize = 200_000;

pub(crate) struct Index {
    table: Table,
    /// Empty for an index that lives in memory.
    file_name: String,
    header: Header,
    tags: OnceLock<Result<Option<Vec<u16>>>>,
    entries: Recent<String, Option<Arc<Entry>>>,
    chunks: Recent<ChunkId, Arc<[Statement]>>,
}

impl Index {
    pub(super) fn open(file: File, path: &Path) -> Result<Self> {
        Self::from_medium(Medium::File(file), path.display().to_string())
    }

    pub(super) fn in_memory(bytes: Vec<u8>) -> Result<Self> {
        Self::from_medium(Medium::Memory(bytes), String::new())
    }

    fn from_medium(medium: Medium, file_name: String) -> Result<Self> {
        let (table, header) = Table::open(medium).in_file(&file_name)?;
        let (header, additions) =
            decode_with::<store_v1::Header, _>(&header).in_file(&file_name)?;
        let header = Header {
            additions: additions.unwrap_or_default(),
            ..header.into()
        };

        Ok(Self {
            table,
            file_name,
            header,
            tags: OnceLock::new(),
            entries: Recent::new(CACHED_RECORDS),
            chunks: Recent::new(CACHED_STATEMENTS),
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

    pub fn exploitation_counts(&self) -> ExploitationCounts {
        self.header.additions.exploitation
    }

    /// Reads the whole file against its checksums.
    pub fn check(&self) -> Result<()> {
        self.table.check().in_file(&self.file_name)
    }

    pub fn all_advisories(&self) -> Result<impl Iterator<Item = Result<Advisory>>> {
        self.values(keys::all_advisories(), decode_advisory)
    }

    pub fn all_exploitation(&self) -> Result<Vec<ExploitationRecord>> {
        self.values(keys::all_exploitation(), decode_exploitation)?
            .collect()
    }

    pub fn all_statements(&self) -> Result<Vec<Statement>> {
        let mut statements = self.statements_at(keys::all_statements())?;
        statements.extend(self.conditional_statements_at(keys::all_conditional_statements())?);
        Ok(statements)
    }

    /// Every statement whose product is this package.
    pub fn statements_of(&self, package: &PackageKey) -> Result<Vec<Statement>> {
        let mut statements = Vec::new();
        let Some(entry) = self.entry(package.as_str())? else {
            return Ok(statements);
        };

        statements.extend(entry.conditional_statements.iter().cloned());
        for part in &entry.parts {
            for number in 0..part.chunks {
                let chunk = ChunkId {
                    part: part.number,
                    number,
                };
                statements.extend(self.statements_at(chunk.key())?);
            }
        }
        Ok(statements)
    }

    pub fn zoi_package(&self, package: &PackageKey) -> Result<Option<ZoiPackage>> {
        for (record, _) in self.records_under(package.as_str())? {
            if let Filed::Package(package) = record {
                return Ok(Some((*package).into()));
            }
        }
        Ok(None)
    }

    /// All but the advisories and the statements.
    pub fn catalogue(&self) -> Result<Dataset> {
        let mut data = Dataset {
            coverage: self.header.coverage.clone(),
            skipped: self.header.skipped_anywhere.clone(),
            ..Dataset::default()
        };

        for value in self.values(keys::catalogue(), decode::<(PackageKey, Filed)>)? {
            let (key, record) = value?;
            match record {
                Filed::Named => data.coverage.packages.extend([key]),
                Filed::Skipped(message) => data.skipped.push(Skipped {
                    message,
                    package: Some(key),
                }),
                Filed::Listing { tier, package } => data.listings.push(Listing { tier, package }),
                Filed::Package(package) => data.packages.push((*package).into()),
                Filed::Advisory(_) | Filed::Part { .. } => {}
            }
        }

        data.skipped.sort();
        Ok(data)
    }

    fn values<T>(
        &self,
        key: Key,
        decode: impl Fn(&[u8]) -> Result<T>,
    ) -> Result<impl Iterator<Item = Result<T>>> {
        let values = self.table.values(key, decode).in_file(&self.file_name)?;
        Ok(values.map(|value| value.in_file(&self.file_name)))
    }

    /// False spares a read for each package that the source has nothing on, which is most.
    fn may_have(&self, key: Key) -> Result<bool> {
        let tags = self
            .tags
            .get_or_init(|| self.values(keys::tags(), decode)?.next().transpose());

        match tags {
            Ok(Some(tags)) => Ok(tags.binary_search(&key.tag()).is_ok()),
            Ok(None) => Ok(true),
            Err(error) => Err(error.clone()),
        }
    }

    fn records_under(&self, key: &str) -> Result<Vec<(Filed, Option<AdvisoryAdditions>)>> {
        let hashed = keys::entry(key);
        if !self.may_have(hashed)? {
            return Ok(Vec::new());
        }

        // Each record repeats its key, since another key may have the same hash.
        let records = self.values(hashed, |bytes| {
            let ((own_key, record), additions) = decode_with::<(&str, Filed), _>(bytes)?;
            Ok((own_key == key).then_some((record, additions)))
        })?;
        records.filter_map(Result::transpose).collect()
    }

    fn load_entry(&self, key: &str) -> Result<Loaded<Option<Arc<Entry>>>> {
        let records = self.records_under(key)?;
        let conditional = self.conditional_statements_of(key)?;
        let weight = records.len() + conditional.len();
        if weight == 0 {
            return Ok(Loaded {
                value: None,
                weight,
            });
        }

        let mut entry = Entry {
            conditional_statements: conditional.into(),
            ..Entry::default()
        };
        for (record, additions) in records {
            match record {
                Filed::Advisory(advisory) => {
                    entry.advisories.push(whole_advisory(*advisory, additions))
                }
                Filed::Part { number, chunks } => entry.parts.push(Part {
                    number,
                    chunks,
                    versions: None,
                }),
                Filed::Listing { tier, package } => entry.listings.push(Listing { tier, package }),
                Filed::Named => entry.is_in_registry = true,
                Filed::Skipped(message) => entry.skipped.push(message),
                Filed::Package(_) => {}
            }
        }
        entry.advisories.shrink_to_fit();

        if entry.parts.len() > 1 {
            self.add_versions(key, &mut entry.parts)?;
        }
        Ok(Loaded {
            value: Some(Arc::new(entry)),
            weight,
        })
    }

    fn add_versions(&self, product: &str, parts: &mut [Part]) -> Result<()> {
        let mut by_part = Map::default();
        for list in self.values(keys::part_versions(product), decode::<Vec<PartVersions>>)? {
            for PartVersions { part, versions } in list? {
                by_part.insert(part, versions);
            }
        }

        for part in parts {
            part.versions = by_part.remove(&part.number);
        }
        Ok(())
    }

    fn statements_at(&self, key: Key) -> Result<Vec<Statement>> {
        let mut statements = Vec::new();
        for chunk in self.values(key, decode_chunk)? {
            statements.extend(chunk?);
        }
        Ok(statements)
    }

    fn conditional_statements_at(&self, key: Key) -> Result<Vec<Statement>> {
        let mut statements = Vec::new();
        if self.header.additions.has_conditional_statements {
            for chunk in self.values(key, decode_conditional_chunk)? {
                statements.extend(chunk?);
            }
        }
        Ok(statements)
    }

    fn conditional_statements_of(&self, product: &str) -> Result<Vec<Statement>> {
        if !self.header.additions.has_conditional_statements {
            return Ok(Vec::new());
        }

        let mut statements =
            self.conditional_statements_at(keys::conditional_statements(product))?;
        statements.retain(|statement| statement.product.key() == product);
        Ok(statements)
    }

    fn cached_chunk(&self, chunk: ChunkId) -> Result<Arc<[Statement]>> {
        self.chunks.get_or_load(&chunk, || {
            let statements = self.statements_at(chunk.key())?;
            Ok(Loaded {
                weight: statements.len(),
                value: statements.into(),
            })
        })
    }
}

impl Lookup for Index {
    fn coverage(&self) -> &Coverage {
        &self.header.coverage
    }

    fn skipped_anywhere(&self) -> &[Skipped] {
        &self.header.skipped_anywhere
    }

    fn has_non_purl_products(&self) -> bool {
        self.header.has_unnamed_products
    }

    fn has_csaf_for(&self, release: &str) -> bool {
        self.header.additions.releases_with_csaf.contains(release)
    }

    fn distro_statements(&self, key: &str) -> Result<Arc<[Statement]>> {
        if !self.header.additions.has_distro_statements {
            return Ok(Arc::default());
        }

        let entry = self.entry(key)?;
        Ok(entry
            .map(|entry| entry.conditional_statements.clone())
            .unwrap_or_default())
    }

    fn source_packages_of(
        &self,
        binary: &PackageKey,
        is_wanted_release: &dyn Fn(&str) -> bool,
    ) -> Result<Vec<String>> {
        let mut names = Vec::new();
        if !self.header.additions.has_binary_packages {
            return Ok(names);
        }

        for built in self.values(keys::built_from(binary.as_str()), decode::<BuiltFrom>)? {
            let built = built?;
            if built.binary == binary.as_str()
                && built.release.is_none_or(|own| is_wanted_release(&own))
            {
                names.push(built.source_name);
            }
        }
        Ok(names)
    }

    fn entry(&self, key: &str) -> Result<Option<Arc<Entry>>> {
        self.entries.get_or_load(key, || self.load_entry(key))
    }

    fn statements(&self, entry: &Entry, wanted: &Wanted) -> Result<Vec<Arc<[Statement]>>> {
        let mut batches = Vec::new();
        if !entry.conditional_statements.is_empty() {
            batches.push(entry.conditional_statements.clone());
        }

        for part in &entry.parts {
            if let Some(versions) = &part.versions
                && !versions.iter().any(|version| (wanted.has_version)(version))
            {
                continue;
            }
            for number in wanted_chunks(part, wanted) {
                batches.push(self.cached_chunk(ChunkId {
                    part: part.number,
                    number,
                })?);
            }
        }
        Ok(batches)
    }

    fn advisories_named(&self, name: &str) -> Result<Vec<Advisory>> {
        let values = self.values(keys::advisories_named(name), decode_advisory)?;
        let mut advisories = values.collect::<Result<Vec<_>>>()?;

        advisories.retain(|advisory| advisory.all_ids().any(|own| id::same(own, name)));
        advisories.sort_by(|left, right| left.id.cmp(&right.id));
        Ok(advisories)
    }

    fn has_kev(&self) -> bool {
        self.exploitation_counts().kev_entries > 0
    }

    fn has_epss(&self) -> bool {
        self.exploitation_counts().epss_scores > 0
    }

    fn exploitation(&self, cve: &str) -> Result<Exploitation> {
        let mut known = Exploitation::default();
        for record in self.values(keys::exploitation(cve), decode_exploitation)? {
            let record = record?;
            if id::same(&record.cve, cve) {
                known.add_newer(record.known);
            }
        }
        Ok(known)
    }

    fn statements_on(&self, name: &str) -> Result<Vec<Statement>> {
        let mut statements = self.statements_at(keys::statements_on(name))?;
        statements.extend(self.conditional_statements_at(keys::conditional_statements_on(name))?);

        statements.retain(|statement| id::contains(&statement.vulnerability, name));
        statements.sort_by(|left, right| {
            (&left.document, left.position).cmp(&(&right.document, right.position))
        });
        Ok(statements)
    }
}

/// The chunk of the statements that list no subcomponent, and those of the wanted subcomponents.
fn wanted_chunks(part: &Part, wanted: &Wanted) -> Vec<u32> {
    let mut is_chosen = vec![false; part.chunks as usize];
    let mut chosen = Vec::new();

    for key in std::iter::once("").chain(wanted.subcomponents.iter().map(String::as_str)) {
        if chosen.len() == is_chosen.len() {
            break;
        }

        let number = keys::chunk_number(key, part.chunks);
        if !is_chosen[number as usize] {
            is_chosen[number as usize] = true;
            chosen.push(number);
        }
    }
    chosen
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::schema::advisory_v1;
    use crate::schema::statement_v1::StatementTable;

    const RELEASED: &[u8] = include_bytes!(
        "../../tests/fixtures/v1/home/cache/store-v1/fccfdec768a2b9cfc1c7335f/index"
    );

    /// The values that the released index has under a key.
    fn released_values(key: Key) -> Vec<Vec<u8>> {
        let (table, _) = Table::open(Medium::Memory(RELEASED.to_vec())).unwrap();
        let values = table.values(key, |bytes| Ok(bytes.to_vec())).unwrap();
        let values: Vec<_> = values.map(Result::unwrap).collect();
        assert!(!values.is_empty());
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
        for released in released_values(keys::all_advisories()) {
            let advisory = decode_advisory(&released).unwrap();
            assert_eq!(encode(&advisory_v1::Advisory::from(advisory)), released);
        }
    }

    #[test]
    fn released_statements_are_written_back_byte_for_byte() {
        for chunk in released_values(keys::all_statements()) {
            let released = zstd::decode_all(&chunk[..]).unwrap();
            let statements = decode::<StatementTable>(&released)
                .unwrap()
                .into_statements()
                .unwrap();
            let statements: Vec<&Statement> = statements.iter().collect();
            assert_eq!(encode(&StatementTable::new(&statements).unwrap()), released);
        }
    }

    #[test]
    fn released_entries_are_written_back_byte_for_byte() {
        for released in released_values(keys::catalogue()) {
            assert_eq!(
                encode(&decode::<(String, Filed)>(&released).unwrap()),
                released
            );
        }
    }
}
