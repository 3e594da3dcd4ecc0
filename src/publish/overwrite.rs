//! The checks that keep a publication from replacing or removing files that are not its own.

use std::path::Path;

use super::destination::Destination;
use super::layout;
use crate::error::{Error, Result, error};
use crate::format::zoi::{self, REPO_FILE};
use crate::parse::Limits;
use crate::render::site;
use crate::zoi::{Files, Registry};

/// Checks that publishing to `output` takes nothing away from the registry. A published folder
/// inside a registry is left out when the registry is read, so it must hold none of its documents.
pub(crate) fn check_apart_from_registry(
    registry: &Path,
    output: &Path,
    limits: &Limits,
) -> Result<()> {
    // A folder that does not exist yet cannot clash with anything, and neither can a bucket.
    let (Ok(registry), Ok(output)) = (registry.canonicalize(), output.canonicalize()) else {
        return Ok(());
    };

    let clash = if registry.starts_with(&output) {
        "is the registry's own folder, or holds it"
    } else if holds_registry_documents(&output, &registry, limits) {
        "holds some of the registry's own documents"
    } else {
        return Ok(());
    };
    Err(error!("--to {clash}").hint("publish into a folder of its own, such as ./public"))
}

fn holds_registry_documents(output: &Path, registry: &Path, limits: &Limits) -> bool {
    let Ok(subfolder) = output.strip_prefix(registry) else {
        return false;
    };
    // The documents beside shards are an earlier publication's copies.
    if output.join("shards").exists() {
        return false;
    }
    let Ok(files) = Files::in_folder(registry, *limits) else {
        return false;
    };

    files
        .paths()
        .filter(|path| Path::new(path).starts_with(subfolder))
        .any(|path| zoi::is_advisory_name(path) || Registry::is_named_as_vex(path))
}

/// Checks that a first publication does not land on a registry. One that was cut short may have
/// left a `repo.yaml` too, but beside shards.
pub(super) fn check_holds_no_registry(
    destination: &dyn Destination,
    limits: &Limits,
) -> Result<()> {
    let has_repo_file = destination.read(REPO_FILE, limits.yaml())?.is_some();
    if has_repo_file && destination.list(layout::SHARDS)?.is_empty() {
        return Err(in_the_way(destination, REPO_FILE));
    }
    Ok(())
}

pub(super) fn check_front_page_is_ours(
    destination: &dyn Destination,
    limits: &Limits,
) -> Result<()> {
    if is_foreign_page(destination, site::FRONT_PAGE, limits)? {
        return Err(in_the_way(destination, site::FRONT_PAGE));
    }
    Ok(())
}

fn in_the_way(destination: &dyn Destination, path: &str) -> Error {
    error!("publishing would overwrite this file, which no publication wrote")
        .in_file(destination.name_of(path))
        .hint("publish into a folder of its own, or move the file away")
}

/// Whether there is a web page at `path` that Vexary did not write.
pub(super) fn is_foreign_page(
    destination: &dyn Destination,
    path: &str,
    limits: &Limits,
) -> Result<bool> {
    if !path.ends_with(".html") {
        return Ok(false);
    }
    let page = destination.read(path, limits.document())?;
    Ok(page.is_some_and(|page| !site::is_our_page(&page.bytes)))
}
