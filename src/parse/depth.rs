//! The limit on nesting, which keeps a document from overflowing the stack.

use crate::error::{Error, error};

/// How deep JSON, YAML and XML may nest. The wire conventions fix it, so the config cannot raise
/// it.
pub(crate) const MAX_DEPTH: usize = 64;

pub(super) fn too_deep() -> Error {
    error!("nested deeper than the limit of {MAX_DEPTH} levels")
}
