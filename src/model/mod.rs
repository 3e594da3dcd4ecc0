//! What every format is turned into: package URLs, versions, advisories, statements and component graphs.

mod advisory;
mod dataset;
mod graph;
pub(crate) mod id;
mod input_format;
mod inventory;
mod package;
pub(crate) mod problem;
mod purl;
pub(crate) mod query;
mod range;
pub(crate) mod report;
mod requirement;
mod selector;
mod severity;
mod statement;
mod vers;

pub(crate) use crate::ecosystem::version::{Scheme, Version};
pub(crate) use advisory::{Advisory, Affected, Coverage, Skipped};
pub(crate) use dataset::{Dataset, Listing};
pub(crate) use graph::{Graph, NodeId, ROOT};
pub use input_format::InputFormat;
pub(crate) use inventory::{
    BomId, Component, Inventory, ReportedFinding, Role, SourcePackage, UncheckedCode,
};
pub(crate) use package::{RegistryLinks, ZoiPackage};
pub use purl::Purl;
pub(crate) use purl::{PackageKey, PurlPattern};
pub(crate) use range::{Bound, Containment, Interval, VersionSet};
pub(crate) use requirement::parse_requirement;
pub(crate) use selector::{
    Identity, Mismatch, Selector, canonical_repository, hash_key, reference_key,
};
pub(crate) use severity::Cvss;
pub use severity::Severity;
pub(crate) use statement::{Claim, Document, Statement, VexDocument, by_document, in_one_document};
pub use statement::{Justification, Status};
pub(crate) use vers::Vers;

#[cfg(test)]
mod vectors;
