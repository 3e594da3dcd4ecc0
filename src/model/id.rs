//! Vulnerability ids. They compare without regard to letter case.

use crate::collections::Set;

pub(crate) fn same(left: &str, right: &str) -> bool {
    left.eq_ignore_ascii_case(right)
}

/// The database that gave the id: `GHSA` for `GHSA-2222-3333-4444`.
pub(crate) fn database(id: &str) -> &str {
    id.split_once('-').map_or(id, |(database, _)| database)
}

pub(crate) fn is_cve(id: &str) -> bool {
    same(database(id), "CVE")
}

pub(crate) fn same_database(left: &str, right: &str) -> bool {
    same(database(left), database(right))
}

/// Whether a list has an id.
pub(crate) fn contains(ids: &[String], id: &str) -> bool {
    ids.iter().any(|own| same(own, id))
}

/// Trims an id, takes it from the end of a URL, and writes a CVE in capitals.
pub(crate) fn tidy(text: &str) -> String {
    let mut id = text.trim();
    if id.contains("://") {
        id = id
            .trim_end_matches('/')
            .rsplit(['/', '='])
            .next()
            .unwrap_or(id);
    }

    if is_cve(id) {
        id.to_ascii_uppercase()
    } else {
        id.to_owned()
    }
}

/// Tidies ids, dropping empty and repeated ones.
pub(crate) fn distinct<'a>(texts: impl IntoIterator<Item = &'a str>) -> Vec<String> {
    // Nearly every list is shorter than this, and is quicker to search than to hash.
    const SEARCHED: usize = 32;

    let mut ids: Vec<String> = Vec::new();
    let mut later_ids = Set::default();

    for id in texts.into_iter().map(tidy) {
        if id.is_empty() || contains(&ids[..ids.len().min(SEARCHED)], &id) {
            continue;
        }
        if ids.len() < SEARCHED || later_ids.insert(id.to_ascii_uppercase()) {
            ids.push(id);
        }
    }
    ids
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_id_are_one() {
        let written = [
            " cve-2099-1",
            "https://example.com/?id=CVE-2099-1",
            "",
            "GHSA-a",
            "ghsa-A",
        ];
        assert_eq!(distinct(written), ["CVE-2099-1", "GHSA-a"]);
    }
}
