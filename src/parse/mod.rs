//! The one door for every document: text decoding, hardened JSON and YAML, limits, and the error that says where.

pub(crate) mod json;
mod keyword;
mod limits;
pub(crate) mod text;
pub(crate) mod time;
pub(crate) mod tree;
mod values;
pub(crate) mod yaml;

pub(crate) use keyword::{keyword, same_keyword};
pub(crate) use limits::{Limit, Limits, MAX_DEPTH, human_size};
pub(crate) use values::{Integer, List, Str};

use crate::error::{Error, Position, Result, error};

/// Reads a TOML document. The parser bounds nesting and refuses duplicate keys itself.
pub(crate) fn toml<T: serde::de::DeserializeOwned>(text: &str) -> Result<T> {
    ::toml::from_str(text).map_err(|fault| {
        let error = Error::new(fault.message().trim());
        match fault.span() {
            Some(span) => error.at(Position::of(text, span.start)),
            None => error,
        }
    })
}

/// Reads an XML document. DTDs are refused, so no entity can expand or name a file.
pub(crate) fn xml(text: &str) -> Result<roxmltree::Document<'_>> {
    let document = roxmltree::Document::parse(text).map_err(|fault| {
        let position = Position {
            line: fault.pos().row as usize,
            column: fault.pos().col as usize,
        };
        error!("not valid XML: {fault}").at(position)
    })?;
    match document
        .descendants()
        .find(|node| node.is_element() && node.ancestors().nth(MAX_DEPTH + 1).is_some())
    {
        Some(deep) => Err(error!("nested deeper than {MAX_DEPTH} levels")
            .at(Position::of(text, deep.range().start))),
        None => Ok(document),
    }
}
