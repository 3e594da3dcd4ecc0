//! What every page has in common, through `templates/site/layout.html`.

/// The Content Security Policy. It allows no inline code and no third party, so that even a fault
/// in escaping would run nothing.
pub(crate) const POLICY: &str = "default-src 'none'; style-src 'self'; script-src 'self'; \
                                 img-src 'self' data:; base-uri 'none'; form-action 'none'";

/// What the layout needs to know of the page inside it.
#[derive(Clone, Copy)]
pub(super) struct Frame<'a> {
    /// The repository's name.
    pub name: &'a str,
    /// The relative path from the page to the site's root.
    pub root: &'static str,
}

impl<'a> Frame<'a> {
    pub fn at_root(name: &'a str) -> Self {
        Self { name, root: "" }
    }

    pub fn in_folder(name: &'a str) -> Self {
        Self { name, root: "../" }
    }
}

/// Whether Vexary wrote this page, going by the link to the feed that the layout has in its head.
pub(crate) fn is_our_page(html: &[u8]) -> bool {
    memchr::memmem::find(html, br#"feed.atom" title="Advisories">"#).is_some()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_layout_has_the_mark_by_which_our_pages_are_known() {
        let layout = include_bytes!("../../../templates/site/layout.html");
        assert!(is_our_page(layout));
        assert!(!is_our_page(b"<title>Advisories</title>"));
    }
}
