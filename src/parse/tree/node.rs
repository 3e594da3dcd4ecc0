//! The tree's nodes. Their accessors never fail on a value of the wrong type, since a lint has to
//! go on past one.

use std::borrow::Cow;
use std::ops::Range;

#[derive(Debug, Clone)]
pub(crate) struct Node<'a> {
    /// The value's bytes in the document's text.
    pub span: Range<usize>,
    pub value: Value<'a>,
}

#[derive(Debug, Clone)]
pub(crate) enum Value<'a> {
    Null,
    Text(Cow<'a, str>),
    /// A JSON number or boolean, as written.
    Literal(&'a str),
    /// An unquoted YAML scalar, which may stand for text, a number or a boolean.
    Plain(Cow<'a, str>),
    List(Vec<Node<'a>>),
    /// Keys and their values, in the order written.
    Map(Vec<(Node<'a>, Node<'a>)>),
}

impl<'a> Node<'a> {
    pub fn as_str(&self) -> Option<&str> {
        match &self.value {
            Value::Text(text) | Value::Plain(text) => Some(text),
            _ => None,
        }
    }

    /// The items of a list. Any other value has none.
    pub fn items(&self) -> &[Node<'a>] {
        match &self.value {
            Value::List(items) => items,
            _ => &[],
        }
    }

    /// The keys and values of a map. Any other value has none.
    pub fn entries(&self) -> &[(Node<'a>, Node<'a>)] {
        match &self.value {
            Value::Map(entries) => entries,
            _ => &[],
        }
    }

    /// A field, unless it is absent or null.
    pub fn get(&self, key: &str) -> Option<&Node<'a>> {
        let mut entries = self.entries().iter();
        let (_, field) = entries.find(|(name, _)| name.as_str() == Some(key))?;

        match field.value {
            Value::Null => None,
            _ => Some(field),
        }
    }

    pub fn text_of(&self, key: &str) -> Option<&str> {
        self.get(key)?.as_str()
    }

    pub fn items_of(&self, key: &str) -> &[Node<'a>] {
        self.get(key).map_or(&[], Node::items)
    }

    /// The span of a field, or of this node if it lacks the field.
    pub fn span_of(&self, key: &str) -> Range<usize> {
        self.get(key).unwrap_or(self).span.clone()
    }
}
