//! Tests that drive the real binary. They talk to loopback only.

mod audit;
mod author;
mod publish;
mod release;
mod serve;
mod support;
mod sync;
