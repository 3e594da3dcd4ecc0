//! Audits that involve an image's attestations, and `vexary vex attach`.
//!
//! This all happens while the inputs are gathered, and only for the command line: neither the
//! server nor the library ever contacts a registry. `admission` decides which of an image's
//! files count, and `attached` and `contents` read them.
//!
//! `sbom` makes an input of an image, `named` tells which image
//! another input is, and `files` verifies the attestations that are given as files. `images` takes
//! one audit through these steps.

mod admission;
mod attach;
mod attached;
mod contents;
mod files;
mod images;
mod named;
mod sbom;

pub(crate) use attach::attach;
pub(crate) use images::Images;
