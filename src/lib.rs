//! Tells you which known vulnerabilities really affect your software, and on whose word.
//!
//! This is the small library behind the `vexary` command: open some sources, audit an input, and
//! read the report.
//!
//! ```
//! use vexary::{Auditor, Options};
//!
//! # let home = tempfile::tempdir()?;
//! let options = Options::default().source("examples/registry").offline(true);
//! # let options = options.home(home.path());
//! let report = Auditor::open(options)?.audit_path("examples/sbom.cdx.json")?;
//!
//! for finding in report.findings().filter(|finding| !finding.status.is_cleared()) {
//!     println!("{} {} in {}", finding.severity, finding.id, finding.purl);
//! }
//! assert_eq!(report.findings().filter(|finding| finding.status.is_cleared()).count(), 1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A report's text comes from other people's documents, so escape it for wherever you show it.

mod app;
mod authoring;
mod cli;
mod collections;
mod config;
mod ecosystem;
mod engine;
mod error;
mod format;
mod fs;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod input;
mod model;
mod parse;
mod publish;
mod render;
mod schema;
#[cfg(feature = "server")]
mod server;
mod source;
mod store;
mod trust;
#[cfg(feature = "tui")]
mod tui;
mod zoi;

pub use app::{Auditor, Options};
pub use error::Error;
pub use model::report::{
    Finding, FindingKind, InputReport, Report, SourceReport, StatementReport, Unchecked, Warning,
};
pub use model::{InputFormat, Justification, Purl, Severity, Status};

/// Runs the `vexary` command with this process's arguments, and gives its exit status.
pub fn run_command_line() -> std::process::ExitCode {
    cli::run()
}
