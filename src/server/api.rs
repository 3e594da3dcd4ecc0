//! The handlers of the `/v1` routes: an audit of an upload, and two look-ups.

use std::sync::Arc;

use axum::body::Body;
use axum::extract::{Path, Query};
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use futures_util::StreamExt;
use serde::Deserialize;
use tokio::sync::OwnedSemaphorePermit;

use super::problem::Problem;
use super::settings::Settings;
use super::state::{SharedState, State};
use crate::app::{self, Inputs, Sources};
use crate::config::Config;
use crate::engine::priority::KnownVulnerability;
use crate::error::{ErrorKind, Result};
use crate::model::Purl;
use crate::model::report::Feeds;
use crate::parse::{self, time};
use crate::render::{self, Format, View, html};

/// The formats that an audit can be asked for. The first is the default.
pub(super) const FORMATS: [Format; 2] = [Format::Json, Format::Html];

/// The most that is allocated for an upload on the word of its `Content-Length` alone.
const MAX_PREALLOCATION: u64 = 1 << 20;

#[derive(Deserialize)]
pub(super) struct AuditQuery {
    /// What the report calls the input.
    name: Option<String>,
    product: Option<Purl>,
    format: Option<String>,
}

impl AuditQuery {
    fn format(&self) -> Result<Format, Problem> {
        let Some(word) = &self.format else {
            return Ok(FORMATS[0]);
        };
        let format = FORMATS.into_iter().find(|format| format.as_str() == word);
        format.ok_or_else(|| Problem::new(StatusCode::BAD_REQUEST, "format must be json or html"))
    }
}

/// `POST /v1/audit`
pub(super) async fn audit(
    state: SharedState,
    Query(query): Query<AuditQuery>,
    headers: HeaderMap,
    body: Body,
) -> Result<Response, Problem> {
    let format = query.format()?;
    let permit = admit_audit(&state)?;
    let upload = receive_upload(&state.settings, &headers, body).await?;
    require_feeds(&state)?;

    let report = run_job(&state, move |config, sources| {
        // The job holds the permit, since it goes on even if the client hangs up.
        let _permit = permit;
        audit_upload(config, sources, &query, upload, format)
    })
    .await?;

    if format == Format::Html {
        Ok(html_response(report))
    } else {
        Ok(json_response(report))
    }
}

/// Refuses to audit while the gate lacks its data. That is the server's fault and not the client's.
fn require_feeds(state: &State) -> Result<(), Problem> {
    let sources = state.synced_sources()?;
    let feeds = Feeds::of(&sources.context(&state.config, time::now()));

    match state.config.gate.missing_feed(feeds) {
        Some(error) => Err(Problem::new(StatusCode::SERVICE_UNAVAILABLE, error)),
        None => Ok(()),
    }
}

/// Takes one of the `--max-audits` permits, or refuses at once.
fn admit_audit(state: &State) -> Result<OwnedSemaphorePermit, Problem> {
    let permit = state.audit_permits.clone().try_acquire_owned();
    permit.map_err(|_| {
        let detail = format!("{} audits are under way already", state.settings.max_audits);
        Problem::new(StatusCode::SERVICE_UNAVAILABLE, detail)
    })
}

/// Reads a request's body within the limits on its size and time.
async fn receive_upload(
    settings: &Settings,
    headers: &HeaderMap,
    body: Body,
) -> Result<Vec<u8>, Problem> {
    let reading = read_body(body, content_length(headers), settings.max_body);
    match tokio::time::timeout(settings.body_timeout, reading).await {
        Ok(result) => result,
        Err(_) => {
            let detail = "the body did not arrive in time";
            Err(Problem::new(StatusCode::REQUEST_TIMEOUT, detail))
        }
    }
}

fn content_length(headers: &HeaderMap) -> Option<u64> {
    let value = headers.get(header::CONTENT_LENGTH)?;
    value.to_str().ok()?.parse().ok()
}

async fn read_body(body: Body, declared: Option<u64>, limit: u64) -> Result<Vec<u8>, Problem> {
    let declared = declared.unwrap_or(0);
    if declared > limit {
        return Err(too_large(limit));
    }

    let mut bytes = Vec::with_capacity(declared.min(MAX_PREALLOCATION) as usize);
    let mut chunks = body.into_data_stream();
    while let Some(chunk) = chunks.next().await {
        let chunk = chunk.map_err(|error| {
            let detail = format!("the body could not be read: {error}");
            Problem::new(StatusCode::BAD_REQUEST, detail)
        })?;

        bytes.extend_from_slice(&chunk);
        if bytes.len() as u64 > limit {
            return Err(too_large(limit));
        }
    }
    Ok(bytes)
}

fn too_large(limit: u64) -> Problem {
    let limit = parse::human_size(limit);
    let detail = format!("the body is larger than the limit of {limit}");
    Problem::new(StatusCode::PAYLOAD_TOO_LARGE, detail)
}

fn audit_upload(
    config: &Config,
    sources: &Sources,
    query: &AuditQuery,
    upload: Vec<u8>,
    format: Format,
) -> Result<String> {
    let mut inputs = Inputs::default();
    inputs.add_bytes(query.name.as_deref().unwrap_or("-"), upload);
    let outcome = app::audit_with(config, sources, &inputs, query.product.as_ref())?;

    let view = View {
        report: &outcome.into_report()?,
        gate: &config.gate,
        show_cleared: true,
        is_incomplete: false,
        now: time::now(),
    };
    render::report(&view, format)
}

/// `GET /v1/vulnerabilities/{id}`
pub(super) async fn vulnerability(
    state: SharedState,
    Path(id): Path<String>,
) -> Result<Response, Problem> {
    let found = run_job(&state, move |config, sources| {
        let context = sources.context(config, time::now());
        let info = KnownVulnerability::find(&id, sources.vulnerability(&id)?, &context)?;
        info.as_ref().map(render::json).transpose()
    })
    .await?;

    found
        .map(json_response)
        .ok_or_else(|| Problem::new(StatusCode::NOT_FOUND, "no source knows this vulnerability"))
}

#[derive(Deserialize)]
pub(super) struct PackageQuery {
    purl: Purl,
}

/// `GET /v1/packages?purl=`
pub(super) async fn package(
    state: SharedState,
    Query(query): Query<PackageQuery>,
) -> Result<Response, Problem> {
    let found = run_job(&state, move |_, sources| {
        let info = sources.package(&query.purl)?;
        info.as_ref().map(render::json).transpose()
    })
    .await?;

    found
        .map(json_response)
        .ok_or_else(|| Problem::new(StatusCode::NOT_FOUND, "no source knows this package"))
}

/// Waits for a free core, then runs a job away from the threads that serve connections. An error
/// of the job is taken for the client's fault, unless an index is damaged.
async fn run_job<T: Send + 'static>(
    state: &Arc<State>,
    job: impl FnOnce(&Config, &Sources) -> Result<T> + Send + 'static,
) -> Result<T, Problem> {
    let core = state.core_permits.clone().acquire_owned().await;
    let core = core.map_err(Problem::internal)?;
    let sources = state.synced_sources()?;

    let job_state = state.clone();
    let running = tokio::task::spawn_blocking(move || {
        let _core = core;
        job(&job_state.config, &sources)
    });

    match running.await.map_err(Problem::internal)? {
        Ok(value) => Ok(value),
        Err(error) if error.is(ErrorKind::Damaged) => {
            state.request_repair();
            let detail = "a source's index is damaged, and is being built again";
            Err(Problem::new(StatusCode::SERVICE_UNAVAILABLE, detail))
        }
        Err(error) => Err(Problem::new(StatusCode::UNPROCESSABLE_ENTITY, error)),
    }
}

fn json_response(json: String) -> Response {
    ([(header::CONTENT_TYPE, "application/json")], json).into_response()
}

fn html_response(report: String) -> Response {
    let headers = [
        (header::CONTENT_TYPE, "text/html; charset=utf-8".to_owned()),
        (header::CONTENT_SECURITY_POLICY, html::policy()),
    ];
    (headers, report).into_response()
}
