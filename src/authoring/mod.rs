//! What a registry's maintainer does, with one module for each command.
//!
//! `init` starts a registry, `advisory` and `vex` write into it, `index` gives ids and writes the
//! indexes, and `check` lints it all. `publish` takes over from there. Nothing here prints.

pub(crate) mod advisory;
pub(crate) mod check;
mod folder;
mod ids;
pub(crate) mod index;
pub(crate) mod init;
pub(crate) mod schema;
pub(crate) mod vex;

pub(crate) use folder::open_registry;
