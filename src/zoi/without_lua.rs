//! Takes the place of the `lua` module in a build without the `lua` feature.

use super::fault::DefinitionFault;
use super::files::Files;
use crate::error::{Result, error};
use crate::format::zoi::PackageEntry;

/// Fails the whole job. A fault of the one definition would not do, as some callers go on after it.
pub(super) fn run_definition(
    _files: &Files,
    _path: &str,
) -> Result<Result<PackageEntry, DefinitionFault>> {
    let error = error!("this build of Vexary cannot run package definitions (*.pkg.lua)");
    Err(error.hint(
        "install it with the `lua` feature: `cargo install --locked --features lua --path .`",
    ))
}
