//! The handlers for load balancers and monitoring. They need no token.

use axum::http::header;
use axum::response::{IntoResponse, Response};
use serde_json::json;

use super::metrics::Exposition;
use super::problem::Problem;
use super::state::SharedState;
use crate::parse::time;
use crate::source::SyncedSource;

/// `GET /readyz`
pub(super) async fn readiness(state: SharedState) -> Result<&'static str, Problem> {
    state.synced_sources()?;
    Ok("ready\n")
}

/// `GET /metrics`
pub(super) async fn metrics(state: SharedState) -> Response {
    let mut out = Exposition::default();
    state.metrics.write_requests(&mut out);

    let help = "Audits that are being received or run.";
    out.gauge("audits_in_flight", help, state.audits_in_flight());

    let help = "Sources whose last update failed.";
    out.gauge("failing_sources", help, state.metrics.failing_sources());

    let sources = state.sources();
    let help = "Whether the sources have been synced.";
    out.gauge("ready", help, usize::from(sources.is_some()));

    let opened = sources.as_ref().map(|sources| sources.opened.as_slice());
    write_source_ages(&mut out, opened.unwrap_or_default());

    let headers = [(header::CONTENT_TYPE, "text/plain; version=0.0.4")];
    (headers, out.finish()).into_response()
}

fn write_source_ages(out: &mut Exposition, sources: &[SyncedSource]) {
    let help = "Time since a source's last successful check.";
    let mut family = out.family("source_age_seconds", "gauge", help);

    for synced in sources {
        let quoted_name = json!(synced.source.name);
        let seconds = synced.age(time::now()).0.as_secs_f64();
        family.sample(&format!("{{source={quoted_name}}}"), seconds);
    }
}
