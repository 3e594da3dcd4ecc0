//! Wording that the errors of JSON and YAML share.

use crate::error::{Error, error};

pub(super) fn duplicate_key(key: &str) -> Error {
    error!("duplicate key `{key}`").hint("keep one of the two")
}

/// Cuts the position off the end of a parser's message, since our errors put it in front.
pub(super) fn without_position(message: &str) -> &str {
    match message.rsplit_once(" at line ") {
        Some((cause, _position)) => cause,
        None => message,
    }
}
