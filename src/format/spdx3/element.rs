//! One node of an SPDX 3 document, with the properties that Vexary reads.
//!
//! Packages, relationships and everything else stand in one list, so one type serves for all. The
//! names are those of SPDX 3.0.1's context; the aliases are those of the specification's examples.

use std::fmt;

use serde::de::value::MapAccessDeserializer;
use serde::de::{MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(crate) struct Element {
    #[serde(rename = "type", alias = "@type")]
    class: String,
    spdx_id: Option<String>,
    #[serde(rename = "@id")]
    node_id: Option<String>,
    pub name: Option<String>,
    pub creation_info: Links,
    pub external_identifier: Links,
    pub verified_using: Links,

    // A document or another collection has these.
    #[serde(rename = "@graph")]
    graph: Links,
    element: Links,
    pub root_element: Links,

    // A package has these.
    #[serde(rename = "software_packageVersion", alias = "packageVersion")]
    pub package_version: Option<String>,
    #[serde(rename = "software_packageUrl", alias = "packageUrl")]
    pub package_url: Option<String>,
    #[serde(rename = "software_primaryPurpose", alias = "primaryPurpose")]
    pub primary_purpose: Option<String>,
    #[serde(rename = "software_sourceInfo", alias = "sourceInfo")]
    pub source_info: Option<String>,

    // A relationship has these.
    pub from: Links,
    pub to: Links,
    pub relationship_type: String,
    pub scope: String,
    pub completeness: String,

    // A VEX relationship has these as well.
    #[serde(rename = "security_assessedElement", alias = "assessedElement")]
    pub assessed_element: Links,
    #[serde(rename = "security_justificationType", alias = "justificationType")]
    pub justification_type: String,
    #[serde(rename = "security_impactStatement", alias = "impactStatement")]
    pub impact_statement: Option<String>,
    #[serde(rename = "security_actionStatement", alias = "actionStatement")]
    pub action_statement: Option<String>,
    #[serde(rename = "security_statusNotes", alias = "statusNotes")]
    pub status_notes: Option<String>,
    #[serde(rename = "security_publishedTime", alias = "publishedTime")]
    pub published_time: Option<String>,
    #[serde(rename = "security_modifiedTime", alias = "modifiedTime")]
    pub modified_time: Option<String>,
    #[serde(rename = "security_withdrawnTime", alias = "withdrawnTime")]
    pub withdrawn_time: Option<String>,

    // An annotation has these.
    pub subject: Links,
    pub statement: Option<String>,

    // An external identifier has these.
    pub external_identifier_type: String,
    pub identifier: Option<String>,

    // A hash has this.
    pub hash_value: Option<String>,

    // Creation information has these.
    pub spec_version: Option<String>,
    pub created: Option<String>,
    pub created_by: Links,
}

impl Element {
    /// Every id that others may know it by.
    pub fn ids(&self) -> impl Iterator<Item = &str> {
        self.spdx_id.iter().chain(&self.node_id).map(String::as_str)
    }

    pub fn id(&self) -> Option<&str> {
        self.ids().next()
    }

    /// The name of its class without the profile: `Package` for `software_Package`.
    pub fn class(&self) -> &str {
        self.class
            .rsplit(['_', '/', ':'])
            .next()
            .unwrap_or_default()
    }

    /// `AIPackage` and `DatasetPackage` are packages too.
    pub fn is_package(&self) -> bool {
        self.class().ends_with("Package")
    }

    /// The elements that are written out within this one, in place of their ids.
    pub(super) fn inlined(&self) -> impl Iterator<Item = &Element> {
        let properties = [
            &self.graph,
            &self.element,
            &self.root_element,
            &self.from,
            &self.to,
            &self.assessed_element,
            &self.creation_info,
        ];
        let links = properties.into_iter().flat_map(|links| &links.0);
        links.filter_map(|link| match link {
            Link::Inline(element) => Some(element.as_ref()),
            Link::Id(_) => None,
        })
    }
}

/// Whether a value is this word of one of SPDX's vocabularies. Tools write `dependsOn` also as
/// `DEPENDS_ON`, or as an IRI that ends in it.
pub(crate) fn is_word(written: &str, word: &str) -> bool {
    let last_segment = written.rsplit('/').next().unwrap_or_default();
    letters(last_segment).eq(letters(word))
}

fn letters(word: &str) -> impl Iterator<Item = u8> {
    let kept = word.bytes().filter(u8::is_ascii_alphanumeric);
    kept.map(|letter| letter.to_ascii_lowercase())
}

/// A property that refers to other nodes. It may be one or a list, each an id or an object.
#[derive(Default)]
pub(crate) struct Links(pub(super) Vec<Link>);

pub(super) enum Link {
    Id(String),
    Inline(Box<Element>),
}

impl Links {
    pub fn ids(&self) -> impl Iterator<Item = &str> {
        self.0.iter().filter_map(|link| match link {
            Link::Id(id) => Some(id.as_str()),
            Link::Inline(element) => element.id(),
        })
    }
}

impl<'de> Deserialize<'de> for Links {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_any(LinksVisitor).map(Links)
    }
}

struct LinksVisitor;

impl<'de> Visitor<'de> for LinksVisitor {
    type Value = Vec<Link>;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("an id, an element or a list of them")
    }

    fn visit_unit<E>(self) -> Result<Self::Value, E> {
        Ok(Vec::new())
    }

    fn visit_str<E>(self, id: &str) -> Result<Self::Value, E> {
        Ok(vec![Link::Id(id.to_owned())])
    }

    fn visit_map<A: MapAccess<'de>>(self, fields: A) -> Result<Self::Value, A::Error> {
        let element = Element::deserialize(MapAccessDeserializer::new(fields))?;
        Ok(vec![Link::Inline(Box::new(element))])
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Self::Value, A::Error> {
        let mut all = Vec::new();
        while let Some(Links(links)) = items.next_element()? {
            all.extend(links);
        }
        Ok(all)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_word_has_several_spellings() {
        for written in ["dependsOn", "DEPENDS_ON", "Core/RelationshipType/dependsOn"] {
            assert!(is_word(written, "dependsOn"), "{written}");
        }
        assert!(!is_word("incomplete", "complete"));
    }

    #[test]
    fn a_link_is_an_id_or_an_element() {
        let links: Links = serde_json::from_str(r#"["a", {"spdxId": "b"}, {"@id": "c"}]"#).unwrap();

        assert_eq!(Vec::from_iter(links.ids()), ["a", "b", "c"]);
    }
}
