//! The one door for every document: text decoding, hardened parsers and size limits.
//!
//! Bytes become text in [`text`]. Text becomes typed values through [`json`], [`yaml`], [`toml()`]
//! or [`xml()`], each of which bounds nesting and gives its errors a position. Lints and edits,
//! which need the position of every value, use [`tree`]. The rest are field types that formats
//! share.

mod depth;
pub(crate) mod json;
mod keyword;
mod limits;
mod memory;
mod message;
mod size;
pub(crate) mod text;
pub(crate) mod time;
mod toml;
pub(crate) mod tree;
mod values;
mod xml;
pub(crate) mod yaml;

pub(crate) use self::toml::toml;
pub(crate) use depth::MAX_DEPTH;
pub(crate) use keyword::{keyword, same_keyword};
pub(crate) use limits::{Limit, Limits};
pub(crate) use memory::check_room_for_packages;
pub(crate) use size::human_size;
pub(crate) use values::{Integer, List, Str};
pub(crate) use xml::xml;
