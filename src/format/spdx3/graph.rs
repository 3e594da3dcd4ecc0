//! The elements of an SPDX 3 document, and the links between them.
//!
//! Reading the document as an SBOM and reading it as VEX both start here.

use super::element::{Element, Link, Links, is_word};
use crate::collections::Map;
use crate::error::{Result, error};
use crate::parse::json::Json;

/// JSON-LD of other vocabularies has the same top-level keys, so SPDX's words must be there too.
pub(crate) fn is_document(json: &Json) -> bool {
    let text = json.text();
    (json.has("@graph") || json.has("@context"))
        && (text.contains("spdx.org/rdf/3") || text.contains("\"spdxId\""))
}

pub(crate) struct ElementGraph<'a> {
    /// In the order of the document.
    pub elements: Vec<&'a Element>,
    by_id: Map<&'a str, &'a Element>,
}

impl<'a> ElementGraph<'a> {
    /// `top` is the document's top-level object, which holds a `@graph` or is the only element.
    pub fn new(top: &'a Element) -> Result<Self> {
        let mut graph = Self {
            elements: Vec::new(),
            by_id: Map::default(),
        };
        graph.add(top);
        graph.check_version()?;
        Ok(graph)
    }

    fn add(&mut self, element: &'a Element) {
        // An object with no class only refers to an element that is written elsewhere.
        if !element.class().is_empty() {
            self.elements.push(element);
            for id in element.ids() {
                self.by_id.entry(id).or_insert(element);
            }
        }
        for inlined in element.inlined() {
            self.add(inlined);
        }
    }

    fn check_version(&self) -> Result<()> {
        for element in &self.elements {
            if let Some(version) = &element.spec_version
                && !version.trim_start_matches("SPDX-").starts_with("3.")
            {
                return Err(error!("SPDX {version} is not read as JSON-LD").hint("use SPDX 3.0"));
            }
        }
        Ok(())
    }

    pub fn get(&self, id: &str) -> Option<&'a Element> {
        self.by_id.get(id).copied()
    }

    /// The linked elements that this document has.
    pub fn follow(&self, links: &'a Links) -> impl Iterator<Item = &'a Element> {
        links.0.iter().filter_map(|link| match link {
            Link::Id(id) => self.get(id),
            Link::Inline(inlined) => inlined.id().and_then(|id| self.get(id)).or(Some(inlined)),
        })
    }

    /// An element's external identifiers of these types.
    pub fn identifiers(&self, element: &'a Element, types: &[&str]) -> Vec<&'a str> {
        let mut identifiers = Vec::new();
        for external in self.follow(&element.external_identifier) {
            let written = &external.external_identifier_type;
            if types.iter().any(|known| is_word(written, known)) {
                identifiers.extend(external.identifier.as_deref());
            }
        }
        identifiers
    }

    /// Microsoft's tool calls the type of identifier `purl`.
    pub fn purls(&self, element: &'a Element) -> Vec<&'a str> {
        let mut purls = Vec::from_iter(element.package_url.as_deref());
        purls.extend(self.identifiers(element, &["packageUrl", "purl"]));
        purls.retain(|purl| !purl.trim().is_empty());
        purls.dedup();
        purls
    }

    pub fn cpes(&self, element: &'a Element) -> Vec<&'a str> {
        self.identifiers(element, &["cpe23", "cpe22", "cpe23Type", "cpe22Type"])
    }

    pub fn digests(&self, element: &'a Element) -> impl Iterator<Item = &'a str> {
        let hashes = self.follow(&element.verified_using);
        hashes.filter_map(|hash| hash.hash_value.as_deref())
    }
}
