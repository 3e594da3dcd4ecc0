//! A JSON or YAML document as a tree that knows where each value stands, for lints and for edits that keep the layout.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;

use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;
use serde_saphyr::granit_parser::{Event, Parser, ScalarStyle, Span};

use super::json::Json;
use super::{MAX_DEPTH, Str, text};
use crate::collections::{Map, Set};
use crate::error::{Error, Position, Result, error};

#[derive(Debug, Clone)]
pub(crate) struct Node<'a> {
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
    Map(Vec<(Node<'a>, Node<'a>)>),
}

impl<'a> Node<'a> {
    pub fn from_json(json: &Json<'a>) -> Result<Self> {
        from_raw(json.text(), json.parse()?).map_err(Error::new)
    }

    pub fn from_yaml(text: &'a str) -> Result<Self> {
        match text::detect_placeholder(text.as_bytes()) {
            Some(error) => Err(error),
            None => YamlBuilder {
                text,
                ..YamlBuilder::default()
            }
            .build(),
        }
    }

    pub fn as_str(&self) -> Option<&str> {
        match &self.value {
            Value::Text(text) | Value::Plain(text) => Some(text),
            _ => None,
        }
    }

    pub fn items(&self) -> &[Node<'a>] {
        if let Value::List(items) = &self.value {
            items
        } else {
            &[]
        }
    }

    pub fn entries(&self) -> &[(Node<'a>, Node<'a>)] {
        if let Value::Map(entries) = &self.value {
            entries
        } else {
            &[]
        }
    }

    /// A field, unless it is absent or null.
    pub fn get(&self, key: &str) -> Option<&Node<'a>> {
        let (_, value) = self
            .entries()
            .iter()
            .find(|(name, _)| name.as_str() == Some(key))?;
        (!matches!(value.value, Value::Null)).then_some(value)
    }

    pub fn text_of(&self, key: &str) -> Option<&str> {
        self.get(key)?.as_str()
    }

    pub fn items_of(&self, key: &str) -> &[Node<'a>] {
        self.get(key).map_or(&[], Node::items)
    }

    /// The field's place, or failing that this node's.
    pub fn span_of(&self, key: &str) -> Range<usize> {
        self.get(key).unwrap_or(self).span.clone()
    }

    /// How deep it nests, and roughly how many bytes it takes.
    fn measure(&self) -> (usize, usize) {
        let children = self
            .items()
            .iter()
            .chain(self.entries().iter().flat_map(|(key, value)| [key, value]));
        let (depth, size) = children
            .map(Node::measure)
            .fold((0, 0), |sum, one| (sum.0.max(one.0), sum.1 + one.1));
        let is_container = matches!(self.value, Value::List(_) | Value::Map(_));
        (
            depth + usize::from(is_container),
            size + size_of::<Self>() + self.as_str().map_or(0, str::len),
        )
    }
}

fn from_raw<'a>(whole: &'a str, raw: &'a RawValue) -> serde_json::Result<Node<'a>> {
    struct Entries;
    impl<'de> Visitor<'de> for Entries {
        type Value = Vec<(&'de RawValue, &'de RawValue)>;

        fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
            out.write_str("an object")
        }

        fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
            std::iter::from_fn(|| map.next_entry().transpose()).collect()
        }
    }

    let text = raw.get();
    let start = text.as_ptr().addr() - whole.as_ptr().addr();
    let value = match text.as_bytes().first() {
        Some(b'{') => {
            let entries = serde_json::Deserializer::from_str(text)
                .deserialize_map(Entries)?
                .into_iter();
            let entry = |(key, value)| Ok((from_raw(whole, key)?, from_raw(whole, value)?));
            Value::Map(entries.map(entry).collect::<serde_json::Result<_>>()?)
        }
        Some(b'[') => {
            let items = serde_json::from_str::<Vec<&RawValue>>(text)?.into_iter();
            Value::List(
                items
                    .map(|item| from_raw(whole, item))
                    .collect::<serde_json::Result<_>>()?,
            )
        }
        Some(b'"') => Value::Text(serde_json::from_str::<Str>(text)?.0),
        Some(b'n') => Value::Null,
        _ => Value::Literal(text),
    };
    Ok(Node {
        span: start..start + text.len(),
        value,
    })
}

/// Anchors and aliases may copy this many bytes in one document.
const ALIAS_BUDGET: usize = 32 << 20;

struct OpenNode<'a> {
    start: usize,
    anchor: usize,
    is_map: bool,
    children: Vec<Node<'a>>,
}

#[derive(Default)]
struct YamlBuilder<'a> {
    text: &'a str,
    open: Vec<OpenNode<'a>>,
    anchors: Map<usize, Node<'a>>,
    copied: usize,
    root: Option<Node<'a>>,
}

impl<'a> YamlBuilder<'a> {
    fn build(mut self) -> Result<Node<'a>> {
        for event in Parser::new_from_str(self.text) {
            let (event, span) = event.map_err(|fault| {
                let position = Position {
                    line: fault.marker().line(),
                    column: fault.marker().col() + 1,
                };
                error!("not valid YAML: {}", fault.info()).at(position)
            })?;
            self.take(event, &span)?;
        }
        self.root
            .ok_or_else(|| error!("the file holds no YAML document"))
    }

    fn refuse(&self, offset: usize, error: Error) -> Result<()> {
        Err(error.at(Position::of(self.text, offset)))
    }

    fn too_deep(&self, offset: usize) -> Result<()> {
        self.refuse(
            offset,
            error!("nested deeper than the limit of {MAX_DEPTH} levels"),
        )
    }

    fn take(&mut self, event: Event<'a>, span: &Span) -> Result<()> {
        let span = span.byte_range().unwrap_or_default();
        match event {
            Event::Scalar {
                value: text,
                style: ScalarStyle::Plain { .. },
                anchor_id: anchor,
                ..
            } => {
                let is_null = matches!(&*text, "" | "~" | "null" | "Null" | "NULL");
                self.add(
                    Node {
                        span,
                        value: if is_null {
                            Value::Null
                        } else {
                            Value::Plain(text)
                        },
                    },
                    anchor,
                )
            }
            Event::Scalar {
                value: text,
                anchor_id: anchor,
                ..
            } => self.add(
                Node {
                    span,
                    value: Value::Text(text),
                },
                anchor,
            ),
            Event::SequenceStart { .. } | Event::MappingStart { .. }
                if self.open.len() == MAX_DEPTH =>
            {
                self.too_deep(span.start)
            }
            Event::SequenceStart {
                anchor_id: anchor, ..
            }
            | Event::MappingStart {
                anchor_id: anchor, ..
            } => {
                let is_map = matches!(event, Event::MappingStart { .. });
                self.open.push(OpenNode {
                    start: span.start,
                    anchor,
                    is_map,
                    children: Vec::new(),
                });
                Ok(())
            }
            Event::SequenceEnd { .. } | Event::MappingEnd { .. } => self.close(),
            Event::Alias {
                anchor_id: anchor, ..
            } => {
                let Some(node) = self.anchors.get(&anchor).cloned() else {
                    return self.refuse(
                        span.start,
                        error!("an alias refers to the node that holds it"),
                    );
                };
                if self.open.len() + self.charge(&node)? > MAX_DEPTH {
                    return self.too_deep(span.start);
                }
                self.add(Node { span, ..node }, 0)
            }
            _ => Ok(()),
        }
    }

    /// Counts a copy against the budget, and gives its depth.
    fn charge(&mut self, node: &Node) -> Result<usize> {
        let (depth, size) = node.measure();
        self.copied += size;
        if self.copied > ALIAS_BUDGET {
            self.refuse(
                node.span.start,
                error!("its aliases expand to too much data"),
            )?;
        }
        Ok(depth)
    }

    fn close(&mut self) -> Result<()> {
        let Some(OpenNode {
            start,
            anchor,
            is_map,
            children,
        }) = self.open.pop()
        else {
            return Ok(());
        };
        let span = start
            ..children
                .last()
                .map_or(start, |last| last.span.end.max(start));
        if !is_map {
            return self.add(
                Node {
                    span,
                    value: Value::List(children),
                },
                anchor,
            );
        }
        let mut seen = Set::default();
        if let Some(key) = children
            .iter()
            .step_by(2)
            .find(|key| !seen.insert(key.as_str()))
        {
            let error = error!("duplicate key `{}`", key.as_str().unwrap_or("~"))
                .hint("keep one of the two");
            return self.refuse(key.span.start, error);
        }
        let mut children = children.into_iter();
        let entries = std::iter::from_fn(|| children.next().zip(children.next())).collect();
        self.add(
            Node {
                span,
                value: Value::Map(entries),
            },
            anchor,
        )
    }

    fn add(&mut self, node: Node<'a>, anchor: usize) -> Result<()> {
        if anchor != 0 {
            self.charge(&node)?;
            self.anchors.insert(anchor, node.clone());
        }
        match self.open.last_mut() {
            Some(parent) => parent.children.push(node),
            None if self.root.is_none() => self.root = Some(node),
            None if matches!(node.value, Value::Null) => {}
            None => {
                return self.refuse(
                    node.span.start,
                    error!("a second YAML document").hint("give each its own file"),
                );
            }
        }
        Ok(())
    }
}
