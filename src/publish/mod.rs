//! Writes a signed static repository, changes its keys and verifies it.
//!
//! A publication runs one way. [`Content`] gathers the author's registry and the sources that it
//! mirrors. [`publish`] turns that into shards for Vexary, plain files for other clients and web
//! pages, writes them to a folder or a bucket, and commits them by replacing the descriptor.
//! `docs/trust.md` specifies what is written.

mod archive;
mod cleanup;
mod commit;
mod conditions;
mod content;
mod destination;
mod key_change;
pub(crate) mod key_file;
mod layout;
mod mirror;
mod overwrite;
mod plain;
mod plan;
mod publication;
mod salvage;
mod shards;
mod verify;

pub(crate) use archive::ArchiveFormat;
pub(crate) use content::Content;
pub(crate) use key_change::{Changed, KeyChange};
#[cfg(feature = "server")]
pub(crate) use layout::cache_control;
pub(crate) use overwrite::check_apart_from_registry;
pub(crate) use plan::Plan;
pub(crate) use publication::{Published, publish};
pub(crate) use salvage::Withdrawal;
pub(crate) use verify::{Verification, verify};
