//! Sources: fetching them, keeping them, and looking through them.

mod archives;
mod built_ins;
mod fixture;
mod freshness;
mod git;
mod lookup;
mod network;
mod openpgp;
mod repository;
mod settings;
mod store;
