//! A JSON or YAML document as a tree that knows where each value stands in the text.
//!
//! Lints use it to point at a value, and edits use it to change one and keep the layout. Build it
//! with [`Node::from_json`] or [`Node::from_yaml`].

mod from_json;
mod from_yaml;
mod node;

pub(crate) use node::{Node, Value};
