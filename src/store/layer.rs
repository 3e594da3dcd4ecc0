//! Reads one file of an index, leaving out what a patch hides in it.

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use super::dictionary;
use super::header::Header;
use super::keys::{self, ChunkId};
use super::recent::{Loaded, Recent};
use super::table::{Key, Medium, Span, Table, damaged};
use super::values::{
    decode, decode_advisory, decode_chunk, decode_conditional_chunk, decode_exploitation,
    decode_pack, decode_with, decompress, take, whole_advisory,
};
use crate::collections::Map;
use crate::engine::{Entry, Part};
use crate::error::{Context, Result};
use crate::format::vex_repository::index_id;
use crate::model::exploitation::ExploitationRecord;
use crate::model::{
    Advisory, Dataset, Identity, Listing, PackageKey, Purl, Selector, Skipped, Statement, id,
};
use crate::schema::advisory_v2::AdvisoryAdditions;
use crate::schema::distro_rows_v2::{Group, Package, SharedHead};
use crate::schema::store_v1::{self, Filed, PartVersions};
use crate::schema::store_v2::{BuiltFrom, Edition, HeaderAdditions, Hidden, Ledger};

const CACHED_HEADS: usize = 100_000;

pub(super) struct Layer {
    table: Table,
    /// Empty for one that lives in memory.
    pub file_name: String,
    pub header: Header,
    hidden: Hidden,
    tags: OnceLock<Result<Option<Vec<u16>>>>,
    sample: OnceLock<Result<Vec<u8>>>,
    head_spans: OnceLock<Result<Vec<Span>>>,
    heads: Recent<u32, Arc<SharedHead>>,
}

impl Layer {
    pub fn open(medium: Medium, file_name: String) -> Result<Self> {
        let (table, header) = Table::open(medium).in_file(&file_name)?;
        let (header, additions) =
            decode_with::<store_v1::Header, _>(&header).in_file(&file_name)?;
        let of_version_1 = || HeaderAdditions {
            has_ratings: true,
            ..HeaderAdditions::default()
        };
        let header = Header {
            additions: additions.unwrap_or_else(of_version_1),
            ..header.into()
        };

        Ok(Self {
            table,
            file_name,
            header,
            hidden: Hidden::default(),
            tags: OnceLock::new(),
            sample: OnceLock::new(),
            head_spans: OnceLock::new(),
            heads: Recent::new(CACHED_HEADS),
        })
    }

    pub fn hiding(self, hidden: Hidden) -> Self {
        Self { hidden, ..self }
    }

    pub fn size(&self) -> u64 {
        self.table.length()
    }

    pub fn check(&self) -> Result<()> {
        self.table.check().in_file(&self.file_name)
    }

    /// A released index has none, and cannot be patched.
    pub fn has_ledger(&self) -> bool {
        let spans = self.table.find(keys::ledger());
        spans.is_ok_and(|spans| !spans.is_empty())
    }

    pub fn ledger(&self) -> Result<Option<Ledger>> {
        let mut values = self.values(keys::ledger(), |bytes| decode(&decompress(bytes)?))?;
        values.next().transpose()
    }

    pub fn all_exploitation(&self) -> Result<Vec<ExploitationRecord>> {
        self.exploitation_at(keys::all_exploitation())
    }

    pub fn exploitation_at(&self, key: Key) -> Result<Vec<ExploitationRecord>> {
        self.values(key, decode_exploitation)?.collect()
    }

    /// What is filed besides advisories and statements. It has nothing from the header.
    pub fn catalogue(&self) -> Result<Dataset> {
        let mut data = Dataset::default();
        let mut listings: Map<PackageKey, Vec<Listing>> = Map::default();

        for value in self.values(keys::catalogue(), decode::<(PackageKey, Filed)>)? {
            let (key, record) = value?;
            match record {
                Filed::Named => data.coverage.packages.extend([key]),
                Filed::Skipped(message) => data.skipped.push(Skipped {
                    message,
                    package: Some(key),
                }),
                Filed::Listing { tier, package } if self.hidden.documents.is_empty() => {
                    data.listings.push(Listing { tier, package });
                }
                Filed::Listing { tier, package } => {
                    let of_product = listings.entry(key).or_default();
                    of_product.push(Listing { tier, package });
                }
                Filed::Package(package) => data.packages.push((*package).into()),
                Filed::Advisory(_) | Filed::Part { .. } => {}
            }
        }

        for (product, mut of_product) in listings {
            self.drop_hidden_listings(product.as_str(), &mut of_product)?;
            data.listings.extend(of_product);
        }
        Ok(data)
    }

    /// Adds what is filed under a key to an entry, but for its conditional statements. Gives the
    /// number of records.
    pub fn add_to_entry(&self, key: &str, entry: &mut Entry) -> Result<usize> {
        let records = self.records_under(key)?;
        let count = records.len();

        let mut parts = Vec::new();
        let mut listings = Vec::new();
        for (record, additions) in records {
            match record {
                Filed::Advisory(stored) => {
                    let advisory = whole_advisory(*stored, additions);
                    if self.shows_advisory(&advisory) {
                        entry.advisories.push(advisory);
                    }
                }
                Filed::Part { number, chunks } => parts.push(Part {
                    number,
                    chunks,
                    versions: None,
                }),
                Filed::Listing { tier, package } => listings.push(Listing { tier, package }),
                Filed::Named => entry.is_in_registry = true,
                Filed::Skipped(message) => entry.skipped.push(message),
                Filed::Package(_) => {}
            }
        }

        if parts.len() > 1 {
            self.add_versions(key, &mut parts)?;
        }
        self.drop_hidden_listings(key, &mut listings)?;

        entry.parts.extend(parts);
        entry.listings.extend(listings);
        Ok(count)
    }

    pub fn records_under(&self, key: &str) -> Result<Vec<(Filed, Option<AdvisoryAdditions>)>> {
        let hashed = keys::entry(key);
        if let Some(tags) = self.tags()?
            && tags.binary_search(&hashed.tag()).is_err()
        {
            return Ok(Vec::new());
        }

        // Each record repeats its key, since another key may have the same hash.
        let records = self.values(hashed, |bytes| {
            let bytes = self.unpacked(bytes)?;
            let ((own_key, record), additions) = decode_with::<(&str, Filed), _>(&bytes)?;
            Ok((own_key == key).then_some((record, additions)))
        })?;
        records.filter_map(Result::transpose).collect()
    }

    fn unpacked<'v>(&self, value: &'v [u8]) -> Result<Cow<'v, [u8]>> {
        if !dictionary::is_compressed(value) {
            return Ok(value.into());
        }

        let sample = self.sample.get_or_init(|| {
            let spans = self.table.find(keys::sample())?;
            self.table.read(*spans.first().ok_or_else(damaged)?)
        });
        Ok(dictionary::decompress(value, sample.as_ref().map_err(Clone::clone)?)?.into())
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

    /// A loose document lists the products of its statements, so a listing goes with the last
    /// document that gives it.
    fn drop_hidden_listings(&self, product: &str, listings: &mut Vec<Listing>) -> Result<()> {
        if listings.is_empty() || self.hidden.documents.is_empty() {
            return Ok(());
        }

        let mut is_shown: Map<Purl, bool> = Map::default();
        for statement in self.stored_statements_of(product)? {
            if let Some(Ok(listed)) = statement.product.purl().map(index_id) {
                *is_shown.entry(listed).or_default() |= self.shows_statement(&statement);
            }
        }

        listings.retain(|listing| is_shown.get(&listing.package) != Some(&false));
        Ok(())
    }

    /// A product's statements, hidden or not, but for a distribution's rows.
    fn stored_statements_of(&self, product: &str) -> Result<Vec<Statement>> {
        let mut statements = Vec::new();
        let conditional = keys::conditional_statements(product);
        for chunk in self.values(conditional, decode_conditional_chunk)? {
            statements.extend(chunk?);
        }

        for (record, _) in self.records_under(product)? {
            let Filed::Part {
                number: part,
                chunks,
            } = record
            else {
                continue;
            };
            for number in 0..chunks {
                for chunk in self.values(ChunkId { part, number }.key(), decode_chunk)? {
                    statements.extend(chunk?);
                }
            }
        }
        Ok(statements)
    }

    fn values<T>(
        &self,
        key: Key,
        decode: impl Fn(&[u8]) -> Result<T>,
    ) -> Result<impl Iterator<Item = Result<T>>> {
        let values = self.table.values(key, decode).in_file(&self.file_name)?;
        Ok(values.map(|value| value.in_file(&self.file_name)))
    }

    /// False spares the reads for each package that the source has nothing on, which is most.
    pub fn may_have_entry(&self, key: &str) -> Result<bool> {
        // Such statements are filed apart from the entries, and have no tags.
        let additions = &self.header.additions;
        if additions.has_conditional_statements || additions.has_distro_statements {
            return Ok(true);
        }

        Ok(match self.tags()? {
            Some([]) => false,
            Some(tags) => tags.binary_search(&keys::entry(key).tag()).is_ok(),
            None => true,
        })
    }

    fn tags(&self) -> Result<Option<&[u16]>> {
        let tags = self
            .tags
            .get_or_init(|| self.values(keys::tags(), decode)?.next().transpose());
        Ok(tags.as_ref().map_err(Clone::clone)?.as_deref())
    }
}

/// Advisories.
impl Layer {
    pub fn all_advisories(&self) -> Result<impl Iterator<Item = Result<Advisory>>> {
        let alone = self.values(keys::all_advisories(), decode_advisory)?;
        let packs = self.values(keys::all_packs(), |pack| {
            decode_pack(&self.unpacked(pack)?, |_| true)
        })?;
        let packed = packs.flat_map(|pack| match pack {
            Ok(advisories) => advisories.into_iter().map(Ok).collect(),
            Err(error) => vec![Err(error)],
        });

        let is_shown = |read: &Result<Advisory>| match read {
            Ok(advisory) => self.shows_advisory(advisory),
            Err(_) => true,
        };
        Ok(alone.chain(packed).filter(is_shown))
    }

    pub fn advisories_named(&self, name: &str) -> Result<Vec<Advisory>> {
        let values = self.values(keys::advisories_named(name), decode_advisory)?;
        let mut advisories = values.collect::<Result<Vec<_>>>()?;
        advisories.retain(|advisory| advisory.searchable_ids().any(|own| id::same(own, name)));

        if self.header.additions.has_packed_advisories {
            let has_name = |ids: &[&str]| ids.iter().any(|own| id::same(own, name));
            for pack in self.values(keys::packs_naming(name), |pack| {
                decode_pack(&self.unpacked(pack)?, has_name)
            })? {
                advisories.extend(pack?);
            }
        }

        advisories.retain(|advisory| self.shows_advisory(advisory));
        Ok(advisories)
    }

    pub fn each_edition(&self, mut visit: impl FnMut(Edition)) -> Result<()> {
        for list in self.values(keys::editions(), decompress)? {
            let list = list?;
            let mut rest = &list[..];

            while !rest.is_empty() {
                let edition: Edition = take(&mut rest)?;
                if !self.hidden.advisories.contains(edition.id) {
                    visit(edition);
                }
            }
        }
        Ok(())
    }

    pub fn sources_of_binary(&self, binary: &str) -> Result<Vec<BuiltFrom>> {
        if !self.header.additions.has_binary_packages {
            return Ok(Vec::new());
        }

        let values = self.values(keys::built_from(binary), decode::<BuiltFrom>)?;
        let mut sources = values.collect::<Result<Vec<_>>>()?;
        sources.retain(|built| built.binary == binary && !self.hidden.binaries.contains(built));
        Ok(sources)
    }

    fn shows_advisory(&self, advisory: &Advisory) -> bool {
        !self.hidden.advisories.contains(&advisory.id)
    }
}

/// Statements.
impl Layer {
    /// Each chunk has statements of one document, or none.
    pub fn all_chunks(&self) -> Result<impl Iterator<Item = Result<Vec<Statement>>>> {
        let plain = self.chunks(keys::all_statements(), decode_chunk)?;
        let conditional = keys::all_conditional_statements();
        Ok(plain.chain(self.chunks(conditional, decode_conditional_chunk)?))
    }

    pub fn chunk(&self, chunk: ChunkId) -> Result<Vec<Statement>> {
        concat(self.chunks(chunk.key(), decode_chunk)?)
    }

    pub fn statements_on(&self, name: &str) -> Result<Vec<Statement>> {
        let plain = self.chunks(keys::statements_on(name), decode_chunk)?;
        let conditional = keys::conditional_statements_on(name);

        let mut statements =
            concat(plain.chain(self.chunks(conditional, decode_conditional_chunk)?))?;
        statements.retain(|statement| id::contains(&statement.vulnerability, name));
        Ok(statements)
    }

    pub fn conditional_statements_of(&self, product: &str) -> Result<Vec<Statement>> {
        let mut statements = Vec::new();
        if self.header.additions.has_conditional_statements {
            let key = keys::conditional_statements(product);
            statements = concat(self.chunks(key, decode_conditional_chunk)?)?;
            statements.retain(|statement| statement.product.key() == product);
        }

        if self.header.additions.has_distro_statements {
            let lists = self.values(keys::distro_rows(product), |list| {
                self.statements_of_rows(product, &decompress(list)?)
            })?;
            statements.extend(concat(lists)?);
        }
        Ok(statements)
    }

    fn statements_of_rows(&self, product: &str, mut list: &[u8]) -> Result<Vec<Statement>> {
        let package: Package = take(&mut list)?;
        let mut selectors = Map::default();
        let mut statements = Vec::new();

        while !list.is_empty() {
            let group: Group = take(&mut list)?;
            let head = self.head(group.head)?;
            if self.hidden.documents.contains(&head.document.name) {
                continue;
            }

            for row in group.rows {
                let selector = selectors.entry(row.build).or_insert_with_key(|build| {
                    let identity = Identity::Distro(Box::new(package.with(build)));
                    Arc::new(Selector::from(identity))
                });
                let statement = head.statement(row.topic, selector.clone());
                statements.push(statement.ok_or_else(damaged)?);
            }
        }

        // Another package's key may have the same hash.
        if let Some(first) = statements.first()
            && first.product.key() != product
        {
            statements.clear();
        }
        Ok(statements)
    }

    fn head(&self, number: u32) -> Result<Arc<SharedHead>> {
        /// About as many claims as a head has.
        const WEIGHT: usize = 4;

        self.heads.get_or_load(&number, || {
            let spans = self
                .head_spans
                .get_or_init(|| self.table.find(keys::distro_heads()));
            let spans = spans.as_ref().map_err(Clone::clone)?;
            let span = spans.get(number as usize).ok_or_else(damaged)?;

            let head = SharedHead::new(decode(&self.table.read(*span)?)?);
            Ok(Loaded {
                value: Arc::new(head.ok_or_else(damaged)?),
                weight: WEIGHT,
            })
        })
    }

    fn chunks(
        &self,
        key: Key,
        decode: fn(&[u8]) -> Result<Vec<Statement>>,
    ) -> Result<impl Iterator<Item = Result<Vec<Statement>>>> {
        self.values(key, move |chunk| {
            let mut statements = decode(chunk)?;
            statements.retain(|statement| self.shows_statement(statement));
            Ok(statements)
        })
    }

    fn shows_statement(&self, statement: &Statement) -> bool {
        !self.hidden.documents.contains(&statement.document.name)
    }
}

pub(super) fn concat<T>(lists: impl Iterator<Item = Result<Vec<T>>>) -> Result<Vec<T>> {
    let mut all = Vec::new();
    for list in lists {
        all.extend(list?);
    }
    Ok(all)
}
