//! Divides a publication's data into shards, so that a small change rewrites few files and the
//! next sync fetches few.

use rayon::prelude::*;

use super::conditions::without_conditions;
use super::layout;
use crate::error::Result;
use crate::model::exploitation::ExploitationRecord;
use crate::model::{Advisory, Dataset, Listing, PackageKey, Statement, ZoiPackage};
use crate::schema::{shard_v1, shard_v2};
use crate::trust::{FileRef, sha256_hex};

/// There is one shard for each value of a hash's first byte. If the number grew with the data,
/// every record would move at once.
const SHARD_COUNT: usize = 256;
const EXPLOITATION_SHARDS: usize = 8;
const COMPRESSION_LEVEL: i32 = 9;

/// A compressed shard, ready to be written.
pub(super) struct Shard {
    pub file: FileRef,
    pub bytes: Vec<u8>,
}

/// The two lists of a descriptor, and the shards that are in either.
#[derive(Default)]
pub(super) struct Shards {
    pub version_1: Vec<FileRef>,
    pub complete: Vec<FileRef>,
    pub files: Vec<Shard>,
}

/// One part of the data, in each version that it is published in.
struct Versions {
    version_1: Shard,
    /// Only if version 1 cannot say all of it.
    version_2: Option<Shard>,
}

/// Makes the first shard, and every other one that has any record in it.
pub(super) fn build(data: &Dataset) -> Result<Shards> {
    let parts = partition(data)
        .into_par_iter()
        .enumerate()
        .filter(|(number, records)| *number == 0 || !records.is_empty())
        .map(|(number, records)| {
            // The first shard also carries what belongs to no advisory or package.
            let base = if number == 0 {
                source_wide_data(data)
            } else {
                Dataset::default()
            };
            write_versions(records.added_to(base))
        });

    let mut shards = Shards::default();
    for versions in parts.collect::<Result<Vec<_>>>()? {
        shards.add(versions);
    }
    Ok(shards)
}

impl Shards {
    fn add(
        &mut self,
        Versions {
            version_1,
            version_2,
        }: Versions,
    ) {
        let complete = version_2.as_ref().unwrap_or(&version_1);
        self.complete.push(complete.file.clone());
        self.files.extend(version_2);

        // Parts of which version 1 can say nothing all come to the same empty shard.
        if !self.version_1.contains(&version_1.file) {
            self.version_1.push(version_1.file.clone());
            self.files.push(version_1);
        }
    }
}

fn write_versions(mut data: Dataset) -> Result<Versions> {
    let mut version_2 = None;
    if shard_v2::is_needed_for(&data) {
        version_2 = Some(compress(&shard_v2::write(data.clone())?)?);
        data.statements = without_conditions(&data.statements).into_owned();
    }

    Ok(Versions {
        version_1: compress(&shard_v1::write(data)?)?,
        version_2,
    })
}

/// The records of one shard. They are borrowed, so that only the shards in work are copied.
#[derive(Clone, Default)]
struct Records<'a> {
    advisories: Vec<&'a Advisory>,
    /// Runs of statements on one product, which take less memory than a reference to each.
    statements: Vec<&'a [Statement]>,
    listings: Vec<&'a Listing>,
    packages: Vec<&'a ZoiPackage>,
    covered_packages: Vec<&'a PackageKey>,
    exploitation: Vec<&'a ExploitationRecord>,
}

impl Records<'_> {
    fn is_empty(&self) -> bool {
        self.advisories.is_empty()
            && self.statements.is_empty()
            && self.listings.is_empty()
            && self.packages.is_empty()
            && self.covered_packages.is_empty()
            && self.exploitation.is_empty()
    }

    fn added_to(self, mut data: Dataset) -> Dataset {
        data.advisories = self.advisories.into_iter().cloned().collect();
        data.statements = self.statements.concat();
        data.listings = self.listings.into_iter().cloned().collect();
        data.packages = self.packages.into_iter().cloned().collect();
        data.coverage.packages = self.covered_packages.into_iter().cloned().collect();
        data.exploitation = self.exploitation.into_iter().cloned().collect();
        data
    }
}

/// An advisory goes to a shard by its id, and every other record by its package.
fn partition(data: &Dataset) -> Vec<Records<'_>> {
    let mut shards = vec![Records::default(); SHARD_COUNT + EXPLOITATION_SHARDS];

    for advisory in &data.advisories {
        let number = shard_number(&advisory.id);
        shards[number].advisories.push(advisory);
    }
    let statements = &data.statements;
    for run in statements.chunk_by(|left, right| left.product.key() == right.product.key()) {
        let number = shard_number(&run[0].product.key());
        shards[number].statements.push(run);
    }
    for listing in &data.listings {
        let number = shard_number(listing.package.key().as_str());
        shards[number].listings.push(listing);
    }
    for package in &data.packages {
        let number = shard_number(package.purl.key().as_str());
        shards[number].packages.push(package);
    }
    for package in &data.coverage.packages {
        let number = shard_number(package.as_str());
        shards[number].covered_packages.push(package);
    }
    // Scores change every day, so they keep to the last few shards and leave the others as they are.
    for record in &data.exploitation {
        let number = SHARD_COUNT + shard_number(&record.cve) % EXPLOITATION_SHARDS;
        shards[number].exploitation.push(record);
    }

    shards
}

fn shard_number(key: &str) -> usize {
    usize::from(blake3::hash(key.as_bytes()).as_bytes()[0])
}

fn source_wide_data(data: &Dataset) -> Dataset {
    Dataset {
        coverage: data.coverage.clone(),
        skipped: data.skipped.clone(),
        ..Dataset::default()
    }
}

fn compress(json: &[u8]) -> Result<Shard> {
    let mut bytes = zstd::bulk::compress(json, COMPRESSION_LEVEL)?;
    // The buffer is as large as the JSON, and every shard stays in memory until the commit.
    bytes.shrink_to_fit();

    let file = FileRef::new(layout::shard(&sha256_hex(&bytes)), &bytes);
    Ok(Shard { file, bytes })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Purl;

    fn shards_listing(names: &[&str]) -> Vec<FileRef> {
        let mut data = Dataset::default();
        for name in names {
            let package = Purl::build("npm", name, None).unwrap();
            data.listings.push(Listing { tier: 0, package });
        }
        build(&data).unwrap().complete
    }

    #[test]
    fn an_empty_publication_has_one_shard() {
        assert_eq!(shards_listing(&[]).len(), 1);
    }

    #[test]
    fn one_more_record_changes_one_shard() {
        let before = shards_listing(&["a", "b", "c"]);
        let after = shards_listing(&["a", "b", "c", "d"]);

        let changed = after.iter().filter(|shard| !before.contains(shard));
        assert_eq!(changed.count(), 1);
    }
}
