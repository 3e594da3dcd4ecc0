//! The index behind the front page's search box, which `templates/site/search.js` reads.

use std::borrow::Cow;
use std::collections::BTreeSet;

use super::catalogue::{Catalogue, Row, Vulnerability};
use crate::error::Result;
use crate::parse::json;
use crate::parse::text::escape_controls;

/// The index is a script rather than JSON, so that a browser also loads it from a plain folder.
/// `packages` must be in the catalogue's order.
pub(super) fn index(
    catalogue: &Catalogue,
    vulnerabilities: &[Row],
    packages: &[Row],
) -> Result<String> {
    let mut entries = Vec::new();
    for (row, package) in packages.iter().zip(catalogue.packages.values()) {
        entries.push(entry(row, package.bare_purl()));
    }
    for row in vulnerabilities {
        let vulnerability = &catalogue.vulnerabilities[row.title.as_str()];
        entries.push(entry(row, keywords(vulnerability)));
    }

    // With no `<` in it, the script cannot be taken for markup.
    let entries = String::from_utf8_lossy(&json::compact(&entries)?).replace('<', "\\u003c");
    Ok(format!("window.searchIndex = {entries};\n"))
}

/// The script's `Entry`: a title, a note, a page, and further words to find it by.
fn entry(row: &Row, keywords: String) -> [Cow<'_, str>; 4] {
    [
        escape_controls(&row.title),
        escape_controls(&row.note),
        Cow::Borrowed(&row.page),
        Cow::Owned(keywords),
    ]
}

/// A vulnerability is also found by its aliases, and by the packages that it affects.
fn keywords(vulnerability: &Vulnerability) -> String {
    let packages: BTreeSet<String> = vulnerability
        .advisories
        .iter()
        .flat_map(|advisory| &advisory.affected)
        .map(|affected| affected.package.label())
        .collect();

    let mut words: Vec<&str> = vulnerability.aliases.iter().copied().collect();
    words.extend(packages.iter().map(String::as_str));
    words.join(" ")
}
