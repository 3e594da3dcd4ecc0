//! The `/v1` routes.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use axum::body::Body;
use axum::extract::{self, Path, Query, Request};
use axum::http::{HeaderMap, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use futures_util::StreamExt;
use serde::Deserialize;
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use super::State;
use super::problem::Problem;
use crate::app::{self, Inputs, Sources};
use crate::error::{Error, ErrorKind};
use crate::model::Purl;
use crate::parse::{self, time};
use crate::render::{self, Format, View};

type Shared = extract::State<Arc<State>>;
type Answer = Result<Response, Problem>;

pub(super) async fn authorise(
    extract::State(state): Shared,
    request: Request,
    next: Next,
) -> Answer {
    let offered = request
        .headers()
        .get(header::AUTHORIZATION)
        .and_then(|value| value.to_str().ok()?.split_once(' '));
    let offered = offered
        .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"))
        .map_or("", |(_, token)| token.trim());
    // Digests are compared, so that not even the token's length shows in the time taken.
    match state.settings.token.as_ref().is_none_or(|token| {
        Sha256::digest(token)
            .as_slice()
            .ct_eq(Sha256::digest(offered).as_slice())
            .into()
    }) {
        true => Ok(next.run(request).await),
        false => Err(Problem::new(
            StatusCode::UNAUTHORIZED,
            "this API needs a bearer token",
        )),
    }
}

fn sources(state: &State) -> Result<Arc<Sources>, Problem> {
    state.sources().ok_or_else(|| {
        Problem::new(
            StatusCode::SERVICE_UNAVAILABLE,
            "the sources have not been synced yet",
        )
    })
}

pub(super) async fn ready(extract::State(state): Shared) -> Answer {
    sources(&state).map(|_| "ready\n".into_response())
}

/// Runs work off the connections' threads, as many at a time as there are cores. Its errors are the input's fault,
/// unless they are the store's.
async fn work<T: Send + 'static>(
    state: &Arc<State>,
    job: impl FnOnce(&State, &Sources) -> crate::error::Result<T> + Send + 'static,
) -> Result<T, Problem> {
    let internal = |cause: String| Problem::new(StatusCode::INTERNAL_SERVER_ERROR, cause);
    let core = state
        .running
        .clone()
        .acquire_owned()
        .await
        .map_err(|fault| internal(fault.to_string()))?;
    let (shared, sources) = (state.clone(), sources(state)?);
    let result = tokio::task::spawn_blocking(move || (job(&shared, &sources), core).0)
        .await
        .map_err(|fault| internal(fault.to_string()))?;
    result.map_err(|error: Error| match error.is(ErrorKind::Damaged) {
        true => {
            state.is_damaged.store(true, Ordering::Relaxed);
            Problem::new(
                StatusCode::SERVICE_UNAVAILABLE,
                "a source's index is damaged, and is being built again",
            )
        }
        false => Problem::new(StatusCode::UNPROCESSABLE_ENTITY, error),
    })
}

fn json(text: String) -> Response {
    ([(header::CONTENT_TYPE, "application/json")], text).into_response()
}

async fn read_body(state: &State, headers: &HeaderMap, body: Body) -> Result<Vec<u8>, Problem> {
    let most = state.settings.max_body;
    let too_large = || {
        Problem::new(
            StatusCode::PAYLOAD_TOO_LARGE,
            format!(
                "the body is larger than the limit of {}",
                parse::human_size(most)
            ),
        )
    };
    let declared = headers
        .get(header::CONTENT_LENGTH)
        .and_then(|value| value.to_str().ok()?.parse().ok())
        .unwrap_or(0u64);
    if declared > most {
        return Err(too_large());
    }
    let (mut chunks, mut bytes) = (
        body.into_data_stream(),
        Vec::with_capacity(declared.min(1 << 20) as usize),
    );
    while let Some(chunk) = chunks.next().await {
        bytes.extend_from_slice(&chunk.map_err(|fault| {
            Problem::new(
                StatusCode::BAD_REQUEST,
                format!("the body could not be read: {fault}"),
            )
        })?);
        if bytes.len() as u64 > most {
            return Err(too_large());
        }
    }
    Ok(bytes)
}

#[derive(Deserialize)]
pub(super) struct AuditQuery {
    name: Option<String>,
    product: Option<Purl>,
    format: Option<String>,
}

pub(super) const FORMATS: [&str; 2] = ["json", "html"];

pub(super) async fn audit(
    extract::State(state): Shared,
    Query(query): Query<AuditQuery>,
    headers: HeaderMap,
    body: Body,
) -> Answer {
    let format = query.format.as_deref().unwrap_or("json");
    let format = Format::from_word(format)
        .ok()
        .filter(|_| FORMATS.contains(&format))
        .ok_or_else(|| Problem::new(StatusCode::BAD_REQUEST, "format must be json or html"))?;
    let busy = |_| {
        Problem::new(
            StatusCode::SERVICE_UNAVAILABLE,
            format!("{} audits are under way already", state.settings.max_audits),
        )
    };
    let admission = state.admitted.clone().try_acquire_owned().map_err(busy)?;
    let slow = |_| {
        Problem::new(
            StatusCode::REQUEST_TIMEOUT,
            "the body did not arrive in time",
        )
    };
    let bytes = tokio::time::timeout(
        state.settings.body_timeout,
        read_body(&state, &headers, body),
    )
    .await
    .map_err(slow)??;
    let text = work(&state, move |state, sources| {
        // Held here, since the work goes on even if the client hangs up.
        let _admission = admission;
        let mut inputs = Inputs::default();
        inputs.add_bytes(query.name.as_deref().unwrap_or("-"), bytes);
        let finished = app::audit_with(&state.config, sources, &inputs, query.product.as_ref())?;
        finished.nothing_checked.map_or(Ok(()), Err)?;
        render::report(
            &View {
                report: &finished.report,
                gate: &state.config.gate,
                show_cleared: true,
                nothing_checked: false,
                now: time::now(),
            },
            format,
        )
    })
    .await?;
    Ok(match format {
        Format::Html => (
            [
                (header::CONTENT_TYPE, "text/html; charset=utf-8"),
                (header::CONTENT_SECURITY_POLICY, &render::html::policy()),
            ],
            text,
        )
            .into_response(),
        _ => json(text),
    })
}

pub(super) async fn vulnerability(extract::State(state): Shared, Path(id): Path<String>) -> Answer {
    let found = work(&state, move |_, sources| {
        sources
            .vulnerability(&id)?
            .as_ref()
            .map(render::json)
            .transpose()
    })
    .await?;
    found
        .map(json)
        .ok_or_else(|| Problem::new(StatusCode::NOT_FOUND, "no source knows this vulnerability"))
}

#[derive(Deserialize)]
pub(super) struct PackageQuery {
    purl: Purl,
}

pub(super) async fn package(
    extract::State(state): Shared,
    Query(query): Query<PackageQuery>,
) -> Answer {
    let found = work(&state, move |_, sources| {
        sources
            .package(&query.purl)?
            .as_ref()
            .map(render::json)
            .transpose()
    })
    .await?;
    found
        .map(json)
        .ok_or_else(|| Problem::new(StatusCode::NOT_FOUND, "no source knows this package"))
}
