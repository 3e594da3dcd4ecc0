//! Version 2 of a published repository's shards, before compression. It holds all that the model
//! can say. `docs/trust.md` specifies it.

use serde::{Deserialize, Serialize};

use super::advisory_v1::{self, Coverage, Skipped, ZoiPackage, convert_all};
use super::advisory_v2::AdvisoryAdditions;
use super::exploitation_v2::ExploitationRecord;
use super::shard_v1;
use super::statement_v2::StatementTable;
use crate::error::Result;
use crate::model::{self, Dataset, Listing, Purl, Statement, by_document};
use crate::parse::json;

/// A shard is written with its version first, so a reader need not parse it twice.
const OPENING: &[u8] = br#"{"schema_version":2,"#;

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
    exploitation: Vec<ExploitationRecord>,
}

#[derive(Serialize, Deserialize)]
struct Advisory {
    base: advisory_v1::Advisory,
    additions: Option<AdvisoryAdditions>,
}

/// Whether version 1 would lose any of this data.
pub(crate) fn is_needed_for(data: &Dataset) -> bool {
    !data.exploitation.is_empty()
        || data.statements.iter().any(Statement::is_conditional)
        || data
            .advisories
            .iter()
            .any(AdvisoryAdditions::are_needed_for)
}

pub(crate) fn write(data: Dataset) -> Result<Vec<u8>> {
    let documents =
        by_document(&data.statements).map(|statements| StatementTable::new(&statements));
    let listings = data
        .listings
        .into_iter()
        .map(|listing| (listing.tier, listing.package));

    json::compact(&Shard {
        schema_version: 2,
        advisories: convert_all(data.advisories),
        documents: documents.collect::<Result<_>>()?,
        listings: listings.collect(),
        packages: convert_all(data.packages),
        coverage: data.coverage.into(),
        skipped: convert_all(data.skipped),
        exploitation: convert_all(data.exploitation),
    })
}

/// Reads a shard of either version.
pub(crate) fn read(bytes: &[u8]) -> Result<Dataset> {
    if !bytes.starts_with(OPENING) {
        return shard_v1::read(bytes);
    }
    let shard: Shard = json::read_exact(bytes)?;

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
        exploitation: convert_all(shard.exploitation),
    })
}

impl From<model::Advisory> for Advisory {
    fn from(advisory: model::Advisory) -> Self {
        Self {
            additions: AdvisoryAdditions::of(&advisory),
            base: advisory.into(),
        }
    }
}

impl From<Advisory> for model::Advisory {
    fn from(stored: Advisory) -> Self {
        let mut advisory = Self::from(stored.base);
        if let Some(additions) = stored.additions {
            additions.add_to(&mut advisory);
        }
        advisory
    }
}
