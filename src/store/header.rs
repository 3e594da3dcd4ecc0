//! What an index says of itself. It is read whole when the index is opened.

use crate::model::{Coverage, Skipped};
use crate::schema::advisory_v1::convert_all;
use crate::schema::store_v1::{self, Summary};
use crate::schema::store_v2::HeaderAdditions;

#[derive(Clone, Default)]
pub(super) struct Header {
    /// A random name, which ties later checks to this index.
    pub generation: String,
    /// The first check, as JSON.
    pub provenance: Vec<u8>,
    pub summary: Summary,
    pub coverage: Coverage,
    pub skipped_anywhere: Vec<Skipped>,
    pub has_unnamed_products: bool,
    pub additions: HeaderAdditions,
}

impl From<store_v1::Header> for Header {
    fn from(header: store_v1::Header) -> Self {
        Self {
            additions: HeaderAdditions::default(),
            generation: header.generation,
            provenance: header.provenance,
            summary: header.summary,
            coverage: header.coverage.into(),
            skipped_anywhere: convert_all(header.skipped_anywhere),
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
            skipped_anywhere: convert_all(header.skipped_anywhere),
            has_unnamed_products: header.has_unnamed_products,
        }
    }
}
