//! One source's settings.

use std::path::{Path, PathBuf};

use schemars::JsonSchema;
use serde::Deserialize;

use crate::error::{Result, error, fail};
use crate::model::PurlPattern;
use crate::trust::Fingerprint;

/// Who chose a source, which decides what its failure means.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) enum Origin {
    #[default]
    Configured,
    CommandLine,
    /// Named on the command line of a server that is running by now.
    Served,
    BuiltIn,
}

#[derive(Debug, Clone, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Source {
    pub name: String,
    /// A URL, or a path relative to this file.
    pub location: String,
    /// True if absent.
    pub enabled: Option<bool>,
    /// Fingerprints of the keys that a published repository must be signed by.
    #[serde(default)]
    pub keys: Vec<Fingerprint>,
    /// OpenPGP fingerprints, one of which must have signed a git registry's head commit.
    #[serde(default)]
    pub pgp: Vec<String>,
    /// Purl patterns of the products that its statements may speak for.
    #[serde(default)]
    #[schemars(with = "Vec<String>")]
    pub scope: Vec<PurlPattern>,
    /// The registry to take from a `registries.json`, or the handle of a `packages.json`; the name if absent.
    pub handle: Option<String>,
    /// The git branch.
    pub branch: Option<String>,
    /// Inactive sub-repos to read as well; `*` for all.
    #[serde(default)]
    pub repos: Vec<String>,
    /// A PEM file of further certificate authorities.
    pub ca_file: Option<PathBuf>,
    /// The environment variable that holds a bearer token.
    pub token_env: Option<String>,
    /// The environment variable that holds a user name.
    pub username_env: Option<String>,
    /// The environment variable that holds a password.
    pub password_env: Option<String>,
    /// Allows plain http beyond loopback.
    #[serde(default)]
    pub allow_http: bool,
    #[serde(skip)]
    pub origin: Origin,
}

/// A name becomes a file's name, and must never be taken for a location.
pub(crate) fn check_name(name: &str) -> Result<()> {
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || "-_.".contains(c);
    match name.len() <= 100
        && name.starts_with(|c: char| c.is_ascii_alphanumeric())
        && name.chars().all(is_allowed)
    {
        true => Ok(()),
        false => Err(error!("`{name}` cannot be a source's name")
            .hint("use letters, digits, `-`, `_` and `.`, starting with a letter or digit")),
    }
}

impl Source {
    pub fn new(name: &str, location: &str, origin: Origin) -> Self {
        Self {
            name: name.to_owned(),
            location: location.to_owned(),
            origin,
            ..Self::default()
        }
    }

    pub fn is_enabled(&self) -> bool {
        self.enabled != Some(false)
    }

    /// `git@host:path`
    pub fn is_scp_style(location: &str) -> bool {
        !location.contains("://")
            && location.split_once(':').is_some_and(|(user_and_host, _)| {
                user_and_host.contains('@') && !user_and_host.contains('/')
            })
    }

    pub fn is_url(&self) -> bool {
        self.location.contains("://") || Self::is_scp_style(&self.location)
    }

    /// The location without its query, which may hold a token.
    pub fn shown_location(&self) -> &str {
        if self.is_url() {
            self.location.split('?').next().unwrap_or_default()
        } else {
            &self.location
        }
    }

    pub fn check(&self) -> Result<()> {
        if self.origin == Origin::Configured {
            check_name(&self.name)?;
        }
        if url::Url::parse(self.location.trim_start_matches("git+")).is_ok_and(|url| {
            url.password().is_some()
                || (url.scheme().starts_with("http") && !url.username().is_empty())
        }) {
            return Err(error!("a source's URL holds credentials").hint(
                "keep them in environment variables, named with --username-env and --password-env or --token-env",
            ));
        }
        let is_fingerprint = |text: &&String| {
            matches!(text.replace(' ', "").len(), 40 | 64)
                && text.chars().all(|c| c.is_ascii_hexdigit() || c == ' ')
        };
        if let Some(short) = self.pgp.iter().find(|text| !is_fingerprint(text)) {
            return Err(error!("`{short}` is not a full OpenPGP fingerprint")
                .hint("give all 40 hex digits; short ids can be forged"));
        }
        if !self.keys.is_empty() && !self.pgp.is_empty() {
            fail!(
                "source `{}` pins both a repository key and an OpenPGP key; it can be only one kind of source",
                self.name
            );
        }
        if self.username_env.is_some() != self.password_env.is_some()
            || (self.token_env.is_some() && self.username_env.is_some())
        {
            fail!(
                "source `{}` needs either `token_env`, or both `username_env` and `password_env`",
                self.name
            );
        }
        Ok(())
    }

    pub(super) fn resolve_paths(&mut self, folder: &Path) {
        if !self.is_url() {
            self.location = folder.join(&self.location).to_string_lossy().into_owned();
        }
        self.ca_file = self.ca_file.as_ref().map(|file| folder.join(file));
    }
}
