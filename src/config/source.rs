//! One source's settings: a `[[source]]` table of the config, or what stands for one.
//!
//! The doc comments on the fields are also the descriptions in the config's JSON Schema.

use std::path::{Path, PathBuf};

use schemars::JsonSchema;
use serde::Deserialize;
use url::Url;

use crate::error::{Result, error, fail};
use crate::model::PurlPattern;
use crate::trust::Fingerprint;

const MAX_NAME_LENGTH: usize = 100;

/// Who chose a source, which decides what its failure means.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) enum Origin {
    #[default]
    Configured,
    /// A location that was given with `--source`. If it is local and unreadable, the run fails.
    CommandLine,
    /// The same, for a server that is already running. It falls back to its last good copy.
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
    /// OpenPGP fingerprints, one of which must have signed a git head or each CSAF document.
    #[serde(default)]
    pub pgp: Vec<String>,
    /// Purl patterns of the products that its statements may speak for.
    #[serde(default)]
    #[schemars(with = "Vec<String>")]
    pub scope: Vec<PurlPattern>,
    #[doc = "The registry to take from a `registries.json`, or the handle of a `packages.json`; \
             the name if absent."]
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

impl Source {
    pub fn new(name: &str, location: &str, origin: Origin) -> Self {
        Self {
            name: name.to_owned(),
            location: location.to_owned(),
            origin,
            ..Self::default()
        }
    }

    pub fn is_named(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }

    pub fn is_enabled(&self) -> bool {
        self.enabled != Some(false)
    }

    /// Whether a location is git's short form for ssh, `user@host:path`.
    pub fn is_scp_style(location: &str) -> bool {
        let Some((user_and_host, _path)) = location.split_once(':') else {
            return false;
        };
        !location.contains("://") && user_and_host.contains('@') && !user_and_host.contains('/')
    }

    pub fn is_url(&self) -> bool {
        self.location.contains("://") || Self::is_scp_style(&self.location)
    }

    /// The location without its query, which may hold a token.
    pub fn shown_location(&self) -> &str {
        match self.location.split_once('?') {
            Some((address, _query)) if self.is_url() => address,
            _ => &self.location,
        }
    }

    /// The handle of a Zoi registry that does not name its own.
    pub fn handle_or_name(&self) -> &str {
        self.handle.as_deref().unwrap_or(&self.name)
    }

    /// The Zoi handle that was chosen with `--handle`, or as in `registries.json#handle`.
    pub fn chosen_handle(&self) -> Option<&str> {
        let in_location = self.location.rsplit_once(".json#");
        let in_location = in_location.map(|(_, handle)| handle);
        self.handle.as_deref().or(in_location)
    }

    /// Refuses settings that are unsafe, or that contradict each other.
    pub fn check(&self) -> Result<()> {
        if self.origin == Origin::Configured {
            check_name(&self.name)?;
        }
        self.check_url_has_no_credentials()?;
        self.check_pins()?;
        self.check_credential_variables()
    }

    fn check_url_has_no_credentials(&self) -> Result<()> {
        let Ok(url) = Url::parse(self.location.trim_start_matches("git+")) else {
            return Ok(());
        };

        // Over HTTP a user name is often a token. Over ssh it is no secret.
        let has_http_user = url.scheme().starts_with("http") && !url.username().is_empty();
        if url.password().is_some() || has_http_user {
            return Err(error!("a source's URL holds credentials").hint(
                "keep them in environment variables, \
                 named with --username-env and --password-env or --token-env",
            ));
        }
        Ok(())
    }

    fn check_pins(&self) -> Result<()> {
        if let Some(pin) = self.pgp.iter().find(|pin| !is_full_fingerprint(pin)) {
            return Err(error!("`{pin}` is not a full OpenPGP fingerprint")
                .hint("give all 40 hex digits; short ids can be forged"));
        }

        if !self.keys.is_empty() && !self.pgp.is_empty() {
            fail!(
                "source `{}` pins both a repository key and an OpenPGP key; \
                 it can be only one kind of source",
                self.name
            );
        }
        Ok(())
    }

    fn check_credential_variables(&self) -> Result<()> {
        match (&self.token_env, &self.username_env, &self.password_env) {
            (_, None, None) | (None, Some(_), Some(_)) => Ok(()),
            _ => fail!(
                "source `{}` needs either `token_env`, or both `username_env` and `password_env`",
                self.name
            ),
        }
    }

    /// Paths in the config are relative to its folder, and not to the working directory.
    pub(super) fn resolve_paths(&mut self, folder: &Path) {
        if !self.is_url() {
            self.location = folder.join(&self.location).to_string_lossy().into_owned();
        }
        if let Some(file) = &mut self.ca_file {
            *file = folder.join(&file);
        }
    }
}

/// A source's name becomes a file's name, and must never be taken for a location.
pub(crate) fn check_name(name: &str) -> Result<()> {
    let is_valid = name.len() <= MAX_NAME_LENGTH
        && name.starts_with(|first: char| first.is_ascii_alphanumeric())
        && name.chars().all(is_name_character);
    if !is_valid {
        return Err(error!("`{name}` cannot be a source's name")
            .hint("use letters, digits, `-`, `_` and `.`, starting with a letter or digit"));
    }
    Ok(())
}

pub(crate) fn is_name_character(character: char) -> bool {
    character.is_ascii_alphanumeric() || matches!(character, '-' | '_' | '.')
}

/// A version 4 key's fingerprint has 40 hex digits, and a later version's has 64.
fn is_full_fingerprint(text: &str) -> bool {
    let digits = text.replace(' ', "");
    matches!(digits.len(), 40 | 64) && digits.chars().all(|digit| digit.is_ascii_hexdigit())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn source(location: &str) -> Source {
        Source::new("test", location, Origin::Configured)
    }

    #[test]
    fn a_name_cannot_look_like_a_location() {
        assert!(check_name("osv-crates.io").is_ok());
        for name in ["", "..", "a/b", "-a"] {
            assert!(check_name(name).is_err(), "{name}");
        }
    }

    #[test]
    fn only_a_urls_query_is_hidden() {
        let url = source("https://example.com/hub?token=1");
        assert_eq!(url.shown_location(), "https://example.com/hub");
        assert_eq!(source("./what?").shown_location(), "./what?");
    }

    #[test]
    fn a_user_name_is_a_credential_over_http_only() {
        assert!(source("ssh://git@example.com/a").check().is_ok());

        let refusal = source("git+https://me@example.com/a").check().unwrap_err();
        assert_eq!(refusal.headline(), "a source's URL holds credentials");
    }
}
