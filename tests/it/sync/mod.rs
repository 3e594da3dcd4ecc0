//! Sources: fetching them, keeping them, and looking through them.

mod archives;
pub mod built_ins;
mod cache;
mod csaf;
mod csaf_faults;
mod csaf_signatures;
pub mod exploitation;
pub mod fixture;
mod freshness;
mod git;
mod git_hosts;
mod hosts;
mod known_feeds;
mod links;
mod lookup;
mod memory;
mod network;
mod openpgp;
mod patches;
mod repository;
mod settings;
mod store;
