//! Serves the published folder, and never a file outside it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use axum::body::Body;
use axum::extract::{self, Request};
use axum::http::{HeaderValue, Method, StatusCode, header};
use axum::response::{IntoResponse, Redirect, Response};
use tower_http::services::ServeFile;

use super::State;
use super::problem::Problem;
use crate::parse::text::percent_decode;

/// The real path of a request's file. `root` is a real path already, so a link that leads out fails the last test.
fn resolve(root: &Path, path: &str) -> Option<PathBuf> {
    let is_public = |part: &str| {
        (!part.starts_with('.') || part == ".well-known") && !part.contains(['\\', ':', '\0'])
    };
    let path = Some(path).filter(|path| path.split('/').all(is_public))?;
    let real = root
        .join(path.trim_start_matches('/'))
        .canonicalize()
        .ok()?;
    real.strip_prefix(root)
        .ok()?
        .iter()
        .all(|part| part.to_str().is_some_and(is_public))
        .then_some(real)
}

pub(super) async fn serve(
    extract::State(state): extract::State<Arc<State>>,
    mut request: Request,
) -> Result<Response, Problem> {
    let absent = || Problem::new(StatusCode::NOT_FOUND, "there is nothing here");
    let written = request.uri().path().to_owned();
    let Some(root) = &state.settings.site else {
        return if written == "/" && state.settings.with_api {
            Ok(Redirect::temporary("audit").into_response())
        } else {
            Err(absent())
        };
    };
    let path = format!(
        "{}{}",
        percent_decode(&written),
        if written.ends_with('/') {
            "index.html"
        } else {
            ""
        }
    );
    let file = resolve(root, &path).ok_or_else(absent)?;
    if file.is_dir() {
        // Relative, so that it holds behind a proxy and can never name another host.
        return Ok(Redirect::permanent(&format!(
            "./{}/",
            written.rsplit('/').next().unwrap_or_default()
        ))
        .into_response());
    }
    if !file.is_file() {
        return Err(absent());
    }
    if ![Method::GET, Method::HEAD].contains(request.method()) {
        return Err(Problem::new(
            StatusCode::METHOD_NOT_ALLOWED,
            "published files can only be read",
        ));
    }
    // `ServeFile` ignores `If-Range`, which would let a resumed download splice two versions together.
    if let Some(validator) = request.headers().get(header::IF_RANGE).cloned() {
        let current = ServeFile::new(&file)
            .try_call(Request::new(Body::empty()))
            .await
            .map_err(|_| absent())?;
        if [header::ETAG, header::LAST_MODIFIED]
            .iter()
            .all(|name| current.headers().get(name) != Some(&validator))
        {
            request.headers_mut().remove(header::RANGE);
        }
    }
    let mut response = ServeFile::new(&file)
        .try_call(request)
        .await
        .map_err(|_| absent())?
        .map(Body::new);
    if response.status().is_success() || response.status() == StatusCode::NOT_MODIFIED {
        response.headers_mut().insert(
            header::CACHE_CONTROL,
            HeaderValue::from_static(crate::publish::cache_control(path.trim_start_matches('/'))),
        );
    }
    Ok(response)
}
