//! Sources: fetching them, keeping them, and looking through them.

mod archives;
mod built_ins;
mod cache;
pub mod exploitation;
mod fixture;
mod freshness;
mod git;
mod git_hosts;
mod hosts;
mod links;
mod lookup;
mod memory;
mod network;
mod openpgp;
mod repository;
mod settings;
mod store;
