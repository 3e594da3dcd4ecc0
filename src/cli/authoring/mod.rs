//! The commands of a registry's maintainer, one to a file. Each reads its flags, calls
//! `crate::authoring`, and prints the result.
//!
//! Doc comments on fields and variants are the help text. The types themselves have none, because
//! clap would show it in place of the command's description.

mod advisory;
mod check;
mod import;
mod index;
mod init;
mod prompt;
mod schema;
mod vex;

pub(super) use advisory::AdvisoryCommand;
pub(super) use check::Check;
pub(super) use index::Index;
pub(super) use init::Init;
pub(super) use schema::PrintSchema;
pub(super) use vex::VexCommand;
