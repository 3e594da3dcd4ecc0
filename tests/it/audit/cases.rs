//! A report's findings in the form that `tests/cases` and the corpus list them in. The cases
//! themselves are run by `tests/cases.rs`, which shares this file.

use percent_encoding::percent_decode_str;

use crate::support::Run;

/// A JSON report's findings as package, id and status, sorted.
pub fn rows(run: &Run) -> Vec<[String; 3]> {
    let mut rows = Vec::new();
    for line in run.findings() {
        let (rest, status) = line.rsplit_once(' ').unwrap();
        let (purl, id) = rest.rsplit_once(' ').unwrap();
        rows.push([package(purl), id.to_owned(), status.to_owned()]);
    }
    rows.sort();
    rows
}

/// Reduces a purl to `type/name@version`, the part that every tool spells alike.
pub fn package(purl: &str) -> String {
    let (purl, subpath) = purl.split_once('#').unwrap_or((purl, ""));
    let bare = purl.trim_start_matches("pkg:").split('?').next().unwrap();
    let (name, mut version) = bare.rsplit_once('@').unwrap_or((bare, ""));
    let mut name = name.to_lowercase();

    // Tools differ on whether a Go module's path goes on in the subpath, and on a version's prefix.
    if name.starts_with("golang/") {
        let path = format!("{name}/{}", subpath.to_lowercase());
        name = path.trim_end_matches('/').to_owned();
        version = version.trim_start_matches("go").trim_start_matches('v');
    }

    let encoded = format!("{name}@{version}");
    percent_decode_str(&encoded)
        .decode_utf8_lossy()
        .into_owned()
}
