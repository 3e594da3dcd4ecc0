//! Tests that drive the real binary. They talk to loopback only.

mod audit;
mod author;
mod image;
mod inputs;
mod lockfiles;
mod priority;
mod publish;
mod release;
#[cfg(feature = "server")]
mod serve;
mod snapshots;
mod support;
mod sync;
mod triage;
mod vendors;
