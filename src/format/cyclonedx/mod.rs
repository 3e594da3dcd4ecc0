//! CycloneDX 1.2 and later: the document, in JSON or XML, and the VEX statements in it.
//!
//! The same document is also an SBOM and a scanner's report. `input` reads it as those.

mod bom;
mod components;
mod vex;
mod xml;

pub(crate) use bom::{Bom, Composition, Rating, RawComponent, Target, VersionEntry, Vulnerability};
pub(crate) use components::{BomRefIndex, Duplicate, read_components};
pub(super) use vex::read_vex;
pub(crate) use xml::read_xml;
