//! Go's modules and its standard library.

use crate::ecosystem::naming::Naming;
use crate::ecosystem::rules::Ecosystem;

pub(crate) const GO: Ecosystem = Ecosystem::new(
    "Go",
    "golang",
    Naming {
        // Syft writes the end of a long module path as the subpath.
        subpath_is_in_name: true,
        label,
        usual_path,
        // Most generators write module paths in lower case, as the purl specification once asked.
        ..Naming::CASE_INSENSITIVE
    },
);

fn label(path: &str, subpath: Option<&str>) -> String {
    match subpath {
        Some(subpath) => format!("{path}/{subpath}"),
        None => path.to_owned(),
    }
}

/// The Go vulnerability database calls the standard library `stdlib`.
fn usual_path(path: &str) -> Option<&str> {
    (path == "std").then_some("stdlib")
}
