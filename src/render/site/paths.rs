//! Where each of the site's files is, from the site's root.

use crate::model::Purl;

pub(crate) const FRONT_PAGE: &str = "index.html";
pub(crate) const FEED: &str = "feed.atom";

pub(crate) const ADVISORY_PAGES: &str = "advisories/";
pub(crate) const PACKAGE_PAGES: &str = "packages/";

pub(crate) const ASSETS: &str = "assets/";
pub(crate) const SEARCH_INDEX: &str = "assets/search-index.js";
pub(super) const SEARCH_SCRIPT: &str = "assets/search.js";
pub(super) const STYLESHEET: &str = "assets/style.css";

/// How many characters of a name are kept in the name of its file.
const LONGEST_STEM: usize = 100;

pub(super) fn advisory_page(id: &str) -> String {
    format!("{ADVISORY_PAGES}{}.html", file_stem(id))
}

pub(super) fn package_page(purl: &Purl) -> String {
    format!("{PACKAGE_PAGES}{}.html", file_stem(purl.key().as_str()))
}

/// The name, within its folder, of a list's page. `number` counts from 1.
pub(super) fn list_page_name(number: usize) -> String {
    match number {
        1 => "index.html".to_owned(),
        _ => format!("index-{number}.html"),
    }
}

/// A file name that is safe on any host and file system. If the name had to be changed, or could
/// be that of a list's page, a hash keeps it apart from all others.
fn file_stem(name: &str) -> String {
    let stem: String = name
        .chars()
        .take(LONGEST_STEM)
        .map(safe_character)
        .collect();

    if stem == name && !name.to_ascii_lowercase().starts_with("index") {
        return stem;
    }
    format!("{stem}-{}", &blake3::hash(name.as_bytes()).to_hex()[..10])
}

fn safe_character(character: char) -> char {
    if character.is_ascii_alphanumeric() || character == '_' {
        character
    } else {
        '-'
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_safe_name_is_kept() {
        assert_eq!(advisory_page("GO-2026_1"), "advisories/GO-2026_1.html");
    }

    #[test]
    fn names_that_are_made_safe_stay_distinct() {
        assert!(file_stem("../a").starts_with("---a-"));
        assert_ne!(file_stem("a/b"), file_stem("a:b"));
        assert_ne!(file_stem(&"a".repeat(101)), file_stem(&"a".repeat(102)));
    }

    #[test]
    fn no_name_takes_the_place_of_a_list() {
        assert_ne!(format!("{}.html", file_stem("index")), list_page_name(1));
        assert_ne!(format!("{}.html", file_stem("index-2")), list_page_name(2));
    }
}
