//! HTTP for one source: its credentials, its certificate authorities, deadlines and retries.

use std::io::{self, Read};
use std::sync::OnceLock;
use std::time::{Duration, Instant, SystemTime};

use base64::Engine;
use reqwest::StatusCode;
use reqwest::blocking::Response;
use reqwest::header::{self, HeaderValue};
use url::{Host, Url};

use super::Progress;
use crate::config::{Config, Source};
use crate::error::{Context, Error, ErrorKind, Result, error, fail};
use crate::fs;
use crate::parse::Limit;
use crate::store::Validators;

const MOST_REDIRECTS: usize = 10;
/// A server that asks for a longer wait is tried again at the next sync.
const LONGEST_WAIT: Duration = Duration::from_secs(30);

#[allow(
    deprecated,
    reason = "ring lacks post-quantum key exchange, but builds with nothing more than a C compiler"
)]
pub(crate) fn crypto() -> rustls::crypto::CryptoProvider {
    rustls::crypto::ring::default_provider()
}

/// rustls needs to be told once which cryptography to use.
pub(crate) fn install_crypto() {
    // An error only means that it has been told already.
    let _ = crypto().install_default();
}

pub(crate) fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => {
            name == "localhost"
                || name
                    .parse::<std::net::IpAddr>()
                    .is_ok_and(|address| address.is_loopback())
        }
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    }
}

/// A URL fit for a message: a query or user name may be a secret.
pub(super) fn shown(url: &Url) -> String {
    format!(
        "{}://{}",
        url.scheme(),
        &url[url::Position::BeforeHost..url::Position::AfterPath]
    )
}

pub(crate) struct Client<'a> {
    config: &'a Config,
    source: &'a Source,
    progress: &'a dyn Progress,
    is_offline: bool,
    /// The source's own URL, if it has one.
    home: Option<Url>,
    http: OnceLock<Result<reqwest::blocking::Client>>,
}

pub(super) struct Fetched<T> {
    pub body: T,
    pub validators: Validators,
}

impl<'a> Client<'a> {
    pub fn new(
        config: &'a Config,
        source: &'a Source,
        is_offline: bool,
        progress: &'a dyn Progress,
    ) -> Self {
        let home = Url::parse(source.location.trim_start_matches("git+"))
            .ok()
            .filter(|url| source.is_url() && url.scheme() != "file");
        Self {
            config,
            source,
            progress,
            is_offline,
            home,
            http: OnceLock::new(),
        }
    }

    pub(super) fn require_network(&self) -> Result<()> {
        match self.is_offline {
            true => Err(
                error!("it has never been synced, and --offline forbids fetching it")
                    .hint(format!("run `vexary sync {}` first", self.source.name)),
            ),
            false => Ok(()),
        }
    }

    /// Plain text is for loopback, and a source out on the network cannot send us there.
    pub(super) fn allows_plain(&self, url: &Url) -> bool {
        self.source.allow_http || (is_loopback(url) && self.home.as_ref().is_none_or(is_loopback))
    }

    pub(super) fn check_scheme(&self, url: &Url) -> Result<()> {
        match url.scheme() {
            "https" => Ok(()),
            "http" if self.allows_plain(url) => Ok(()),
            "http" => Err(error!("plain http is refused beyond loopback")
                .hint("use https, or add the source with --allow-http")),
            "file" => fail!("a remote document can never name a local file"),
            other => fail!("the scheme `{other}` is not supported"),
        }
    }

    /// The `Authorization` header's value for a URL. Only the source's own origin gets one.
    pub(super) fn credentials(&self, url: &Url) -> Result<Option<String>> {
        // GitHub serves a repository's files from a host of their own.
        let is_own = |home: &Url| {
            home.origin() == url.origin()
                || (home.host_str() == Some("github.com")
                    && url
                        .as_str()
                        .starts_with("https://raw.githubusercontent.com/"))
        };
        let read = |name: &String| {
            std::env::var(name).map_err(|_| {
                error!("the environment variable {name} is not set")
                    .hint("it should hold this source's credentials")
            })
        };
        Ok(
            match (
                &self.source.token_env,
                self.source
                    .username_env
                    .as_ref()
                    .zip(self.source.password_env.as_ref()),
            ) {
                _ if !self.home.as_ref().is_some_and(is_own) => None,
                (Some(token), _) => Some(format!("Bearer {}", read(token)?.trim())),
                (None, Some((user, password))) => Some(format!(
                    "Basic {}",
                    base64::engine::general_purpose::STANDARD.encode(format!(
                        "{}:{}",
                        read(user)?,
                        read(password)?
                    ))
                )),
                (None, None) => None,
            },
        )
    }

    fn http(&self) -> Result<&reqwest::blocking::Client> {
        let build = || {
            install_crypto();
            let timeout = self.config.settings.sync.timeout.0;
            // The blocking client's timeout restarts at each read, so it catches a stall but not a trickle.
            let mut builder = reqwest::blocking::Client::builder()
                .user_agent(concat!("vexary/", env!("CARGO_PKG_VERSION")))
                .redirect(reqwest::redirect::Policy::none())
                .timeout(timeout)
                .connect_timeout(timeout);
            if let Some(file) = &self.source.ca_file {
                let certificates = reqwest::Certificate::from_pem_bundle(&fs::read(
                    file,
                    self.config.limits().yaml(),
                )?)
                .ok()
                .filter(|all| !all.is_empty());
                builder = builder.tls_certs_merge(certificates.ok_or_else(|| {
                    error!("it holds no PEM certificate").in_file(file.display())
                })?);
            }
            builder.build().map_err(|fault| Error::from_chain(&fault))
        };
        self.http.get_or_init(build).as_ref().map_err(Error::clone)
    }

    fn describe(&self, fault: reqwest::Error) -> Error {
        if fault.is_timeout() {
            return error!(
                "timed out: the server stalled for {}",
                self.config.settings.sync.timeout.roughly()
            )
            .of_kind(ErrorKind::Stalled);
        }
        let error = Error::from_chain(&fault.without_url());
        match error.cause_text().contains("certificate") {
            true => {
                error.hint("if the server has a private authority, add the source with --ca-file")
            }
            false => error.of_kind(ErrorKind::Transient),
        }
    }

    /// Follows redirects by hand, so that each hop's scheme and origin are checked.
    fn send(&self, first: &Url, validators: Option<&Validators>) -> Result<Response> {
        let (mut url, mut has_left) = (first.clone(), false);
        for _ in 0..=MOST_REDIRECTS {
            self.check_scheme(&url)?;
            let mut request = self
                .http()?
                .get(url.clone())
                .header(header::ACCEPT_ENCODING, "identity");
            if let Some(credentials) = self.credentials(&url)?.filter(|_| !has_left) {
                let mut value = HeaderValue::try_from(credentials).map_err(|_| {
                    error!("the credentials hold a character that HTTP does not allow")
                })?;
                value.set_sensitive(true);
                request = request.header(header::AUTHORIZATION, value);
            }
            // Validators belong to one resource, and a redirect may lead to another by now.
            let is_theirs = |known: &&Validators| {
                known
                    .answered_by
                    .as_ref()
                    .is_none_or(|own| *own == shown(&url))
            };
            for (name, value) in validators.into_iter().filter(is_theirs).flat_map(|known| {
                [
                    (header::IF_NONE_MATCH, &known.etag),
                    (header::IF_MODIFIED_SINCE, &known.last_modified),
                ]
            }) {
                request = value
                    .iter()
                    .fold(request, |request, value| request.header(&name, value));
            }
            let response = request.send().map_err(|fault| self.describe(fault))?;
            let Some(target) = text_of(&response, header::LOCATION).filter(|_| {
                response.status().is_redirection() && response.status() != StatusCode::NOT_MODIFIED
            }) else {
                return Ok(response);
            };
            let next = url
                .join(target)
                .map_err(|_| error!("it redirects to something that is not a URL"))?;
            if url.scheme() == "https" && next.scheme() == "http" && !self.source.allow_http {
                fail!("it redirects from https to plain http, which is refused");
            }
            has_left |= next.origin() != url.origin();
            url = next;
        }
        fail!("a redirect loop: still redirecting after {MOST_REDIRECTS} hops")
    }

    /// Gets a URL, trying again after a passing fault. `None` if `validators` still hold.
    pub(super) fn get<T>(
        &self,
        url: &Url,
        validators: Option<&Validators>,
        mut consume: impl FnMut(&mut dyn Read, Option<u64>) -> Result<T>,
    ) -> Result<Option<Fetched<T>>> {
        self.require_network()?;
        let settings = &self.config.settings.sync;
        let deadline = Instant::now() + settings.deadline.0;
        let mut attempt = 0;
        loop {
            let mut wait = Duration::from_millis(200 << attempt.min(6));
            let result = self
                .send(url, validators)
                .and_then(|response| match response.status() {
                    StatusCode::NOT_MODIFIED if validators.is_some() => Ok(None),
                    StatusCode::OK => {
                        let (validators, length) =
                            (validators_of(&response), response.content_length());
                        let body = consume(
                            &mut Body {
                                client: self,
                                response,
                                deadline,
                                received: 0,
                                length,
                            },
                            length,
                        )?;
                        Ok(Some(Fetched { body, validators }))
                    }
                    status => {
                        wait = retry_after(&response).unwrap_or(wait);
                        Err(status_error(status))
                    }
                });
            match result {
                Err(error)
                    if error.is(ErrorKind::Transient)
                        && attempt < settings.retries
                        && wait <= LONGEST_WAIT
                        && Instant::now() + wait < deadline =>
                {
                    std::thread::sleep(wait)
                }
                result => return result.in_file(shown(url)),
            }
            attempt += 1;
        }
    }

    pub fn bytes(&self, url: &Url, limit: Limit) -> Result<Vec<u8>> {
        Ok(self
            .get(url, None, |body, length| limit.read(body, length))?
            .map(|fetched| fetched.body)
            .unwrap_or_default())
    }
}

fn text_of(response: &Response, name: header::HeaderName) -> Option<&str> {
    response.headers().get(name)?.to_str().ok()
}

fn time_of(response: &Response, name: header::HeaderName) -> Option<SystemTime> {
    httpdate::parse_http_date(text_of(response, name)?).ok()
}

fn validators_of(response: &Response) -> Validators {
    // A file that was modified within this very second may change again under the same date (RFC 9110, 8.8.2.2).
    let sent = time_of(response, header::DATE)
        .unwrap_or_else(|| SystemTime::now() - Duration::from_secs(1));
    let is_settled =
        time_of(response, header::LAST_MODIFIED).is_some_and(|modified| modified < sent);
    Validators {
        location: String::new(),
        answered_by: Some(shown(response.url())),
        etag: text_of(response, header::ETAG).map(str::to_owned),
        last_modified: text_of(response, header::LAST_MODIFIED)
            .filter(|_| is_settled)
            .map(str::to_owned),
    }
}

fn retry_after(response: &Response) -> Option<Duration> {
    let seconds = text_of(response, header::RETRY_AFTER)?
        .trim()
        .parse()
        .ok()
        .map(Duration::from_secs);
    seconds.or_else(|| {
        Some(
            time_of(response, header::RETRY_AFTER)?
                .duration_since(SystemTime::now())
                .unwrap_or_default(),
        )
    })
}

fn status_error(status: StatusCode) -> Error {
    let error = error!("the server answered HTTP {status}");
    match status.as_u16() {
        404 | 410 => error.of_kind(ErrorKind::NotFound),
        401 | 403 => {
            error.hint("if it needs credentials, add the source with --token-env, or --username-env and --password-env")
        }
        408 | 429 | 500 | 502..=504 => error.of_kind(ErrorKind::Transient),
        _ => error,
    }
}

struct Body<'a> {
    client: &'a Client<'a>,
    response: Response,
    deadline: Instant,
    received: u64,
    length: Option<u64>,
}

impl Read for Body<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if Instant::now() > self.deadline {
            return Err(io::Error::other(error!(
                "timed out: the download passed its deadline of {}",
                self.client.config.settings.sync.deadline.roughly()
            )));
        }
        let count = self.response.read(buffer).map_err(|fault| {
            io::Error::other(match fault.downcast::<reqwest::Error>() {
                Ok(fault) if fault.is_timeout() => self.client.describe(fault),
                _ => error!("the download was cut off after {} bytes", self.received)
                    .of_kind(ErrorKind::Transient),
            })
        })?;
        self.received += count as u64;
        self.client
            .progress
            .downloaded(&self.client.source.name, self.received, self.length);
        Ok(count)
    }
}
