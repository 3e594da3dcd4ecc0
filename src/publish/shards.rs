//! Cuts a publication into shards, so that a change rewrites few and a sync fetches few.

use rayon::prelude::*;

use crate::error::Result;
use crate::model::Coverage;
use crate::model::Dataset;
use crate::schema::shard_v1;
use crate::trust::{FileRef, sha256_hex};

/// A fixed number: were it to grow with the data, everything would move at once.
const SHARDS: usize = 256;
const COMPRESSION_LEVEL: i32 = 9;

fn home(key: &str) -> usize {
    usize::from(blake3::hash(key.as_bytes()).as_bytes()[0])
}

fn deal<'a, T>(
    items: impl IntoIterator<Item = &'a T>,
    home_of: impl Fn(&T) -> usize,
) -> Vec<Vec<&'a T>> {
    let mut hands = vec![Vec::new(); SHARDS];
    items
        .into_iter()
        .for_each(|item| hands[home_of(item)].push(item));
    hands
}

fn owned<T: Clone, C: FromIterator<T>>(items: &[&T]) -> C {
    items.iter().copied().cloned().collect()
}

/// The shards that have anything in them, compressed.
pub(super) fn cut(data: &Dataset) -> Result<Vec<(FileRef, Vec<u8>)>> {
    let advisories = deal(&data.advisories, |advisory| home(&advisory.id));
    let statements = deal(&data.statements, |statement| home(&statement.product.key()));
    let listings = deal(&data.listings, |listing| {
        home(listing.package.key().as_str())
    });
    let packages = deal(&data.packages, |package| home(package.purl.key().as_str()));
    let named = deal(&data.coverage.packages, |package| home(package.as_str()));
    let write = |number: usize| {
        let mut shard = Dataset {
            advisories: owned(&advisories[number]),
            statements: owned(&statements[number]),
            listings: owned(&listings[number]),
            packages: owned(&packages[number]),
            coverage: if number == 0 {
                data.coverage.clone()
            } else {
                Coverage::default()
            },
            skipped: if number == 0 {
                data.skipped.clone()
            } else {
                Vec::new()
            },
        };
        shard.coverage.packages = owned(&named[number]);
        let bytes = zstd::bulk::compress(&shard_v1::write(shard)?, COMPRESSION_LEVEL)?;
        Ok((
            FileRef::new(format!("shards/{}.json.zst", sha256_hex(&bytes)), &bytes),
            bytes,
        ))
    };
    let is_used = |&number: &usize| {
        number == 0
            || advisories[number].len()
                + statements[number].len()
                + listings[number].len()
                + packages[number].len()
                + named[number].len()
                > 0
    };
    (0..SHARDS)
        .into_par_iter()
        .filter(is_used)
        .map(write)
        .collect()
}
