//! The kinds of source: what each looks like, and how its documents are read and indexed.
//!
//! To add a kind, implement [`Kind`] in a file of this folder and add it to [`KINDS`].

pub(super) mod collection;
mod csaf_provider;
pub(super) mod interface;
pub(super) mod link;
mod loose;
pub(super) mod osv_changes;
pub(crate) mod signed;
pub(super) mod vex_index;
mod vex_repository;
pub(super) mod zoi_git;
mod zoi_packages;
mod zoi_registries;
mod zoi_registry;

use interface::Kind;

/// `detect` asks the kinds in this order, and the first to claim a source reads it.
pub(super) const KINDS: &[&dyn Kind] = &[
    // This comes first, so that a source with a pinned key is never read as anything else.
    &signed::SignedRepository,
    // This comes before git, which takes any other source with an OpenPGP key.
    &csaf_provider::ExpectedCsafProvider,
    &zoi_git::ZoiGitRegistry,
    &vex_repository::VexRepository,
    &csaf_provider::CsafProvider,
    &zoi_registries::ZoiRegistries,
    &zoi_packages::ZoiPackages,
    &zoi_registry::ZoiRegistry,
    // This comes last, since it takes any folder or archive.
    &loose::LooseDocuments,
];
