//! The ways to get a source's bytes: local files, HTTP, git and archives.
//!
//! A transport enforces limits, deadlines and the network policy. It does not know what the bytes
//! mean, and imports no kind of source.

pub(super) mod archive;
mod content_coding;
pub(super) mod download;
mod exchange;
pub(super) mod file;
pub(super) mod git;
pub(super) mod http;
pub(crate) mod oci;
pub(super) mod policy;
pub(super) mod program;
mod response;
pub(super) mod tls;
pub(super) mod urls;
