//! Advisories, VEX documents and indexes, to and from the model.
//!
//! Each outside format has a module. [`JsonKind`] tells JSON documents apart, and [`read_vex`]
//! reads a VEX document in whichever format it is.

pub(crate) mod attestation;
pub(crate) mod csaf;
pub(crate) mod cyclonedx;
pub(crate) mod exploitation;
pub(crate) mod ignore_list;
mod json_kind;
pub(crate) mod openvex;
pub(crate) mod osv;
pub(crate) mod spdx3;
mod vex;
pub(crate) mod vex_output;
pub(crate) mod vex_repository;
pub(crate) mod zoi;

pub(crate) use json_kind::{JsonKind, unrecognised_json};
pub(crate) use vex::{has_vex_extension, is_xml, read_vex, read_vex_json};
