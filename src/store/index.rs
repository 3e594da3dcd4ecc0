//! Answers questions from one generation of a source's index: a base, and perhaps a patch over it.

use std::sync::Arc;

use super::header::Header;
use super::keys::{self, ChunkId};
use super::layer::{Layer, concat};
use super::provenance::Provenance;
use super::recent::{Loaded, Recent};
use super::table::damaged;
use crate::engine::{Entry, Lookup, Part, Wanted};
use crate::error::Result;
use crate::model::exploitation::{Exploitation, ExploitationRecord};
use crate::model::{Advisory, Coverage, Dataset, PackageKey, Skipped, Statement, ZoiPackage, id};
use crate::parse::json;
use crate::schema::store_v1::{Filed, Summary};
use crate::schema::store_v2::{Edition, ExploitationCounts, Ledger};

const CACHED_RECORDS: usize = 50_000;
const CACHED_STATEMENTS: usize = 200_000;

/// The base numbers its parts from 0, so a part's number tells which file has it.
pub(super) const FIRST_PART_OF_PATCH: u32 = 1 << 31;

/// Each update writes the whole patch again. So a full build is due once the patch is larger than
/// this share of its base, unless it is small in any case.
const BASE_BYTES_PER_PATCH_BYTE: u64 = 8;
const SMALL_PATCH_BYTES: u64 = 1 << 20;

pub(crate) struct Index {
    base: Layer,
    patch: Option<Layer>,
    entries: Recent<String, Option<Arc<Entry>>>,
    chunks: Recent<ChunkId, Arc<[Statement]>>,
}

impl Index {
    /// A patch that was made for another base is ignored.
    pub(super) fn new(mut base: Layer, mut patch: Option<Layer>) -> Self {
        let tie = patch
            .as_ref()
            .and_then(|layer| layer.header.additions.patch.as_ref());
        match tie {
            Some(tie) if tie.base_generation == base.header.generation => {
                base = base.hiding(tie.hidden.clone());
            }
            _ => patch = None,
        }

        Self {
            base,
            patch,
            entries: Recent::new(CACHED_RECORDS),
            chunks: Recent::new(CACHED_STATEMENTS),
        }
    }

    fn layers(&self) -> impl Iterator<Item = &Layer> {
        std::iter::once(&self.base).chain(&self.patch)
    }

    /// The layer whose header and ledger speak for the whole.
    fn top(&self) -> &Layer {
        self.patch.as_ref().unwrap_or(&self.base)
    }

    pub(super) fn header(&self) -> &Header {
        &self.top().header
    }

    pub(super) fn ledger(&self) -> Result<Option<Ledger>> {
        self.top().ledger()
    }

    pub(super) fn can_be_patched(&self) -> bool {
        let room = SMALL_PATCH_BYTES.max(self.base.size() / BASE_BYTES_PER_PATCH_BYTE);
        self.top().has_ledger() && self.patch.as_ref().is_none_or(|patch| patch.size() <= room)
    }

    pub(super) fn into_patch(self) -> Option<Layer> {
        self.patch
    }

    /// Stops vouching for the packages of other ecosystems. Its advisories on them still match.
    pub fn cover_only(&mut self, osv_name: &str) {
        let top = self.patch.as_mut().unwrap_or(&mut self.base);
        let covered = &mut top.header.coverage.ecosystems;
        covered.retain(|name| name.split(':').next() == Some(osv_name));
    }

    pub fn is_in_memory(&self) -> bool {
        self.base.file_name.is_empty()
    }

    pub fn generation(&self) -> &str {
        &self.header().generation
    }

    pub(super) fn first_provenance(&self) -> Result<Provenance> {
        json::read_exact(&self.header().provenance).map_err(|_| damaged())
    }

    pub fn summary(&self) -> &Summary {
        &self.header().summary
    }

    pub fn exploitation_counts(&self) -> ExploitationCounts {
        self.header().additions.exploitation
    }

    /// Reads all of it against its checksums.
    pub fn check(&self) -> Result<()> {
        self.layers().try_for_each(Layer::check)
    }

    pub fn all_advisories(&self) -> Result<impl Iterator<Item = Result<Advisory>>> {
        let of_layers: Result<Vec<_>> = self.layers().map(Layer::all_advisories).collect();
        Ok(of_layers?.into_iter().flatten())
    }

    /// Shows each advisory's id and time, without reading it. A released index shows none.
    pub fn each_edition(&self, mut visit: impl FnMut(Edition)) -> Result<()> {
        self.layers()
            .try_for_each(|layer| layer.each_edition(&mut visit))
    }

    pub(super) fn advisories_with_own_id(&self, id: &str) -> Result<Vec<Advisory>> {
        let mut advisories = self.advisories_named(id)?;
        advisories.retain(|advisory| advisory.id == id);
        Ok(advisories)
    }

    /// The errata that list a CVE only as related, as AlmaLinux's do.
    pub fn errata_related_to(&self, cve: &str) -> Result<Vec<Advisory>> {
        let mut errata = self.advisories_mentioning(cve)?;
        errata.retain(|erratum| !erratum.ids_with_upstream().any(|own| id::same(own, cve)));
        Ok(errata)
    }

    fn advisories_mentioning(&self, name: &str) -> Result<Vec<Advisory>> {
        let mut advisories = concat(self.layers().map(|layer| layer.advisories_named(name)))?;
        advisories.sort_by(|left, right| left.id.cmp(&right.id));
        Ok(advisories)
    }

    pub fn all_exploitation(&self) -> Result<Vec<ExploitationRecord>> {
        concat(self.layers().map(Layer::all_exploitation))
    }

    pub fn all_statements(&self) -> Result<Vec<Statement>> {
        concat(self.all_chunks()?)
    }

    /// All statements, a few at a time.
    pub fn all_chunks(&self) -> Result<impl Iterator<Item = Result<Vec<Statement>>>> {
        let of_layers: Result<Vec<_>> = self.layers().map(Layer::all_chunks).collect();
        Ok(of_layers?.into_iter().flatten())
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
                statements.extend(self.chunk(chunk)?);
            }
        }
        Ok(statements)
    }

    pub fn zoi_package(&self, package: &PackageKey) -> Result<Option<ZoiPackage>> {
        for layer in self.layers() {
            for (record, _) in layer.records_under(package.as_str())? {
                if let Filed::Package(package) = record {
                    return Ok(Some((*package).into()));
                }
            }
        }
        Ok(None)
    }

    /// All but the advisories and the statements.
    pub fn catalogue(&self) -> Result<Dataset> {
        let mut data = Dataset {
            coverage: self.header().coverage.clone(),
            skipped: self.header().skipped_anywhere.clone(),
            ..Dataset::default()
        };

        for layer in self.layers() {
            let filed = layer.catalogue()?;
            data.coverage.merge(filed.coverage);
            data.skipped.extend(filed.skipped);
            data.listings.extend(filed.listings);
            data.packages.extend(filed.packages);
        }

        data.skipped.sort();
        Ok(data)
    }

    fn load_entry(&self, key: &str) -> Result<Loaded<Option<Arc<Entry>>>> {
        let mut entry = Entry::default();
        let mut conditional = Vec::new();
        let mut weight = 0;
        for layer in self.layers() {
            weight += layer.add_to_entry(key, &mut entry)?;
            conditional.extend(layer.conditional_statements_of(key)?);
        }
        weight += conditional.len();

        // The order in which documents were stored must not decide between equals.
        conditional.sort_by(|left, right| left.document.name.cmp(&right.document.name));
        entry.conditional_statements = conditional.into();
        entry.advisories.shrink_to_fit();

        Ok(Loaded {
            value: (weight > 0).then(|| Arc::new(entry)),
            weight,
        })
    }

    fn chunk(&self, chunk: ChunkId) -> Result<Vec<Statement>> {
        if chunk.part < FIRST_PART_OF_PATCH {
            self.base.chunk(chunk)
        } else {
            self.top().chunk(chunk)
        }
    }

    fn cached_chunk(&self, chunk: ChunkId) -> Result<Arc<[Statement]>> {
        self.chunks.get_or_load(&chunk, || {
            let statements = self.chunk(chunk)?;
            Ok(Loaded {
                weight: statements.len(),
                value: statements.into(),
            })
        })
    }
}

impl Lookup for Index {
    fn coverage(&self) -> &Coverage {
        &self.header().coverage
    }

    fn skipped_anywhere(&self) -> &[Skipped] {
        &self.header().skipped_anywhere
    }

    fn has_non_purl_products(&self) -> bool {
        self.header().has_unnamed_products
    }

    fn has_csaf_for(&self, release: &str) -> bool {
        self.header().additions.releases_with_csaf.contains(release)
    }

    fn distro_statements(&self, key: &str) -> Result<Arc<[Statement]>> {
        if !self.header().additions.has_distro_statements {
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
        let mut sources = concat(
            self.layers()
                .map(|layer| layer.sources_of_binary(binary.as_str())),
        )?;
        sources.retain(|built| built.release.as_deref().is_none_or(is_wanted_release));

        let mut names: Vec<String> = sources.into_iter().map(|built| built.source_name).collect();
        names.sort();
        names.dedup();
        Ok(names)
    }

    fn entry(&self, key: &str) -> Result<Option<Arc<Entry>>> {
        for layer in self.layers() {
            if layer.may_have_entry(key)? {
                return self.entries.get_or_load(key, || self.load_entry(key));
            }
        }
        Ok(None)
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
        let mut advisories = self.advisories_mentioning(name)?;
        advisories.retain(|advisory| advisory.ids_with_upstream().any(|own| id::same(own, name)));
        Ok(advisories)
    }

    fn has_ratings(&self) -> bool {
        self.header().additions.has_ratings
    }

    fn has_kev(&self) -> bool {
        self.exploitation_counts().kev_entries > 0
    }

    fn has_epss(&self) -> bool {
        self.exploitation_counts().epss_scores > 0
    }

    fn exploitation(&self, cve: &str) -> Result<Exploitation> {
        let key = keys::exploitation(cve);

        let mut known = Exploitation::default();
        for record in concat(self.layers().map(|layer| layer.exploitation_at(key)))? {
            if id::same(&record.cve, cve) {
                known.add_newer(record.known);
            }
        }
        Ok(known)
    }

    fn statements_on(&self, name: &str) -> Result<Vec<Statement>> {
        let mut statements = concat(self.layers().map(|layer| layer.statements_on(name)))?;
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
    use crate::schema::statement_v1::StatementTable;
    use crate::schema::{advisory_v1, store_v1};
    use crate::store::table::{Key, Medium, Table};
    use crate::store::values::{decode, decode_advisory};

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
