//! What several readers share.

pub(super) mod distinct;
pub(super) mod edges;
pub(super) mod image;
pub(super) mod json_entries;
pub(super) mod lines;
pub(super) mod manifest;
pub(super) mod npm;
pub(super) mod origin;
pub(super) mod pyproject;
pub(super) mod python;
pub(super) mod syntax_error;
pub(super) mod toml_parts;
pub(super) mod yaml_walk;
