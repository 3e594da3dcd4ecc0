//! All that a source holds, or a part of it, in memory.

use super::exploitation::ExploitationRecord;
use super::{Advisory, Coverage, Purl, Skipped, Statement, ZoiPackage};

#[derive(Clone, Default)]
pub(crate) struct Dataset {
    pub advisories: Vec<Advisory>,
    pub statements: Vec<Statement>,
    /// The packages that each tier lists, whether or not it has a statement for them.
    pub listings: Vec<Listing>,
    pub packages: Vec<ZoiPackage>,
    pub coverage: Coverage,
    /// Records that could not be read.
    pub skipped: Vec<Skipped>,
    pub exploitation: Vec<ExploitationRecord>,
}

/// A package that a source lists as a VEX product, which matters under `priority = "package"`.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Listing {
    /// In a mirror, the rank of the source that lists it; 0 is the highest.
    pub tier: u16,
    pub package: Purl,
}
