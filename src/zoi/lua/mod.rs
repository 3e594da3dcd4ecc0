//! All that needs Lua: `sandbox` runs a package definition, and `metadata` reads what it declared.
//!
//! A build without the `lua` feature has `without_lua.rs` in place of this folder.

mod metadata;
mod sandbox;

use super::fault::DefinitionFault;
use super::files::Files;
use crate::error::Result;
use crate::format::zoi::PackageEntry;

/// Runs the definition at `path`. The outer error is for a build that cannot run any.
pub(super) fn run_definition(
    files: &Files,
    path: &str,
) -> Result<Result<PackageEntry, DefinitionFault>> {
    Ok(sandbox::run(files, path, metadata::to_entry))
}
