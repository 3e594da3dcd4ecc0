//! Small functions on URLs that the transports and the kinds of source share.

use std::net::IpAddr;

use url::{Host, Position, Url};

/// The host from which GitHub serves a repository's files.
pub(crate) const GITHUB_RAW_HOST: &str = "raw.githubusercontent.com";

/// The two ends of a request's redirects.
pub(crate) struct Route {
    pub asked: Url,
    /// The base of the relative URLs in the answer (RFC 3986, 5.1.3).
    pub answered: Url,
}

impl Route {
    /// The URL beside which to look for the files that are published with this one, given the
    /// `names` that it is published under. A redirect to another name, or to a URL with a query of
    /// its own such as a presigned one, leads to this one file and not to its folder.
    pub fn published_url(&self, names: &[&str]) -> &Url {
        let name = self.answered.path().rsplit('/').next().unwrap_or_default();
        let query = self.answered.query();

        if names.contains(&name) && (query.is_none() || query == self.asked.query()) {
            &self.answered
        } else {
            &self.asked
        }
    }
}

/// A URL for a message, without its user name and query, since either may be a secret.
pub(crate) fn shown(url: &Url) -> String {
    let host_and_path = &url[Position::BeforeHost..Position::AfterPath];
    format!("{}://{host_and_path}", url.scheme())
}

/// The URL of a path below a folder. The folder's query is kept.
pub(crate) fn inside(folder: &Url, path: &str) -> Url {
    let mut url = folder.clone();
    url.set_path(&format!("{}/{path}", folder.path().trim_end_matches('/')));
    url
}

pub(crate) fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain("localhost")) => true,
        // With a scheme that `url` does not know, such as `git`, an address counts as a domain.
        Some(Host::Domain(name)) => name.parse().is_ok_and(|ip: IpAddr| ip.is_loopback()),
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn url(text: &str) -> Url {
        text.parse().unwrap()
    }

    #[test]
    fn a_shown_url_has_no_secret() {
        let secret = url("https://me@example.com:8443/hub?token=1");
        assert_eq!(shown(&secret), "https://example.com:8443/hub");
    }

    #[test]
    fn a_path_inside_a_folder_keeps_the_query() {
        let file = inside(&url("https://example.com/hub/?token=1"), "a.json");
        assert_eq!(file.as_str(), "https://example.com/hub/a.json?token=1");
    }

    #[test]
    fn loopback_is_told_under_any_scheme() {
        for text in ["http://localhost", "http://[::1]", "git://127.0.0.1/a"] {
            assert!(is_loopback(&url(text)), "{text}");
        }
        assert!(!is_loopback(&url("http://localhost.example.com")));
    }
}
