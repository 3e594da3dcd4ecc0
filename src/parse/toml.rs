//! TOML, for the config and for lockfiles.

use serde::de::DeserializeOwned;

use crate::error::{Error, Position, Result};

/// Reads a TOML document. The parser bounds nesting and refuses duplicate keys itself.
pub(crate) fn toml<T: DeserializeOwned>(text: &str) -> Result<T> {
    toml::from_str(text).map_err(|cause| {
        let error = Error::new(cause.message().trim());
        match cause.span() {
            Some(span) => error.at(Position::of(text, span.start)),
            None => error,
        }
    })
}
