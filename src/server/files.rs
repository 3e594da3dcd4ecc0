//! Serves the published folder, and never a hidden file or one outside it.

use std::path::{Path, PathBuf};

use axum::body::Body;
use axum::extract::Request;
use axum::http::{HeaderValue, Method, StatusCode, header};
use axum::response::{IntoResponse, Redirect, Response};
use tower_http::services::ServeFile;

use super::problem::Problem;
use super::state::SharedState;
use crate::parse::text::percent_decode;
use crate::publish;

/// Answers every request that no route takes.
pub(super) async fn serve(state: SharedState, request: Request) -> Result<Response, Problem> {
    let settings = &state.settings;
    if let Some(root) = &settings.site {
        return serve_from(root, request).await;
    }

    // With no folder to host, the upload page is the front page.
    if settings.with_api && request.uri().path() == "/" {
        return Ok(Redirect::temporary("audit").into_response());
    }
    Err(not_found())
}

async fn serve_from(root: &Path, mut request: Request) -> Result<Response, Problem> {
    let url_path = request.uri().path();
    let relative = relative_path(url_path);
    let file = resolve(root, &relative).ok_or_else(not_found)?;

    if file.is_dir() {
        return Ok(redirect_to_folder(url_path));
    }
    if !file.is_file() {
        return Err(not_found());
    }
    if ![Method::GET, Method::HEAD].contains(request.method()) {
        let detail = "published files can only be read";
        return Err(Problem::new(StatusCode::METHOD_NOT_ALLOWED, detail));
    }

    // `ServeFile` ignores `If-Range`, which would let a resumed download splice two versions of a
    // file together. RFC 9110 says to send the whole file if it has changed.
    if let Some(validator) = request.headers().get(header::IF_RANGE).cloned()
        && !is_unchanged(&file, &validator).await?
    {
        request.headers_mut().remove(header::RANGE);
    }

    let mut response = send_file(&file, request).await?;
    if response.status().is_success() || response.status() == StatusCode::NOT_MODIFIED {
        let caching = HeaderValue::from_static(publish::cache_control(&relative));
        response
            .headers_mut()
            .insert(header::CACHE_CONTROL, caching);
    }
    Ok(response)
}

/// The file that a URL's path asks for, relative to the hosted folder. It is not yet checked.
fn relative_path(url_path: &str) -> String {
    let mut path = percent_decode(url_path).trim_start_matches('/').to_owned();
    if url_path.ends_with('/') {
        path += "index.html";
    }
    path
}

/// The real path of a file that may be served. `root` must be a real path itself.
fn resolve(root: &Path, relative: &str) -> Option<PathBuf> {
    if !relative.split('/').all(is_public_name) {
        return None;
    }

    // A link may lead out of the folder or to a hidden file, so the real path is checked as well.
    let real = root.join(relative).canonicalize().ok()?;
    for name in real.strip_prefix(root).ok()? {
        if !is_public_name(name.to_str()?) {
            return None;
        }
    }
    Some(real)
}

/// Refuses hidden names and `..`, and what Windows would take for a separator or a drive.
fn is_public_name(name: &str) -> bool {
    let is_hidden = name.starts_with('.') && name != ".well-known";
    !is_hidden && !name.contains(['\\', ':', '\0'])
}

/// Adds the slash that a folder's URL lacks. The target is relative, so that it holds behind a
/// proxy and can never name another host.
fn redirect_to_folder(url_path: &str) -> Response {
    let name = url_path.rsplit('/').next().unwrap_or_default();
    Redirect::permanent(&format!("./{name}/")).into_response()
}

/// Whether a validator is the file's current `ETag` or `Last-Modified`.
async fn is_unchanged(file: &Path, validator: &HeaderValue) -> Result<bool, Problem> {
    let current = send_file(file, Request::new(Body::empty())).await?;
    let validators = [header::ETAG, header::LAST_MODIFIED].map(|name| current.headers().get(name));
    Ok(validators.contains(&Some(validator)))
}

async fn send_file(file: &Path, request: Request) -> Result<Response, Problem> {
    match ServeFile::new(file).try_call(request).await {
        Ok(response) => Ok(response.map(Body::new)),
        Err(_) => Err(not_found()),
    }
}

fn not_found() -> Problem {
    Problem::new(StatusCode::NOT_FOUND, "there is nothing here")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_that_ends_in_a_slash_asks_for_the_index() {
        assert_eq!(relative_path("/"), "index.html");
        assert_eq!(relative_path("/a%20b/"), "a b/index.html");
        assert_eq!(relative_path("//a/b.json"), "a/b.json");
    }

    #[test]
    fn the_only_public_name_with_a_leading_dot_is_well_known() {
        assert!(is_public_name(".well-known"));
        for name in ["..", ".git", r"a\b", "C:"] {
            assert!(!is_public_name(name), "{name}");
        }
    }
}
