//! Version 1 of the values in a source's stored index.
//!
//! They are encoded with postcard, which writes no names. So the order of the fields, and of each
//! enum's variants, is part of the format.

use serde::{Deserialize, Serialize};

use super::advisory_v1::{Advisory, Coverage, Skipped, ZoiPackage};
use crate::model::Purl;

/// What an index says of itself. It is read whole when the index is opened.
#[derive(Serialize, Deserialize)]
pub(crate) struct Header {
    pub generation: String,
    /// JSON, so that it can gain fields within one version of the store.
    pub provenance: Vec<u8>,
    pub summary: Summary,
    pub coverage: Coverage,
    pub skipped_anywhere: Vec<Skipped>,
    pub has_unnamed_products: bool,
}

/// How much a source holds.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Summary {
    pub advisories: usize,
    pub statements: usize,
    pub packages: usize,
    pub skipped: usize,
    pub first_skipped: Option<String>,
    pub unmatchable: usize,
    pub first_unmatchable: Option<String>,
}

/// One of the records that are filed under a package's key.
#[derive(Serialize, Deserialize)]
pub(crate) enum Filed {
    Advisory(Box<Advisory>),
    /// Some of one document's statements on the product.
    Part {
        number: u32,
        chunks: u32,
    },
    Listing {
        tier: u16,
        package: Purl,
    },
    /// A registry names the package, so its silence on it counts.
    Named,
    /// Why a record on the package could not be read.
    Skipped(String),
    Package(Box<ZoiPackage>),
}

/// A part whose statements all name an exact version of their product, and those versions.
#[derive(Serialize, Deserialize)]
pub(crate) struct PartVersions {
    pub part: u32,
    pub versions: Vec<String>,
}
