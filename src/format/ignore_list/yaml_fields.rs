//! The fields of a list in YAML. One of the wrong type is an error, since to skip it could widen
//! an entry.

use super::lines::Lines;
use crate::error::{Error, Position, Result, error};
use crate::parse::tree::{Node, Value};

pub(super) struct Fields<'a> {
    node: &'a Node<'a>,
    lines: &'a Lines<'a>,
}

impl<'a> Fields<'a> {
    pub fn new(node: &'a Node<'a>, lines: &'a Lines<'a>) -> Result<Self> {
        let fields = Self { node, lines };
        match node.value {
            Value::Map(_) | Value::Null => Ok(fields),
            _ => Err(fields.place(node, error!("expected keys and values"))),
        }
    }

    pub fn line(&self) -> usize {
        self.lines.number_at(self.node.span.start)
    }

    /// The comment after the first field, or above it.
    pub fn comment(&self) -> Option<String> {
        let (key, value) = self.node.entries().first()?;
        self.lines.comment_on(&(key.span.start..value.span.end))
    }

    /// `None` for a field that is absent or empty.
    pub fn text(&self, key: &str) -> Result<Option<&'a str>> {
        let Some(field) = self.node.get(key) else {
            return Ok(None);
        };
        match field.as_str() {
            Some(text) => Ok(Some(text.trim()).filter(|text| !text.is_empty())),
            None => Err(self.place(field, error!("`{key}` must be a string"))),
        }
    }

    pub fn list(&self, key: &str) -> Result<&'a [Node<'a>]> {
        match self.node.get(key) {
            Some(field) if !matches!(field.value, Value::List(_)) => {
                Err(self.place(field, error!("`{key}` must be a list")))
            }
            _ => Ok(self.node.items_of(key)),
        }
    }

    pub fn nested(&self, key: &str) -> Result<Option<Self>> {
        let field = self.node.get(key);
        field.map(|node| Self::new(node, self.lines)).transpose()
    }

    /// The keys that have a value, but for the `known` ones.
    pub fn other_keys(&self, known: &[&str]) -> Vec<String> {
        let mut keys = Vec::new();
        for (key, value) in self.node.entries() {
            let key = key.as_str().unwrap_or_default();
            if !known.contains(&key) && !is_empty(value) {
                keys.push(key.to_owned());
            }
        }
        keys
    }

    pub fn place(&self, node: &Node, error: Error) -> Error {
        error.at(Position::line(self.lines.number_at(node.span.start)))
    }
}

fn is_empty(node: &Node) -> bool {
    match &node.value {
        Value::Null => true,
        Value::List(items) => items.is_empty(),
        _ => node.as_str() == Some(""),
    }
}
