//! What happens around every request: safe headers, uniform errors, a log line and metrics.

use std::collections::BTreeMap;
use std::io::Write;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use axum::extract::{self, MatchedPath, Request};
use axum::http::{HeaderValue, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use serde_json::{Value, json};

use super::State;
use super::problem::{MEDIA_TYPE, Problem};

/// One JSON object to a line, on standard error.
pub(super) fn log(level: &str, event: &str, fields: Value) {
    let mut line = json!({ "time": jiff::Timestamp::now(), "level": level, "event": event });
    if let (Some(all), Value::Object(fields)) = (line.as_object_mut(), fields) {
        all.extend(fields);
    }
    // A log that cannot be written is no reason to stop serving.
    let _ = std::io::stderr()
        .write_all(crate::render::escape_json_controls(format!("{line}\n")).as_bytes());
}

const BUCKETS: [f64; 8] = [0.001, 0.005, 0.025, 0.1, 0.25, 1.0, 5.0, f64::INFINITY];

#[derive(Default)]
struct Requests {
    /// By route and status. Routes are patterns, so a client cannot make up new ones.
    counts: BTreeMap<(String, u16), u64>,
    audit_buckets: [u64; BUCKETS.len()],
    audit_seconds: f64,
}

#[derive(Default)]
pub(super) struct Metrics {
    requests: Mutex<Requests>,
    pub failing_sources: AtomicU64,
}

/// The framework's own refusals come as plain text, or with no body.
async fn as_problem(response: Response) -> Response {
    let (mut parts, body) = response.into_parts();
    let text = axum::body::to_bytes(body, 4096)
        .await
        .map(|bytes| String::from_utf8_lossy(&bytes).into_owned())
        .unwrap_or_default();
    parts
        .headers
        .insert(header::CONTENT_TYPE, HeaderValue::from_static(MEDIA_TYPE));
    parts.headers.remove(header::CONTENT_LENGTH);
    let detail = if text.is_empty() {
        parts.status.to_string()
    } else {
        text
    };
    let body = Problem(parts.status, detail).body();
    Response::from_parts(parts, body.into())
}

pub(super) async fn around(
    extract::State(state): extract::State<Arc<State>>,
    request: Request,
    next: Next,
) -> Response {
    let route = request
        .extensions()
        .get::<MatchedPath>()
        .map_or("files", MatchedPath::as_str)
        .to_owned();
    let (start, method, path) = (
        Instant::now(),
        request.method().to_string(),
        request.uri().path().to_owned(),
    );
    let mut response = next.run(request).await;
    if response.status().as_u16() >= 400
        && response
            .headers()
            .get(header::CONTENT_TYPE)
            .is_none_or(|kind| kind != MEDIA_TYPE)
    {
        response = as_problem(response).await;
    }
    let defaults = [
        (header::CACHE_CONTROL, "no-store"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::REFERRER_POLICY, "no-referrer"),
        (header::X_FRAME_OPTIONS, "DENY"),
        (header::CONTENT_SECURITY_POLICY, crate::render::site::POLICY),
    ];
    for (name, value) in defaults {
        response
            .headers_mut()
            .entry(name)
            .or_insert(HeaderValue::from_static(value));
    }
    let (status, seconds) = (response.status().as_u16(), start.elapsed().as_secs_f64());
    log(
        "info",
        "request",
        json!({ "method": method, "path": path, "status": status, "milliseconds": (seconds * 1e5).round() / 100.0 }),
    );
    let mut requests = state
        .metrics
        .requests
        .lock()
        .unwrap_or_else(PoisonError::into_inner);
    if route == "/v1/audit" && status == 200 {
        requests.audit_seconds += seconds;
        requests
            .audit_buckets
            .iter_mut()
            .zip(BUCKETS)
            .filter(|(_, bound)| seconds <= *bound)
            .for_each(|(count, _)| *count += 1);
    }
    *requests.counts.entry((route, status)).or_default() += 1;
    response
}

pub(super) async fn metrics(extract::State(state): extract::State<Arc<State>>) -> Response {
    let mut out = String::new();
    let mut family = |name: &str, kind: &str, help: &str, samples: Vec<(String, f64)>| {
        out += &format!("# HELP vexary_{name} {help}\n# TYPE vexary_{name} {kind}\n");
        out.extend(
            samples
                .iter()
                .map(|(labels, value)| format!("vexary_{name}{labels} {value}\n")),
        );
    };
    let requests = state
        .metrics
        .requests
        .lock()
        .unwrap_or_else(PoisonError::into_inner);
    let counts = requests.counts.iter().map(|((route, status), count)| {
        (
            format!("{{route=\"{route}\",status=\"{status}\"}}"),
            *count as f64,
        )
    });
    family(
        "requests_total",
        "counter",
        "Requests answered.",
        counts.collect(),
    );
    let bound_text = |bound: f64| {
        if bound.is_finite() {
            bound.to_string()
        } else {
            "+Inf".to_owned()
        }
    };
    let buckets = BUCKETS
        .iter()
        .zip(requests.audit_buckets)
        .map(|(bound, count)| {
            (
                format!("_bucket{{le=\"{}\"}}", bound_text(*bound)),
                count as f64,
            )
        });
    let totals = [
        ("_sum".to_owned(), requests.audit_seconds),
        (
            "_count".to_owned(),
            requests.audit_buckets[BUCKETS.len() - 1] as f64,
        ),
    ];
    family(
        "audit_duration_seconds",
        "histogram",
        "Time from an audit's request to its report.",
        buckets.chain(totals).collect(),
    );
    let single = |value: u64| vec![(String::new(), value as f64)];
    family(
        "audits_in_flight",
        "gauge",
        "Audits that are being received or run.",
        single((state.settings.max_audits - state.admitted.available_permits()) as u64),
    );
    family(
        "failing_sources",
        "gauge",
        "Sources whose last update failed.",
        single(state.metrics.failing_sources.load(Ordering::Relaxed)),
    );
    let sources = state.sources();
    family(
        "ready",
        "gauge",
        "Whether the sources have been synced.",
        single(sources.is_some().into()),
    );
    let ages = sources
        .iter()
        .flat_map(|sources| &sources.opened)
        .map(|opened| {
            (
                format!("{{source={}}}", json!(opened.source.name)),
                opened.age(crate::parse::time::now()).0.as_secs_f64(),
            )
        });
    family(
        "source_age_seconds",
        "gauge",
        "Time since a source's last successful check.",
        ages.collect(),
    );
    ([(header::CONTENT_TYPE, "text/plain; version=0.0.4")], out).into_response()
}
