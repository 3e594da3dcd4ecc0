//! Requests whose caller needs more than a file: any method, and the status and headers of the
//! answer. A registry's API is such a caller. Redirects, retries and deadlines are those of `http`.

use std::io::Read;

use reqwest::blocking::RequestBuilder;
use reqwest::header::{self, HeaderMap, HeaderName};
use reqwest::{Method, StatusCode};
use url::Url;

use super::http::{Client, Failure, Hop, with_authorization};
use super::response;
use crate::error::{ErrorKind, Result, fail};
use crate::parse::Limit;

/// Enough of a refusal's body to read its reason from.
const MAX_REFUSAL_SIZE: u64 = 64 * 1024;

pub(super) struct Request<'a> {
    method: Method,
    pub url: Url,
    /// The limit on the answer's body.
    limit: Limit,
    accept: Option<&'a str>,
    body: Option<Body<'a>>,
}

struct Body<'a> {
    media_type: &'a str,
    bytes: &'a [u8],
}

pub(super) struct Answer {
    pub status: StatusCode,
    /// Where redirects led.
    pub url: Url,
    headers: HeaderMap,
    pub body: Vec<u8>,
}

impl<'a> Request<'a> {
    pub fn new(method: Method, url: Url, limit: Limit) -> Self {
        Self {
            method,
            url,
            limit,
            accept: None,
            body: None,
        }
    }

    pub fn accepting(mut self, media_types: &'a str) -> Self {
        self.accept = Some(media_types);
        self
    }

    pub fn with_body(mut self, media_type: &'a str, bytes: &'a [u8]) -> Self {
        self.body = Some(Body { media_type, bytes });
        self
    }
}

impl Answer {
    /// All values of a header, joined by commas. It is empty if there are none.
    pub fn header_list(&self, name: HeaderName) -> String {
        let values = self.headers.get_all(name).iter();
        let values: Vec<&str> = values.filter_map(|value| value.to_str().ok()).collect();
        values.join(", ")
    }
}

impl Client<'_> {
    /// Sends a request, and again after a transient failure such as a 429. Every other status is
    /// for the caller to judge. `authorization` never follows a redirect to another origin.
    pub(super) fn exchange(
        &self,
        request: &Request,
        authorization: Option<&str>,
    ) -> Result<Answer> {
        self.with_retries(&request.url, |deadline| {
            let response =
                self.follow_redirects(&request.url, |hop| self.build(request, authorization, hop))?;

            let status = response.status();
            let error = response::status_error(status);
            if error.is(ErrorKind::Transient) {
                let retry_after = response::retry_after(&response);
                return Err(Failure { error, retry_after });
            }

            let url = response.url().clone();
            let headers = response.headers().clone();
            let body = self.read_response(response, deadline, |body, length| {
                if status.is_success() {
                    request.limit.read(body, length)
                } else {
                    request.limit.read(body.take(MAX_REFUSAL_SIZE), None)
                }
            })?;
            Ok(Answer {
                status,
                url,
                headers,
                body,
            })
        })
    }

    /// The status of one anonymous GET, if the server answers at all.
    pub(super) fn probe(&self, url: &Url) -> Option<StatusCode> {
        self.policy.require_network().ok()?;
        let response = self.request(Method::GET, url).ok()?.send().ok()?;
        Some(response.status())
    }

    fn build(
        &self,
        request: &Request,
        authorization: Option<&str>,
        hop: &Hop,
    ) -> Result<RequestBuilder> {
        let mut builder = self.request(request.method.clone(), &hop.url)?;

        if let Some(authorization) = authorization
            && !hop.has_left_origin
        {
            builder = with_authorization(builder, authorization.to_owned())?;
        }
        if let Some(media_types) = request.accept {
            builder = builder.header(header::ACCEPT, media_types);
        }

        if let Some(body) = &request.body {
            // A body may hold credentials too.
            if hop.has_left_origin {
                fail!("it redirects an upload to another server, which is refused");
            }
            builder = builder
                .header(header::CONTENT_TYPE, body.media_type)
                .header(header::CONTENT_LENGTH, body.bytes.len())
                .body(body.bytes.to_vec());
        }
        Ok(builder)
    }
}
