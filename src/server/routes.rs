//! Which handler answers which path. Whatever no route takes is looked for in the hosted folder.

use std::sync::Arc;

use axum::Router;
use axum::http::header::{CONTENT_SECURITY_POLICY, CONTENT_TYPE};
use axum::middleware::from_fn_with_state;
use axum::routing::{get, post};

use super::state::State;
use super::{api, auth, files, middleware, openapi, probes};
use crate::render::html::{self, InlineHashes};

const UPLOAD_PAGE: &str = include_str!("../../templates/audit.html");
const UPLOAD_SCRIPT: &str = include_str!("../../templates/audit.js");

pub(super) fn router(state: Arc<State>) -> Router {
    let mut router = Router::new()
        .route("/healthz", get("ok\n"))
        .route("/readyz", get(probes::readiness))
        .route("/metrics", get(probes::metrics));

    if state.settings.with_api {
        router = router.merge(api_routes(&state)).merge(upload_page_routes());
    }

    router
        .fallback(files::serve)
        .layer(from_fn_with_state(state.clone(), middleware::wrap))
        .with_state(state)
}

fn api_routes(state: &Arc<State>) -> Router<Arc<State>> {
    let description = openapi::document(&state.settings).to_string();
    let description = ([(CONTENT_TYPE, "application/json")], description);

    // The token guards only the routes that are added before its layer.
    Router::new()
        .route("/v1/audit", post(api::audit))
        .route("/v1/vulnerabilities/{id}", get(api::vulnerability))
        .route("/v1/packages", get(api::package))
        .route_layer(from_fn_with_state(state.clone(), auth::require_token))
        .route("/openapi.json", get(description))
}

/// The page that takes a dropped file and shows its report.
fn upload_page_routes() -> Router<Arc<State>> {
    let page_headers = [
        (CONTENT_TYPE, "text/html; charset=utf-8".to_owned()),
        (CONTENT_SECURITY_POLICY, upload_page_policy()),
    ];
    let style = ([(CONTENT_TYPE, "text/css")], html::STYLE);
    let script = ([(CONTENT_TYPE, "text/javascript")], UPLOAD_SCRIPT);

    Router::new()
        .route("/audit", get((page_headers, UPLOAD_PAGE)))
        .route("/audit/style.css", get(style))
        .route("/audit/script.js", get(script))
}

/// The page shows the report in a frame, which inherits this content security policy. So the policy
/// must allow the report's inline style and script too.
fn upload_page_policy() -> String {
    let InlineHashes { style, script } = InlineHashes::of_report();
    format!(
        "default-src 'none'; style-src 'self' {style}; script-src 'self' {script}; \
         connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; \
         frame-ancestors 'none'"
    )
}
