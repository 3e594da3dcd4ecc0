//! OpenVEX. Versions 0.0.1 and 0.2.0 are read, and 0.2.0 is written.
//!
//! On the way in, `document` has the JSON's types, `products` turns a product into selectors, and
//! `read` makes the statements. On the way out, `write` makes a new document, and `append` adds to
//! one that a user keeps. `notes` has the sentences for what OpenVEX has no field for.

mod append;
mod document;
mod notes;
mod products;
mod read;
mod vendors;
mod write;

pub(crate) use append::append;
#[cfg(feature = "tui")]
pub(crate) use append::take_back;
pub(crate) use notes::authors_words;
pub(crate) use read::read;
pub(crate) use write::{Header, StatementOut, can_express, write};
