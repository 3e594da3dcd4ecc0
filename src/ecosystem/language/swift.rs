//! Swift's packages, which are named by their repository: `github.com/apple/swift-nio`.

use crate::ecosystem::naming::{Naming, has_namespace};
use crate::ecosystem::rules::Ecosystem;

pub(crate) const SWIFT: Ecosystem = Ecosystem::new(
    "SwiftURL",
    "swift",
    Naming {
        path_of_osv_name,
        usual_path,
        is_possible: has_namespace,
        ..Naming::CASE_INSENSITIVE
    },
);

/// OSV gives the URL, with or without its scheme and `.git`.
fn path_of_osv_name(url: &str) -> String {
    let without_scheme = url.rsplit("://").next().unwrap_or(url);
    without_scheme.trim_end_matches(".git").to_owned()
}

/// Syft writes the repository, perhaps with `.git`, and then the name of the package once more.
fn usual_path(path: &str) -> Option<&str> {
    if let Some((repository, _)) = path.split_once(".git/") {
        return Some(repository);
    }

    match path.rsplit_once('/') {
        Some((repository, _)) if repository.matches('/').count() >= 2 => Some(repository),
        _ => path.strip_suffix(".git"),
    }
}
