//! The parts of an OpenVEX document that Vexary reads, in the shapes of both 0.0.1 and 0.2.0.
//!
//! A hub's document may have hundreds of thousands of statements, so text is borrowed.

use std::collections::BTreeMap;
use std::fmt;
use std::marker::PhantomData;

use serde::Deserialize;
use serde::de::value::MapAccessDeserializer;
use serde::de::{self, Deserializer, MapAccess, Visitor};

use crate::model::{Status, id};
use crate::parse::time::Time;
use crate::parse::{Integer, List, Str};

#[derive(Deserialize)]
pub(super) struct RawDocument<'a> {
    pub author: Option<String>,
    pub timestamp: Time,
    pub last_updated: Time,
    /// Read only to check that it is an integer.
    #[serde(rename = "version")]
    _version: Option<Integer>,
    #[serde(borrow, deserialize_with = "List::deserialize")]
    pub statements: List<RawStatement<'a>>,
}

#[derive(Deserialize)]
pub(super) struct RawStatement<'a> {
    #[serde(borrow, deserialize_with = "vulnerability_names")]
    pub vulnerability: VulnerabilityNames<'a>,
    #[serde(borrow)]
    pub products: List<ObjectOrString<Product<'a>>>,
    /// 0.0.1 lists these beside the products, and 0.2.0 inside each product.
    #[serde(borrow)]
    pub subcomponents: List<ObjectOrString<Product<'a>>>,
    #[serde(deserialize_with = "stated_status")]
    pub status: Status,
    #[serde(borrow)]
    pub justification: Option<Str<'a>>,
    #[serde(borrow)]
    pub impact_statement: Option<Str<'a>>,
    #[serde(borrow)]
    pub action_statement: Option<Str<'a>>,
    #[serde(borrow)]
    pub status_notes: Option<Str<'a>>,
    pub timestamp: Time,
    pub last_updated: Time,
    /// Read only to check that it is an integer.
    #[serde(rename = "version")]
    _version: Option<Integer>,
}

fn stated_status<'de, D: Deserializer<'de>>(from: D) -> Result<Status, D::Error> {
    Status::stated(&Str::deserialize(from)?).map_err(de::Error::custom)
}

/// A product or a subcomponent.
#[derive(Default, Deserialize)]
pub(super) struct Product<'a> {
    #[serde(borrow, rename = "@id")]
    pub id: Option<Str<'a>>,
    pub identifiers: Option<BTreeMap<String, String>>,
    pub hashes: Option<BTreeMap<String, String>>,
    #[serde(borrow)]
    pub subcomponents: List<ObjectOrString<Product<'a>>>,
}

impl From<String> for Product<'_> {
    fn from(id: String) -> Self {
        Self {
            id: Some(Str(id.into())),
            ..Self::default()
        }
    }
}

/// A vulnerability that is known to have a name.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct VulnerabilityNames<'a> {
    pub name: Str<'a>,
    pub aliases: Vec<Str<'a>>,
}

#[derive(Default, Deserialize)]
struct Vulnerability<'a> {
    #[serde(borrow)]
    name: Option<Str<'a>>,
    #[serde(borrow, rename = "@id")]
    iri: Option<Str<'a>>,
    #[serde(borrow)]
    aliases: List<Str<'a>>,
}

impl From<String> for Vulnerability<'_> {
    fn from(name: String) -> Self {
        Self {
            name: Some(Str(name.into())),
            ..Self::default()
        }
    }
}

/// Takes the `@id` for a missing name. A vulnerability with neither is refused while it is parsed,
/// so that the error has a position.
fn vulnerability_names<'de: 'a, 'a, D: Deserializer<'de>>(
    from: D,
) -> Result<VulnerabilityNames<'a>, D::Error> {
    let ObjectOrString(vulnerability) = ObjectOrString::<Vulnerability>::deserialize(from)?;

    let mut candidates = vulnerability.name.into_iter().chain(vulnerability.iri);
    let Some(name) = candidates.find(|name| !id::tidy(name).is_empty()) else {
        return Err(de::Error::custom("the vulnerability has no name"));
    };

    let aliases = vulnerability.aliases.0;
    Ok(VulnerabilityNames { name, aliases })
}

/// A value that is an object in 0.2.0 and a bare string in 0.0.1.
///
/// serde's `untagged` would do the same, but it buffers the value and loses its position.
pub(super) struct ObjectOrString<T>(pub T);

impl<'de, T: Deserialize<'de> + From<String>> Deserialize<'de> for ObjectOrString<T> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_any(ObjectOrStringVisitor(PhantomData))
            .map(ObjectOrString)
    }
}

struct ObjectOrStringVisitor<T>(PhantomData<T>);

impl<'de, T: Deserialize<'de> + From<String>> Visitor<'de> for ObjectOrStringVisitor<T> {
    type Value = T;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("an object or a string")
    }

    fn visit_str<E>(self, text: &str) -> Result<T, E> {
        Ok(T::from(text.to_owned()))
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<T, A::Error> {
        T::deserialize(MapAccessDeserializer::new(map))
    }
}
