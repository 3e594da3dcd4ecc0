//! Files an advisory twice: whole under its ids, and under each of its packages what an audit needs.
//!
//! The whole records are most of a large feed, and are seldom read. So all but the first are
//! compressed, many to a *pack*. A small feed has no packs, and any release can read its index.

use std::collections::BTreeMap;

use super::{Builder, CANNOT_WRITE, Pack};
use crate::error::{Context, Result};
use crate::model::{Advisory, Affected, PackageKey};
use crate::schema::advisory_v1;
use crate::schema::advisory_v2::AdvisoryAdditions;
use crate::schema::store_v1::Filed;
use crate::schema::store_v2::PackedAdvisory;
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
        let advisory = self.add_whole(advisory)?;
        self.add_by_package(advisory)?;

        let mut staged = self.staged();
        staged.header.summary.advisories += 1;
        named.add_to(&mut staged.ledger);
        Ok(())
    }

    /// Hands the advisory back, which spares a copy of it.
    fn add_whole(&self, advisory: Advisory) -> Result<Advisory> {
        let additions = AdvisoryAdditions::of(&advisory);
        let stored = advisory_v1::Advisory::from(advisory);
        let record = encode_with(&stored, additions.as_ref())?;
        let advisory = whole_advisory(stored, additions);

        let mut staged = self.staged();
        staged.advisory_bytes += record.len();
        let is_large_feed = staged.advisory_bytes > MAX_UNPACKED_BYTES;
        drop(staged);

        if is_large_feed {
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

    fn write_pack(&self, mut pack: Pack) -> Result<()> {
        pack.keys.push(keys::all_packs());
        self.insert(&pack.keys, &compress(&pack.bytes)?)?;

        self.staged().header.additions.has_packed_advisories = true;
        Ok(())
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
        for (package, affected) in by_package {
            self.file_advisory(
                &package,
                Advisory {
                    affected,
                    ..brief.clone()
                },
            )?;
        }

        Ok(())
    }

    fn file_advisory(&self, package: &PackageKey, advisory: Advisory) -> Result<()> {
        let additions = AdvisoryAdditions::of(&advisory);
        let record = Filed::Advisory(Box::new(advisory.into()));
        let value = encode_with(&(package, &record), additions.as_ref())?;
        self.file_encoded(package.as_str(), &record, value)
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
