//! `vexary serve`.

use std::net::{SocketAddr, ToSocketAddrs};
use std::path::PathBuf;

use clap::Args;

use super::audit::SourceArgs;
use crate::config::Config;
use crate::error::{Result, error, fail};
use crate::parse::time::Period;
use crate::server::{self, Settings};

const TOKEN_VARIABLE: &str = "VEXARY_API_TOKEN";

/// `127.0.0.1:8080`, `localhost:8080`, or a port alone, which is on loopback.
fn address(text: &str) -> Result<SocketAddr> {
    let full = text
        .trim_start_matches(':')
        .parse::<u16>()
        .map_or(text.to_owned(), |port| format!("127.0.0.1:{port}"));
    full.to_socket_addrs()?
        .min_by_key(SocketAddr::is_ipv6)
        .ok_or_else(|| error!("it names no address"))
}

fn positive(text: &str) -> Result<Period> {
    Period::parse(text).and_then(|period| {
        if period.0.is_zero() {
            Err(error!("it must be more than zero"))
        } else {
            Ok(period)
        }
    })
}

#[derive(Args)]
pub(super) struct Serve {
    /// A published folder to host
    site_dir: Option<PathBuf>,
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:8080", value_parser = address)]
    listen: SocketAddr,
    /// The certificate chain, in PEM
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// The certificate's private key, in PEM
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    /// Require for /v1 the bearer token that this environment variable holds [default: VEXARY_API_TOKEN, if set]
    #[arg(long, value_name = "VARIABLE")]
    token_env: Option<String>,
    /// Offer the API beyond loopback with no token
    #[arg(long, conflicts_with = "token_env")]
    no_auth: bool,
    /// Only host the folder
    #[arg(long, requires = "site_dir")]
    no_api: bool,
    /// The largest upload, in bytes
    #[arg(long, value_name = "BYTES", default_value_t = 32 << 20)]
    max_body: u64,
    /// How many audits may be under way at once
    #[arg(long, value_name = "N", default_value_t = 64, value_parser = clap::value_parser!(u16).range(1..))]
    max_audits: u16,
    /// How many connections may be open at once
    #[arg(long, value_name = "N", default_value_t = 900, value_parser = clap::value_parser!(u16).range(1..))]
    max_connections: u16,
    /// How long a request's headers may take
    #[arg(long, value_name = "DURATION", default_value = "10s", value_parser = positive)]
    header_timeout: Period,
    /// How long an upload may take, and a client may leave its answer unread
    #[arg(long, value_name = "DURATION", default_value = "60s", value_parser = positive)]
    body_timeout: Period,
    /// How often to see whether a source is due or has changed
    #[arg(long, value_name = "DURATION", default_value = "5s", value_parser = positive)]
    refresh: Period,
    #[command(flatten)]
    source_args: SourceArgs,
}

impl Serve {
    pub fn run(self, mut config: Config) -> Result<()> {
        let variable = self.token_env.as_deref().unwrap_or(TOKEN_VARIABLE);
        let token = std::env::var(variable)
            .ok()
            .map(|token| token.trim().to_owned())
            .filter(|token| !token.is_empty() && !self.no_auth);
        if token.is_none() && self.token_env.is_some() {
            fail!("the environment variable {variable} holds no token");
        }
        if token.is_none() && !self.listen.ip().is_loopback() && !self.no_auth && !self.no_api {
            return Err(
                error!("beyond loopback the API needs a bearer token").hint(format!(
                    "set {TOKEN_VARIABLE}, or give --no-auth or --no-api"
                )),
            );
        }
        let settings = Settings {
            listen: self.listen,
            site: self.site_dir,
            selection: self.source_args.apply(&mut config),
            tls: self.tls_cert.zip(self.tls_key),
            token,
            with_api: !self.no_api,
            max_body: self.max_body,
            max_audits: self.max_audits.into(),
            max_connections: self.max_connections.into(),
            header_timeout: self.header_timeout.0,
            body_timeout: self.body_timeout.0,
            refresh: self.refresh.0,
        };
        server::serve(config, settings)
    }
}
