//! `vexary serve`: turns its flags into the server's settings.
//!
//! A build without the `server` feature keeps the command and its flags, so that it can say what is
//! missing.

use std::net::{SocketAddr, ToSocketAddrs};
use std::path::PathBuf;

use clap::{Args, value_parser};

use super::args::SourceArgs;
use crate::config::Config;
use crate::error::{Result, error, fail};
use crate::parse::time::Period;
#[cfg(feature = "server")]
use crate::server::{self, Settings, TlsFiles};

#[cfg(feature = "server")]
const TOKEN_VARIABLE: &str = "VEXARY_API_TOKEN";

#[derive(Args)]
#[cfg_attr(not(feature = "server"), allow(dead_code))]
pub(super) struct Serve {
    /// A published folder to host
    site_dir: Option<PathBuf>,
    #[arg(
        long,
        value_name = "ADDR",
        default_value = "127.0.0.1:8080",
        value_parser = parse_address
    )]
    listen: SocketAddr,
    /// The certificate chain, in PEM
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// The certificate's private key, in PEM
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    /// Require for /v1 the bearer token that this environment variable holds
    /// [default: VEXARY_API_TOKEN, if set]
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
    #[arg(
        long,
        value_name = "N",
        default_value_t = 64,
        value_parser = value_parser!(u16).range(1..)
    )]
    max_audits: u16,
    /// How many connections may be open at once
    #[arg(
        long,
        value_name = "N",
        default_value_t = 900,
        value_parser = value_parser!(u16).range(1..)
    )]
    max_connections: u16,
    /// How long a request's headers may take
    #[arg(
        long,
        value_name = "DURATION",
        default_value = "10s",
        value_parser = parse_nonzero_period
    )]
    header_timeout: Period,
    /// How long an upload may take, and a client may leave its answer unread
    #[arg(
        long,
        value_name = "DURATION",
        default_value = "60s",
        value_parser = parse_nonzero_period
    )]
    body_timeout: Period,
    /// How often to see whether a source is due or has changed
    #[arg(long, value_name = "DURATION", default_value = "5s", value_parser = parse_nonzero_period)]
    refresh: Period,
    #[command(flatten)]
    source_args: SourceArgs,
}

#[cfg(not(feature = "server"))]
impl Serve {
    pub fn run(self, _config: Config) -> Result<()> {
        let error = error!("this build of Vexary has no server");
        Err(error.hint(
            "install it with the `server` feature: in Vexary's source folder, run \
             `cargo install --locked --features server --path .`",
        ))
    }
}

#[cfg(feature = "server")]
impl Serve {
    pub fn run(self, mut config: Config) -> Result<()> {
        let token = self.token()?;
        let tls_files = self.tls_cert.zip(self.tls_key);

        let selection = self.source_args.apply(&mut config);
        selection.refuse_images()?;

        let settings = Settings {
            listen: self.listen,
            site: self.site_dir,
            selection,
            tls: tls_files.map(|(chain, key)| TlsFiles { chain, key }),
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

    /// The bearer token that the API requires. Gives `None` only where the API may be open.
    fn token(&self) -> Result<Option<String>> {
        if self.no_auth {
            return Ok(None);
        }

        let variable = self.token_env.as_deref().unwrap_or(TOKEN_VARIABLE);
        let value = std::env::var(variable).unwrap_or_default();
        let token = value.trim();
        if !token.is_empty() {
            return Ok(Some(token.to_owned()));
        }

        if self.token_env.is_some() {
            fail!("the environment variable {variable} holds no token");
        }
        if !self.no_api && !self.listen.ip().is_loopback() {
            let hint = format!("set {TOKEN_VARIABLE}, or give --no-auth or --no-api");
            return Err(error!("beyond loopback the API needs a bearer token").hint(hint));
        }
        Ok(None)
    }
}

/// Reads `127.0.0.1:8080`, `localhost:8080`, or a port alone, which is on loopback.
fn parse_address(text: &str) -> Result<SocketAddr> {
    if let Ok(port) = text.trim_start_matches(':').parse::<u16>() {
        return Ok(SocketAddr::from(([127, 0, 0, 1], port)));
    }

    // Where a name has both kinds of address, IPv4 is taken.
    text.to_socket_addrs()?
        .min_by_key(SocketAddr::is_ipv6)
        .ok_or_else(|| error!("it names no address"))
}

fn parse_nonzero_period(text: &str) -> Result<Period> {
    let period = Period::parse(text)?;
    if period.0.is_zero() {
        fail!("it must be more than zero");
    }
    Ok(period)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_port_alone_is_on_loopback() {
        for text in ["8080", ":8080", "127.0.0.1:8080"] {
            assert_eq!(parse_address(text).unwrap().to_string(), "127.0.0.1:8080");
        }
    }
}
