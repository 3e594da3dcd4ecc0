//! The jobs from end to end, which the command line, the server and the library all call.
//!
//! An audit gathers its inputs (`input`), opens the sources that they need (`sources`), runs the
//! engine on each input (`job`), and puts the results together as one report (`outcome`). `lines`
//! and `original` go back to the input for two of the report's formats. `query` and `search` look
//! through the sources with no input. `facade` is the library's public way in.

mod attested;
pub(crate) mod diff;
mod facade;
pub(crate) mod image;
mod input;
mod job;
mod lines;
mod original;
mod outcome;
pub(crate) mod packages;
mod query;
mod search;
mod sources;
pub(crate) mod triage;
mod vendor_hint;

pub use facade::{Auditor, Options};
pub(crate) use input::{Input, Inputs};
#[cfg(feature = "server")]
pub(crate) use job::audit_with;
pub(crate) use job::{AuditJob, Explained};
pub(crate) use lines::add_line_numbers;
pub(crate) use original::scanner_report_without_cleared;
pub(crate) use outcome::AuditOutcome;
pub(crate) use sources::{NeededSources, SourceSelection, Sources, resolve};
