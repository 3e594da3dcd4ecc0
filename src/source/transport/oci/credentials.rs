//! Finds a registry's credentials where `docker login` leaves them: in Docker's `config.json`, or
//! with a credential helper that it names. No message here quotes a secret.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::process::Command;

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use serde::Deserialize;

use super::reference::{DOCKER_HUB, is_docker_hub};
use crate::error::{Context, Result, error, fail};
use crate::fs;
use crate::parse::{Limit, Limits, json};
use crate::source::transport::program::Runner;

/// The name under which Docker keeps the credentials for Docker Hub.
const DOCKER_HUB_SERVER: &str = "https://index.docker.io/v1/";

pub(super) enum Credentials {
    /// The user name and the password, joined by a colon and in base64.
    Basic(String),
    /// An OAuth refresh token, which is exchanged for a bearer token.
    IdentityToken(String),
    /// A bearer token that the registry takes as it is.
    RegistryToken(String),
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct DockerConfig {
    auths: Option<BTreeMap<String, Login>>,
    cred_helpers: Option<BTreeMap<String, String>>,
    creds_store: Option<String>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Login {
    auth: String,
    username: String,
    password: String,
    identitytoken: String,
    registrytoken: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct HelperAnswer {
    username: String,
    secret: String,
}

impl Credentials {
    /// Gives `None` if the user has not logged in to this host.
    pub fn find(host: &str, runner: &Runner) -> Result<Option<Self>> {
        let config = read_docker_config()?;

        let helper = for_host(config.cred_helpers, host).or(config.creds_store);
        if let Some(helper) = helper.filter(|helper| !helper.is_empty())
            && let Some(credentials) = ask_helper(&helper, host, runner)?
        {
            return Ok(Some(credentials));
        }
        Ok(for_host(config.auths, host).and_then(Login::into_credentials))
    }

    fn basic(username: &str, password: &str) -> Self {
        Self::Basic(BASE64.encode(format!("{username}:{password}")))
    }
}

impl Login {
    fn into_credentials(self) -> Option<Credentials> {
        if !self.registrytoken.is_empty() {
            Some(Credentials::RegistryToken(self.registrytoken))
        } else if !self.identitytoken.is_empty() {
            Some(Credentials::IdentityToken(self.identitytoken))
        } else if !self.auth.is_empty() {
            Some(Credentials::Basic(self.auth.trim().to_owned()))
        } else if !self.username.is_empty() {
            Some(Credentials::basic(&self.username, &self.password))
        } else {
            None
        }
    }
}

fn read_docker_config() -> Result<DockerConfig> {
    let folder = match std::env::var_os("DOCKER_CONFIG") {
        Some(folder) if !folder.is_empty() => Some(PathBuf::from(folder)),
        _ => std::env::home_dir().map(|home| home.join(".docker")),
    };
    let Some(file) = folder.map(|folder| folder.join("config.json")) else {
        return Ok(DockerConfig::default());
    };

    let bytes = fs::optional(fs::read(&file, Limit::CONFIG_FILE))?.unwrap_or_default();
    if bytes.trim_ascii().is_empty() {
        return Ok(DockerConfig::default());
    }

    json::read(&bytes).map_err(|fault| {
        let error = error!("not a config that Docker reads").in_file(file.display());
        match fault.position() {
            Some(position) => error.at(position),
            None => error,
        }
    })
}

/// A key may be the host alone, or a URL on it.
fn for_host<T>(entries: Option<BTreeMap<String, T>>, host: &str) -> Option<T> {
    let mut entries = entries?;
    if let Some(entry) = entries.remove(host) {
        return Some(entry);
    }

    for (server, entry) in entries {
        let without_scheme = server.rsplit("://").next().unwrap_or_default();
        let listed = without_scheme.split('/').next().unwrap_or_default();
        if listed.eq_ignore_ascii_case(host) || (is_docker_hub(listed) && is_docker_hub(host)) {
            return Some(entry);
        }
    }
    None
}

fn ask_helper(helper: &str, host: &str, runner: &Runner) -> Result<Option<Credentials>> {
    if helper.contains(['/', '\\']) {
        fail!("`{helper}` in Docker's config.json is not the name of a credential helper");
    }
    let program = format!("docker-credential-{helper}");
    let server = match host {
        DOCKER_HUB => DOCKER_HUB_SERVER,
        host => host,
    };

    let output = runner
        .run(Command::new(&program).arg("get"), server.as_bytes())
        .map_err(|error| error.hint("Docker's config.json names it as a credential helper"))?;
    let answer = Limits::default().envelope().read(output.stdout, None);
    let answer = answer.in_file(&program)?;

    // The protocol has no other way to say that the user has not logged in.
    if output.status.is_err() && String::from_utf8_lossy(&answer).contains("credentials not found")
    {
        return Ok(None);
    }
    output.status?;

    let Ok(HelperAnswer { username, secret }) = json::read(&answer) else {
        fail!("{program} did not answer with a user name and a secret");
    };
    Ok(match username.as_str() {
        _ if secret.is_empty() => None,
        "<token>" => Some(Credentials::IdentityToken(secret)),
        username => Some(Credentials::basic(username, &secret)),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_login_is_for_one_host_and_port() {
        let servers = [DOCKER_HUB_SERVER, "https://a.io:5000/v2/", "b.io"];
        let found = |host| for_host(Some(servers.map(|it| (it.to_owned(), it)).into()), host);

        assert_eq!(found(DOCKER_HUB), Some(DOCKER_HUB_SERVER));
        assert_eq!(found("a.io:5000"), Some("https://a.io:5000/v2/"));
        assert_eq!(found("a.io"), None);
        assert_eq!(found("b.io.example"), None);
    }
}
