//! Requests to one repository of a registry, with the credentials that it asks for.
//!
//! The first request is anonymous. A 401 names a scheme, and for a bearer token a service that
//! gives one. Credentials go to that service and to the registry's own origin, and nowhere else.

use std::cell::{OnceCell, RefCell};

use reqwest::{Method, StatusCode, header};
use serde::Deserialize;
use url::{Url, form_urlencoded};

use super::cache::Cache;
use super::challenge::{Challenge, TokenService};
use super::credentials::Credentials;
use super::reference::RepositoryName;
use crate::config::Config;
use crate::error::{Context, Error, ErrorKind, Result, error, fail};
use crate::parse::json;
use crate::source::transport::exchange::{Answer, Request};
use crate::source::transport::http::Client;
use crate::source::transport::program::Runner;
use crate::source::transport::urls::{is_loopback, shown};

pub(super) struct Session<'a> {
    config: &'a Config,
    client: Client<'a>,
    name: &'a RepositoryName,
    cache: &'a Cache<'a>,
    /// `…/v2/NAME/`, once the scheme is known.
    base: OnceCell<Url>,
    authorization: RefCell<Option<String>>,
}

#[derive(Deserialize)]
struct TokenAnswer {
    token: Option<String>,
    access_token: Option<String>,
}

/// The body of a registry's refusal.
#[derive(Deserialize)]
struct Refusal {
    errors: Vec<Reason>,
}

#[derive(Deserialize)]
struct Reason {
    message: String,
}

impl<'a> Session<'a> {
    pub fn new(
        config: &'a Config,
        client: Client<'a>,
        name: &'a RepositoryName,
        cache: &'a Cache<'a>,
    ) -> Self {
        Self {
            config,
            client,
            name,
            cache,
            base: OnceCell::new(),
            authorization: RefCell::default(),
        }
    }

    /// The URL of a path below the repository, such as `manifests/latest`.
    pub fn url(&self, path: &str) -> Result<Url> {
        let base = match self.base.get() {
            Some(base) => base,
            None => {
                let base = self.find_base()?;
                self.base.get_or_init(|| base)
            }
        };
        base.join(path).map_err(Error::new)
    }

    /// As for Docker, a registry on this machine may speak plain HTTP.
    fn find_base(&self) -> Result<Url> {
        let host = self.name.api_host();
        let with_scheme = |scheme: &str| {
            Url::parse(&format!("{scheme}://{host}/v2/{}/", self.name.path)).map_err(Error::new)
        };

        let plain = with_scheme("http")?;
        let is_plain = self.client.policy.source.allow_http
            || (is_loopback(&plain) && self.answers_in_plain_http(&plain));
        if is_plain {
            Ok(plain)
        } else {
            with_scheme("https")
        }
    }

    /// A server that expects TLS hangs up, or answers 400.
    fn answers_in_plain_http(&self, base: &Url) -> bool {
        let mut url = base.clone();
        url.set_path("/v2/");

        let status = self.client.probe(&url);
        status.is_some_and(|status| status != StatusCode::BAD_REQUEST)
    }

    /// Sends a request, and once more with credentials if the registry asks for them. A token may
    /// have expired or have too narrow a scope, so each request may get a new one.
    pub fn send(&self, request: &Request) -> Result<Answer> {
        let answer = self.send_as_authorized(request)?;
        if answer.status != StatusCode::UNAUTHORIZED || !self.is_own(&answer.url) {
            return Ok(answer);
        }

        let headers = answer.header_list(header::WWW_AUTHENTICATE);
        let Some(challenge) = Challenge::parse(&headers) else {
            return Ok(answer);
        };
        let Some(authorization) = self.authorize(&challenge)? else {
            return Ok(answer);
        };

        self.authorization.replace(Some(authorization));
        self.send_as_authorized(request)
    }

    /// Like [`Self::send`], but any answer other than success is an error.
    pub fn require(&self, request: &Request) -> Result<Answer> {
        self.accept(self.send(request)?)
    }

    pub fn accept(&self, answer: Answer) -> Result<Answer> {
        if answer.status.is_success() {
            Ok(answer)
        } else {
            Err(self.refusal(&answer))
        }
    }

    fn send_as_authorized(&self, request: &Request) -> Result<Answer> {
        let authorization = self.authorization.borrow();
        let authorization = authorization.as_deref();
        self.exchange(request, authorization.filter(|_| self.is_own(&request.url)))
    }

    fn exchange(&self, request: &Request, authorization: Option<&str>) -> Result<Answer> {
        let answer = self.client.exchange(request, authorization);
        answer.map_err(with_registry_hint)
    }

    fn is_own(&self, url: &Url) -> bool {
        self.base.get().map(Url::origin) == Some(url.origin())
    }

    /// The value of the `Authorization` header that meets a challenge.
    fn authorize(&self, challenge: &Challenge) -> Result<Option<String>> {
        self.cache.prepare();
        let runner = Runner::new(&self.cache.slot, self.config.settings.sync.deadline);
        let credentials = Credentials::find(&self.name.host, &runner)?;

        Ok(match (challenge, credentials) {
            (_, Some(Credentials::RegistryToken(token))) => Some(format!("Bearer {token}")),
            (Challenge::Basic, Some(Credentials::Basic(login))) => Some(format!("Basic {login}")),
            (Challenge::Basic, _) => None,
            (Challenge::Bearer(service), credentials) => {
                let token = self.fetch_token(service, credentials);
                Some(format!("Bearer {}", token.during("cannot get a token")?))
            }
        })
    }

    fn fetch_token(
        &self,
        service: &TokenService,
        credentials: Option<Credentials>,
    ) -> Result<String> {
        let Ok(mut url) = Url::parse(&service.realm) else {
            fail!("the registry's token service has no URL");
        };
        let limit = self.config.limits().manifest();

        let pull = format!("repository:{}:pull", self.name.path);
        let scopes = service.scope.as_deref().unwrap_or(&pull).split(' ');
        let mut fields: Vec<(&str, &str)> = scopes.map(|scope| ("scope", scope)).collect();
        fields.extend(service.service.as_deref().map(|name| ("service", name)));

        let answer = if let Some(Credentials::IdentityToken(token)) = &credentials {
            let form = refresh_form(&fields, token);
            let request = Request::new(Method::POST, url, limit)
                .with_body("application/x-www-form-urlencoded", form.as_bytes());
            self.exchange(&request, None)?
        } else {
            url.query_pairs_mut().extend_pairs(fields);
            let authorization = match &credentials {
                Some(Credentials::Basic(login)) => Some(format!("Basic {login}")),
                _ => None,
            };
            let request = Request::new(Method::GET, url, limit);
            self.exchange(&request, authorization.as_deref())?
        };

        // A token service's 404 must not pass for a tag that does not exist.
        let answer = self.accept(answer);
        read_token(&answer.map_err(|error| error.of_kind(ErrorKind::Other))?)
    }

    fn refusal(&self, answer: &Answer) -> Error {
        let mut cause = format!("the registry answered HTTP {}", answer.status);
        if let Ok(refusal) = json::read_exact::<Refusal>(&answer.body)
            && let Some(reason) = refusal.errors.first()
        {
            cause = format!("{cause}: {}", reason.message);
        }

        let error = Error::new(cause).in_file(shown(&answer.url));
        match answer.status {
            StatusCode::NOT_FOUND => error.of_kind(ErrorKind::NotFound),
            StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN => error.hint(format!(
                "check the image's name, or log in with `docker login {}`",
                self.name.host
            )),
            _ => error,
        }
    }
}

/// The HTTP client's hints name the flags of a source, and a registry has others.
fn with_registry_hint(error: Error) -> Error {
    match error.hint_text() {
        Some(hint) if hint.contains("--ca-file") => {
            error.hint("if the registry has a private authority, give --registry-ca-file")
        }
        Some(hint) if hint.contains("--allow-http") => error.hint("--plain-http allows it"),
        None if error.is(ErrorKind::Transient) => {
            error.hint("--offline uses what has been fetched before")
        }
        _ => error,
    }
}

fn refresh_form(fields: &[(&str, &str)], refresh_token: &str) -> String {
    form_urlencoded::Serializer::new(String::new())
        .extend_pairs(fields)
        .append_pair("grant_type", "refresh_token")
        .append_pair("client_id", "vexary")
        .append_pair("refresh_token", refresh_token)
        .finish()
}

fn read_token(answer: &Answer) -> Result<String> {
    if let Ok(tokens) = json::read_exact::<TokenAnswer>(&answer.body)
        && let Some(token) = [tokens.token, tokens.access_token]
            .into_iter()
            .flatten()
            .find(|token| !token.is_empty())
    {
        return Ok(token);
    }
    Err(error!("the answer holds no token").in_file(shown(&answer.url)))
}
