//! Builds a tree from JSON.
//!
//! `serde_json` gives no positions, but a [`RawValue`] is a slice of the text. So each level is
//! parsed into raw values, and their addresses give the spans.

use std::fmt;

use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::node::{Node, Value};
use crate::error::{Error, Result};
use crate::parse::json::Json;
use crate::parse::memory;
use crate::parse::values::Str;

impl<'a> Node<'a> {
    pub fn from_json(json: &Json<'a>) -> Result<Self> {
        memory::check_room_for(memory::need_of_tree(json.text(), b",[{"), "document")?;
        build_node(json.text(), json.parse()?).map_err(Error::new)
    }
}

/// `raw` must be a slice of `document`.
fn build_node<'a>(document: &'a str, raw: &'a RawValue) -> serde_json::Result<Node<'a>> {
    let text = raw.get();
    let value = match text.as_bytes().first() {
        Some(b'{') => build_map(document, text)?,
        Some(b'[') => build_list(document, text)?,
        Some(b'"') => Value::Text(serde_json::from_str::<Str>(text)?.0),
        Some(b'n') => Value::Null,
        _ => Value::Literal(text),
    };

    let start = text.as_ptr().addr() - document.as_ptr().addr();
    let span = start..start + text.len();
    Ok(Node { span, value })
}

fn build_map<'a>(document: &'a str, object: &'a str) -> serde_json::Result<Value<'a>> {
    let raw_entries = serde_json::Deserializer::from_str(object).deserialize_map(RawEntries)?;

    let mut entries = Vec::with_capacity(raw_entries.len());
    for (key, value) in raw_entries {
        entries.push((build_node(document, key)?, build_node(document, value)?));
    }
    Ok(Value::Map(entries))
}

fn build_list<'a>(document: &'a str, array: &'a str) -> serde_json::Result<Value<'a>> {
    let raw_items: Vec<&RawValue> = serde_json::from_str(array)?;

    let mut items = Vec::with_capacity(raw_items.len());
    for item in raw_items {
        items.push(build_node(document, item)?);
    }
    Ok(Value::List(items))
}

/// Collects an object's keys and values as slices of the text, in the order written.
struct RawEntries;

impl<'de> Visitor<'de> for RawEntries {
    type Value = Vec<(&'de RawValue, &'de RawValue)>;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let mut entries = Vec::new();
        while let Some(entry) = map.next_entry()? {
            entries.push(entry);
        }
        Ok(entries)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_value_knows_its_span() {
        let text = r#" {"a": [1, "\u0078"], "b": null}"#;
        let root = Node::from_json(&Json::new(text).unwrap()).unwrap();

        let item = &root.items_of("a")[1];
        assert_eq!(item.as_str(), Some("x"));
        assert_eq!(&text[item.span.clone()], r#""\u0078""#);

        assert!(root.get("b").is_none());
        assert_eq!(root.span_of("b"), 1..text.len());
    }
}
