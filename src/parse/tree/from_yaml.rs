//! Builds a tree from a YAML parser's events.
//!
//! This is also where YAML is hardened: duplicate keys, deep nesting, a second document and aliases
//! that expand without bound are all refused.

use std::borrow::Cow;
use std::num::NonZeroUsize;
use std::ops::Range;

use serde_saphyr::granit_parser::{Event, Parser, ScalarStyle};

use super::node::{Node, Value};
use crate::collections::{Map, Set};
use crate::error::{Error, Position, Result, error};
use crate::parse::depth::{MAX_DEPTH, too_deep};
use crate::parse::memory;
use crate::parse::message::duplicate_key;
use crate::parse::text::detect_placeholder;

/// Anchors and aliases may copy this many bytes in one document.
const ALIAS_BUDGET: usize = 32 << 20;

/// The parser numbers anchors from 1, and gives 0 for a node that has none.
type AnchorId = NonZeroUsize;

impl<'a> Node<'a> {
    pub fn from_yaml(text: &'a str) -> Result<Self> {
        if let Some(error) = detect_placeholder(text.as_bytes()) {
            return Err(error);
        }

        memory::check_room_for(need_of(text), "yaml")?;

        let mut builder = Builder {
            text,
            ..Builder::default()
        };
        for event in Parser::new_from_str(text) {
            let (event, span) = event.map_err(|cause| {
                error!("not valid YAML: {}", cause.info()).at(Position {
                    line: cause.marker().line(),
                    column: cause.marker().col() + 1,
                })
            })?;
            builder.handle(event, span.byte_range().unwrap_or_default())?;
        }

        builder
            .root
            .ok_or_else(|| error!("the file holds no YAML document"))
    }
}

fn need_of(text: &str) -> usize {
    let of_objects = memory::count_marks(text, b"{").saturating_mul(memory::BYTES_PER_OBJECT);
    memory::need_of_tree(text, b",:?-[").saturating_add(of_objects)
}

#[derive(Default)]
struct Builder<'a> {
    text: &'a str,
    /// The collections that have started and not yet ended, outermost first.
    open: Vec<Collection<'a>>,
    anchors: Map<usize, Node<'a>>,
    /// How much of [`ALIAS_BUDGET`] is spent.
    copied_bytes: usize,
    root: Option<Node<'a>>,
}

struct Collection<'a> {
    kind: CollectionKind,
    start: usize,
    anchor: Option<AnchorId>,
    /// In a mapping, keys and values take turns.
    children: Vec<Node<'a>>,
}

enum CollectionKind {
    Sequence,
    Mapping,
}

impl<'a> Builder<'a> {
    fn handle(&mut self, event: Event<'a>, span: Range<usize>) -> Result<()> {
        match event {
            Event::Scalar {
                value,
                style,
                anchor_id,
                ..
            } => {
                let value = scalar(value, style);
                self.add(Node { span, value }, AnchorId::new(anchor_id))
            }
            Event::SequenceStart { anchor_id, .. } => {
                self.start_collection(CollectionKind::Sequence, span.start, anchor_id)
            }
            Event::MappingStart { anchor_id, .. } => {
                self.start_collection(CollectionKind::Mapping, span.start, anchor_id)
            }
            Event::SequenceEnd { .. } | Event::MappingEnd { .. } => self.end_collection(),
            Event::Alias { anchor_id, .. } => self.expand_alias(anchor_id, span),
            _ => Ok(()),
        }
    }

    fn start_collection(
        &mut self,
        kind: CollectionKind,
        start: usize,
        anchor: usize,
    ) -> Result<()> {
        if self.open.len() == MAX_DEPTH {
            return Err(self.locate(too_deep(), start));
        }

        self.open.push(Collection {
            kind,
            start,
            anchor: AnchorId::new(anchor),
            children: Vec::new(),
        });
        Ok(())
    }

    fn end_collection(&mut self) -> Result<()> {
        let Some(mut collection) = self.open.pop() else {
            return Ok(());
        };

        collection.children.shrink_to_fit();

        let start = collection.start;
        let last_child = collection.children.last();
        let span = start..last_child.map_or(start, |last| last.span.end.max(start));

        let value = match collection.kind {
            CollectionKind::Sequence => Value::List(collection.children),
            CollectionKind::Mapping => self.build_map(collection.children)?,
        };
        self.add(Node { span, value }, collection.anchor)
    }

    fn build_map(&self, keys_and_values: Vec<Node<'a>>) -> Result<Value<'a>> {
        let mut seen = Set::default();
        for key in keys_and_values.iter().step_by(2) {
            if !seen.insert(key.as_str()) {
                let error = duplicate_key(key.as_str().unwrap_or("~"));
                return Err(self.locate(error, key.span.start));
            }
        }

        let mut entries = Vec::with_capacity(keys_and_values.len() / 2);
        let mut nodes = keys_and_values.into_iter();
        while let Some(key) = nodes.next()
            && let Some(value) = nodes.next()
        {
            entries.push((key, value));
        }
        Ok(Value::Map(entries))
    }

    fn expand_alias(&mut self, anchor: usize, span: Range<usize>) -> Result<()> {
        // A node's anchor is recorded only once the node has ended.
        let Some(node) = self.anchors.get(&anchor).cloned() else {
            let error = error!("an alias refers to the node that holds it");
            return Err(self.locate(error, span.start));
        };

        self.charge_for_copy(&node)?;
        if self.open.len() + depth_of(&node) > MAX_DEPTH {
            return Err(self.locate(too_deep(), span.start));
        }

        self.add(Node { span, ..node }, None)
    }

    /// Puts a finished node into the innermost open collection, or makes it the root.
    fn add(&mut self, node: Node<'a>, anchor: Option<AnchorId>) -> Result<()> {
        if let Some(anchor) = anchor {
            self.charge_for_copy(&node)?;
            self.anchors.insert(anchor.get(), node.clone());
        }

        if let Some(parent) = self.open.last_mut() {
            parent.children.push(node);
        } else if self.root.is_none() {
            self.root = Some(node);
        } else if !matches!(node.value, Value::Null) {
            // A trailing `---` starts an empty document, which does no harm.
            let error = error!("a second YAML document").hint("give each its own file");
            return Err(self.locate(error, node.span.start));
        }
        Ok(())
    }

    fn charge_for_copy(&mut self, node: &Node) -> Result<()> {
        self.copied_bytes += size_in_memory(node);
        if self.copied_bytes > ALIAS_BUDGET {
            let error = error!("its aliases expand to too much data");
            return Err(self.locate(error, node.span.start));
        }
        Ok(())
    }

    fn locate(&self, error: Error, offset: usize) -> Error {
        error.at(Position::of(self.text, offset))
    }
}

fn scalar(text: Cow<'_, str>, style: ScalarStyle) -> Value<'_> {
    if !matches!(style, ScalarStyle::Plain { .. }) {
        return Value::Text(text);
    }

    // These are the spellings of null in YAML 1.2's core schema.
    match &*text {
        "" | "~" | "null" | "Null" | "NULL" => Value::Null,
        _ => Value::Plain(text),
    }
}

/// How many levels of lists and maps a node has, itself included.
fn depth_of(node: &Node) -> usize {
    match node.value {
        Value::List(_) | Value::Map(_) => 1 + children(node).map(depth_of).max().unwrap_or(0),
        _ => 0,
    }
}

/// Roughly how many bytes a copy of the node takes.
fn size_in_memory(node: &Node) -> usize {
    let own = size_of::<Node>() + node.as_str().map_or(0, str::len);
    own + children(node).map(size_in_memory).sum::<usize>()
}

fn children<'n, 'a>(node: &'n Node<'a>) -> impl Iterator<Item = &'n Node<'a>> {
    let keys_and_values = node.entries().iter().flat_map(|(key, value)| [key, value]);
    node.items().iter().chain(keys_and_values)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn refusal(text: &str) -> String {
        Node::from_yaml(text).unwrap_err().cause_text().to_owned()
    }

    #[test]
    fn only_an_unquoted_null_is_null() {
        let root = Node::from_yaml("a: null\nb: 'null'\n").unwrap();

        assert_eq!(root.text_of("a"), None);
        assert_eq!(root.text_of("b"), Some("null"));
    }

    #[test]
    fn an_alias_has_the_anchors_value_and_its_own_span() {
        let text = "a: &x one\nb: *x\n";
        let root = Node::from_yaml(text).unwrap();

        assert_eq!(root.text_of("b"), Some("one"));
        assert_eq!(&text[root.span_of("b")], "*x");
    }

    #[test]
    fn an_alias_adds_its_depth_to_that_of_its_parents() {
        let deepest = "[".repeat(63) + &"]".repeat(63);

        assert!(Node::from_yaml(&format!("a: &x {deepest}\nb: *x")).is_ok());
        assert!(refusal(&format!("a: &x {deepest}\nb: [*x]")).contains("limit of 64 levels"));
    }

    #[test]
    fn a_second_document_is_refused_unless_it_is_empty() {
        assert!(Node::from_yaml("a: 1\n---\n").is_ok());
        assert_eq!(refusal("a: 1\n---\nb: 2\n"), "a second YAML document");
    }
}
