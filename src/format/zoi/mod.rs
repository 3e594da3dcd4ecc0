//! The files of a Zoi registry, one to a module.
//!
//! Zoi's specification and the Zoi program disagree on several of them, so each is read in both
//! forms. `crate::zoi` puts them together into a registry.
//!
//! The doc comments of types that derive `JsonSchema`, and of their fields, are printed by
//! `vexary schema`. Notes for readers of the code are plain comments there.

mod advisories;
mod advisory;
pub(crate) mod packages;
mod registries;
mod repo;
mod spec;

pub(crate) use advisories::AdvisoriesFile;
pub(crate) use advisory::{SecurityFile, is_advisory_name, is_draft};
pub(crate) use packages::{PackageEntry, PackagesFile, Vulnerability};
pub(crate) use registries::Registries;
pub(crate) use repo::RepoFile;
pub(crate) use spec::Spec;

pub(crate) const REGISTRIES_FILE: &str = "registries.json";
pub(crate) const REPO_FILE: &str = "repo.yaml";
pub(crate) const ADVISORIES_FILE: &str = "advisories.json";
pub(crate) const PACKAGES_FILE: &str = "packages.json";
