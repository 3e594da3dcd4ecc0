//! Files an advisory twice: whole under its ids, and what an audit needs under each package.
//!
//! The whole records are most of a large feed, and are seldom read. So all but the first are
//! compressed, many to a *pack*, and what is filed by package is compressed one by one. A small
//! feed has neither, and any release can read its index.

use std::collections::BTreeMap;
use std::iter;

use super::{Builder, CANNOT_WRITE, Pack};
use crate::error::{Context, Result};
use crate::model::{Advisory, Affected, PackageKey, Severity};
use crate::schema::advisory_v1;
use crate::schema::advisory_v2::AdvisoryAdditions;
use crate::schema::store_v1::Filed;
use crate::schema::store_v2::{Edition, PackedAdvisory};
use crate::store::dictionary::{Dictionary, SAMPLE_BYTES};
use crate::store::keys;
use crate::store::ledger::Named;
use crate::store::table::Key;
use crate::store::values::{compress, encode, encode_with, whole_advisory};

const MAX_UNPACKED_BYTES: usize = 4 << 20;

/// A larger pack compresses better, and takes longer to unpack for the sake of one record.
const PACK_BYTES: usize = 48 << 10;

impl Builder {
    pub(super) fn add_advisory(&self, advisory: Advisory) -> Result<()> {
        let named = Named::by(&advisory);
        let is_rated = advisory.severity != Severity::Unknown || advisory.cvss.is_some();
        let edition = encode(&Edition {
            id: &advisory.id,
            modified: advisory.modified.map(|time| time.as_nanosecond()),
        })?;

        let advisory = self.add_whole(advisory)?;
        self.add_by_package(advisory)?;

        let mut staged = self.staged();
        staged.header.summary.advisories += 1;
        staged.header.additions.has_ratings |= is_rated;
        staged.editions.extend(edition);
        named.add_to(&mut staged.ledger);
        Ok(())
    }

    /// Hands the advisory back, which spares a copy of it.
    fn add_whole(&self, advisory: Advisory) -> Result<Advisory> {
        let additions = AdvisoryAdditions::of(&advisory);
        let stored = advisory_v1::Advisory::from(advisory);
        let record = encode_with(&stored, additions.as_ref())?;
        let advisory = whole_advisory(stored, additions);

        self.take_sample(&record)?;
        if self.dictionary.get().is_some() {
            self.add_to_pack(&advisory, &record)?;
        } else {
            let mut keys: Vec<Key> = advisory
                .searchable_ids()
                .map(keys::advisories_named)
                .collect();
            keys.push(keys::all_advisories());
            self.insert(&keys, &record)?;
        }
        Ok(advisory)
    }

    /// Keeps the first records, and makes the dictionary of them once the feed is large.
    fn take_sample(&self, record: &[u8]) -> Result<()> {
        let staged = &mut *self.staged();
        if self.dictionary.get().is_some() {
            return Ok(());
        }

        let room = SAMPLE_BYTES - staged.sample.len();
        staged.sample.extend(&record[..record.len().min(room)]);
        staged.advisory_bytes += record.len();
        if staged.advisory_bytes <= MAX_UNPACKED_BYTES {
            return Ok(());
        }

        self.dictionary
            .get_or_init(|| Dictionary::new(&staged.sample));
        staged.header.additions.has_packed_advisories = true;
        staged
            .writer
            .insert(&[keys::sample()], &staged.sample)
            .during(CANNOT_WRITE)
    }

    /// Leaves the bytes as they are while the feed is small.
    fn compressed(&self, bytes: Vec<u8>) -> Result<Vec<u8>> {
        match self.dictionary.get() {
            Some(dictionary) => dictionary.compress(&bytes),
            None => Ok(bytes),
        }
    }

    fn add_to_pack(&self, advisory: &Advisory, record: &[u8]) -> Result<()> {
        let ids: Vec<&str> = advisory.searchable_ids().collect();
        let keys: Vec<Key> = ids.iter().copied().map(keys::packs_naming).collect();
        let packed = encode(&PackedAdvisory { ids, record })?;

        let mut staged = self.staged();
        staged.pack.bytes.extend(packed);
        staged.pack.keys.extend(keys);
        if staged.pack.bytes.len() < PACK_BYTES {
            return Ok(());
        }

        // Other threads go on while this one compresses.
        let full = std::mem::take(&mut staged.pack);
        drop(staged);
        self.write_pack(full)
    }

    pub(super) fn write_last_pack(&self) -> Result<()> {
        let last = std::mem::take(&mut self.staged().pack);
        if last.bytes.is_empty() {
            return Ok(());
        }
        self.write_pack(last)
    }

    pub(super) fn write_editions(&self) -> Result<()> {
        let editions = std::mem::take(&mut self.staged().editions);
        if editions.is_empty() {
            return Ok(());
        }
        self.insert(&[keys::editions()], &compress(&editions)?)
    }

    fn write_pack(&self, mut pack: Pack) -> Result<()> {
        pack.keys.push(keys::all_packs());
        self.insert(&pack.keys, &self.compressed(pack.bytes)?)
    }

    fn add_by_package(&self, mut advisory: Advisory) -> Result<()> {
        let mut by_package: BTreeMap<PackageKey, Vec<Affected>> = BTreeMap::new();
        for mut affected in std::mem::take(&mut advisory.affected) {
            // An audit takes the versions of the other binary packages from their source's.
            let binaries = &mut affected.distro.binaries;
            binaries.retain(|binary| binary.own_fix.is_some());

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

        // Most advisories are on one package, and so need no copy.
        let copies = iter::repeat_n(brief, by_package.len());
        for ((package, affected), copy) in by_package.into_iter().zip(copies) {
            self.file_advisory(&package, Advisory { affected, ..copy })?;
        }
        Ok(())
    }

    fn file_advisory(&self, package: &PackageKey, advisory: Advisory) -> Result<()> {
        let additions = AdvisoryAdditions::of(&advisory);
        let record = Filed::Advisory(Box::new(advisory.into()));
        let value = encode_with(&(package, &record), additions.as_ref())?;
        self.file_encoded(package.as_str(), &record, self.compressed(value)?)
    }

    /// Files the way from each binary package that the advisories name to its source.
    pub(super) fn file_binaries(&self) -> Result<()> {
        let staged = &mut *self.staged();
        for built in staged.ledger.binaries.keys() {
            staged.header.additions.has_binary_packages = true;
            staged
                .writer
                .insert(&[keys::built_from(&built.binary)], &encode(built)?)
                .during(CANNOT_WRITE)?;
        }
        Ok(())
    }
}
