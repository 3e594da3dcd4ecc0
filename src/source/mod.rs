//! Keeps each source's index in the store up to date.
//!
//! An update runs one way, and one that fails changes nothing:
//!
//! 1. `schedule` decides that the stored copy is due for a check.
//! 2. `detect` asks each `kind` whether the source is its own.
//! 3. A `transport` fetches the bytes. Where a document only points to another location, `update`
//!    follows that link and detects again.
//! 4. The kind reads the documents and indexes them in a staged file.
//! 5. `open` commits that file to the store with one rename.

mod back_off;
pub(crate) mod built_in;
mod cache;
mod cleaning;
mod detect;
mod job;
mod kind;
pub(crate) mod known_feeds;
mod one_off;
mod open;
mod openpgp;
mod place;
mod progress;
mod schedule;
mod stamp;
mod synced;
pub(crate) mod transport;
mod update;

pub(crate) use cache::slot;
pub(crate) use cleaning::{CachedSource, Owner, Removal};
pub(crate) use kind::signed;
pub(crate) use kind::vex_index::speaks_for;
pub(crate) use open::{open_all, rebuild};
pub(crate) use place::Place;
pub(crate) use progress::{NoProgress, Progress};
pub(crate) use schedule::Refresh;
pub(crate) use synced::{Outcome, SyncedSource};
pub(crate) use transport::archive::{Container, is_archive_name};
pub(crate) use transport::http::Client;
pub(crate) use transport::policy::Network;
#[cfg(feature = "server")]
pub(crate) use transport::tls::crypto;
#[cfg(feature = "s3")]
pub(crate) use transport::tls::install_crypto;
pub(crate) use transport::urls::is_loopback;
