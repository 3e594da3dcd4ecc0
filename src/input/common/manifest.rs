//! The manifest beside a lockfile, which tells what the project itself depends on.
//!
//! A reader whose file does not tell this lists the root in `Inventory::incomplete`, and takes it
//! out again once it has read the manifest.

use crate::error::Result;
use crate::input::neighbours::Neighbours;
use crate::model::{Inventory, ROOT};

/// Parses a manifest, if there is one. A broken one is a warning, since the packages are known.
pub(in crate::input) fn read_manifest<T>(
    inventory: &mut Inventory,
    neighbours: &Neighbours,
    name: &str,
    parse: fn(&str) -> Result<T>,
) -> Option<T> {
    let error = match neighbours.manifest(name, parse) {
        Ok(manifest) => return manifest,
        Err(error) => error,
    };

    if inventory.incomplete.contains(&ROOT) {
        inventory.left_out = Some(format!(
            "any package may be a direct dependency, because the manifest cannot be read: {}",
            error.headline()
        ));
    }
    None
}

/// Records that every direct dependency is now known.
pub(crate) fn complete_root(inventory: &mut Inventory) {
    inventory.incomplete.retain(|&node| node != ROOT);
}

/// The folder that a relative path leads to from another, with `/` between its parts. The
/// lockfile's own folder is `.`.
pub(crate) fn join_folders(base: &str, relative: &str) -> String {
    let mut parts = Vec::new();
    for part in base.split('/').chain(relative.split('/')) {
        match part {
            "" | "." => {}
            ".." if parts.last().is_some_and(|&last| last != "..") => {
                parts.pop();
            }
            _ => parts.push(part),
        }
    }

    if parts.is_empty() {
        return ".".to_owned();
    }
    parts.join("/")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_relative_path_may_go_up() {
        assert_eq!(join_folders("apps/web", "../../libs/ui/"), "libs/ui");
        assert_eq!(join_folders("apps/web", "../.."), ".");
        assert_eq!(join_folders(".", "../../lib"), "../../lib");
    }
}
