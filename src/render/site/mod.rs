//! The static pages of a published repository. Every link is relative, so they work under any path.
//!
//! [`write`] arranges the data by page in a catalogue, renders each page from `templates/site/`,
//! and hands the files to the caller's sink.

mod catalogue;
mod facts;
mod frame;
mod front_page;
mod pages;
mod paths;
mod search;
mod statements;

pub(crate) use facts::SiteFacts;
#[cfg(feature = "server")]
pub(crate) use frame::POLICY;
pub(crate) use frame::is_our_page;
pub(crate) use pages::write;
pub(crate) use paths::{ADVISORY_PAGES, ASSETS, FEED, FRONT_PAGE, PACKAGE_PAGES, SEARCH_INDEX};
