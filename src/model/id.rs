//! Vulnerability ids. They compare without regard to letter case.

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

/// Trims an id, takes it from the end of a URL, and writes a CVE in capitals.
pub(crate) fn tidy(text: &str) -> String {
    let text = text.trim();
    let id = if text.contains("://") {
        text.trim_end_matches('/')
            .rsplit(['/', '='])
            .next()
            .unwrap_or(text)
    } else {
        text
    };
    if is_cve(id) {
        id.to_ascii_uppercase()
    } else {
        id.to_owned()
    }
}

/// Tidies ids, dropping empty and repeated ones.
pub(crate) fn distinct<'a>(texts: impl IntoIterator<Item = &'a str>) -> Vec<String> {
    const FEW: usize = 32;
    let mut ids: Vec<String> = Vec::new();
    let mut many = crate::collections::Set::default();
    for id in texts.into_iter().map(tidy).filter(|id| !id.is_empty()) {
        if !ids.iter().take(FEW).any(|known| same(known, &id))
            && (ids.len() < FEW || many.insert(id.to_ascii_uppercase()))
        {
            ids.push(id);
        }
    }
    ids
}
