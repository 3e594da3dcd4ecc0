//! Operating systems: their advisories, and the VEX that their vendors publish.

mod conditions;
mod corpus;
pub mod fixture;
mod releases;
mod statuses;
mod streams;
