//! A Zoi registry: `repo.yaml`, advisories, VEX documents and package definitions.
//!
//! [`Files`] holds a registry's bytes, and [`Registry`] knows which file is what. From there,
//! `contents` gives a sync or a publication all that the registry says, and `definitions` runs its
//! `*.pkg.lua` files. The shapes of the single files are in `format::zoi`.

mod contents;
mod definitions;
mod fault;
mod files;
// This is the only place that knows of the `lua` feature.
#[cfg_attr(not(feature = "lua"), path = "without_lua.rs")]
mod lua;
mod packages;
pub(crate) mod paths;
mod registry;
mod sub_repos;

pub(crate) use definitions::Definition;
pub(crate) use fault::DefinitionFault;
pub(crate) use files::Files;
pub(crate) use packages::read_packages_file;
pub(crate) use registry::Registry;
