//! What the server is started with. Nothing here changes while it runs.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use crate::app::SourceSelection;

pub(crate) struct Settings {
    pub listen: SocketAddr,
    /// The published folder to host.
    pub site: Option<PathBuf>,
    /// The sources that the API consults.
    pub selection: SourceSelection,
    pub tls: Option<TlsFiles>,
    /// The bearer token that `/v1` requires. With none, the API is open.
    pub token: Option<String>,
    pub with_api: bool,
    /// The largest upload, in bytes.
    pub max_body: u64,
    /// How many audits may be under way at once: being received, queued or run.
    pub max_audits: usize,
    pub max_connections: usize,
    /// How long a TLS handshake or a request's headers may take.
    pub header_timeout: Duration,
    /// How long an upload may take, and how long a client may leave its answer unread.
    pub body_timeout: Duration,
    /// How often to see whether a source is due or has changed.
    pub refresh: Duration,
}

/// A certificate chain and its private key, both in PEM.
pub(crate) struct TlsFiles {
    pub chain: PathBuf,
    pub key: PathBuf,
}
