//! The local index of each source, from which an audit reads only what it needs.
//!
//! A [`Builder`] writes one immutable file, a [`Slot`] swaps it in by a rename, and an [`Index`]
//! answers the engine's questions from it. `table` is the file's format, `keys` says what is filed
//! under which key, and `schema::store_v1` has the shapes of the values. An update of a few
//! records writes a second, small file instead: a *patch*. An index reads each file as a `layer`.

mod builder;
mod dictionary;
mod header;
mod index;
mod keys;
mod layer;
mod ledger;
mod output;
mod parts;
mod provenance;
mod recent;
mod slot;
mod table;
mod values;

pub(crate) use builder::Builder;
pub(crate) use index::Index;
pub(crate) use provenance::{Provenance, Validators};
pub(crate) use slot::Slot;
