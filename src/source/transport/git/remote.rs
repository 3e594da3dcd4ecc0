//! A git repository to fetch from, and the protocol by which git may reach it.

use std::io::Read;

use url::Url;

use crate::config::Source;
use crate::error::{Result, fail};
use crate::source::transport::http::Client;
use crate::source::transport::policy::NetworkPolicy;
use crate::source::transport::urls::{inside, is_loopback, shown};

#[derive(Clone)]
pub(crate) struct Remote {
    /// A URL, a path, or `user@host:path`.
    pub url: String,
    /// With no branch, the remote's `HEAD` is fetched.
    pub branch: Option<String>,
    /// Whether the user or a local file named it. A remote document can never name a local path.
    pub may_be_local: bool,
    /// The handle under which `registries.json` lists it.
    pub handle: Option<String>,
}

impl Remote {
    pub fn is_local(&self) -> bool {
        match self.parsed_url() {
            Some(url) => url.scheme() == "file",
            None => !Source::is_scp_style(&self.url),
        }
    }

    /// The remote as a message may show it.
    pub fn shown(&self) -> String {
        match self.parsed_url() {
            Some(url) => shown(&url),
            None => self.url.clone(),
        }
    }

    /// Gives `None` for a path, and for `user@host:path`.
    pub(super) fn parsed_url(&self) -> Option<Url> {
        if !self.url.contains("://") {
            return None;
        }
        Url::parse(&self.url).ok()
    }

    /// The value of `GIT_ALLOW_PROTOCOL`, which keeps a redirect from leading to another protocol.
    pub(super) fn allowed_protocols(&self, policy: &NetworkPolicy) -> Result<&'static str> {
        // Git would take `-…` for an option, and `helper::address` for a program to run.
        let url = self.parsed_url();
        if self.url.starts_with('-') || (self.url.contains("::") && url.is_none()) {
            fail!("it is not a git URL that Vexary follows");
        }

        if self.is_local() {
            if !self.may_be_local {
                fail!("a remote document can never name a local file");
            }
            return Ok("file");
        }

        policy.require_network()?;
        let Some(url) = url else {
            return Ok("ssh");
        };
        match url.scheme() {
            "ssh" => Ok("ssh"),
            "git" if policy.allows_unencrypted(&url) => Ok("git"),
            "http" => policy.check_scheme(&url).map(|()| "http:https"),
            _ => policy.check_scheme(&url).map(|()| "https"),
        }
    }
}

/// The value of `GIT_ALLOW_PROTOCOL` for an address that the user's `insteadOf` has put in a
/// remote's place. It is the user's own word, so it may be a path or a port of this machine.
pub(super) fn protocols_of_rewritten(
    address: &str,
    policy: &NetworkPolicy,
) -> Result<&'static str> {
    let remote = Remote {
        url: address.to_owned(),
        branch: None,
        may_be_local: true,
        handle: None,
    };

    let protocols = match remote.parsed_url() {
        Some(url) if url.scheme() == "http" && is_loopback(&url) => "http:https",
        None if is_host_and_path(address) => "ssh",
        _ => return remote.allowed_protocols(policy),
    };
    policy.require_network()?;
    Ok(protocols)
}

/// Git takes `host:path` for ssh even with no user name, as in an alias from ssh's config.
fn is_host_and_path(address: &str) -> bool {
    address.split_once(':').is_some_and(|(host, path)| {
        let is_drive_letter = host.len() == 1;
        !host.contains('/') && !is_drive_letter && !path.starts_with(':')
    })
}

/// Whether a URL answers git's HTTP protocol.
pub(crate) fn is_served_at(client: &Client, url: &Url) -> bool {
    let mut refs = inside(url, "info/refs");
    refs.set_query(Some("service=git-upload-pack"));

    client.policy.git_token_schemes().iter().any(|&scheme| {
        let client = client.with_token_scheme(scheme);
        let fetched = client.get(&refs, None, |body, _| Ok(starts_with_hex(body)));
        matches!(fetched, Ok(Some(fetched)) if fetched.body)
    })
}

/// The smart protocol's answer starts with a length, and the dumb one's with a commit's id.
fn starts_with_hex(body: &mut dyn Read) -> bool {
    let mut start = [0; 4];
    body.read_exact(&mut start).is_ok() && start.iter().all(u8::is_ascii_hexdigit)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::Origin;
    use crate::source::transport::policy::Network;

    /// The protocols for a remote that a remote document has named, or the reason for refusing it.
    fn protocols(url: &str) -> Result<&'static str, String> {
        let source = Source::new("test", "https://example.com/r.json", Origin::Configured);
        let remote = Remote {
            url: url.to_owned(),
            branch: None,
            may_be_local: false,
            handle: None,
        };
        remote
            .allowed_protocols(&NetworkPolicy::new(&source, Network::Online))
            .map_err(|error| error.headline())
    }

    #[test]
    fn a_remote_may_use_only_its_own_protocol() {
        assert_eq!(protocols("https://example.com/a.git").unwrap(), "https");
        assert_eq!(protocols("git@example.com:a.git").unwrap(), "ssh");
    }

    #[test]
    fn options_helpers_and_paths_are_refused() {
        for url in ["--option", "helper::address"] {
            let refusal = protocols(url).unwrap_err();
            assert_eq!(refusal, "it is not a git URL that Vexary follows");
        }
        for url in ["../a.git", "file:///a.git"] {
            let refusal = protocols(url).unwrap_err();
            assert_eq!(refusal, "a remote document can never name a local file");
        }
    }
}
