//! The HTTP client of one source: its certificate authorities, redirects, deadlines and retries.
//! `policy` decides which URLs it may ask for.

use std::io::{self, Cursor, Read};
use std::path::Path;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use reqwest::blocking::{RequestBuilder, Response};
use reqwest::header::{self, HeaderValue};
use reqwest::{Certificate, Method, StatusCode};
use url::Url;

use super::content_coding::Coding;
use super::file::starts_as_json;
use super::policy::{Network, NetworkPolicy, TokenScheme};
use super::response;
use super::tls::install_crypto;
use super::urls::{Route, shown};
use crate::config::{Config, Source};
use crate::error::{Error, ErrorKind, Result, error, fail};
use crate::fs;
use crate::parse::{Limit, text};
use crate::source::progress::Progress;
use crate::store::Validators;

/// Enough of a body to tell JSON from a web page.
const HEAD_SIZE: u64 = 4096;
const MAX_REDIRECTS: usize = 10;
/// A server that asks for a longer wait is tried again at the next sync.
const MAX_RETRY_WAIT: Duration = Duration::from_secs(30);

pub(crate) struct Client<'a> {
    pub policy: NetworkPolicy<'a>,
    config: &'a Config,
    source: &'a Source,
    progress: &'a dyn Progress,
    /// Built at the first request, since a local source makes none.
    inner: OnceLock<Result<reqwest::blocking::Client>>,
}

pub(crate) struct Fetched<T> {
    pub body: T,
    pub route: Route,
    pub validators: Validators,
}

/// A failed attempt at a request.
pub(super) struct Failure {
    pub error: Error,
    /// How long the server asked us to wait.
    pub retry_after: Option<Duration>,
}

/// One step in a chain of redirects.
pub(super) struct Hop {
    pub url: Url,
    /// Credentials stay behind from then on, even if a later redirect leads back.
    pub has_left_origin: bool,
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self {
            error,
            retry_after: None,
        }
    }
}

impl<'a> Client<'a> {
    pub fn new(
        config: &'a Config,
        source: &'a Source,
        network: Network,
        progress: &'a dyn Progress,
    ) -> Self {
        Self {
            policy: NetworkPolicy::new(source, network),
            config,
            source,
            progress,
            inner: OnceLock::new(),
        }
    }

    /// A client for the same source that presents its token in another way.
    pub(super) fn with_token_scheme(&self, scheme: TokenScheme) -> Self {
        Self {
            policy: self.policy.with_token_scheme(scheme),
            inner: self.inner.clone(),
            ..*self
        }
    }

    /// Downloads a small file into memory.
    pub fn bytes(&self, url: &Url, limit: Limit) -> Result<Vec<u8>> {
        let fetched = self.get(url, None, |body, length| limit.read(body, length))?;
        Ok(fetched.map(|fetched| fetched.body).unwrap_or_default())
    }

    /// Downloads a small JSON object, and tells where redirects led. Anything else, such as a web
    /// page of any size, is an error of the kind `Unrecognised`.
    pub fn json_bytes(&self, url: &Url, limit: Limit) -> Result<Fetched<Vec<u8>>> {
        let fetched = self.get(url, None, |body, length| {
            let mut head = Vec::new();
            body.take(HEAD_SIZE).read_to_end(&mut head)?;
            check_starts_as_json(&head)?;
            limit.read(Cursor::new(head).chain(body), length)
        })?;
        fetched.ok_or_else(|| error!("the server sent no content").in_file(shown(url)))
    }

    /// Gets a URL, and tries again after a transient failure. Gives `None` if the server says that
    /// `validators` still hold.
    ///
    /// `read_body` is given the body and its declared length, once for each attempt.
    pub fn get<T>(
        &self,
        url: &Url,
        validators: Option<&Validators>,
        mut read_body: impl FnMut(&mut dyn Read, Option<u64>) -> Result<T>,
    ) -> Result<Option<Fetched<T>>> {
        self.with_retries(url, |deadline| {
            self.get_once(url, validators, deadline, &mut read_body)
        })
    }

    /// `attempt` is given the deadline that all attempts share.
    pub(super) fn with_retries<T>(
        &self,
        url: &Url,
        mut attempt: impl FnMut(Instant) -> Result<T, Failure>,
    ) -> Result<T> {
        self.policy.require_network()?;
        let settings = &self.config.settings.sync;
        let deadline = Instant::now() + settings.deadline.0;

        let mut retries = 0;
        loop {
            let failure = match attempt(deadline) {
                Ok(done) => return Ok(done),
                Err(failure) => failure,
            };

            let wait = failure.retry_after.unwrap_or(backoff(retries));
            let may_retry = failure.error.is(ErrorKind::Transient)
                && retries < settings.retries
                && wait <= MAX_RETRY_WAIT
                && Instant::now() + wait < deadline;
            if !may_retry {
                return Err(failure.error.in_file(shown(url)));
            }

            std::thread::sleep(wait);
            retries += 1;
        }
    }

    fn get_once<T>(
        &self,
        url: &Url,
        validators: Option<&Validators>,
        deadline: Instant,
        read_body: impl FnOnce(&mut dyn Read, Option<u64>) -> Result<T>,
    ) -> Result<Option<Fetched<T>>, Failure> {
        let response = self.follow_redirects(url, |hop| self.build_get(hop, validators))?;
        let status = response.status();
        if status == StatusCode::NOT_MODIFIED && validators.is_some() {
            return Ok(None);
        }
        if status != StatusCode::OK {
            return Err(Failure {
                error: response::status_error(status),
                retry_after: response::retry_after(&response),
            });
        }

        let validators = response::validators(&response);
        let route = Route {
            asked: url.clone(),
            answered: response.url().clone(),
        };
        Ok(Some(Fetched {
            body: self.read_response(response, deadline, read_body)?,
            route,
            validators,
        }))
    }

    pub(super) fn read_response<T>(
        &self,
        response: Response,
        deadline: Instant,
        read_body: impl FnOnce(&mut dyn Read, Option<u64>) -> Result<T>,
    ) -> Result<T> {
        let coding = Coding::of(&response)?;
        let length = response.content_length();
        let mut reader = BodyReader {
            client: self,
            response,
            deadline,
            received: 0,
            length,
        };

        match coding {
            Some(coding) => read_body(&mut coding.decode(reader)?, None),
            None => read_body(&mut reader, length),
        }
    }

    /// Redirects are followed here and not by reqwest, so that the policy sees each one.
    pub(super) fn follow_redirects(
        &self,
        first: &Url,
        build_request: impl Fn(&Hop) -> Result<RequestBuilder>,
    ) -> Result<Response> {
        let mut hop = Hop {
            url: first.clone(),
            has_left_origin: false,
        };

        for _ in 0..=MAX_REDIRECTS {
            let request = build_request(&hop)?;
            let response = request.send().map_err(|fault| self.explain(fault))?;
            let Some(target) = response::redirect_target(&response) else {
                return Ok(response);
            };
            let Ok(next) = hop.url.join(target) else {
                fail!("it redirects to something that is not a URL");
            };

            self.policy.check_redirect(&hop.url, &next)?;
            hop.has_left_origin |= next.origin() != hop.url.origin();
            hop.url = next;
        }
        fail!("a redirect loop: still redirecting after {MAX_REDIRECTS} hops")
    }

    fn build_get(&self, hop: &Hop, validators: Option<&Validators>) -> Result<RequestBuilder> {
        let mut request = self.request(Method::GET, &hop.url)?;
        if let Some(authorization) = self.policy.authorization(&hop.url)?
            && !hop.has_left_origin
        {
            request = with_authorization(request, authorization)?;
        }
        if let Some(validators) = validators {
            request = with_validators(request, &hop.url, validators);
        }
        Ok(request)
    }

    pub(super) fn request(&self, method: Method, url: &Url) -> Result<RequestBuilder> {
        self.policy.check_scheme(url)?;

        let inner = self.inner.get_or_init(|| self.build_inner());
        let request = inner
            .as_ref()
            .map_err(Error::clone)?
            .request(method, url.clone());
        Ok(request.header(header::ACCEPT_ENCODING, "identity"))
    }

    fn build_inner(&self) -> Result<reqwest::blocking::Client> {
        install_crypto();

        // The blocking client's timeout restarts at each read, so it catches a stall. It takes the
        // deadline in `BodyReader` to catch a trickle.
        let timeout = self.config.settings.sync.timeout.0;
        let mut builder = reqwest::blocking::Client::builder()
            .user_agent(concat!("vexary/", env!("CARGO_PKG_VERSION")))
            .redirect(reqwest::redirect::Policy::none())
            .timeout(timeout)
            .connect_timeout(timeout);

        if let Some(file) = &self.source.ca_file {
            let certificates = read_certificates(file, self.config.limits().yaml())?;
            builder = builder.tls_certs_merge(certificates);
        }
        builder.build().map_err(|fault| Error::from_chain(&fault))
    }

    /// Turns reqwest's error into ours, whose kind decides whether the request is tried again.
    fn explain(&self, fault: reqwest::Error) -> Error {
        if fault.is_timeout() {
            let timeout = self.config.settings.sync.timeout.roughly();
            return error!("timed out: the server stalled for {timeout}")
                .of_kind(ErrorKind::Stalled);
        }

        let error = Error::from_chain(&fault.without_url());
        if error.cause_text().contains("certificate") {
            error
                .of_kind(ErrorKind::Stalled)
                .hint("if the server has a private authority, add the source with --ca-file")
        } else {
            error.of_kind(ErrorKind::Transient)
        }
    }
}

fn check_starts_as_json(head: &[u8]) -> Result<()> {
    if starts_as_json(Cursor::new(head.trim_ascii_start()))? {
        return Ok(());
    }
    let error = text::detect_placeholder(head).unwrap_or_else(|| error!("it is not a JSON object"));
    Err(error.of_kind(ErrorKind::Unrecognised))
}

/// The wait starts at 200 ms, and doubles with each of the first six retries.
fn backoff(retries: u32) -> Duration {
    Duration::from_millis(200 << retries.min(6))
}

fn read_certificates(file: &Path, limit: Limit) -> Result<Vec<Certificate>> {
    match Certificate::from_pem_bundle(&fs::read(file, limit)?) {
        Ok(certificates) if !certificates.is_empty() => Ok(certificates),
        _ => Err(error!("it holds no PEM certificate").in_file(file.display())),
    }
}

pub(super) fn with_authorization(
    request: RequestBuilder,
    authorization: String,
) -> Result<RequestBuilder> {
    let Ok(mut value) = HeaderValue::try_from(authorization) else {
        fail!("the credentials hold a character that HTTP does not allow");
    };
    value.set_sensitive(true);
    Ok(request.header(header::AUTHORIZATION, value))
}

fn with_validators(mut request: RequestBuilder, url: &Url, known: &Validators) -> RequestBuilder {
    // Validators belong to one resource, and a redirect may lead to another by now.
    if let Some(answered_by) = &known.answered_by
        && *answered_by != shown(url)
    {
        return request;
    }

    if let Some(etag) = &known.etag {
        request = request.header(header::IF_NONE_MATCH, etag);
    }
    if let Some(last_modified) = &known.last_modified {
        request = request.header(header::IF_MODIFIED_SINCE, last_modified);
    }
    request
}

/// A response's body, which reports its progress and fails once the deadline has passed.
struct BodyReader<'a> {
    client: &'a Client<'a>,
    response: Response,
    deadline: Instant,
    received: u64,
    length: Option<u64>,
}

impl BodyReader<'_> {
    fn explain(&self, fault: io::Error) -> Error {
        match fault.downcast::<reqwest::Error>() {
            Ok(fault) if fault.is_timeout() => self.client.explain(fault),
            _ => error!("the download was cut off after {} bytes", self.received)
                .of_kind(ErrorKind::Transient),
        }
    }
}

impl Read for BodyReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let client = self.client;
        if Instant::now() > self.deadline {
            let deadline = client.config.settings.sync.deadline.roughly();
            let error = error!("timed out: the download passed its deadline of {deadline}");
            return Err(io::Error::other(error.of_kind(ErrorKind::Stalled)));
        }

        let read = self.response.read(buffer);
        let count = read.map_err(|fault| io::Error::other(self.explain(fault)))?;

        self.received += count as u64;
        let name = &client.source.name;
        client.progress.downloaded(name, self.received, self.length);
        Ok(count)
    }
}
