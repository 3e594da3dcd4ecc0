//! `vexary serve`: a published folder and an audit API. It keeps no state but its cache.

mod api;
mod connection;
mod files;
mod observe;
mod openapi;
mod problem;

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, PoisonError, RwLock};
use std::time::Duration;

use axum::Router;
use axum::http::header;
use axum::middleware::from_fn_with_state;
use axum::routing::{get, post};
use serde_json::json;
use tokio::sync::Semaphore;

use crate::app::{SourceSelection, Sources};
use crate::config::Config;
use crate::error::{Context, Result};
use crate::render::html;
use crate::source::{NoProgress, Outcome, built_in};
use observe::{Metrics, log};

const NAME_THE_FEEDS: &str = "name the feeds to serve, such as --source osv-go";

pub(crate) struct Settings {
    pub listen: SocketAddr,
    pub site: Option<PathBuf>,
    pub selection: SourceSelection,
    /// The certificate chain and its key, in PEM.
    pub tls: Option<(PathBuf, PathBuf)>,
    pub token: Option<String>,
    pub with_api: bool,
    pub max_body: u64,
    pub max_audits: usize,
    pub max_connections: usize,
    pub header_timeout: Duration,
    pub body_timeout: Duration,
    pub refresh: Duration,
}

struct State {
    config: Config,
    settings: Settings,
    /// `None` until every source has been synced once. A request keeps the generation that it started with.
    sources: RwLock<Option<Arc<Sources>>>,
    is_damaged: AtomicBool,
    /// Audits that have been let in, with their bodies in memory.
    admitted: Arc<Semaphore>,
    /// Audits that are running. More than there are cores would only use more memory.
    running: Arc<Semaphore>,
    metrics: Metrics,
}

impl State {
    fn sources(&self) -> Option<Arc<Sources>> {
        self.sources
            .read()
            .unwrap_or_else(PoisonError::into_inner)
            .clone()
    }

    /// Syncs what is due and swaps the result in. If that fails, what was there goes on serving.
    fn refresh(&self, last_complaint: &mut Vec<String>) {
        // Once running, one source's fault must not hold back the others' news.
        let selection = &SourceSelection {
            keeps_last_good: self.sources().is_some(),
            ..self.settings.selection.clone()
        };
        let config = &self.config;
        let opened = Sources::open(config, selection, None, &NoProgress).and_then(|mut sources| {
            if self.is_damaged.swap(false, Ordering::Relaxed) {
                sources.repair(config, selection, &NoProgress)?;
            }
            Ok(sources)
        });
        let complaint = match opened {
            Err(error) => vec![error.to_string()],
            Ok(sources) => {
                if self.sources().is_none()
                    && sources
                        .opened
                        .iter()
                        .all(|opened| opened.index.summary().advisories == 0)
                {
                    log("warn", "no_advisories", json!({ "hint": NAME_THE_FEEDS }));
                }
                let updated = sources
                    .opened
                    .iter()
                    .filter(|opened| matches!(opened.outcome, Outcome::Updated));
                updated.for_each(|opened| {
                    log(
                        "info",
                        "source_updated",
                        json!({ "source": opened.source.name }),
                    )
                });
                let failures = sources
                    .opened
                    .iter()
                    .filter_map(|opened| {
                        if let Outcome::Failed(error) = &opened.outcome {
                            Some(format!("{}: {}", opened.source.name, error.headline()))
                        } else {
                            None
                        }
                    })
                    .collect();
                if self
                    .sources
                    .write()
                    .unwrap_or_else(PoisonError::into_inner)
                    .replace(Arc::new(sources))
                    .is_none()
                {
                    log("info", "ready", json!({}));
                }
                failures
            }
        };
        self.metrics
            .failing_sources
            .store(complaint.len() as u64, Ordering::Relaxed);
        complaint
            .iter()
            .filter(|cause| !last_complaint.contains(cause))
            .for_each(|cause| log("warn", "sync_failed", json!({ "error": cause })));
        *last_complaint = complaint;
    }
}

fn router(state: Arc<State>) -> Router {
    let mut router = Router::new()
        .route("/healthz", get("ok\n"))
        .route("/readyz", get(api::ready))
        .route("/metrics", get(observe::metrics));
    if state.settings.with_api {
        let (style, script) = html::inline_sources();
        // The report is shown in a frame, which inherits this policy.
        let policy = format!(
            "default-src 'none'; style-src 'self' {style}; script-src 'self' {script}; connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
        );
        let page = (
            [
                (header::CONTENT_TYPE, "text/html; charset=utf-8".to_owned()),
                (header::CONTENT_SECURITY_POLICY, policy),
            ],
            include_str!("../../templates/audit.html"),
        );
        let guarded = Router::new()
            .route("/v1/audit", post(api::audit))
            .route("/v1/vulnerabilities/{id}", get(api::vulnerability))
            .route("/v1/packages", get(api::package))
            .route_layer(from_fn_with_state(state.clone(), api::authorise));
        router = router
            .merge(guarded)
            .route(
                "/openapi.json",
                get((
                    [(header::CONTENT_TYPE, "application/json")],
                    openapi::document(state.settings.token.is_some()).to_string(),
                )),
            )
            .route("/audit", get(page))
            .route(
                "/audit/style.css",
                get(([(header::CONTENT_TYPE, "text/css")], html::STYLE)),
            )
            .route(
                "/audit/script.js",
                get((
                    [(header::CONTENT_TYPE, "text/javascript")],
                    include_str!("../../templates/audit.js"),
                )),
            );
    }
    router
        .fallback(files::serve)
        .layer(from_fn_with_state(state.clone(), observe::around))
        .with_state(state)
}

/// Serves until it is told to stop, then finishes the requests that it has begun.
pub(crate) fn serve(config: Config, mut settings: Settings) -> Result<()> {
    settings.site = settings
        .site
        .map(|site| {
            std::fs::read_dir(&site)
                .and_then(|_| site.canonicalize())
                .in_file(site.display())
        })
        .transpose()?;
    crate::app::resolve(&config, &settings.selection.sources)?;
    if settings
        .selection
        .sources
        .iter()
        .any(|name| built_in::is_family(&config, name))
    {
        return Err(crate::error::error!(
            "an upload never makes the server fetch a feed, so `osv` and `zoi` mean nothing here"
        )
        .hint(NAME_THE_FEEDS));
    }
    let tls = settings
        .tls
        .as_ref()
        .map(|(chain, key)| connection::tls_acceptor(chain, key))
        .transpose()?;
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .max_blocking_threads(cores + 2)
        .enable_all()
        .build()?;
    let listener = runtime
        .block_on(tokio::net::TcpListener::bind(settings.listen))
        .during(format_args!("cannot listen on {}", settings.listen))?;
    let state = Arc::new(State {
        sources: RwLock::new((!settings.with_api).then(Arc::default)),
        is_damaged: AtomicBool::new(false),
        admitted: Arc::new(Semaphore::new(settings.max_audits)),
        running: Arc::new(Semaphore::new(cores)),
        metrics: Metrics::default(),
        config,
        settings,
    });
    if state.settings.with_api {
        let (state, (first_done, wait_for_first)) =
            (state.clone(), std::sync::mpsc::channel::<()>());
        // Never joined: an update that is cut short at exit leaves the last good copy, like any other.
        std::thread::spawn(move || {
            let mut complaint = Vec::new();
            state.refresh(&mut complaint);
            drop(first_done);
            loop {
                std::thread::sleep(state.settings.refresh);
                state.refresh(&mut complaint);
            }
        });
        // Sources that are at hand are ready before the first request is answered; a long first sync is not waited for.
        let _ = wait_for_first.recv_timeout(Duration::from_secs(2));
    }
    let url = format!(
        "{}://{}",
        if tls.is_some() { "https" } else { "http" },
        listener.local_addr()?
    );
    runtime.block_on(connection::accept_until_stopped(
        listener,
        tls,
        router(state.clone()),
        &state.settings,
        &url,
    ))
}
