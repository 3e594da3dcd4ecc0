//! `vexary serve`: hosts a published folder and an audit API. It keeps no state but its cache.
//!
//! `listener` accepts a connection and `connection` speaks HTTP on it. Each request passes through
//! `middleware`, and `routes` hands it to `api`, `probes` or `files`. All of them share one
//! `state`, whose sources a thread in `refresh` keeps up to date.

mod api;
mod auth;
mod connection;
mod files;
mod listener;
mod log;
mod metrics;
mod middleware;
mod openapi;
mod probes;
mod problem;
mod refresh;
mod routes;
mod settings;
mod state;
mod tls;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use tokio::net::TcpListener;

pub(crate) use settings::{Settings, TlsFiles};

use crate::app;
use crate::config::Config;
use crate::error::{Context, Result, error};
use crate::source::built_in;
use listener::Listener;
use state::State;

/// Serves until it is told to stop, then finishes the requests that it has begun.
pub(crate) fn serve(config: Config, mut settings: Settings) -> Result<()> {
    // A wrong setting must stop the server before it listens.
    settings.site = settings.site.as_deref().map(real_folder).transpose()?;
    check_source_names(&config, &settings.selection.sources)?;
    let tls = settings.tls.as_ref().map(tls::acceptor).transpose()?;

    // Audits take a blocking thread for each core. Two more keep hosted files flowing meanwhile.
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .max_blocking_threads(cores + 2)
        .enable_all()
        .build()?;
    let socket = runtime
        .block_on(TcpListener::bind(settings.listen))
        .during(format_args!("cannot listen on {}", settings.listen))?;

    let state = Arc::new(State::new(config, settings, cores));
    if state.settings.with_api {
        refresh::start(state.clone());
    }

    let listener = Listener {
        socket,
        tls,
        router: routes::router(state.clone()),
        settings: &state.settings,
    };
    runtime.block_on(listener.accept_until_stopped())
}

/// Checks that a folder can be read, and gives its path with every link resolved.
fn real_folder(folder: &Path) -> Result<PathBuf> {
    std::fs::read_dir(folder).in_file(folder.display())?;
    folder.canonicalize().in_file(folder.display())
}

fn check_source_names(config: &Config, names: &[String]) -> Result<()> {
    app::resolve(config, names)?;

    // A family's name means "the feeds that the input needs", and the server has no input yet.
    if names.iter().any(|name| built_in::is_family(config, name)) {
        let error = error!(
            "an upload never makes the server fetch a feed, so `osv` and `zoi` mean nothing here"
        );
        return Err(error.hint(refresh::NAME_THE_FEEDS));
    }
    Ok(())
}
