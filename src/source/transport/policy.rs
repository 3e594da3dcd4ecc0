//! Which URLs a source may reach, and which of them get its credentials. HTTP and git both ask
//! here first. The rules are under "Networks" in `docs/sources.md`.

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use url::Url;

use super::urls::{GITHUB_RAW_HOST, is_loopback};
use crate::config::Source;
use crate::error::{Result, error, fail};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Network {
    Online,
    Offline,
}

/// How the token of `--token-env` is presented.
#[derive(Clone, Copy)]
pub(super) enum TokenScheme {
    Bearer,
    /// As the password of basic authentication.
    Basic,
}

#[derive(Clone)]
pub(crate) struct NetworkPolicy<'a> {
    pub source: &'a Source,
    network: Network,
    /// The source's own URL, unless the source is local.
    own_url: Option<Url>,
    token_scheme: TokenScheme,
}

impl<'a> NetworkPolicy<'a> {
    pub fn new(source: &'a Source, network: Network) -> Self {
        let own_url = Url::parse(source.location.trim_start_matches("git+"))
            .ok()
            .filter(|url| source.is_url() && url.scheme() != "file");
        Self {
            source,
            network,
            own_url,
            token_scheme: TokenScheme::Bearer,
        }
    }

    pub(super) fn with_token_scheme(&self, token_scheme: TokenScheme) -> Self {
        Self {
            token_scheme,
            ..self.clone()
        }
    }

    /// The schemes to try on a git host, in order. GitHub and GitLab take a token only as a
    /// password, and some others, such as Bitbucket Data Center, take theirs as a bearer token.
    pub(super) fn git_token_schemes(&self) -> &'static [TokenScheme] {
        match self.source.token_env {
            Some(_) => &[TokenScheme::Basic, TokenScheme::Bearer],
            None => &[TokenScheme::Basic],
        }
    }

    pub fn require_network(&self) -> Result<()> {
        if self.network == Network::Offline {
            return Err(
                error!("it has never been synced, and --offline forbids fetching it")
                    .hint(format!("run `vexary sync {}` first", self.source.name)),
            );
        }
        Ok(())
    }

    /// Unencrypted traffic is for loopback, and a source out on the network cannot lead there.
    pub fn allows_unencrypted(&self, url: &Url) -> bool {
        let is_own_machine = self.own_url.as_ref().is_none_or(is_loopback);
        self.source.allow_http || (is_loopback(url) && is_own_machine)
    }

    pub fn check_scheme(&self, url: &Url) -> Result<()> {
        match url.scheme() {
            "https" => Ok(()),
            "http" if self.allows_unencrypted(url) => Ok(()),
            "http" => Err(error!("plain http is refused beyond loopback")
                .hint("use https, or add the source with --allow-http")),
            "file" => fail!("a remote document can never name a local file"),
            other => fail!("the scheme `{other}` is not supported"),
        }
    }

    pub fn check_redirect(&self, from: &Url, to: &Url) -> Result<()> {
        if from.scheme() == "https" && to.scheme() == "http" && !self.source.allow_http {
            fail!("it redirects from https to plain http, which is refused");
        }
        Ok(())
    }

    /// The value of the `Authorization` header for a URL. Only the source's own origin gets one.
    pub fn authorization(&self, url: &Url) -> Result<Option<String>> {
        if !self.is_own_origin(url) {
            return Ok(None);
        }

        let source = self.source;
        if let Some(token) = &source.token_env {
            let token = read_secret(token)?;
            return Ok(Some(match self.token_scheme {
                TokenScheme::Bearer => format!("Bearer {}", token.trim()),
                TokenScheme::Basic => basic(token_user_name(url), token.trim()),
            }));
        }
        if let (Some(username), Some(password)) = (&source.username_env, &source.password_env) {
            return Ok(Some(basic(
                &read_secret(username)?,
                &read_secret(password)?,
            )));
        }
        Ok(None)
    }

    fn is_own_origin(&self, url: &Url) -> bool {
        let Some(own_url) = &self.own_url else {
            return false;
        };

        // GitHub serves a repository's files from a host of their own.
        let is_github_file = own_url.host_str() == Some("github.com")
            && url
                .as_str()
                .starts_with(&format!("https://{GITHUB_RAW_HOST}/"));
        own_url.origin() == url.origin() || is_github_file
    }
}

fn basic(user_name: &str, password: &str) -> String {
    format!("Basic {}", BASE64.encode(format!("{user_name}:{password}")))
}

/// Bitbucket Cloud and GitHub each have a user name for tokens. Most other hosts take any.
fn token_user_name(url: &Url) -> &'static str {
    match url.host_str() {
        Some("bitbucket.org") => "x-token-auth",
        _ => "x-access-token",
    }
}

fn read_secret(variable: &str) -> Result<String> {
    std::env::var(variable).map_err(|_| {
        error!("the environment variable {variable} is not set")
            .hint("it should hold this source's credentials")
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::Origin;

    fn source(location: &str) -> Source {
        Source::new("test", location, Origin::Configured)
    }

    fn allows_unencrypted(location: &str, url: &str) -> bool {
        NetworkPolicy::new(&source(location), Network::Offline)
            .allows_unencrypted(&url.parse().unwrap())
    }

    fn is_own_origin(location: &str, url: &str) -> bool {
        NetworkPolicy::new(&source(location), Network::Offline).is_own_origin(&url.parse().unwrap())
    }

    #[test]
    fn only_a_source_on_this_machine_may_use_plain_http_on_loopback() {
        assert!(allows_unencrypted("./hub", "http://localhost"));
        assert!(allows_unencrypted("https://localhost", "http://localhost"));
        assert!(!allows_unencrypted(
            "https://example.com",
            "http://localhost"
        ));
        assert!(!allows_unencrypted("./hub", "http://example.com"));
    }

    #[test]
    fn githubs_file_host_is_the_origin_of_github_sources_only() {
        let file = "https://raw.githubusercontent.com/acme/hub/main/a.json";
        assert!(is_own_origin("https://github.com/acme/hub", file));
        assert!(!is_own_origin("https://example.com/acme/hub", file));
    }
}
