//! What happens around every request: errors get one form, responses get safe headers, and the
//! request is logged and counted.

use std::time::Instant;

use axum::extract::{MatchedPath, Request};
use axum::http::{HeaderMap, HeaderValue, header};
use axum::middleware::Next;
use axum::response::Response;
use serde_json::json;

use super::log;
use super::problem::{MEDIA_TYPE, Problem};
use super::state::SharedState;
use crate::render::site;

/// The longest text of axum's that is kept as a problem's detail, in bytes.
const MAX_DETAIL_LENGTH: usize = 4096;

pub(super) async fn wrap(state: SharedState, request: Request, next: Next) -> Response {
    let start = Instant::now();
    let route = route_of(&request).to_owned();
    let method = request.method().to_string();
    let path = request.uri().path().to_owned();

    let mut response = next.run(request).await;
    if is_bare_error(&response) {
        response = into_problem(response).await;
    }
    add_default_headers(response.headers_mut());

    let status = response.status().as_u16();
    let seconds = start.elapsed().as_secs_f64();
    let milliseconds = (seconds * 1e5).round() / 100.0;
    log::info(
        "request",
        json!({ "method": method, "path": path, "status": status, "milliseconds": milliseconds }),
    );
    state.metrics.record_request(route, status, seconds);
    response
}

/// The pattern that the request matched, or `files` if it matched none.
fn route_of(request: &Request) -> &str {
    let matched = request.extensions().get::<MatchedPath>();
    matched.map_or("files", MatchedPath::as_str)
}

/// Whether a response is one of axum's own refusals, which come as plain text or with no body.
fn is_bare_error(response: &Response) -> bool {
    let content_type = response.headers().get(header::CONTENT_TYPE);
    response.status().as_u16() >= 400 && content_type.is_none_or(|value| value != MEDIA_TYPE)
}

/// Turns a bare error into a problem document, and keeps its other headers.
async fn into_problem(response: Response) -> Response {
    let (mut parts, body) = response.into_parts();
    let detail = match axum::body::to_bytes(body, MAX_DETAIL_LENGTH).await {
        Ok(text) if !text.is_empty() => String::from_utf8_lossy(&text).into_owned(),
        _ => parts.status.to_string(),
    };

    let headers = &mut parts.headers;
    headers.insert(header::CONTENT_TYPE, HeaderValue::from_static(MEDIA_TYPE));
    headers.remove(header::CONTENT_LENGTH);

    let body = Problem::new(parts.status, detail).body();
    Response::from_parts(parts, body.into())
}

/// Adds each of these headers that the handler did not set itself.
fn add_default_headers(headers: &mut HeaderMap) {
    let defaults = [
        (header::CACHE_CONTROL, "no-store"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::REFERRER_POLICY, "no-referrer"),
        (header::X_FRAME_OPTIONS, "DENY"),
        (header::CONTENT_SECURITY_POLICY, site::POLICY),
    ];
    for (name, value) in defaults {
        let value = HeaderValue::from_static(value);
        headers.entry(name).or_insert(value);
    }
}
