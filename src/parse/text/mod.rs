//! Plain text on its way in from a document, and on its way out to a person.

mod display;
mod encoding;
mod placeholder;

pub(crate) use display::{count, escape_controls, first_sentence, is_active};
pub(crate) use encoding::{decode, encode_like, exact, parse_with, percent_decode};
pub(crate) use placeholder::detect_placeholder;
