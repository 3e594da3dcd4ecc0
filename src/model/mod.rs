//! What every format is turned into: package URLs, advisories, statements, dependency graphs, and
//! the report. It is plain data with the rules that belong to it, and does no I/O.

mod adjacency;
mod advisory;
mod bom;
mod component;
mod component_match;
mod cpe;
mod dataset;
mod development;
pub(crate) mod diff;
mod distro_package;
pub(crate) mod exploitation;
mod graph;
pub(crate) mod id;
mod image;
mod image_match;
mod input_format;
mod inventory;
mod os_match;
mod os_package;
mod package;
pub(crate) mod package_list;
mod pattern;
pub(crate) mod problem;
mod purl;
mod purl_match;
pub(crate) mod query;
mod range;
pub(crate) mod report;
mod requirement;
mod selector;
mod severity;
mod statement;
mod status;
mod unchecked_packages;
#[cfg(test)]
mod vectors;
mod vers;

pub use input_format::InputFormat;
pub use purl::Purl;
pub use severity::Severity;
pub use status::{Justification, Status};

pub(crate) use crate::ecosystem::version::{Scheme, Version};
pub(crate) use advisory::{Advisory, Affected, BinaryPackage, Coverage, DistroDetails, Skipped};
pub(crate) use bom::BomId;
pub(crate) use component::{Component, Role, SourcePackage, UncheckedCode};
pub(crate) use cpe::Cpe;
pub(crate) use dataset::{Dataset, Listing};
pub(crate) use distro_package::{DistroPackage, PackageKind};
pub(crate) use graph::Graph;
pub(crate) use image::{ImageName, canonical_repository};
pub(crate) use inventory::{Inventory, NodeId, PlaceInReport, ROOT, ReportedFinding};
pub(crate) use os_package::{OsPackage, split_rpm_name};
pub(crate) use package::{RegistryLinks, ZoiPackage};
pub(crate) use pattern::PurlPattern;
pub(crate) use purl::PackageKey;
pub(crate) use purl_match::Mismatch;
pub(crate) use range::{Bound, Containment, Interval, VersionSet};
pub(crate) use requirement::parse_requirement;
pub(crate) use selector::{Identity, Selector, hash_key, reference_key};
pub(crate) use severity::Cvss;
pub(crate) use statement::{Claim, Document, Statement, VexDocument, by_document, in_one_document};
pub(crate) use unchecked_packages::UncheckedPackages;
pub(crate) use vers::Vers;
