//! Plain text on its way in from a document, and on its way out to a person.

mod compression;
mod display;
mod encoding;
mod placeholder;
mod wrapping;

pub(crate) use compression::{decompress, without_compression_ending};
pub(crate) use display::{count, escape_controls, first_sentence, is_active};
pub(crate) use encoding::{decode, encode_like, exact, parse_with, percent_decode};
pub(crate) use placeholder::detect_placeholder;
pub(crate) use wrapping::blame_wrapping;
