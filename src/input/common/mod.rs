//! What several readers share.

pub(super) mod image;
pub(super) mod lines;
pub(super) mod python;
