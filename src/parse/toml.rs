//! TOML, for the config and for lockfiles.

use serde::de::DeserializeOwned;

use super::memory;
use crate::error::{Error, Position, Result};

/// What a table or an array takes in the parser's tree.
const BYTES_PER_TABLE: usize = 1024;

/// Reads a TOML document. The parser bounds nesting and refuses duplicate keys itself.
pub(crate) fn toml<T: DeserializeOwned>(text: &str) -> Result<T> {
    let of_tables = memory::count_marks(text, b"[{").saturating_mul(BYTES_PER_TABLE);
    let need = memory::need_of_tree(text, b",=.\n").saturating_add(of_tables);
    memory::check_room_for(need, "document")?;

    toml::from_str(text).map_err(|cause| {
        let error = Error::new(cause.message().trim());
        match cause.span() {
            Some(span) => error.at(Position::of(text, span.start)),
            None => error,
        }
    })
}
