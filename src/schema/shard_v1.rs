//! Version 1 of a published repository's shards, before compression. `docs/trust.md` specifies
//! them.

use serde::{Deserialize, Serialize};

use super::advisory_v1::{Advisory, Coverage, Skipped, ZoiPackage, convert_all};
use super::statement_v1::StatementTable;
use crate::error::{Result, fail};
use crate::model::{Dataset, Listing, Purl, by_document};
use crate::parse::json;

const VERSION: u64 = 1;

#[derive(Serialize, Deserialize)]
struct Shard {
    schema_version: u64,
    advisories: Vec<Advisory>,
    documents: Vec<StatementTable>,
    /// Each is a tier and a package.
    listings: Vec<(u16, Purl)>,
    packages: Vec<ZoiPackage>,
    coverage: Coverage,
    skipped: Vec<Skipped>,
}

/// Leaves out KEV, EPSS and the additions to advisories, and refuses a conditional statement.
pub(crate) fn write(data: Dataset) -> Result<Vec<u8>> {
    let documents =
        by_document(&data.statements).map(|statements| StatementTable::new(&statements));
    let listings = data
        .listings
        .into_iter()
        .map(|listing| (listing.tier, listing.package));

    json::compact(&Shard {
        schema_version: VERSION,
        advisories: convert_all(data.advisories),
        documents: documents.collect::<Result<_>>()?,
        listings: listings.collect(),
        packages: convert_all(data.packages),
        coverage: data.coverage.into(),
        skipped: convert_all(data.skipped),
    })
}

pub(crate) fn read(bytes: &[u8]) -> Result<Dataset> {
    let shard: Shard = json::read_exact(bytes)?;
    if shard.schema_version != VERSION {
        fail!(
            "shard format {} is newer than this Vexary reads",
            shard.schema_version
        );
    }

    let mut statements = Vec::new();
    for document in shard.documents {
        statements.extend(document.into_statements()?);
    }

    let listings = shard
        .listings
        .into_iter()
        .map(|(tier, package)| Listing { tier, package });
    Ok(Dataset {
        advisories: convert_all(shard.advisories),
        statements,
        listings: listings.collect(),
        packages: convert_all(shard.packages),
        coverage: shard.coverage.into(),
        skipped: convert_all(shard.skipped),
        exploitation: Vec::new(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn released_shards_are_written_back_byte_for_byte() {
        let folder = concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/tests/fixtures/v1/published/shards"
        );
        let files: Vec<_> = std::fs::read_dir(folder)
            .unwrap()
            .map(|entry| entry.unwrap().path())
            .collect();
        assert_eq!(files.len(), 7);

        for file in files {
            let released = zstd::decode_all(std::fs::File::open(&file).unwrap()).unwrap();
            let written = write(read(&released).unwrap()).unwrap();
            assert_eq!(
                String::from_utf8(written),
                String::from_utf8(released),
                "{}",
                file.display()
            );
        }
    }

    #[test]
    fn a_later_version_is_refused_by_name() {
        let shard = String::from_utf8(write(Dataset::default()).unwrap()).unwrap();
        let later = shard.replace("\"schema_version\":1", "\"schema_version\":2");

        let error = read(later.as_bytes()).err().unwrap();
        assert_eq!(
            error.to_string(),
            "shard format 2 is newer than this Vexary reads"
        );
    }
}
