//! Guards the `/v1` routes with the bearer token, if the server has one.

use axum::extract::Request;
use axum::http::{HeaderMap, StatusCode, header};
use axum::middleware::Next;
use axum::response::Response;
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use super::problem::Problem;
use super::state::SharedState;

pub(super) async fn require_token(
    state: SharedState,
    request: Request,
    next: Next,
) -> Result<Response, Problem> {
    if let Some(token) = &state.settings.token {
        let offered = bearer_token(request.headers()).unwrap_or_default();
        if !is_same_secret(token, offered) {
            let detail = "this API needs a bearer token";
            return Err(Problem::new(StatusCode::UNAUTHORIZED, detail));
        }
    }
    Ok(next.run(request).await)
}

fn bearer_token(headers: &HeaderMap) -> Option<&str> {
    let value = headers.get(header::AUTHORIZATION)?.to_str().ok()?;
    let (scheme, token) = value.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then(|| token.trim())
}

/// Compares digests in constant time, so that not even the token's length shows in the time taken.
fn is_same_secret(expected: &str, offered: &str) -> bool {
    let expected = Sha256::digest(expected);
    let offered = Sha256::digest(offered);
    expected.as_slice().ct_eq(offered.as_slice()).into()
}
