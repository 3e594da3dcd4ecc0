//! What an HTTP response's status and headers mean to the client in `http`.

use std::time::{Duration, SystemTime};

use reqwest::StatusCode;
use reqwest::blocking::Response;
use reqwest::header::{self, HeaderName};

use super::urls::shown;
use crate::error::{Error, ErrorKind, error};
use crate::store::Validators;

/// The `Location` header, if the response is a redirect.
pub(super) fn redirect_target(response: &Response) -> Option<&str> {
    let status = response.status();
    if !status.is_redirection() || status == StatusCode::NOT_MODIFIED {
        return None;
    }
    header_text(response, header::LOCATION)
}

/// What makes the next request for the same file conditional. The caller fills in `location`.
pub(super) fn validators(response: &Response) -> Validators {
    // A file that was modified within this very second may change again under the same date, so
    // such a date is not kept (RFC 9110, 8.8.2.2).
    let sent_at = header_time(response, header::DATE)
        .unwrap_or_else(|| SystemTime::now() - Duration::from_secs(1));
    let last_modified = match header_time(response, header::LAST_MODIFIED) {
        Some(modified_at) if modified_at < sent_at => header_text(response, header::LAST_MODIFIED),
        _ => None,
    };

    Validators {
        location: String::new(),
        answered_by: Some(shown(response.url())),
        etag: header_text(response, header::ETAG).map(str::to_owned),
        last_modified: last_modified.map(str::to_owned),
    }
}

/// `Retry-After` holds a number of seconds or a date.
pub(super) fn retry_after(response: &Response) -> Option<Duration> {
    if let Ok(seconds) = header_text(response, header::RETRY_AFTER)?.trim().parse() {
        return Some(Duration::from_secs(seconds));
    }
    let time = header_time(response, header::RETRY_AFTER)?;
    Some(time.duration_since(SystemTime::now()).unwrap_or_default())
}

pub(super) fn status_error(status: StatusCode) -> Error {
    let error = match status.canonical_reason() {
        Some(_) => error!("the server answered HTTP {status}"),
        None => error!("the server answered HTTP {}", status.as_u16()),
    };
    match status.as_u16() {
        404 | 410 => error.of_kind(ErrorKind::NotFound),
        401 | 403 => error.of_kind(ErrorKind::Refused).hint(
            "if it needs credentials, add the source with --token-env, \
             or --username-env and --password-env",
        ),
        // Proxies have codes of their own for an origin that is down, such as Cloudflare's 520s.
        408 | 429 | 500..=599 => error.of_kind(ErrorKind::Transient),
        400..=499 => error.of_kind(ErrorKind::Refused),
        _ => error,
    }
}

pub(super) fn header_text(response: &Response, name: HeaderName) -> Option<&str> {
    response.headers().get(name)?.to_str().ok()
}

fn header_time(response: &Response, name: HeaderName) -> Option<SystemTime> {
    httpdate::parse_http_date(header_text(response, name)?).ok()
}
