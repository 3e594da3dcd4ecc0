//! SPDX 3 in JSON-LD: the document's elements, and the VEX statements among them.
//!
//! The same document is also an SBOM. `input` reads it as that.

mod element;
mod graph;
mod vex;

pub(crate) use element::{Element, is_word};
pub(crate) use graph::{ElementGraph, is_document};
pub(super) use vex::read_vex;
