//! The static pages of a published repository. Every link is relative, so they work under any path.

mod catalogue;
mod pages;

use crate::model::Purl;

pub(crate) use pages::write;

/// No inline code and no third party, so that even a fault in escaping would run nothing.
pub(crate) const POLICY: &str = "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'none'";

/// A file name that is safe on any host and file system. A name that had to be changed gets a hash, to stay its own.
fn file_stem(name: &str) -> String {
    let is_safe = |c: char| c.is_ascii_alphanumeric() || c == '-' || c == '_';
    let safe: String = name
        .chars()
        .take(100)
        .map(|c| if is_safe(c) { c } else { '-' })
        .collect();
    if safe == name && !name.to_ascii_lowercase().starts_with("index") {
        safe
    } else {
        format!("{safe}-{}", &blake3::hash(name.as_bytes()).to_hex()[..10])
    }
}

fn advisory_page(id: &str) -> String {
    format!("advisories/{}.html", file_stem(id))
}

fn package_page(purl: &Purl) -> String {
    format!("packages/{}.html", file_stem(purl.key().as_str()))
}

/// Only these become links; `javascript:` and its like stay text.
fn is_web_link(reference: &str) -> bool {
    reference.starts_with("https://") || reference.starts_with("http://")
}
