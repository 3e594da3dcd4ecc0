//! Small functions on URLs that the transports and the kinds of source share.

use std::net::IpAddr;

use url::{Host, Position, Url};

/// The host from which GitHub serves a repository's files.
pub(crate) const GITHUB_RAW_HOST: &str = "raw.githubusercontent.com";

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
