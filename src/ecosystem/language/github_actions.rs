//! GitHub Actions, which are named by their repository: `pkg:github/actions/checkout@v4`.

use crate::ecosystem::naming::{Naming, TAGGED};
use crate::ecosystem::rules::Ecosystem;

const NAMING: Naming = Naming {
    path_of_osv_name,
    ..TAGGED
};

pub(crate) const GITHUB_ACTIONS: Ecosystem = Ecosystem {
    owns_its_type: false,
    ..Ecosystem::new("GitHub Actions", "github", NAMING).optional()
};

/// An action in a folder of its repository has that folder in its name, and as a purl's subpath.
fn path_of_osv_name(name: &str) -> String {
    name.split('/').take(2).collect::<Vec<_>>().join("/")
}
